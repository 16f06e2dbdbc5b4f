"""Keys, rate limits, CORS, and the guards of a server without keys."""

import subprocess

import pytest

from leadone_common.settings.service import Settings
from leadone_service.supervision.listening import check_exposure
from tests.service.calls import analyse, post, problem
from tests.service.processes import LEADONE, Server, environment, wait_for

KEYS = {name: f"{name}-key-0123456789abcdef" for name in ("clinic", "lab", "greedy")}
APP = "https://app.example"


@pytest.fixture(scope="module")
def keyed(launch_for_module):
    return launch_for_module(Server, api_keys=KEYS, rate_limit_per_minute=30, cors_origins=APP)


@pytest.fixture(scope="module")
def keyless(launch_for_module):
    return launch_for_module(Server, workers=0, cors_origins=APP, allowed_hosts="ecg.internal")


@pytest.mark.parametrize(
    "header", ["", "Bearer", "Bearer wrong", f"Basic {KEYS['lab']}", "Bearer clé".encode()]
)
def test_no_key_no_entry(keyed, header):
    response = post(keyed.http, headers={"Authorization": header})
    assert problem(response, 401) and response.headers["www-authenticate"] == "Bearer"


def test_a_client_sees_only_its_own_analyses(keyed):
    clinic, lab = keyed.client(KEYS["clinic"]), keyed.client(KEYS["lab"])
    analysis_id = analyse(clinic, headers={"Idempotency-Key": "shared"})["id"]
    url = f"/v1/analyses/{analysis_id}"
    unknown = lab.get("/v1/analyses/" + "0" * 32).json()
    for form in ("", "/fhir", "/hl7v2", "/report.svg", "/report.pdf", "/trace"):
        assert problem(lab.get(url + form), 404) == unknown
        problem(keyed.http.get(url + form), 401)
    problem(lab.delete(url), 404)
    problem(lab.post(f"{url}/deliveries/ehr/retry"), 404)
    assert analyse(lab, headers={"Idempotency-Key": "shared"})["id"] != analysis_id
    assert clinic.get(url).status_code == 200
    assert len(bytes.fromhex(analysis_id)) == 16
    assert not any(key in keyed.output() for key in KEYS.values())


def test_the_rate_limit_is_each_clients_own_and_refills(keyed):
    greedy = keyed.client(KEYS["greedy"])
    responses = [greedy.get("/v1/analyses/x") for _ in range(60)]
    assert {response.status_code for response in responses[:30]} == {404}
    refused = next(response for response in responses if response.status_code != 404)
    assert "30 requests" in problem(refused, 429)["detail"] and int(refused.headers["retry-after"]) <= 2
    problem(keyed.client(KEYS["lab"]).get("/v1/analyses/x"), 404)
    wait_for(lambda: greedy.get("/v1/analyses/x").status_code == 404, 10)


def test_what_holds_no_patient_data_needs_no_key_and_any_host_will_do(keyed):
    for path in ("/", "/docs", "/openapi.json", "/healthz", "/readyz", "/metrics", "/v1/models"):
        assert keyed.http.get(path, headers={"Host": "ecg.clinic.example"}).status_code == 200


def test_cors_for_listed_origins_only(keyed):
    asking = {
        "Access-Control-Request-Method": "POST",
        "Access-Control-Request-Headers": "authorization,prefer",
    }
    preflight = keyed.http.options("/v1/analyses", headers=asking | {"Origin": APP})
    assert preflight.is_success and preflight.headers["access-control-allow-origin"] == APP
    error = post(keyed.http, headers={"Origin": APP})
    assert error.headers["access-control-allow-origin"] == APP
    assert "Location" in error.headers["access-control-expose-headers"]
    foreign = keyed.http.options("/v1/analyses", headers=asking | {"Origin": "https://other.example"})
    assert "access-control-allow-origin" not in foreign.headers


@pytest.mark.parametrize(
    ("headers", "refused_for"),
    [
        ({"Host": "localhost:8000", "Origin": "http://localhost:8000"}, None),
        ({"Host": "[::1]:8000"}, None),
        ({"Host": "ECG.internal"}, None),
        ({"Origin": APP}, None),
        ({"Host": "rebound.example"}, "Host"),
        ({"Host": "127.0.0.1.rebound.example"}, "Host"),
        ({"Host": "192.0.2.1"}, "Host"),
        ({"Host": "["}, "Host"),
        ({"Origin": "https://other.example"}, "Origin"),
        ({"Origin": "null"}, "Origin"),
        ({"Host": "localhost:8000", "Origin": "http://localhost:3000"}, "Origin"),
    ],
)
def test_without_keys_foreign_hosts_and_origins_are_turned_away(keyless, headers, refused_for):
    response = post(keyless.http, headers=headers | {"Prefer": "respond-async"})
    if refused_for:
        assert problem(response, 403)["field"] == refused_for
    else:
        assert response.status_code == 202


def test_without_keys_no_token_is_minted_and_a_credential_is_ignored(keyless):
    assert (
        "LEADONE_API_KEYS" in problem(keyless.http.post("/v1/tokens", json={"subject": "ann"}), 403)["detail"]
    )
    assert keyless.client("not.a.token").get("/v1/analyses").status_code == 200


def test_without_keys_only_loopback_is_bound_unless_told(tmp_path, launch):
    command = [*LEADONE, "serve", "--host", "0.0.0.0", "--port", "0", "--data-dir", tmp_path]
    refusal = subprocess.run(command, env=environment(), capture_output=True, text=True, timeout=60)
    assert refusal.returncode == 1
    assert "LEADONE_API_KEYS" in refusal.stderr and "--allow-no-keys" in refusal.stderr

    check_exposure("0.0.0.0", Settings(api_keys=KEYS))
    check_exposure("0.0.0.0", Settings(allow_no_keys=True))
    issuer = {"issuer": "https://id.example", "audience": "leadone", "client": "clinic"}
    check_exposure("0.0.0.0", Settings(token_issuers=[issuer]))
    opened = launch(Server, "--allow-no-keys", workers=0)
    assert opened.http.get("/healthz", headers={"Host": "192.0.2.1"}).status_code == 200
    problem(opened.http.get("/healthz", headers={"Host": "rebound.example"}), 403)
