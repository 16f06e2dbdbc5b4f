"""The files in deploy/, against the tools that read them and a live gateway."""

import json
import os
import platform
import re
import shutil
import subprocess
import sys

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from tests.service.calls import analyse
from tests.service.processes import ROOT, Server, needs, wait_for

ALERTS = ROOT / "deploy/prometheus/alerts.yml"
IMAGE_SCRIPTS = ROOT / "deploy/image"
CHOSEN_TARGET = "import os; print(os.environ.get('NUMBA_CPU_NAME'))"
# One kernel stands for all, which take a minute to compile.
RUN_A_KERNEL = """
import numpy as np
from leadone.analysis import compilation
from leadone.signal.statistics import correlation
compilation.use_compiled_kernels()
ramp = np.arange(100, dtype=np.float32)
print(round(correlation(ramp, ramp**2), 6), "compiled" if correlation.compiled.stats.cache_misses else "loaded")
"""


def _run(*command, text_in=None, env=None):
    done = subprocess.run(command, input=text_in, capture_output=True, text=True, cwd=ROOT, env=env)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def _dashboard_queries():
    panels = json.loads((ROOT / "deploy/grafana/dashboard.json").read_text())["panels"]
    return [target["expr"] for panel in panels for target in panel["targets"]]


def test_every_metric_named_anywhere_exists_and_every_metric_is_in_the_manual(launch, receiver):
    server = launch(Server, webhooks=[{"name": "ehr", "url": receiver.url, "secret": "whsec_" + "A" * 32}])
    analyse(server.http)
    wait_for(lambda: server.metric("leadone_webhook_deliveries_total", outcome="delivered"))
    exposition = server.http.get("/metrics").text
    served = {
        sample.name for family in text_string_to_metric_families(exposition) for sample in family.samples
    }

    assert all("leadone_" in query for query in _dashboard_queries())
    assert set(re.findall(r"leadone_\w+", " ".join([*_dashboard_queries(), ALERTS.read_text()]))) <= served
    documented = re.findall(
        r"^\| `(leadone_\w+)` \|", (ROOT / "docs/operations.md").read_text(), re.MULTILINE
    )
    assert set(documented) == {re.sub("_(bucket|sum|count)$", "", name) for name in served}
    if shutil.which("promtool"):
        _run("promtool", "check", "metrics", text_in=exposition)


def test_labels_are_bounded(server):
    def series_after(requests):
        for number in requests:
            server.http.get(f"/nowhere/{number}")
            server.http.get(f"/v1/analyses/{number}")
        return len(server.http.get("/metrics").text.splitlines())

    series_after(range(1))
    assert series_after(range(1, 2)) == series_after(range(2, 20))


@needs("promtool")
def test_promtool_accepts_the_configuration_and_the_alerts_fire_when_they_should():
    assert "rules found" in _run("promtool", "check", "config", "deploy/prometheus/prometheus.yml")
    assert "SUCCESS" in _run("promtool", "test", "rules", "tests/service/alerts_test.yml")


@needs("promtool")
def test_every_dashboard_query_is_valid_promql(tmp_path):
    queries = [query.replace("$__rate_interval", "1m") for query in _dashboard_queries()]
    rules = [{"record": f"query_{number}", "expr": query} for number, query in enumerate(queries)]
    (tmp_path / "rules.yml").write_text(yaml.safe_dump({"groups": [{"name": "dashboard", "rules": rules}]}))
    assert f"{len(queries)} rules found" in _run("promtool", "check", "rules", tmp_path / "rules.yml")


@pytest.fixture
def python_in_image(tmp_path):
    """Runs a program with the image's settings and an empty cache, on this processor or an emulated one."""
    if platform.machine() != "x86_64":
        pytest.skip("needs an x86-64 Python")
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    search_path = os.pathsep.join([str(IMAGE_SCRIPTS), *sys.path])
    settings = inherited | {"PYTHONPATH": search_path, "NUMBA_CACHE_DIR": str(tmp_path)}

    def run(program, processor=None, **more_settings):
        emulator = ["qemu-x86_64", "-cpu", processor] if processor else []
        return _run(*emulator, sys.executable, "-c", program, env=settings | more_settings).strip()

    return run


@needs("qemu-x86_64")
def test_kernels_from_an_older_builder_load_on_a_v3_processor(python_in_image):
    build = RUN_A_KERNEL + "import compile_kernels; compile_kernels.compile_for_v3()"
    assert python_in_image(build, NUMBA_CPU_NAME="generic") == "0.967644 compiled"
    are_found = "from leadone.analysis.compilation import kernels_are_cached; print(kernels_are_cached())"
    assert python_in_image(are_found, "Haswell") == "True"
    # Emulated only where it must be, since Numba then takes ten seconds to load.
    processor = None if python_in_image(CHOSEN_TARGET) == "x86-64-v3" else "Haswell"
    assert python_in_image(RUN_A_KERNEL, processor) == "0.967644 loaded"


@needs("qemu-x86_64")
@pytest.mark.parametrize("processor", ["Nehalem", "Haswell,-fma"])
def test_a_processor_short_of_v3_is_not_given_its_kernels(python_in_image, processor):
    assert python_in_image(CHOSEN_TARGET, processor) == "None"


@needs("qemu-x86_64")
def test_a_processor_short_of_v2_is_refused_in_words(python_in_image):
    with pytest.raises(AssertionError, match=r"^leadone's image needs an x86-64-v2 .* lacks popcnt, sse4.1"):
        python_in_image("import numpy", "qemu64")


def test_the_v3_kernels_hold_avx2_and_no_avx512(python_in_image):
    program = """
import os, sitecustomize
os.environ.update(sitecustomize.X86_64_V3)
import numba
from leadone.signal import kernels, statistics
kernels.use_compiled(None)
compiled = statistics.correlation.compiled
compiled.compile((numba.float32[::1],) * 2)
print(*compiled.inspect_asm().values())
"""
    assembly = python_in_image(program)
    assert re.search(r"vfmadd\w+\s+%ymm", assembly)
    assert not re.search(r"%zmm|%k[0-7]|%[xy]mm(1[6-9]|[23]\d)", assembly)


def test_the_image_holds_its_scripts_where_python_looks():
    dockerfile = (ROOT / "Dockerfile").read_text()
    folder = re.search(r"^COPY deploy/image (\S+)$", dockerfile, re.MULTILINE)[1]
    assert f"PYTHONPATH={folder} " in dockerfile
    assert f"RUN python {folder}/compile_kernels.py" in dockerfile
    assert "!deploy/image" in (ROOT / ".dockerignore").read_text().split()
