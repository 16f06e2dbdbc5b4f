import base64
import re
from datetime import datetime

import pytest
from hl7apy.consts import VALIDATION_LEVEL
from hl7apy.parser import parse_message
from hypothesis import given
from hypothesis import strategies as st

from leadone.reports.context import ReportContext
from leadone.reports.hl7 import Parties, to_hl7v2
from leadone.result import DISCLAIMER
from tests.reports.flags import FLAG_CASES
from tests.reports.results import (
    AWKWARD_TEXTS,
    make_context,
    make_holter_result,
    make_long_result,
    make_result,
    make_urgent_result,
)


def segments(result, context, **options):
    """Each segment's fields by segment name, after strict validation."""
    message = to_hl7v2(result, context, **options)
    parsed = parse_message(message, validation_level=VALIDATION_LEVEL.STRICT)
    assert parsed.validate()
    assert (parsed.name, parsed.version) == ("ORU_R01", "2.5.1")
    found = {}
    for line in message.removesuffix("\r").split("\r"):
        found.setdefault(line[:3], []).append(line.split("|"))
    return found


def with_code(found, code):
    return [fields for fields in found["OBX"] if fields[3].startswith(f"{code}^")]


def unescape(field):
    named = {"F": "|", "S": "^", "T": "&", "R": "~", "E": "\\"}
    return re.sub(r"\\(\w+)\\", lambda m: named.get(m[1]) or bytes.fromhex(m[1][1:]).decode(), field)


@pytest.mark.parametrize(
    ("label", "value"),
    [
        ("normal", "426783006^ECG: sinus rhythm^SCT^normal^"),
        ("af", "164889003^ECG: atrial fibrillation^SCT^af^"),
        ("other", "other^Other rhythm^99LEADONE^"),
        ("noisy", "noisy^Too noisy to classify^99LEADONE^"),
    ],
)
def test_each_class_is_a_preliminary_result_with_its_codes(label, value):
    found = segments(make_result(label), make_context())
    (request,) = found["OBR"]
    assert (request[4], request[25]) == ("11524-6^EKG study^LN", "P")
    assert with_code(found, "8884-9")[0][5].startswith(value)
    assert with_code(found, f"probability-{label}")[0][5] == "0.94"
    assert DISCLAIMER in with_code(found, "8601-7")[0][5]
    assert any("1.2.3" in note[3] for note in found["NTE"])


def test_identifiers_and_times_stand_in_their_fields():
    found = segments(make_result(), make_context())
    header, request = found["MSH"][0], found["OBR"][0]
    assert (header[6], header[17]) == ("20250301093001+0000", "UNICODE UTF-8")
    assert found["PID"][0][3] == "P-0042"
    assert request[2:4] == ["visit-17", "4f9c2e7ab1d04c55^leadone"]
    assert request[7] == "20250301101500+0100"


def test_measurements_carry_units_and_a_missing_one_has_status_x():
    found = segments(make_result(), make_context())
    rows = {code: with_code(found, code)[0] for code in ("8867-4", "8634-8", "8625-6")}
    assert {code: (row[5], row[6], row[11]) for code, row in rows.items()} == {
        "8867-4": ("112", "/min^^UCUM", "P"),
        "8634-8": ("340", "ms^^UCUM", "P"),
        "8625-6": ("", "ms^^UCUM", "X"),
    }


def test_episodes_share_a_sub_id_with_their_times():
    found = segments(make_long_result(), make_context())
    assert [(row[4], row[5]) for row in with_code(found, "episode-start")] == [("1", "120"), ("2", "240")]
    assert [row[4] for row in with_code(found, "episode")] == ["1", "2"]
    assert [int(row[1]) for row in found["OBX"]] == list(range(1, len(found["OBX"]) + 1))


def test_a_failed_analysis_has_status_x_and_its_error():
    found = segments(None, make_context(error="The worker stopped | three times."))
    assert found["OBR"][0][25] == "X"
    assert "OBX" not in found
    assert unescape(found["NTE"][0][3]).endswith("stopped | three times.")


def test_no_patient_is_invented():
    assert "PID" not in segments(make_result(), ReportContext())


def test_a_time_without_a_zone_stays_without_one():
    found = segments(None, make_context(recorded_at=datetime(2025, 3, 1, 23, 30)))
    assert found["OBR"][0][7] == "20250301233000"


def test_the_control_id_repeats_for_one_analysis_and_differs_between_two():
    assert to_hl7v2(make_result(), make_context()) == to_hl7v2(make_result(), make_context())
    ids = {segments(None, make_context(analysis_id=name))["MSH"][0][9] for name in ("one", "two")}
    assert [len(each) for each in ids] == [20, 20]


def assert_round_trip(text):
    found = segments(None, make_context(patient_id=text, reference=text))
    assert {name: len(rows) for name, rows in found.items()} == {"MSH": 1, "PID": 1, "OBR": 1, "NTE": 1}
    assert unescape(found["PID"][0][3]) == unescape(found["OBR"][0][2]) == text
    assert found["PID"][0][3] != '""'


