"""The chart against a real API server. It has no nodes or controllers, so no pod runs."""

import json
import secrets
import ssl
from contextlib import suppress

import httpx
import pytest
import trustme

from tests.service.deploy.charts import CHART, HelmError, full_values, helm, needs_programs, program
from tests.service.processes import START_TIMEOUT_S, Process, free_port, wait_for

pytestmark = needs_programs("helm", "etcd", "kube-apiserver")


@pytest.fixture(scope="session", autouse=True)
def compiled_kernels():
    """Nothing is analysed here."""


def _flags(options):
    return [f"--{name}={value}" for name, value in options.items()]


class Etcd(Process):
    def __init__(self, folder):
        self.url, peer_url = (f"http://127.0.0.1:{free_port()}" for _ in range(2))
        options = {
            "data-dir": folder / "data",
            "listen-client-urls": self.url,
            "advertise-client-urls": self.url,
            "listen-peer-urls": peer_url,
            "initial-advertise-peer-urls": peer_url,
            "initial-cluster": f"default={peer_url}",
        }
        super().__init__([program("etcd"), *_flags(options)], folder / "etcd.log")

    def ready(self):
        self.wait_for_output("ready to serve client requests")
        return self


class ApiServer(Process):
    def __init__(self, folder, etcd):
        port, token, authority = free_port(), secrets.token_hex(16), trustme.CA()
        url = f"https://127.0.0.1:{port}"
        authority.cert_pem.write_to_path(folder / "authority.pem")
        authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(folder / "server.pem")
        (folder / "tokens.csv").write_text(f"{token},admin,1,system:masters\n")
        trustme.CA().private_key_pem.write_to_path(folder / "signing.pem")
        self.kubeconfig = folder / "kubeconfig"
        self.kubeconfig.write_text(_kubeconfig(url, folder / "authority.pem", token))
        self.http = httpx.Client(
            base_url=url,
            headers={"Authorization": f"Bearer {token}"},
            verify=ssl.create_default_context(cafile=folder / "authority.pem"),
            trust_env=False,
            timeout=60,
        )
        options = {
            "etcd-servers": etcd.url,
            "bind-address": "127.0.0.1",
            "advertise-address": "127.0.0.1",
            "endpoint-reconciler-type": "none",  # It refuses to advertise loopback otherwise.
            "secure-port": port,
            "tls-cert-file": folder / "server.pem",
            "tls-private-key-file": folder / "server.pem",
            "token-auth-file": folder / "tokens.csv",
            "authorization-mode": "RBAC",
            "service-account-issuer": url,
            "service-account-key-file": folder / "signing.pem",
            "service-account-signing-key-file": folder / "signing.pem",
            "service-cluster-ip-range": "10.0.0.0/24",
        }
        super().__init__([program("kube-apiserver"), *_flags(options)], folder / "api.log")

    def ready(self):
        def answers():
            assert self.popen.poll() is None, self.output()
            with suppress(httpx.TransportError):
                return self.http.get("/readyz").is_success

        wait_for(answers, START_TIMEOUT_S)
        return self

    def stop(self):
        self.kill()

    def create(self, path, document, **query):
        response = self.http.post(path, json=document, params=query)
        assert response.status_code == 201, response.text

    def items(self, group, namespace, plural):
        found = self.http.get(f"{group}/namespaces/{namespace}/{plural}").json()["items"]
        return {each["metadata"]["name"]: each for each in found}

    def install(self, namespace, values=None):
        helm("upgrade", "--install", "ecg", CHART, "-n", namespace, values=values, kubeconfig=self.kubeconfig)


def _kubeconfig(url, authority_path, token):
    return json.dumps(
        {
            "clusters": [
                {"name": "test", "cluster": {"server": url, "certificate-authority": str(authority_path)}}
            ],
            "users": [{"name": "test", "user": {"token": token}}],
            "contexts": [{"name": "test", "context": {"cluster": "test", "user": "test"}}],
            "current-context": "test",
        }
    )


