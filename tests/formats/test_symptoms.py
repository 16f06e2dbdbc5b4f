"""The patient's diary: from the files that hold one, through ranges and the store."""

import io
import tracemalloc
from datetime import datetime, time

import edfio
import numpy as np
import orjson
import pytest

from leadone import InputError, Recording, read
from leadone.formats.diary import diary_of
from leadone.ranges import range_of
from leadone.recording import describe
from leadone_common.store.records import (
    description_from_json,
    description_json,
    pack_recording,
    unpack_recording,
)
from tests.formats.writers import APPLE_WORDS, apple_csv, wave

DIARY = ((4.5, "dizzy"), (31.0, "Herzrasen, Übelkeit"), (55.0, "胸痛"))


def annotated_edf(notes, seconds=60, **header):
    signal = edfio.EdfSignal(np.resize(wave(100, 60), 100 * seconds), 100, label="ECG I")
    annotations = [edfio.EdfAnnotation(time_s, None, text) for time_s, text in notes]
    edfio.Edf([signal], annotations=annotations, **header).write(buffer := io.BytesIO())
    return buffer.getvalue()


def apple_with(line, language="english"):
    return apple_csv(wave(512), 512, language).replace("-,\n-,\n", f"-,Sinus Rhythm\n{line}\n").encode()


@pytest.mark.parametrize("language", APPLE_WORDS)
def test_apples_symptoms_are_found_by_their_place(language):
    recording = read(apple_with('תסמינים,"Rapid, pounding heartbeat; Fatigue"', language))
    assert recording.symptoms == ((0, "Rapid, pounding heartbeat; Fatigue"),)
    assert (recording.symptoms[0].time_s, recording.sampling_rate_hz) == (0, 512)
    assert "Fatigue" not in repr(recording) + repr(describe(recording))


def test_apples_symptoms_are_found_by_their_key_once_other_lines_are_removed():
    rows = apple_with("Symptome,Schwindel,checked").decode().split("\n")
    assert read("\n".join(rows[4:]).encode()).symptoms == ((0, "Schwindel"),)
    assert read("\n".join(rows[:4] + rows[5:]).encode()).symptoms == ()


@pytest.mark.parametrize(
    "value", ["", ",", ",None", ',"none"', ",Ohne", ",Aucun symptôme", ",なし", ",无", ",--"]
)
def test_no_symptom_is_no_entry(value):
    assert read(apple_with(f"Symptoms{value}")).symptoms == ()


@pytest.mark.parametrize(
    "note",
    ["Recording starts", "REC STOP", "Lead off", "Sleep stage W", "Lights off", "N", "(AFIB", "17", "gain=2"],
)
def test_a_recorders_marks_are_no_entries(note):
    assert diary_of([(1.0, note)]) == ((), ())


@pytest.mark.parametrize(
    "note",
    ["Started running", "light headed", "Patient event", "no energy", "skipped beat", "felt off", "晕"],
)
def test_a_patients_words_are_entries(note):
    assert diary_of([(1.0, note)]) == (((1.0, note),), ())


def test_edf_annotations_are_the_diary():
    notes = [(0, "Recording starts"), *DIARY, (60, "Recording ends"), (75, "after the end")]
    assert read(annotated_edf(notes)).symptoms == DIARY


def test_edf_times_count_from_the_first_sample():
    header = {
        "starttime": time(8, 15, 0, 250_000),
        "recording": edfio.Recording(startdate=datetime(2025, 3, 1)),
    }
    recording = read(annotated_edf(DIARY, 70, **header))
    assert (recording.symptoms, recording.start_time) == (DIARY, datetime(2025, 3, 1, 8, 15, 0, 250_000))


def test_a_range_has_its_own_entries():
    file = annotated_edf(DIARY)
    expected = ((1.0, "Herzrasen, Übelkeit"),)
    assert read(file, start_s=30, duration_s=20).symptoms == expected
    assert range_of(read(file), 30, 20).symptoms == expected
    assert read(file, duration_s=20).symptoms == DIARY[:1]


def test_the_diary_is_bounded_and_keeps_what_is_rare():
    notes = [(number / 30, "tick") for number in range(1500)] + [(59, "faint\n" + "x" * 900)]
    recording = read(annotated_edf(notes))
    assert len(recording.symptoms) == 1000
    assert recording.symptoms[-1] == (59, "faint " + "x" * 494)
    assert "over 1,000 notes" in recording.warnings[0]


def test_a_long_files_diary_is_read_without_its_samples(tmp_path):
    one = annotated_edf([(0.5, "dizzy")], 1)
    header, record, count = bytearray(one[:768]), one[768:], 200_000
    header[236:244] = b"%-8d" % count
    (path := tmp_path / "long.edf").write_bytes(
        header + record.replace(b"dizzy", b"\0" * 5) * (count - 1) + record
    )
    tracemalloc.start()
    try:
        assert read(path).symptoms == ((0.5, "dizzy"),)
        assert tracemalloc.get_traced_memory()[1] < path.stat().st_size / 3
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "symptoms",
    [[(-1, "a")], [(11, "a")], [(np.nan, "a")], [(1, "")], [(1, "a" * 501)], [(1, 2)], [("1", "a")], [(1,)], 5,
     [(1, "\ud800")], [(1, "a")] * 1001],
)  # fmt: skip
def test_a_recording_checks_its_diary(symptoms):
    with pytest.raises(InputError) as refusal:
        Recording(wave(), 250, symptoms=symptoms)
    assert refusal.value.field == "symptoms"


def test_the_diary_survives_the_store():
    recording = Recording(wave(100, 60), 100, symptoms=DIARY[::-1])
    unpacked = unpack_recording(pack_recording(recording))
    assert (unpacked.symptoms, unpacked.symptoms[0].text) == (DIARY, "dizzy")
    stored = description_from_json(description_json(describe(recording)))
    assert (stored, stored.symptoms[0].text) == (describe(recording), "dizzy")


def test_without_a_diary_a_description_is_stored_as_before():
    released = (
        b'{"sample_count":2500,"sampling_rate_hz":250.0,"unit":null,"format":"samples","lead":null,"warnings":[],'
        b'"start_s":0.0,"start_time":null}'
    )
    description = describe(Recording(wave(), 250))
    assert description_from_json(released) == description
    assert orjson.loads(description_json(description)) == orjson.loads(released)