@pytest.mark.parametrize("text", [*AWKWARD_TEXTS, '""', " padded ", "\x0bMLLP\x1c"])
def test_awkward_text_round_trips_and_adds_no_segment(text):
    assert_round_trip(text)


@given(st.text(min_size=1, max_size=20).filter(str.strip))
def test_any_text_round_trips(text):
    assert_round_trip(text)


@pytest.mark.parametrize(("label", "priority", "confident", "flag"), FLAG_CASES)
def test_the_priority_is_the_abnormal_flag(label, priority, confident, flag):
    found = segments(make_result(label, priority=priority, confident=confident), make_context())
    assert [with_code(found, code)[0][8] for code in ("8884-9", "8601-7", "priority")] == [flag] * 3
    assert with_code(found, "priority")[0][5].startswith(f"{priority}^")


def test_a_result_stored_without_a_priority_has_no_flags_and_no_signs():
    found = segments(make_result("normal"), make_context())
    assert {row[8] for row in found["OBX"]} == {""}
    assert with_code(found, "priority") == with_code(found, "sign") == []


def test_findings_and_signs_share_a_sub_id_with_their_spans_and_features():
    result = make_urgent_result()
    result.findings[1].spans_s.append((27.0, 29.5))
    found = segments(result, make_context())
    assert [(row[4], row[5].split("^")[0], row[8]) for row in with_code(found, "finding")] == [
        ("1", "164895002", "AA"),
        ("2", "pause", "A"),
    ]
    ends = [(row[4], row[5]) for row in with_code(found, "finding-end")]
    assert ends == [("1.1", "24"), ("2.1", "26.3"), ("2.2", "29.5")]
    assert with_code(found, "sign")[0][5].endswith("^34 ventricular beats among 56 (normal: none).")
    assert with_code(found, "ectopy.ventricular_count")[0][4:6] == ["1", "34 count (normal: 0 to 0)"]
    assert len({(row[3], row[4]) for row in found["OBX"]}) == len(found["OBX"])


def test_a_description_too_long_for_its_component_follows_as_a_note():
    description = "A very long description. " * 8 + "Seek help."
    found = segments(make_result(findings=[{"code": "pause", "description": description}]), make_context())
    assert with_code(found, "finding")[0][5] == "pause^Pause^99LEADONE"
    assert found["NTE"][-1][3] == description


def test_a_long_impression_is_whole_in_lines_that_break_after_a_sentence_if_they_can():
    result = make_result(summary="A short one. " * 20 + "Very " * 60 + "long.")
    lines = with_code(segments(result, make_context()), "8601-7")[0][5].split("~")
    assert " ".join(lines) == f"{result.summary} {DISCLAIMER}"
    assert [line.endswith(".") for line in lines] == [True, True, False, True]


def test_obr_7_is_always_filled():
    found = segments(make_result(), make_context(recorded_at=None))
    assert {found["OBR"][0][7], *(row[14] for row in found["OBX"])} == {"20250301093000+0000"}
    assert "received" in with_code(found, "recording-time")[0][5]
    assert segments(None, ReportContext())["OBR"][0][7]


@pytest.mark.parametrize(
    ("name", "designator"),
    [
        ("MAIN", "MAIN"),
        ("A&E|2^nd", r"A\T\E\F\2\S\nd"),
        ("urn:oid:1.2.840.99", "^1.2.840.99^ISO"),
        ("1.2.840.99", "^1.2.840.99^ISO"),
        ("https://clinic.example/mrn", "^https://clinic.example/mrn^URI"),
        ("MAIN^1.2.840.99^ISO", "MAIN^1.2.840.99^ISO"),
    ],
)
def test_an_authority_or_a_facility_is_a_name_an_oid_or_a_uri(name, designator):
    parties = Parties(sending_facility=name, receiving_application="EHR", receiving_facility="WARD")
    found = segments(None, make_context(patient_id_system=name), parties=parties)
    assert found["MSH"][0][2:6] == ["leadone", designator, "EHR", "WARD"]
    assert found["PID"][0][3] == "P-0042^^^" + designator.replace("^", "&")


def test_a_pdf_is_the_last_observation():
    last = segments(make_result(), make_context(), pdf=b"%PDF-1.4\r|")["OBX"][-1]
    *kind, data = last[5].split("^")
    assert (last[2], kind, base64.b64decode(data)) == (
        "ED",
        ["leadone", "AP", "PDF", "Base64"],
        b"%PDF-1.4\r|",
    )


def test_a_fortnight_gives_its_totals_and_longest_episodes_and_stays_small():
    found = segments(make_holter_result(14 * 24, episode_count=900), make_context())
    expected = {
        "beats": "1446600",
        "highest-rate-time": "1209595",
        "ventricular-runs": "1",
        "af-episodes": "900",
    }
    assert {code: with_code(found, code)[0][5] for code in expected} == expected
    assert with_code(found, "start-clock")[0][5] == "2025-03-01 10:15:00"
    assert len(with_code(found, "episode")) == 20
    assert len(found["OBX"]) < 150