def _operator_definition(kind):
    """Stands in for the Prometheus Operator's own, and so checks no field."""
    plural, schema = f"{kind.lower()}s", {"type": "object", "x-kubernetes-preserve-unknown-fields": True}
    return {
        "metadata": {"name": f"{plural}.monitoring.coreos.com"},
        "spec": {
            "group": "monitoring.coreos.com",
            "scope": "Namespaced",
            "names": {"kind": kind, "plural": plural},
            "versions": [
                {"name": "v1", "served": True, "storage": True, "schema": {"openAPIV3Schema": schema}}
            ],
        },
    }


@pytest.fixture(scope="module")
def cluster(launch_for_module):
    cluster = launch_for_module(ApiServer, launch_for_module(Etcd))
    for kind in ("ServiceMonitor", "PrometheusRule"):
        cluster.create("/apis/apiextensions.k8s.io/v1/customresourcedefinitions", _operator_definition(kind))
    wait_for(lambda: len(cluster.http.get("/apis/monitoring.coreos.com/v1").text.split('"namespaced"')) == 3)
    return cluster


@pytest.fixture
def namespace(cluster):
    """It admits only pods that meet the strictest of Kubernetes's security standards."""
    name, labels = f"test-{secrets.token_hex(4)}", {"pod-security.kubernetes.io/enforce": "restricted"}
    cluster.create("/api/v1/namespaces", {"metadata": {"name": name, "labels": labels}})
    return name


@pytest.mark.parametrize("values", [None, full_values()], ids=["defaults", "full"])
def test_the_chart_installs_and_its_pods_are_admitted(cluster, namespace, values):
    cluster.install(namespace, values)
    deployments = cluster.items("/apis/apps/v1", namespace, "deployments")
    assert deployments.keys() == {"ecg-leadone-gateway", "ecg-leadone-worker"}
    assert cluster.items("/apis/policy/v1", namespace, "poddisruptionbudgets").keys() == deployments.keys()
    [scaler] = cluster.items("/apis/autoscaling/v2", namespace, "horizontalpodautoscalers").values()
    assert scaler["spec"]["scaleTargetRef"]["name"] == "ecg-leadone-worker"
    assert bool(cluster.items("/apis/monitoring.coreos.com/v1", namespace, "prometheusrules")) == bool(values)
    for name, deployment in deployments.items():
        pod = deployment["spec"]["template"]
        pod["metadata"]["name"] = name
        cluster.create(f"/api/v1/namespaces/{namespace}/pods", pod, dryRun="All")
        pod["spec"]["securityContext"]["runAsUser"] = 0
        assert cluster.http.post(f"/api/v1/namespaces/{namespace}/pods", json=pod).status_code == 403


def test_an_upgrade_withdraws_a_secret_and_can_fix_the_number_of_workers(cluster, namespace):
    values = full_values()
    cluster.install(namespace, values)
    del values["secrets"]["AWS_SECRET_ACCESS_KEY"]
    cluster.install(namespace, values | {"worker": {"replicas": 3, "autoscaling": {"enabled": False}}})
    secret = cluster.items("/api/v1", namespace, "secrets")["ecg-leadone-secrets"]
    assert secret["data"].keys() == values["secrets"].keys()
    assert (
        cluster.items("/apis/apps/v1", namespace, "deployments")["ecg-leadone-worker"]["spec"]["replicas"]
        == 3
    )
    assert not cluster.items("/apis/autoscaling/v2", namespace, "horizontalpodautoscalers")


@pytest.mark.parametrize(
    ("resources", "cause"),
    [({"limits": {"cpu": "100m"}}, "must be less than or equal"), ({"limit": {}}, "limit")],
)
def test_the_server_does_check_values_and_the_names_of_fields(cluster, namespace, resources, cause):
    with pytest.raises(HelmError, match=cause):
        cluster.install(namespace, {"worker": {"resources": resources}})
