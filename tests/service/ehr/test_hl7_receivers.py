"""HL7 v2 over MLLP and HTTP, acknowledged by python-hl7 and hl7apy."""

import gzip

import hl7
import pytest
from hypothesis import given
from hypothesis import strategies as st

from leadone_workers.webhooks.attempt import retry_delay_s
from leadone_workers.webhooks.hl7_reply import holds_hl7, read_acknowledgement
from tests.service.ehr.listeners import acknowledgement, hl7apy_listener
from tests.service.ehr.sending import SECRET, send, stored
from tests.service.processes import free_port

CODES = {
    "AA": "delivered",
    "CA": "delivered",
    "AR": "retried",
    "CE": "retried",
    "AE": "failed",
    "CR": "failed",
}
HEADER = "MSH|^~\\&|EHR||leadone||20250301||ACK|9|P|2.5.1"


def fate(outcome):
    assert "Jane" not in repr(outcome)
    return "delivered" if outcome.error is None else "retried" if retry_delay_s([1], 1, outcome) else "failed"


def over_http(receiver, answer, **settings):
    receiver.answers["/hl7"] = [answer]
    return send(url=f"{receiver.url}/hl7", format="hl7v2", secret=SECRET, **settings)


def acknowledged(code, body):
    return str(acknowledgement(hl7.parse(body.decode()), code)).encode()


@pytest.mark.parametrize(("code", "expected"), CODES.items())
def test_the_acknowledgements_code_decides(listener, receiver, code, expected):
    listener.answers = [code]
    by_mllp = send(url=listener.url, format="hl7v2")
    by_http = over_http(receiver, lambda body: (200, {}, acknowledged(code, body)))
    for outcome in (by_mllp, by_http):
        assert fate(outcome) == expected and f"with {code} " in (outcome.error or outcome.receipt)


def test_an_engine_reads_the_parties_the_patient_and_the_flag(listener):
    parties = {
        "sending_facility": "A&E",
        "receiving_application": "EHR",
        "receiving_facility": "MAIN^1.2.3^ISO",
    }
    analysis = stored(patient_id="Zoë|\x1c\r1")
    assert send(analysis, url=listener.url, format="hl7v2", patient_id_system="MRN", **parties).error is None
    [message] = listener.received
    assert [message[f"MSH.F{number}"] for number in (3, 4, 5, 6, 11)] == [
        "leadone",
        "A&E",
        "EHR",
        "MAIN",
        "P",
    ]
    assert (message["PID.F3.R1.C1"], message["PID.F3.R1.C4"]) == ("Zoë|\x1c\r1", "MRN")
    assert hl7.parse_datetime(message["OBR.F7"]) == analysis.job.created_at.replace(microsecond=0)
    assert message["OBX.F8"] == "AA"


def test_hl7apys_server_accepts_the_message():
    with hl7apy_listener() as url:
        assert send(url=url, format="hl7v2").receipt.startswith("The receiver acknowledged with AA")


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        (f"\x0b{HEADER}\rMSA|AA|Jane\r\x1c\r", "not for this message"),
        (f"\x0b{HEADER}\rMSA|AE|\r\x1c\r", "AE (application error), but not for this message"),
        ("\x0bThank you, Jane\x1c\r", "not an HL7 acknowledgement"),
        (None, "closed the connection without"),
    ],
)
def test_an_mllp_answer_that_is_not_this_messages_acknowledgement_is_retried(listener, reply, words):
    listener.answers = [lambda _: reply and reply.encode()]
    outcome = send(url=listener.url, format="hl7v2")
    assert fate(outcome) == "retried" and words in outcome.error


def test_an_acknowledgement_may_come_byte_by_byte(listener):
    listener.answers = [lambda message: f"\r\n\x0b{acknowledgement(message, 'AA')}\x1c\r".encode()]
    assert fate(send(url=listener.url, format="hl7v2")) == "delivered"


def test_a_listener_that_is_silent_or_down_is_retried(listener):
    listener.answers = [lambda _: b"\x0bMSH|"]
    assert send(url=listener.url, format="hl7v2", timeout_s=0.3).error == "No answer within 0.3 s."
    assert send(url=f"mllp://127.0.0.1:{free_port()}", format="hl7v2").error == "The connection failed."


@pytest.mark.parametrize(
    ("answer", "expected"),
    [
        ((204, {}), "delivered"),
        ((200, {}, b'{"ok": true}'), "delivered"),
        ((200, {"Content-Type": "application/hl7-v2"}, b"Jane is unknown"), "retried"),
        ((200, {}, b'{"ack": "MSH|^~\\\\&|\\rMSA|AE|1|Jane"}'), "retried"),
        (lambda body: (200, {}, body), "retried"),
        (lambda body: (500, {}, acknowledged("AA", body)), "retried"),
        (lambda body: (200, {"Content-Encoding": "gzip"}, gzip.compress(acknowledged("AE", body))), "failed"),
        ((200, {"Content-Length": "500", "Connection": "close"}, b"MS"), "retried"),
    ],
)
def test_over_http_only_an_answer_with_no_trace_of_hl7_is_judged_by_its_status(receiver, answer, expected):
    assert fate(over_http(receiver, answer)) == expected


