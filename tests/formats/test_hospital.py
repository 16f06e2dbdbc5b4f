"""Most tests call the reader itself, since `read` starts a process for each file."""

import sys
from pathlib import Path

import numpy as np
import pydicom
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from leadone import InputError, read
from leadone.formats.clinical.hospital import read_lead
from leadone.formats.raw_signal import ReadOptions
from tests.formats.hospital_writers import UV_PER_COUNT, aecg, dicom, ishne, muse, philips, scp
from tests.formats.writers import NAME, assert_reads_as, seeds, wave

WRITERS = {
    "hl7_aecg": aecg,
    "dicom": dicom,
    "scp_ecg": scp,
    "ge_muse": muse,
    "philips": philips,
    "ishne": ishne,
}
COUNTS = wave(250)


def unboxed(data, **options):
    return read_lead(data, ReadOptions(**options))


@pytest.mark.parametrize("format_name", WRITERS)
@settings(max_examples=5)
@given(seed=seeds, rate_hz=st.sampled_from([200, 250, 500, 1000]), names=st.permutations(["I", "II", "V1"]))
def test_lead_one_or_the_lead_asked_for(format_name, seed, rate_hz, names):
    leads = {name: wave(rate_hz, seed=seed + index) for index, name in enumerate(names)}
    data = WRITERS[format_name](leads, rate_hz)
    for wanted, lead in [(None, "I"), ("v1", "V1")]:
        raw = unboxed(data, lead=wanted)
        assert (raw.format, raw.lead, raw.rate_hz, raw.unit, raw.warnings) == (
            format_name,
            lead,
            rate_hz,
            "uV",
            (),
        )
        np.testing.assert_array_equal(raw.samples, UV_PER_COUNT * leads[lead])


def test_a_real_dicom_file_reads_as_pydicom_reads_it():
    path = Path(pydicom.__file__).parent / "data" / "test_files" / "waveform_ecg.dcm"
    recording = read(path)
    assert_reads_as(recording, pydicom.dcmread(path).waveform_array(0)[:, 0], 1000, "uV")
    assert recording.lead == "I"


def test_our_limits_and_the_lead_warning_hold():
    with pytest.raises(InputError, match="too short"):
        read(muse({"I": COUNTS[:1000]}, 250))
    assert "Lead X was read" in read(ishne({"X": COUNTS}, 250)).warnings[0]


@pytest.mark.parametrize("write", [aecg, dicom])
def test_a_rate_that_is_not_whole_is_kept(write):
    assert unboxed(write({"I": COUNTS}, 128.5)).rate_hz == pytest.approx(128.5)


def test_a_holters_unnamed_channel_is_not_taken_for_lead_one_and_its_faults_are_missing():
    data = ishne({"a": COUNTS, "b": np.where(np.arange(len(COUNTS)) < 9, -32768, COUNTS)}, 250)
    with pytest.raises(InputError, match=r"1 \(channel 1\), 2 \(channel 2\)"):
        unboxed(data)
    assert np.flatnonzero(np.isnan(unboxed(data, lead="2").samples)).tolist() == list(range(9))


def test_xml_in_a_japanese_code_page():
    text = muse({"I": COUNTS}, 250).decode().replace("ISO-8859-1", "Shift_JIS").replace(NAME, "山田 表")
    np.testing.assert_array_equal(unboxed(text.encode("cp932")).samples, UV_PER_COUNT * COUNTS)


def test_a_wrong_checksum_is_reported():
    assert "checksum" in unboxed(scp({"I": COUNTS}, 250)[:-1] + b"\x55").warnings[0]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (dicom({}, 250), "no rhythm waveform"),
        (muse({"I": COUNTS}, 250, kind="Median"), "no rhythm waveform"),
        (aecg({"I": COUNTS}, 250).replace(b"<digits>", f"<digits>{NAME} ".encode()), "damaged"),
        (muse({"I": COUNTS}, 250).replace(b'SYSTEM "restecg.dtd"', b'[<!ENTITY a "b">]'), "damaged"),
        (scp({"I": COUNTS}, 250)[:999], "cut short"),
        (
            philips({"I": COUNTS}, 250).replace("1.04".encode("utf-16-le"), "9.99".encode("utf-16-le")),
            "version",
        ),
    ],
    ids=["picture", "median", "text", "entity", "cut", "version"],
)
def test_refusals_give_the_cause_and_nothing_from_the_file(data, message):
    with pytest.raises(InputError, match=message) as refusal:
        unboxed(data)
    assert NAME.split()[0] not in str(refusal.value)


def test_without_the_extra_the_error_names_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "ecgdatakit", None)
    with pytest.raises(InputError, match=r'HL7 aECG file needs the extra `hospital`.*".\[hospital\]"'):
        read(aecg({"I": COUNTS}, 250))
