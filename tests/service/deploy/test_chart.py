"""What the Helm chart renders, and real processes started with its commands and settings."""

import base64
import json
import tomllib

import pytest
import yaml

from leadone_common.settings.service import Settings, load_settings
from tests.service.calls import PATIENT, analyse, outcome, problem, samples
from tests.service.deploy.charts import CHART, KEY, HelmError, full_values, helm, needs_programs
from tests.service.processes import LEADONE, ROOT, Process, RedisServer, Server, wait_for
from tests.service.s3 import S3Server, needs_rclone

pytestmark = needs_programs("helm")


def _render(values=None):
    documents = yaml.safe_load_all(helm("template", "leadone", CHART, values=values))
    return {(each["kind"], each["metadata"]["name"]): each for each in documents if each}


@pytest.fixture(scope="module")
def full():
    return _render(full_values())


def _pod(rendered, role):
    return rendered["Deployment", f"leadone-{role}"]["spec"]["template"]


def _container(rendered, role):
    [container] = _pod(rendered, role)["spec"]["containers"]
    return container


def _variables(rendered, role):
    """As a kubelet would gather them."""

    def held_by(reference_kind, reference):
        if reference_kind.startswith("configMap"):
            return rendered["ConfigMap", reference["name"]]["data"]
        encoded = rendered["Secret", reference["name"]]["data"]
        return {name: base64.b64decode(text).decode() for name, text in encoded.items()}

    container, variables = _container(rendered, role), {}
    for source in container["envFrom"]:
        variables |= held_by(*next(iter(source.items())))
    for variable in container["env"]:
        [(reference_kind, reference)] = variable["valueFrom"].items()
        variables[variable["name"]] = held_by(reference_kind, reference)[reference["key"]]
    return variables


@pytest.mark.parametrize("values", [None, full_values()], ids=["defaults", "full"])
def test_it_passes_the_lint(values):
    assert "0 chart(s) failed" in helm("lint", "--strict", CHART, values=values)


def test_it_has_the_version_of_the_package():
    chart = yaml.safe_load((CHART / "Chart.yaml").read_text())
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert chart["version"] == chart["appVersion"] == version


def test_any_setting_arrives_as_it_was_written():
    text = "a: \"b\" #c\n'd' {{ e }} é <&> $(HOME)"
    more = {"LEADONE_LATER": [{"text": text}], "LEADONE_TEXT": text, "LEADONE_NONE": None}
    values = full_values()
    values["settings"] |= more | {"LEADONE_MAX_OPEN_STREAMS": 0, "LEADONE_ALLOW_NO_KEYS": False}
    values["secrets"] |= {"LEADONE_SECRET_TEXT": text, "LEADONE_SECRET_DIGITS": "007"}
    rendered = _render(values)
    variables = _variables(rendered, "worker")
    assert variables == _variables(rendered, "gateway")
    assert json.loads(variables["LEADONE_LATER"]) == more["LEADONE_LATER"]
    assert variables["LEADONE_TEXT"] == variables["LEADONE_SECRET_TEXT"] == text
    assert variables["LEADONE_SECRET_DIGITS"] == "007" and "LEADONE_NONE" not in variables
    settings = load_settings(variables)
    assert (settings.result_ttl_s, settings.max_open_streams, settings.allow_no_keys) == (2_592_000, 0, False)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"settings": {"max_backlog": 5}}, "Write it in full"),
        ({"settings": {"LEADONE_API_KEYS": {"clinic": KEY}}}, "LEADONE_API_KEYS is a secret"),
        ({"settings": {"LEADONE_BLOB_STORE": "/blobs"}}, "a folder in volumeMounts"),
        ({"secrets": {"LEADONE_BLOB_STORE": "s3://ecg"}}, "Set LEADONE_REDIS_URL"),
    ],
)
def test_values_that_cannot_work_are_refused(values, cause):
    with pytest.raises(HelmError, match=cause):
        _render(values)