def test_a_header_replaces_the_content_type(receiver):
    over_http(receiver, (204, {}), headers={"Content-Type": "application/hl7-v2", "X-Api-Key": "k"})
    headers = receiver.received["/hl7"][-1].headers
    assert [value for name, value in headers.items() if name.lower() == "content-type"] == [
        "application/hl7-v2"
    ]
    assert headers["x-api-key"] == "k"


@pytest.mark.parametrize(
    "reply",
    [
        f"{HEADER}\nMSA|CODE|ab12|Jane\n".encode(),
        f"{HEADER}\r\nSFT|x\r\nMSA|CODE| AB12 \r\n".encode("utf-8-sig"),
        f"{HEADER}\rMSA|CODE|ab12|Jané".encode("latin-1"),
        f"{HEADER}\rMSA#CODE#ab12".replace("|", "#").encode(),
        f"\x0b{HEADER}\rMSA|CODE|ab12\x1c\r".encode(),
        b"MSA|CODE|ab12",
        b'<ACK xmlns="urn:hl7-org:v2xml"><MSA><MSA.1>CODE</MSA.1>\n<MSA.2>ab12</MSA.2></MSA></ACK>',
    ],
)
@pytest.mark.parametrize("code", ["AA", "AE"])
@pytest.mark.parametrize("is_utf_16", [False, True])
def test_acknowledgements_are_read_in_any_dialect(reply, code, is_utf_16):
    reply = reply.replace(b"CODE", code.encode())
    reply = reply.decode(errors="replace").encode("utf-16") if is_utf_16 else reply
    assert holds_hl7(reply) and fate(read_acknowledgement(reply, "ab12")) == CODES[code]


@pytest.mark.parametrize(
    "rest", ["\rERR||PID^1^3|204^Jane^HL70357|E", "\rERR|PID^1^3^204&Jane&HL70357", "|Jane|||204^Jane"]
)
def test_the_error_condition_is_shown_in_the_standards_words(rest):
    outcome = read_acknowledgement(f"{HEADER}\rMSA|AE|ab12{rest}".encode(), "ab12")
    assert outcome.error.endswith("AE (application error) and error 204 (unknown key identifier).")


@pytest.mark.parametrize(("error", "expected"), [("204", "failed"), ("206", "retried"), ("207", "retried")])
def test_an_error_in_the_receiver_itself_is_retried(listener, receiver, error, expected):
    def refusal(message):
        return f"{acknowledgement(message, 'AE')}ERR|||{error}^Jane^HL70357|E\r"

    listener.answers = [lambda message: f"\x0b{refusal(message)}\x1c\r".encode()]
    by_mllp = send(url=listener.url, format="hl7v2")
    by_http = over_http(receiver, lambda body: (200, {}, refusal(hl7.parse(body.decode())).encode()))
    for outcome in (by_mllp, by_http):
        assert fate(outcome) == expected and f"and error {error} " in outcome.error


@pytest.mark.parametrize(
    "reply",
    [
        "MSA|AE|ab12|Jane|||207^Jane",
        "MSA|CR|ab12\rERR|||207|E",
        "MSA|AE|ab12\rERR|PID^1^3^103&Jane~^^^207&Jane&HL70357",
        "MSA|AE|ab12\rERR||PID^1^8|103^Jane^HL70357|W\rERR|||207^Jane^HL70357|E",
        "<MSA><MSA.1>AE</MSA.1><MSA.2>ab12</MSA.2></MSA><ERR><ERR.3>\n <CWE.1>207</CWE.1></ERR.3></ERR>",
        "<v:MSA.1>AE</v:MSA.1><v:MSA.2>ab12</v:MSA.2><v:ERR.1><v:ELD.4><v:CE.1>207</v:CE.1></v:ELD.4>",
    ],
)
def test_a_passing_error_is_found_wherever_a_version_puts_it(reply):
    outcome = read_acknowledgement(reply.encode(), "ab12")
    assert fate(outcome) == "retried" and outcome.error.endswith("error 207 (application internal error).")


@given(st.lists(st.sampled_from([b"MSA", b"ERR", b"|", b"^", b"\r", b"AA", b"Jane"]) | st.binary(max_size=3)))
def test_nothing_without_the_control_id_is_a_delivery(pieces):
    assert fate(read_acknowledgement(b"".join(pieces), "ab12")) == "retried"
