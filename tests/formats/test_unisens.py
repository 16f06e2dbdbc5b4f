"""Unisens records, with the quirks of the format's own examples."""

from datetime import datetime

import numpy as np
import pytest

from leadone import InputError, read
from leadone.formats.loading import paths
from leadone_service.cli.batch.inputs import find_inputs
from tests.formats.writers import NAME, assert_reads_as, table, wave, zipped

FIRST, SECOND = wave(200), wave(200, seed=1)
MOTION = '<signalEntry id="acc.bin" contentClass="acc" dataType="int16" sampleRate="64" unit="g"/>'


def entry(
    name="ecg.bin", channels=("Brustgurt",), layout='<binFileFormat endianess="LITTLE"/>', **attributes
):
    attributes = {"contentClass": "ECG", "dataType": "int16", "sampleRate": 200, "unit": "uV"} | attributes
    listed = " ".join(f'{key}="{value}"' for key, value in attributes.items())
    named = "".join(f'<channel name="{channel}"/>' for channel in channels)
    return f'<signalEntry id="{name}" {listed}>{layout}{named}</signalEntry>'


def record(entries, **files):
    header = (
        f'<?xml version="1.0"?>\n<unisens xmlns="http://www.unisens.org/unisens2.0" measurementId="{NAME}" '
        f'timestampStart="2025-03-01T09:30:00.500">{MOTION}{entries}</unisens>'
    )
    named = {name.replace("_", "."): content for name, content in files.items()}
    return {"unisens.xml": header.encode(), "acc.bin": bytes(600), **named}


def packed(*channels, dtype="<i2"):
    return np.column_stack(channels).astype(dtype).tobytes()


def read_record(entries, options=None, **files):
    return read(
        zipped({f"visit/{name}": data for name, data in record(entries, **files).items()}), **options or {}
    )


@pytest.mark.parametrize(
    ("data_type", "dtype"),
    [("int16", "<i2"), ("uint16", ">u2"), ("int32", ">i4"), ("float", "<f4"), ("double", "<f8")],
)
def test_values_are_scaled_from_any_type(data_type, dtype):
    layout = f'<binFileFormat endianess="{"BIG" if ">" in dtype else "LITTLE"}"/>'
    described = entry(
        channels=("II", "I"), layout=layout, dataType=data_type, baseline=2048, lsbValue="2.5E-6", unit="V"
    )
    recording = read_record(described, ecg_bin=packed(SECOND + 2048, FIRST + 2048, dtype=dtype))
    assert_reads_as(recording, FIRST * 2.5e-6, 200, "V")
    assert (recording.format, recording.lead, recording.warnings) == ("unisens", "I", ())
    assert recording.start_time == datetime(2025, 3, 1, 9, 30, 0, 500_000)


def test_counts_that_claim_to_be_millivolts_have_no_scale():
    recording = read_record(entry(dataType="int32", unit="mV"), ecg_bin=packed(FIRST + 32768, dtype="<i4"))
    assert_reads_as(recording, FIRST + 32768, 200, None)
    assert (recording.lead, "scale is unknown" in recording.warnings[0]) == (None, True)


def test_a_signal_written_as_text():
    described = entry("ecg.csv", ("A", "I"), '<csvFileFormat separator=";" decimalSeparator=","/>')
    rows = table("", SECOND, FIRST + 0.5, separator=";").replace(b".", b",")
    assert_reads_as(read_record(described, ecg_csv=rows), FIRST + 0.5, 200, "uV")


TWO = (
    entry("a.bin", ("A",))
    + entry("b.bin", ("CH1", "CH2"))
    + '<group id="default_ecg"><groupEntry ref="b.bin"/></group>'
)
TWO_FILES = {"a_bin": packed(-FIRST), "b_bin": packed(FIRST, SECOND)}


def test_of_two_entries_the_default_is_read_and_the_other_can_be_chosen():
    recording = read_record(TWO, **TWO_FILES)
    assert_reads_as(recording, FIRST, 200, "uV")
    assert "3 ECG channels" in recording.warnings[0]
    for options, samples in [({"lead": "CH2"}, SECOND), ({"lead": 3}, -FIRST), ({"recording": 2}, -FIRST)]:
        assert_reads_as(read_record(TWO, options, **TWO_FILES), samples, 200, "uV")


def test_a_record_on_disk_is_named_by_any_of_its_paths_and_counts_once(tmp_path):
    for name, data in record(TWO, **TWO_FILES).items():
        (tmp_path / name).write_bytes(data)
    for name, samples in [("", FIRST), ("unisens.xml", FIRST), ("a.bin", -FIRST)]:
        assert_reads_as(read(tmp_path / name), samples, 200, "uV")
    assert find_inputs([str(tmp_path)]) == [tmp_path / "unisens.xml"]


def test_a_zip_past_the_size_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(paths, "MAX_FILE_BYTES", 100)
    (tmp_path / "upload").write_bytes(zipped(record(TWO, **TWO_FILES)))
    assert_reads_as(read(tmp_path / "upload"), FIRST, 200, "uV")


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ("", "no signal entry"),
        (entry("other.bin"), "not beside"),
        (entry("../visit/ecg.bin"), "not beside"),
        (entry(lsbValue="INF"), "lsbValue is infinite"),
        (entry(dataType="text"), "data type"),
        ("<open>", "not valid XML"),
    ],
)
def test_what_cannot_be_read_is_named(entries, message):
    with pytest.raises(InputError, match=message):
        read_record(entries, ecg_bin=packed(FIRST))