def test_a_pod_outlasts_its_work_and_is_replaced_when_settings_change(full):
    defaults = _render()
    for rendered, job_timeout_s in ((defaults, Settings().job_timeout_s), (full, 45.5)):
        assert _pod(rendered, "worker")["spec"]["terminationGracePeriodSeconds"] == 4 * job_timeout_s + 30
    checksums = {
        _pod(each, "worker")["metadata"]["annotations"]["checksum/settings"] for each in (defaults, full)
    }
    assert len(checksums) == 2


def test_each_selector_finds_what_it_is_meant_for(full):
    def roles(selector):
        labels = {role: _pod(full, role)["metadata"]["labels"] for role in ("gateway", "worker")}
        return [role for role in labels if selector.items() <= labels[role].items()]

    service, monitor = full["Service", "leadone"], full["ServiceMonitor", "leadone"]["spec"]
    assert roles(service["spec"]["selector"]) == ["gateway"]
    for role in ("gateway", "worker"):
        assert roles(full["PodDisruptionBudget", f"leadone-{role}"]["spec"]["selector"]["matchLabels"]) == [
            role
        ]
    assert monitor["selector"]["matchLabels"].items() <= service["metadata"]["labels"].items()
    assert service["metadata"]["labels"][monitor["jobLabel"]] == "leadone"
    assert monitor["endpoints"][0]["port"] == service["spec"]["ports"][0]["name"]


def test_its_alerts_are_those_of_the_one_file(full):
    alerts = yaml.safe_load((ROOT / "deploy/prometheus/alerts.yml").read_text())
    assert full["PrometheusRule", "leadone"]["spec"] == alerts


class Pod(Server):
    """The image's entry point with a container's arguments and variables."""

    def __init__(self, folder, rendered, role, *more_arguments):
        variables = [f"{name}={value}" for name, value in _variables(rendered, role).items()]
        command = ["env", *variables, f"XDG_DATA_HOME={folder / 'data'}", *LEADONE]
        self.role, self.data_dir = role, folder / "data"
        Process.__init__(
            self, [*command, *_container(rendered, role)["args"], *more_arguments], folder / "log"
        )

    def ready(self):
        return super().ready() if self.role == "gateway" else self


@needs_rclone
def test_the_rendered_commands_and_settings_make_a_service(launch, aws_settings):
    s3 = launch(S3Server)
    rendered = _render(full_values(launch(RedisServer).url, s3.address))
    gateway = launch(Pod, rendered, "gateway", "--host", "127.0.0.1", "--port", 0)
    container = _container(rendered, "gateway")
    assert container["args"][container["args"].index("--port") + 1] == str(
        container["ports"][0]["containerPort"]
    )
    for probe in (
        "startupProbe",
        "livenessProbe",
        "readinessProbe",
    ):  # With no worker yet, and by the pod's address.
        assert gateway.http.get(
            container[probe]["httpGet"]["path"], headers={"Host": "10.0.0.7:8000"}
        ).is_success
    problem(gateway.http.get("/v1/analyses"), 401)

    http = gateway.client(KEY)
    stream = http.post("/v1/streams", json={"sampling_rate_hz": 300, "unit": "mV"}).json()["id"]
    assert http.put(f"/v1/streams/{stream}/parts/0", json={"samples": samples()}).status_code == 204
    assert any(path.is_file() for path in (s3.bucket / "chart").rglob("*"))
    scaler = rendered["HorizontalPodAutoscaler", "leadone-worker"]["spec"]
    metrics = [each["external"]["metric"] for each in scaler["metrics"]]
    served = {line.split()[0] for line in gateway.http.get("/metrics").text.splitlines()}
    scaled_on = {f'{each["name"]}{{lane="{each["selector"]["matchLabels"]["lane"]}"}}' for each in metrics}
    assert scaled_on == {series for series in served if series.startswith("leadone_queue_depth")}
    assert gateway.metric("leadone_queue_depth", lane="live") == 1

    worker = launch(Pod, rendered, "worker")
    wait_for(lambda: gateway.metric("leadone_workers"))
    assert analyse(http)["result"]["label"] == "af"
    http.post(f"/v1/streams/{stream}/close", headers=PATIENT)
    assert outcome(http, stream)["result"]["label"] == "af"
    assert (worker.stop(), gateway.stop()) == (0, 0)
    assert not gateway.data_dir.exists()  # A pod's root is read-only.
