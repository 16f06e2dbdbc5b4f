"""The tutorial and the recipes do what they say."""

import json
import re

from pypdf import PdfReader

from tests.docs.walkthrough import follow
from tests.service.ehr.listeners import Listener
from tests.service.processes import ROOT, free_port, needs

pytestmark = needs("bash", "curl", "jq", "openssl")


def test_the_tutorial_ends_with_a_signed_report(tmp_path):
    folder = follow("docs/tutorial.md", tmp_path)
    report = "".join(page.extract_text() for page in PdfReader(folder / "report.pdf").pages)
    for words in ("P-0042", "Atrial flutter", "Signed", "R1", "Flutter, then AF."):
        assert words in report


def test_a_phone_uploads_once_under_its_own_user(tmp_path):
    folder = follow("docs/recipes/phone-app.md", tmp_path)
    log = [json.loads(line) for line in (folder / "serve.log").read_text().splitlines() if line[:1] == "{"]
    assert [entry["actor"] for entry in log if entry.get("action") == "submitted"] == ["u-1842"]


def test_the_ehr_gets_a_test_message_then_a_preliminary_report_then_the_final_one(tmp_path):
    with Listener() as engine:
        follow("docs/recipes/ehr.md", tmp_path, {"mllp://engine.clinic.example:2575": engine.url})
    trial, preliminary, final = engine.received
    assert [message["MSH.F11"] for message in (trial, preliminary, final)] == ["T", "P", "P"]
    assert (preliminary["OBR.F25"], final["OBR.F25"]) == ("P", "F")
    assert preliminary["OBR.F3"] == final["OBR.F3"] != trial["OBR.F3"]
    assert (final["PID.F3.R1.C1"], final["PID.F3.R1.C4"]) == ("LEADONE-TEST", "MRN")
    assert "|ED|" in str(final)


@needs("prometheus")
def test_prometheus_counts_a_recording_and_loads_the_alerts(tmp_path):
    (tmp_path / "deploy").symlink_to(ROOT / "deploy")
    follow("docs/recipes/dashboard.md", tmp_path, {":9091": f":{free_port()}"})


def test_the_dashboard_has_the_panels_that_its_recipe_names():
    named = re.findall(r"^\| \*\*(.+?)\*\*", (ROOT / "docs/recipes/dashboard.md").read_text(), re.MULTILINE)
    panels = json.loads((ROOT / "deploy/grafana/dashboard.json").read_text())["panels"]
    titles = {panel["title"].removesuffix(", by hour") for panel in panels}
    assert named and set(named) <= titles
