"""From an upload, and from `leadone webhook`, to the EHR."""

import base64
import io
import json

import pytest
from joserfc.jwk import ECKey
from pypdf import PdfReader

from leadone_common.store import layout
from leadone_service.cli.main import main
from tests.service.calls import analyse, body
from tests.service.ehr.sending import MRN, SECRET
from tests.service.processes import Server, wait_for


def settled(http, analysis_id):
    def deliveries():
        found = http.get(f"/v1/analyses/{analysis_id}").json()["deliveries"]
        return all(each["status"] != "pending" for each in found) and {
            each["webhook"]: each for each in found
        }

    return wait_for(deliveries)


def pdf_text(encoded):
    return PdfReader(io.BytesIO(base64.b64decode(encoded, validate=True))).pages[0].extract_text()


def test_an_upload_reaches_a_fhir_server_and_an_engine_and_a_refusal_shows(counterparts, listener, launch):
    store = counterparts.new_store("atomic-secured")
    shared = {"patient_id_system": MRN, "attach_pdf": True}
    webhooks = [
        {"name": "fhir", "url": store, "format": "fhir-transaction", "oauth2": counterparts.oauth2()}
        | shared,
        {"name": "engine", "url": listener.url, "format": "hl7v2"} | shared,
    ]
    listener.answers = ["AR", "AE"]
    server = launch(Server, webhooks=webhooks, webhook_retry_delays_s="0.1,0.1,0.1", log_level="debug")
    analysis_id = analyse(server.http, body(patient_id="P-0042"))["id"]

    deliveries = settled(server.http, analysis_id)
    assert [(each["status"], each["attempts"]) for each in deliveries.values()] == [
        ("failed", 2),
        ("delivered", 1),
    ]
    assert deliveries["engine"]["last_error"] == "The receiver acknowledged with AE (application error)."
    [report] = counterparts.search(store, "DiagnosticReport", conclusion="af")
    assert "P-0042" in pdf_text(report["presentedForm"][0]["data"])
    assert "P-0042" in pdf_text(str(listener.received[0].segments("OBX")[-1][5][0][4]))

    # The result must arrive even once there is nothing left to draw.
    with server.store() as stored:
        assert stored.delete(layout.RECORDING + analysis_id)
    for name in deliveries:
        server.http.post(f"/v1/analyses/{analysis_id}/deliveries/{name}/retry")
    assert {each["status"] for each in settled(server.http, analysis_id).values()} == {"delivered"}
    assert "|ED|" not in str(listener.received[-1])
    assert len({each["MSH.F10"] for each in listener.received}) == 1
    assert counterparts.search(store, "DiagnosticReport") == [report]
    server.http.close()
    assert not [word for word in ("Jane", "HIDDEN", "P-0042") if word in server.output()]


@pytest.fixture
def command(monkeypatch, capsys):
    """Runs `leadone webhook` with one webhook, named ehr. Gives the exit code and all output."""

    def run(arguments, **webhook):
        monkeypatch.delenv("LEADONE_CONFIG", raising=False)
        monkeypatch.setenv("LEADONE_WEBHOOKS", json.dumps([{"name": "ehr"} | webhook] if webhook else []))
        return main(["webhook", *arguments.split()]), "".join(capsys.readouterr())

    return run


def test_the_test_command_marks_its_message_and_says_what_the_engine_answered(command, listener):
    engine = {"url": listener.url, "format": "hl7v2"}
    assert command("test ehr", **engine) == (
        0,
        "Delivered. The receiver acknowledged with AA (application accept).\n",
    )
    [message] = listener.received
    assert (message["MSH.F11"], message["PID.F3"]) == ("T", "LEADONE-TEST")
    assert "TEST: a synthetic recording" in str(message)

    listener.answers = ["AR", "AE"]
    exit_code, output = command("test ehr", **engine)
    assert exit_code == 1 and "Not delivered" in output and "AR" in output and "Jane" not in output
    assert "Jane Doe" in command("test ehr --show-reply --patient-id T-1", **engine)[1]
    assert [each["PID.F3"] for each in listener.received[1:]] == ["LEADONE-TEST", "T-1"]


def test_the_test_command_marks_every_fhir_resource(command, counterparts):
    store = counterparts.new_store("secured")
    settings = {"format": "fhir-transaction", "oauth2": counterparts.oauth2("rsa.pem"), "attach_pdf": True}
    exit_code, output = command("test ehr", url=store, **settings)
    filed = [
        each
        for kind in ("DiagnosticReport", "Observation", "Patient")
        for each in counterparts.search(store, kind)
    ]
    assert exit_code == 0 and f"created {len(filed)} resources" in output
    assert {each["meta"]["security"][0]["code"] for each in filed} == {"HTEST"}
    assert "LEADONE-TEST" in pdf_text(filed[0]["presentedForm"][0]["data"])


def test_the_test_command_marks_a_json_event(command, receiver):
    assert command("test ehr", url=f"{receiver.url}/json", secret=SECRET) == (
        0,
        "Delivered. The receiver answered 204.\n",
    )
    event = json.loads(receiver.received["/json"][0].body)
    assert (event["test"], event["type"], event["data"]["result"]["label"]) == (
        True,
        "analysis.succeeded",
        "normal",
    )


def test_jwks_prints_the_public_half_alone(command, tmp_path):
    key = ECKey.generate_key("P-384")
    (tmp_path / "key.pem").write_bytes(key.as_pem(private=True))
    oauth2 = {
        "token_url": "https://ehr.example/t",
        "client_id": "a",
        "private_key_file": str(tmp_path / "key.pem"),
    }
    [printed] = json.loads(command("jwks ehr", url="https://ehr.example", oauth2=oauth2)[1])["keys"]
    assert printed == key.as_dict(private=False) | {"kid": key.thumbprint(), "alg": "ES384", "use": "sig"}


def test_the_commands_say_what_is_missing(command):
    webhook = {"url": "https://ehr.example", "secret": SECRET}
    assert command("test other", **webhook) == (1, "leadone: No webhook is named other. There are: ehr.\n")
    assert "no oauth2.private_key_file" in command("jwks ehr", **webhook)[1]
    assert "LEADONE_CONFIG" in command("test ehr")[1]
