"""The files in deploy/ and the compose file, against the tools that read them and a live gateway."""

import json
import re
import shutil
import subprocess

import yaml
from prometheus_client.parser import text_string_to_metric_families

from leadone_workers.settings import Settings
from tests.service.calls import analyse
from tests.service.processes import ROOT, Server, needs, wait_for

ALERTS = ROOT / "deploy/prometheus/alerts.yml"


def _run(*command, text_in=None):
    done = subprocess.run(command, input=text_in, capture_output=True, text=True, cwd=ROOT)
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


@needs("docker-compose")
def test_the_compose_file_is_valid_and_names_real_settings_and_files():
    services = yaml.safe_load(_run("docker-compose", "--profile", "monitoring", "config"))["services"]
    assert services.keys() == {"gateway", "worker", "redis", "prometheus", "grafana"}
    settings = {f"LEADONE_{name.upper()}" for name in Settings.model_fields}
    passed_on = {*services["gateway"]["environment"], *services["worker"]["environment"]}
    assert {name for name in passed_on if not name.startswith("AWS_")} <= settings
    assert services["gateway"]["volumes"] == services["worker"]["volumes"] != []
    mounted = re.findall(r"- (\./[^:]+):", (ROOT / "docker-compose.yml").read_text())
    assert mounted and all((ROOT / path).exists() for path in mounted)
