"""FHIR and HL7 give the file's own start as the time of the ECG, and never a zone that nobody gave."""

import pytest

from tests.reports import test_fhir, test_hl7
from tests.reports.results import make_context, make_holter_result, make_result


def started(start_time):
    result = make_result()
    return result.model_copy(
        update={"recording": result.recording.model_copy(update={"start_time": start_time})}
    )


def times(result, context):
    """FHIR's time, HL7's, and the text that says where they are from."""
    report, observations = test_fhir.resources(result, context)
    (effective,) = {each["effectiveDateTime"] for each in [report, *observations]}
    found = test_hl7.segments(result, context)
    (observed,) = {found["OBR"][0][7], *(row[14] for row in found["OBX"])}
    return (
        effective,
        observed,
        [each["valueString"] for each in test_fhir.with_code(observations, "recording-time")],
    )


@pytest.mark.parametrize(
    ("start_time", "effective", "observed", "note"),
    [
        (
            "2024-07-01T23:05:09+02:00",
            "2024-07-01T23:05:09+02:00",
            "20240701230509+0200",
            "23:05:09+02:00, from the file.",
        ),
        (
            "2024-07-01T23:05:09",
            "2024-07-01",
            "20240701230509",
            "2024-07-01 23:05:09, from the file, which gives no time zone",
        ),
        ("23:05:09", "2025-03-01", "20250301", "23:05:09, from the file, which gives no date"),
    ],
)
def test_the_files_start_goes_before_the_arrival(start_time, effective, observed, note):
    *found, (text,) = times(started(start_time), make_context(recorded_at=None))
    assert found == [effective, observed]
    assert note in text


def test_the_callers_time_goes_before_the_files():
    found = times(started("2024-07-01T23:05:09"), make_context())
    assert found == ("2025-03-01T10:15:00+01:00", "20250301101500+0100", [])


def test_a_result_of_the_last_release_has_its_start_in_the_holter_summary():
    assert times(make_holter_result(), make_context(recorded_at=None))[:2] == ("2024-02-28", "20240228220000")
