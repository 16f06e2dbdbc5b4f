"""Clients that openapi-generator makes from openapi.json: two compiled and run, and two read."""

import json
import os
import re
import shutil
import subprocess
from collections import Counter
from importlib.resources import files
from pathlib import Path

import pytest

from tests.service.calls import table
from tests.service.processes import ROOT, Server, needs

CLIENTS = Path(__file__).parent / "clients"
TSC = CLIENTS / "node_modules/.bin/tsc"
GENERATOR = files("openapi_generator_cli") / "openapi-generator.jar"
# The generator's own jar holds Jackson and HttpCore, which are the rest of what the Java client needs.
JARS = [
    Path(f"/usr/share/java/{name}.jar") for name in ("httpmime", "jsr305", "geronimo-annotation-1.3-spec")
]
QUICK_START = "-XX:TieredStopAtLevel=1"
KEY = "client-key-0123456789"
# As docs/api.md gives them.
OPTIONS = {
    "typescript-fetch": {},
    "java": {"library": "native", "additionalProperties": {"openApiNullable": False}},
    "kotlin": {},
    "swift6": {"modelNameMappings": {"Result": "AnalysisResult"}},
}
EXPECTED = {
    "labels": ["af", "af"],
    "statuses": ["queued", "succeeded"],
    "patient_ids": ["Zoë+1"] * 2,
    "recorded_at": ["2025-03-01T09:30:00Z"] * 2,
    "span_s": 30,
    "is_listed": True,
    "documents": ["MSH|", "%PDF", "true", "Bundle"],
    "trace_s": 2,
    "erased": 404,
    "default_model": "cascade",
}


def _has_java_11():
    """macOS has a `java` even where no Java is installed."""
    found = shutil.which("java") and subprocess.run(["java", "--version"], capture_output=True)
    return bool(found) and found.returncode == 0


def _has_fetch():
    return (
        shutil.which("node") and subprocess.run(["node", "-e", "fetch"], capture_output=True).returncode == 0
    )


pytestmark = pytest.mark.skipif(
    not _has_java_11(), reason="needs Java 11 or later; .ci/install-clients has it"
)


def _run(*command, folder):
    done = subprocess.run(
        [*map(str, command)], cwd=folder, capture_output=True, encoding="utf-8", timeout=300
    )
    assert done.returncode == 0, (done.stdout + done.stderr)[-4000:]
    return done.stdout


@pytest.fixture(scope="module")
def generated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clients")
    no_extras = dict.fromkeys(("apiTests", "modelTests", "apiDocs", "modelDocs"), False)
    for name, options in OPTIONS.items():
        job = {"generatorName": name, "inputSpec": str(ROOT / "openapi/openapi.json")}
        job |= {"outputDir": str(folder / name), "globalProperties": no_extras}
        (folder / f"{name}.json").write_text(json.dumps(job | options))
    _run("java", QUICK_START, "-jar", GENERATOR, "batch", *folder.glob("*.json"), folder=folder)
    (folder / "ecg.txt").write_bytes(table())
    return folder


@pytest.fixture(scope="module")
def arguments(launch_for_module, generated):
    return launch_for_module(Server, api_keys={"app": KEY}).url, KEY, generated / "ecg.txt"


@pytest.mark.skipif(not (TSC.exists() and _has_fetch()), reason="needs Node and tsc: run .ci/install-clients")
def test_typescript_on_nodes_fetch(generated, arguments):
    folder = generated / "typescript-fetch"
    shutil.copy(CLIENTS / "main.ts", folder)
    _run(TSC, "--strict", "--target", "es2022", "--module", "commonjs", "main.ts", folder=folder)
    assert json.loads(_run("node", "main.js", *arguments, folder=folder)) == EXPECTED


@needs("javac")
@pytest.mark.skipif(not all(map(Path.exists, JARS)), reason="needs Java libraries: run .ci/install-clients")
def test_java_on_its_default_http_client(generated, arguments):
    folder = generated / "java"
    class_path = ["-cp", os.pathsep.join(map(str, ["classes", GENERATOR, *JARS]))]
    options = [f"-J{QUICK_START}", "-encoding", "UTF-8", "-proc:none", "-d", "classes", *class_path]
    _run("javac", *options, CLIENTS / "Main.java", *folder.glob("src/main/**/*.java"), folder=folder)
    assert json.loads(_run("java", QUICK_START, *class_path, "Main", *arguments, folder=folder)) == EXPECTED


def _source(folder, pattern):
    return "\n".join(path.read_text(encoding="utf-8") for path in folder.rglob(pattern))


def test_kotlin_has_real_numbers_typed_spans_and_files_both_ways(generated):
    package = generated / "kotlin/src/main/kotlin/org/openapitools/client"
    models, routes = (
        re.sub(r"kotlin\.(collections\.)?", "", _source(package / name, "*.kt"))
        for name in ("models", "apis")
    )
    assert "BigDecimal" not in models + routes
    assert "val samples: List<Double?>" in models and "val noisySpansS: List<List<Double>>" in models
    assert "List<Any>" not in models
    assert "fun uploadFile(file: java.io.File," in routes
    for name in ("getHl7v2", "getReportSvg", "getReportPdf", "getMetrics"):
        assert re.search(rf"fun {name}\(.*\) : java\.io\.File ", routes)
    classes = {path.stem for path in (package / "models").iterdir()}
    assert set(re.findall(r"import [\w.]+\.models\.(\w+)", models + routes)) <= classes
    assert not re.search(r": (\w+)\.\1\b", models), "a nested class hides the class around it"


def test_swift_has_no_clashing_names_and_has_typed_spans_and_a_file_upload(generated):
    folder = generated / "swift6/Sources"
    assert set(Counter(path.name for path in folder.rglob("*.swift")).values()) == {1}
    source = _source(folder, "*.swift")
    assert "struct AnalysisResult:" in source and "struct Result:" not in source
    assert "var noisySpansS: [[Double]]" in source and "var evidenceSpanS: [Double]" in source
    assert "func uploadFile(file: URL," in source
