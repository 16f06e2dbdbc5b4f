# ONNX Runtime has no build for a later Python yet.
PYTHON ?= python$(shell cat .python-version)
VENV := .venv
INSTALL := $(VENV)/bin/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
# An editable install has no bytecode. Where Python may not write any, each process would compile the source anew.
BYTECODE := $(VENV)/bin/python -m compileall -q leadone common workers service

.PHONY: run test lint bench kernels test-clients test-models test-bounds test-image test-cluster

run: $(VENV)/has-serve
	@$(BYTECODE)
	exec $(VENV)/bin/leadone serve $(ARGS)

# Three processes keep two cores busy, since many tests wait on a timeout. tests/conftest.py orders the files.
# COVERAGE=1 also lists the lines that no test ran. It cannot see into compiled kernels or a killed server.
test: TESTS = not models and not clients
test-clients: TESTS = clients
test test-clients: kernels
	$(if $(COVERAGE),$(VENV)/bin/coverage erase)
	$(VENV)/bin/python $(if $(COVERAGE),-m coverage run) -m pytest -n 3 --dist loadfile --no-loadscope-reorder -rs -m "$(TESTS)" $(ARGS)
	$(if $(COVERAGE),$(VENV)/bin/coverage combine --quiet && $(VENV)/bin/coverage report)

test-models: kernels
	$(VENV)/bin/python -m pytest -n 2 --dist loadfile --no-loadscope-reorder -rs -m models $(ARGS)

kernels: $(VENV)/has-test
	$(BYTECODE)
	$(VENV)/bin/python -c "from leadone.analysis.warmup import warm_up; warm_up()"

# Compiled kernels check no index, so this runs them once with checks.
test-bounds: $(VENV)/has-test
	NUMBA_BOUNDSCHECK=1 $(VENV)/bin/python -m pytest tests/library/test_hard_inputs.py tests/library/test_result.py

# BASE=docker.io/library/python:3.14-slim-bookworm builds from the real base, in place of a stand-in.
test-image: $(VENV)/has-test
	.ci/test-image $(BASE)

test-cluster: $(VENV)/has-test
	$(VENV)/bin/python -m pytest -rs tests/service/deploy/test_cluster.py

lint: $(VENV)/has-test
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports

bench: $(VENV)/has-bench
	$(BYTECODE)
	$(VENV)/bin/python -m benchmarks.library
	$(VENV)/bin/python -m benchmarks.holter
	$(VENV)/bin/python -m benchmarks.service $(ARGS)
	$(VENV)/bin/python -m benchmarks.quick_json
	$(VENV)/bin/python -m benchmarks.tokens
	$(VENV)/bin/python -m benchmarks.review
	$(VENV)/bin/python -m benchmarks.scaling

$(VENV)/bin/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 14))' \
	  || { echo "leadone needs Python 3.14. If it is not on the PATH: make PYTHON=/path/to/python" >&2; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-serve: pyproject.toml constraints.txt | $(VENV)/bin/pip
	@echo "Installing leadone[hospital] into $(VENV)"
	$(INSTALL) -e ".[hospital]"
	@touch $@

$(VENV)/has-test $(VENV)/has-bench $(VENV)/has-networks: $(VENV)/has-%: pyproject.toml constraints.txt | $(VENV)/bin/pip
	@echo "Installing leadone[$*] into $(VENV)"
	$(INSTALL) -e ".[hospital,$*]"
	@touch $@ $(VENV)/has-serve
