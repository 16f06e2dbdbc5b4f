import json
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from leadone import InputError, read
from leadone.formats.json.values import is_request_body
from tests.formats.writers import NAME, as_json, assert_reads_as, lines, seeds, wave

UV = wave(250)
COUNTS = UV.tolist()
STAMPS = {
    "time": lambda seconds: round(seconds, 6),
    "t_ms": lambda seconds: round(1000 * seconds, 3),
    "Timestamp": lambda seconds: 1_709_287_200_000 + round(1000 * seconds, 2),
    "timeStamp": lambda seconds: 599_616_000_000_000_000 + round(1e9 * seconds),
    "date": lambda seconds: (datetime(2024, 3, 1) + timedelta(seconds=seconds)).isoformat(
        timespec="microseconds"
    ),
}


def shapes(key, stamps, values):
    """The items of a list, for each way of pairing samples with times."""
    records = [{key: stamp, "voltage": value, "hr": 61} for stamp, value in zip(stamps, values, strict=True)]
    starts = range(0, len(values), 16)
    return {
        "records": records,
        "packets": [{"ecg": {"Samples": values[i : i + 16], key: stamps[i]}, "seq": i} for i in starts],
        "stamped outside": [
            {key: stamps[i], "body": {"data": values[i : i + 16]}, "battery": i % 7} for i in starts
        ],
        "records in packets": [
            {"phoneTime": 5 * i, "user": NAME, "data": records[i : i + 16]} for i in starts
        ],
        "pairs": [[key, "ecg"], *zip(stamps, values, strict=True)],
        "columns": [{key: stamps, "ecg": values}],
    }


@pytest.mark.parametrize("shape", shapes("t", [], []))
@settings(max_examples=12)
@given(
    seed=seeds,
    rate_hz=st.sampled_from([125, 130, 200]),
    key=st.sampled_from(list(STAMPS)),
    spell=st.sampled_from([int, str]),
    as_lines=st.booleans(),
    has_gap=st.booleans(),
)
def test_any_shape_gives_the_samples_the_rate_and_the_gaps(
    shape, seed, rate_hz, key, spell, as_lines, has_gap
):
    samples = wave(rate_hz, 9, seed)
    samples[320 : 320 + 48 * has_gap] = np.nan
    kept = np.flatnonzero(np.isfinite(samples)).tolist()
    items = shapes(key, [STAMPS[key](i / rate_hz) for i in kept], [spell(int(samples[i])) for i in kept])[
        shape
    ]
    recording = read(lines(*map(json.dumps, items)) if as_lines else as_json({"result": {"items": items}}))
    assert_reads_as(recording, samples, rate_hz, None)
    assert len(recording.warnings) == has_gap


@pytest.mark.parametrize(
    "document",
    [
        {"samples": list(map(str, COUNTS)), "sampling_rate_hz": "250", "unit": "uV"},
        {"samples": COUNTS, "fs": 250, "unit": "uV"},
        {"sampling_rate_hz": 250, "ecg_uV": COUNTS, "rr": [800, 810, 790] * 9},
        {"signal": COUNTS, "meta": {"sampleRate": "250 Hz", "units": "µV"}},
        {"filter": {"frequency": 150}, "interval_ms": 4, "ecg": ",".join(map(str, COUNTS)), "unit": "uV"},
        {"frequency": 120, "samplingRate": 250, "unit": "uV", "leads": {"II": [1] * 2500, "I": COUNTS}},
        {"acc": {"fs": 100, "x": COUNTS, "unit": "g"}, "ecg": {"fs": 250, "values": COUNTS, "unit": "uV"}},
        {
            "fs": 250,
            "unit": "uV",
            "leads": [{"name": "II", "data": [1] * 2500}, {"name": "I", "data": COUNTS}],
        },
        [
            {"type": kind, "sr": rate_hz, "unit": unit, "samples": COUNTS[start : start + 50]}
            for start in range(0, 2500, 50)
            for kind, rate_hz, unit in [("ACC", 100, "g"), ("ECG", 250, "uV")]
        ],
    ],
    ids=range(9),
)
def test_the_rate_and_unit_are_those_of_the_ecg(document):
    assert_reads_as(read(as_json(document)), UV, 250, "uV")
    assert not is_request_body(document)


def test_a_body_with_the_apis_own_fields_is_never_taken_for_a_file():
    assert is_request_body({"samples": [1], "sampling_rate_hz": 250, "misspelt": 1})
    assert is_request_body({"samples": ["1"], "fs": 250, "patient_id": "7"})


@pytest.mark.parametrize(
    "settings", [{"notch": {"frequency": 120}}, {"lowPassHz": 150}, {"mains_frequency": 100}]
)
def test_a_filters_frequency_is_not_the_rate(settings):
    with pytest.raises(InputError, match="does not state its sampling rate"):
        read(as_json({"ecg": COUNTS} | settings))


def test_recordings_in_a_list_are_never_joined():
    recordings = [
        {"time": 1_709_287_200 + 86_400 * day, "fs": 250 - day, "ecg": wave(250, seed=day).tolist()}
        for day in range(6)
    ]
    with pytest.raises(InputError, match="6 recordings"):
        read(as_json(recordings))
    assert_reads_as(read(as_json(recordings), recording=3), wave(250, seed=2), 248, None)


def test_two_likely_signals_need_a_choice():
    data = as_json([{"t": i / 250, "ch1": -value, "ch2": value} for i, value in enumerate(COUNTS)])
    with pytest.raises(InputError, match=r"\(ch1\).*\(ch2\)"):
        read(data)
    assert_reads_as(read(data, lead="ch2"), UV, 250, None)


def test_heart_rates_are_refused():
    with pytest.raises(InputError, match="heart rates"):
        read(as_json([{"time": i, "bpm": 60 + i % 9} for i in range(3000)]))


def test_json_lines_may_end_in_half_a_line_but_not_have_one_inside():
    rows = [json.dumps({"t": i / 250, "v": value}) for i, value in enumerate(COUNTS)]
    recording = read(lines(*rows, '{"t": 10, "v'))
    assert_reads_as(recording, UV, 250, None)
    assert "cut short" in recording.warnings[0]
    with pytest.raises(InputError, match="line 10,"):
        read(lines(*rows[:9], '{"t": 10, "v', *rows[9:]))
