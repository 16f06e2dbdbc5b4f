"""When a file says that it was recorded: with its zone if it has one, and without if not."""

import json
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest

from leadone import read
from leadone.formats.clinical.hospital import read_lead
from leadone.formats.dates import find_start_time
from leadone.formats.loading import paths
from leadone.formats.raw_signal import ReadOptions
from leadone_common.store.records import pack_recording, unpack_recording
from tests.formats import writers
from tests.formats.hospital_writers import aecg
from tests.formats.writers import as_json, assert_reads_as, table, wave

SAMPLES = wave(100)
LISTED = SAMPLES.tolist()
ROWS = np.arange(len(SAMPLES))
CLOCKS = [f"08:15:{row / 100:05.2f}" for row in ROWS]
BARE, ZONED, IN_UTC = "2025-03-01T08:15:00", "2025-03-01T08:15:00+01:00", "2025-03-01T08:15:00+00:00"


def start_of(data, **options):
    start = read(data, **options).start_time
    return start and start.isoformat()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2025-03-01 08:15:00 +0100", ZONED),
        ("2025-03-01T08:15:00.250-03:30", "2025-03-01T08:15:00.250000-03:30"),
        ("2025-03-01T08:15:00Z", IN_UTC),
        ("Recorded,2025-03-01\xa008:15:00\xa0+0100,", ZONED),
        ("Sat Mar 01 08:15:00 UTC 2025", IN_UTC),
        ("Sat Mar 01 08:15:00 CST 2025", BARE),
        ("1.3.2025 8:15", BARE),
        ("Recorded on Mar 1, 2025 at 8:15 AM", BARE),
        ("3/13/2025 8:15:00 PM", "2025-03-13T20:15:00"),
        ("13/03/2025 08:15", "2025-03-13T08:15:00"),
        ("01/03/2025 08:15", None),
        ("2025-03-01", None),
        ("08:15:00", None),
        ("2025-02-30 08:15:00", None),
        ("1970-01-01 00:00:05", None),
    ],
)
def test_a_date_and_time_in_text(text, expected):
    start = find_start_time(text)
    assert (start and start.isoformat()) == expected


FILES = {
    "stamps": (
        table("time,ecg", [f"2025-03-01 {clock}" for clock in CLOCKS], np.r_[-1000, SAMPLES[1:]].astype(int)),
        BARE,
    ),
    "date and time columns": (table("date,time,ecg", ["2025-03-01"] * 1000, CLOCKS, SAMPLES), BARE),
    "newest first": (
        table("time,ecg", [f"2025-03-01T{clock}+01:00" for clock in CLOCKS[::-1]], SAMPLES),
        ZONED,
    ),
    "Unix time": (table("timestamp,ecg", 1740816900_000 + 10 * ROWS, SAMPLES), IN_UTC),
    "uptime as large": (table("timestamp,ecg", 1740816900_000 + 10**7 * ROWS, SAMPLES), None),
    "bare clock": (table("time,ecg", CLOCKS, SAMPLES), None),
    "heading": (table(f"Exported: 2025-04-01 10:00\nStart time: {ZONED}\nfs=100\necg", SAMPLES), ZONED),
    "heading in two lines": (table("Date,2025-03-01\nTime,08:15:00\nfs=100\necg", SAMPLES), BARE),
    "birth date": (table("Date of birth: 1990-01-10 00:00:00\nfs=100\necg", SAMPLES), None),
    "Apple": (writers.apple_csv(wave(512), 512, "russian").encode(), "2024-05-06T07:08:09+02:00"),
    "Withings": (writers.withings_csv((SAMPLES, 100, 1)), "2024-02-01T08:00:00+01:00"),
    "Fitbit": (as_json({"startTime": BARE, "samplingFrequencyHz": 100, "waveformSamples": LISTED}), BARE),
    "Kardia": (
        as_json({"recordedAt": ZONED, "data": {"raw": {"frequency": 100, "samples": {"leadI": LISTED}}}}),
        ZONED,
    ),
    "FHIR": (
        as_json(writers.observation(effectivePeriod={"start": ZONED}, **writers.sampled_data(SAMPLES, 10))),
        ZONED,
    ),
    "JSON": (as_json({"meta": {"startTime": ZONED}, "fs": 100, "ecg": LISTED}), ZONED),
    "JSON records": (
        as_json([{"time": f"2025-03-01T{at}Z", "ecg": v} for at, v in zip(CLOCKS, LISTED, strict=True)]),
        IN_UTC,
    ),
    "request": (
        json.dumps({"samples": LISTED, "sampling_rate_hz": 100, "recorded_at": ZONED}).encode(),
        ZONED,
    ),
}


@pytest.mark.parametrize("layout", FILES)
def test_a_strips_start_is_the_files_own_and_survives_the_queue(layout):
    data, expected = FILES[layout]
    assert start_of(data) == expected
    unpacked = unpack_recording(pack_recording(read(data))).start_time
    assert (unpacked and unpacked.isoformat()) == expected


def test_a_hospital_files_start():
    assert read_lead(aecg({"I": SAMPLES}, 100), ReadOptions()).start_time == datetime(2024, 3, 1, 10)


def test_a_range_and_a_later_stretch_start_later():
    assert start_of(FILES["heading"][0], start_s=1.5) == "2025-03-01T08:15:01.500000+01:00"
    stamps = [f"2025-03-0{day}T{clock}Z" for day in (1, 4) for clock in CLOCKS]
    assert (
        start_of(table("time,ecg", stamps, np.tile(SAMPLES, 2)), recording=2) == "2025-03-04T08:15:00+00:00"
    )


@pytest.mark.parametrize("is_long", [False, True])
@pytest.mark.parametrize(
    ("change", "hours_before", "hours_after"),
    [
        ("2025-10-26T01:00Z", 2, 1),
        ("2025-03-30T01:00Z", 1, 2),
        ("2025-04-06T03:00Z", -3, -4),
        ("2025-10-26T00:00Z", 0, 0),
    ],
    ids=["autumn", "spring", "back over midnight", "UTC"],
)
def test_a_change_of_offset_is_no_break(tmp_path, monkeypatch, is_long, change, hours_before, hours_after):
    change = datetime.fromisoformat(change).astimezone(UTC)
    zones = [timezone(timedelta(hours=hours)) for hours in (hours_before, hours_after)]
    moments = [
        (change + timedelta(seconds=(row - 500) / 100)).astimezone(zones[row >= 500]) for row in range(1000)
    ]
    stamps = [moment.isoformat(timespec="milliseconds").replace("+00:00", "Z") for moment in moments]
    (tmp_path / "ecg.csv").write_bytes(table("time,ecg_uV", stamps, SAMPLES))
    if is_long:
        monkeypatch.setattr(paths, "MAX_FILE_BYTES", 1000)
    recording = read(tmp_path / "ecg.csv")
    assert_reads_as(recording, SAMPLES, 100, "uV")
    assert (recording.start_time.isoformat(), recording.warnings) == (moments[0].isoformat(), ())
