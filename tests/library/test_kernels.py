"""Uncompiled kernels give the compiled answer, and no stale kernel is ever loaded."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

import leadone
from leadone import synthetic
from tests.service.processes import wait_for

PACKAGE_DIR = Path(leadone.__file__).parent
ANSWERS = """
import json, numpy as np, leadone
from leadone import synthetic
from leadone.signal.kernels import are_compiled
inputs = [(synthetic.example(label, duration_s=12).samples, 290, "cascade") for label in synthetic.LABELS]
inputs += [(np.zeros(3000), 300, "cascade"), (synthetic.draw([(5.0, synthetic.SINUS)], 10), 300, "cascade")]
inputs += [(np.where(np.arange(3600) // 300 == 6, np.nan, inputs[1][0]), 300, "cascade")]
inputs += [(inputs[1][0], 300, "jekova-nn"), (np.zeros(3000), 300, "jekova-nn")]
results = [leadone.analyze(samples, rate_hz, model=model).model_dump(mode="json") for samples, rate_hz, model in inputs]
print(json.dumps([are_compiled(), results]))
"""
KEY = "from leadone.signal.kernel_cache import cache_key; print(cache_key())"


def output(program, cwd=PACKAGE_DIR.parent, **environment):
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", program]
    return subprocess.check_output(command, cwd=cwd, env=os.environ | environment, text=True)


def test_uncompiled_kernels_give_the_compiled_answers():
    was_compiled, compiled = json.loads(output(ANSWERS))
    is_compiled, uncompiled = json.loads(output(ANSWERS, NUMBA_DISABLE_JIT="1"))
    assert (was_compiled, is_compiled) == (True, False)
    for slow, fast in zip(uncompiled, compiled, strict=True):
        assert slow["probabilities"] == pytest.approx(fast["probabilities"], abs=1e-6)
        assert [slow[key] for key in ("label", "beats", "measurements", "findings")] == [
            fast[key] for key in ("label", "beats", "measurements", "findings")
        ]


def test_an_analysis_keeps_no_other_thread_busy():
    """After a large matrix product, BLAS's threads spin on every core."""
    program = """
import time, leadone
from leadone import synthetic
recording = synthetic.example("af", duration_s=59)
leadone.analyze(recording)
time.sleep(0.5)
process_s, thread_s = time.process_time(), time.thread_time()
for _ in range(30):
    leadone.analyze(recording)
print((time.process_time() - process_s) / (time.thread_time() - thread_s))
"""
    assert float(output(program, OPENBLAS_NUM_THREADS="2")) < 1.1


@pytest.mark.parametrize(("duration_s", "loads_numba"), [(30, False), (200, True)])
def test_the_command_loads_numba_only_for_more_than_a_strip(duration_s, loads_numba, tmp_path):
    samples = synthetic.example("af", duration_s=duration_s).samples
    (path := tmp_path / "af.json").write_text(
        json.dumps({"samples": samples.tolist(), "sampling_rate_hz": 300})
    )
    program = f"""
import sys
from leadone_service.cli.main import main
main(["analyze", "--json", {str(path)!r}])
print("numba" in sys.modules)
"""
    answer, was_loaded = output(program).splitlines()
    assert was_loaded == str(loads_numba)
    assert json.loads(answer)["probabilities"] == pytest.approx(leadone.analyze(samples, 300).probabilities)


def test_warming_up_leaves_no_kernel_to_compile_later():
    called_from_python = output(
        "from leadone.analysis.warmup import warm_up; warm_up()\n"
        "from leadone.signal.kernels import KERNELS\n"
        "import contextlib, io\n"
        f"with contextlib.redirect_stdout(io.StringIO()): exec({ANSWERS!r})\n"
        "print([each.__name__ for each in KERNELS if each.compiled.stats.cache_misses])"
    )
    assert called_from_python == "[]\n"


def test_the_cache_key_follows_every_kernels_source_and_the_processor(tmp_path):
    shutil.copytree(
        PACKAGE_DIR, tmp_path / "leadone", ignore=shutil.ignore_patterns("parameters", "__pycache__")
    )
    key = output(KEY, tmp_path)
    assert key == output(KEY)
    assert output(KEY, tmp_path, NUMBA_CPU_NAME="generic") != key
    source = tmp_path / "leadone" / "signal" / "statistics.py"
    source.write_text(source.read_text().replace("quantile(values, 0.5)", "quantile(values, 0.6)"))
    assert output(KEY, tmp_path) != key


def test_with_an_empty_cache_the_answer_comes_uncompiled_while_another_process_compiles(tmp_path):
    program = """
import leadone
from leadone import synthetic
from leadone.signal.kernels import are_compiled
print(leadone.analyze(synthetic.example("af", duration_s=10)).label, are_compiled())
"""
    answer = output(program, NUMBA_CACHE_DIR=str(tmp_path), TMPDIR=str(tmp_path))
    compiler = psutil.Process(
        int(wait_for(lambda: "".join(each.read_text() for each in tmp_path.glob("*/compiling"))))
    )
    try:
        assert answer == "af False\n"
        assert wait_for(lambda: list(tmp_path.glob("*/*.nbi")))
    finally:
        with suppress(psutil.NoSuchProcess):
            compiler.kill()
