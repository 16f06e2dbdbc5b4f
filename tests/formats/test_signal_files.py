"""EDF, WFDB, MATLAB and NumPy files, written by the reference libraries and read by ours."""

import io

import edfio
import numpy as np
import pytest
import scipy.io
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from leadone import InputError, read
from tests.formats.writers import NAME, assert_reads_as, rates_hz, seeds, wave, zipped

UV = wave()


def saved(save):
    save(buffer := io.BytesIO())
    return buffer.getvalue()


def edf(signals, rate_hz=250, digital_range=(-32768, 32767), **options):
    channels = [
        edfio.EdfSignal(
            values,
            rate_hz,
            label=label,
            physical_dimension="uV",
            physical_range=(-2000, 3000),
            digital_range=digital_range,
        )
        for label, values in signals.items()
    ]
    return saved(edfio.Edf(channels, patient=edfio.Patient(name="Quill"), **options).write)


@given(
    seed=seeds,
    rate_hz=rates_hz,
    digital_range=st.sampled_from([(-32768, 32767), (0, 32767), (-100, 16000)]),
    labels=st.sampled_from([["Chest"], ["EEG Fpz", "EKG"], ["ECG II", "Resp", "ECG I"]]),
    annotations=st.sampled_from([None, [edfio.EdfAnnotation(1, None, NAME)]]),
)
def test_edf(seed, rate_hz, digital_range, labels, annotations):
    signals = {label: wave(rate_hz, seed=seed + number) for number, label in enumerate(labels)}
    recording = read(edf(signals, rate_hz, digital_range, annotations=annotations))
    assert_reads_as(recording, signals[labels[-1]], rate_hz, "uV", atol=0.2)
    assert "Quill" not in repr(recording)


def test_edf_with_unclear_labels_lists_them():
    with pytest.raises(InputError, match=r"1 \(CH1\), 2 \(CH2\)\."):
        read(edf({"CH1": UV, "CH2": UV}, annotations=[]))


def test_discontinuous_edf_keeps_its_gap():
    data = edf({"ECG": UV}, annotations=[]).replace(b"EDF+C", b"EDF+D")
    data = data.replace(b"+9\x14\x14", b"+!\x14\x14").replace(b"+8\x14\x14", b"+!\x14\x14")
    data = data.replace(b"+!\x14\x14", b"+9\x14\x14", 1)[: -(len(data) - 768) // 10]
    data = data[:236] + b"-1      " + data[244:]
    assert_reads_as(read(data), np.insert(UV[:2250], 2000, [np.nan] * 250), 250, "uV", atol=0.2)


def test_bdf():
    signal = edfio.BdfSignal(UV, 250, label="ECG", physical_dimension="uV")
    assert_reads_as(read(saved(edfio.Bdf([signal]).write)), UV, 250, "uV", atol=0.01)


def test_edf_that_claims_more_than_it_has_is_refused():
    data = edf({"ECG": UV})
    with pytest.raises(InputError, match="claims more"):
        read(data[:236] + b"99999999" + data[244:])


def write_record(folder, signal_lines, data, record_line):
    (folder / "r.hea").write_text("\n".join([f"# {NAME}", record_line, *signal_lines]) + "\n")
    (folder / "r.dat").write_bytes(data)
    return folder / "r"


@pytest.mark.parametrize("sample_format", [8, 16, 24, 32, 61, 80, 160, 212, 310, 311])
@pytest.mark.parametrize("signal_count", [1, 3])
def test_wfdb_formats_read_as_the_reference_reads_them(tmp_path, sample_format, signal_count):
    data = np.random.default_rng(sample_format).integers(0, 256, 20_000, np.uint8)
    if sample_format == 311:
        data[3::4] &= 0x3F  # The top two bits of each word are unused.
    names = ["V5", "aVF", "I"][-signal_count:]
    signal_lines = [f"r.dat {sample_format}+24 200.5(-7)/mV 12 0 3 0 0 {name}" for name in names]
    record = write_record(tmp_path, signal_lines, data.tobytes(), f"r {signal_count} 128 1201")
    assert_reads_as(read(record), wfdb.read_record(record, layout="uniform").signals.values[:, -1], 128, "mV")


@given(seed=seeds, rate_hz=rates_hz, sample_format=st.sampled_from(["16", "212", "24", "32", "516", "524"]))
def test_wfdb_by_any_of_its_paths_or_zipped(tmp_path_factory, seed, rate_hz, sample_format):
    folder = tmp_path_factory.mktemp("wfdb")
    samples = wave(rate_hz, seed=seed)
    samples[40] = np.nan
    wfdb.wrsamp(
        "r",
        rate_hz,
        ["uV", "uV"],
        ["II", "I"],
        np.column_stack([-samples, samples]),
        fmt=[sample_format] * 2,
        adc_gain=[1, 1],
        baseline=[0, 5],
        write_dir=str(folder),
    )
    files = {f"set/{path.name}": path.read_bytes() for path in folder.iterdir()} | {"__MACOSX/._r.hea": b"\0"}
    for source in (folder / "r", folder / "r.hea", str(folder / "r.dat"), zipped(files)):
        assert_reads_as(read(source), samples, rate_hz, "uV")


def write_segment(folder, name, signals, gain):
    """`signals` maps a name and a unit to counts."""
    described = [f"{name}.dat 16 {gain}/{unit} 16 0 0 0 0 {lead}" for lead, unit in signals]
    frames = np.column_stack(list(signals.values())).astype("<i2")
    (folder / f"{name}.hea").write_text("\n".join([f"{name} {len(signals)} 250 {len(frames)}", *described]))
    (folder / f"{name}.dat").write_bytes(frames.tobytes())


def test_wfdb_segments_with_changing_signals_read_as_the_reference_reads_them(tmp_path):
    write_segment(tmp_path, "r_1", {("MCL1", "mV"): UV, ("ABP", "mmHg"): -UV}, 1000)
    write_segment(tmp_path, "r_2", {("ABP", "mmHg"): UV[:300]}, 10)
    write_segment(tmp_path, "r_3", {("ABP", "mmHg"): UV, ("MCL1", "mV"): -UV}, 200)
    layout = "r_layout 2 250 0\n~ 0 1/mV 16 0 0 0 0 MCL1\n~ 0 1/mmHg 16 0 0 0 0 ABP\n"
    (tmp_path / "r_layout.hea").write_text(layout)
    listed = f"r_layout 0\nr_1 {len(UV)}\n~ 100\nr_2 300\nr_3 {len(UV)}\n"
    (tmp_path / "r.hea").write_text(f"r/5 2 250 {2 * len(UV) + 400}\n{listed}")
    expected = wfdb.read_record(tmp_path / "r", layout="uniform").signals.values[:, 0]
    for source in (tmp_path / "r", zipped({path.name: path.read_bytes() for path in tmp_path.iterdir()})):
        recording = read(source)
        assert_reads_as(recording, expected, 250, "mV")
        assert "absent from 2 of 4" in recording.warnings[0] and "Lead MCL1" in recording.warnings[1]

    (tmp_path / "r.hea").write_text(f"r/6 2 250\n{listed}~ 99000000\n")
    with pytest.raises(InputError, match="2 recordings"):
        read(tmp_path / "r")
    assert_reads_as(read(tmp_path / "r", recording=2), -UV / 200, 250, "mV")


@pytest.mark.parametrize(
    ("names", "lead"), [(["MCL1", "II"], "II"), (["PLETH", "V"], "V"), (["RESP", "CM5"], "CM5")]
)
def test_a_monitors_leads_earn_the_warning(tmp_path, names, lead):
    write_segment(tmp_path, "r", {(name, "mV"): UV for name in names}, 1000)
    assert read(tmp_path / "r").warnings == (f"Lead {lead} was read, but the models were trained on lead I.",)


def test_wfdb_with_two_samples_a_frame(tmp_path):
    frames = np.column_stack([np.zeros(len(UV) // 2), UV.reshape(-1, 2)]).astype("<i2")
    signal_lines = ["r.dat 16 10/l 16 0 0 0 0 Resp", "r.dat 16x2 1000 16 0 0 0 0 ECG"]
    assert_reads_as(
        read(write_record(tmp_path, signal_lines, frames.tobytes(), "r 2 125")), UV / 1000, 250, "mV"
    )


@pytest.mark.parametrize(
    ("record_line", "signal_line", "message"),
    [
        ("r 1 250 999999999999", "r.dat 16 200", "claims more"),
        ("r 1", "r.dat 16 200", "sampling_rate_hz"),
        ("r 1 250", "../elsewhere/r.dat 16 200", "not beside it"),
        ("r 1 250", "r.dat 516 200", "not the FLAC stream"),
        ("r 1 250", "r.dat 17 200", "format 17"),
        ("r 1 250", "r.dat 16 200/mmHg 16 0 0 0 0 P1", "Nothing in the file looks like an ECG"),
        ("r/1 1 250 2500", "r 2500", "segments of its own"),
        ("r/1 1 250 2500", "r_1 2500", "segment of the WFDB record is not beside it"),
        ("r 3 250", "r.dat 16 200", "every signal"),
        ("r/2 1 250 5000", "r_1 2500", "every segment"),
    ],
)
def test_wfdb_refusals(tmp_path, record_line, signal_line, message):
    (folder := tmp_path / "elsewhere").mkdir()
    with pytest.raises(InputError, match=message):
        read(write_record(folder, [signal_line], UV.astype("<i2").tobytes(), record_line))


def test_a_wfdb_header_alone_says_to_zip_the_pair():
    with pytest.raises(InputError, match="one zip"):
        read(b"r 1 250 2500\nr.dat 16 200 16 0 0 0 0 ECG\n")


def test_a_challenge_mat_takes_its_rate_from_its_header_and_from_nowhere_else(tmp_path):
    path = tmp_path / "A1.mat"
    scipy.io.savemat(path, {"val": UV.astype(np.int16)}, format="4")
    for source in (path, path.read_bytes()):
        with pytest.raises(InputError) as refusal:
            read(source)
        assert refusal.value.field == "sampling_rate_hz"
    assert_reads_as(read(path.read_bytes(), sampling_rate_hz=300), UV, 300, None)
    (tmp_path / "A1.hea").write_text(
        "A1 1 300 2500 05:05:15 1/05/2000 \nA1.mat 16+24 1000/mV 16 0 -127 0 0 ECG \n"
    )
    assert_reads_as(read(path), UV / 1000, 300, "mV")


@given(
    seed=seeds,
    rate_hz=rates_hz,
    dtype=st.sampled_from(["i2", "i4", "f4", "f8"]),
    options=st.sampled_from([{"format": "4"}, {}, {"do_compression": True}]),
    orientation=st.sampled_from(["row", "column"]),
)
def test_mat(seed, rate_hz, dtype, options, orientation):
    samples = wave(rate_hz, seed=seed)
    variables = {"who": NAME, "Fs": rate_hz, "peaks": [10, 200], "x": samples.astype(dtype)}
    data = saved(lambda file: scipy.io.savemat(file, variables, oned_as=orientation, **options))
    assert_reads_as(read(data), samples, rate_hz, None)


def test_mat_with_a_struct_and_a_time_vector():
    variables = {"ECG": {"sex": "F", "t": np.arange(len(UV)) / 250, "ecg_uV": UV}}
    assert_reads_as(read(saved(lambda file: scipy.io.savemat(file, variables))), UV, 250, "uV")


@given(
    seed=seeds,
    dtype=st.sampled_from(["<i2", ">i4", "<f4", ">f8"]),
    shape=st.sampled_from([(-1,), (1, -1), (-1, 1)]),
)
def test_npy(seed, dtype, shape):
    samples = wave(seed=seed)
    data = saved(lambda file: np.save(file, samples.astype(dtype).reshape(shape)))
    assert_reads_as(read(data, sampling_rate_hz=250), samples, 250, None)


@pytest.mark.parametrize("arrange", [np.array, np.transpose, np.asfortranarray])
def test_a_matrix_needs_a_choice_of_channel(arrange):
    data = saved(lambda file: np.save(file, arrange([UV, -UV])))
    with pytest.raises(InputError, match="number: 1, 2"):
        read(data, sampling_rate_hz=250)
    assert_reads_as(read(data, sampling_rate_hz=250, lead=2), -UV, 250, None)


def test_npz():
    assert_reads_as(
        read(saved(lambda file: np.savez_compressed(file, ecg=UV, fs=250, who=NAME))), UV, 250, None
    )


def test_npy_is_never_unpickled_and_its_shape_is_not_trusted():
    with pytest.raises(InputError, match="real numbers"):
        read(saved(lambda file: np.save(file, UV.astype(object))), sampling_rate_hz=250)
    data = saved(lambda file: np.save(file, UV)).replace(b"(2500,), }       ", b"(25000000000,), }")
    with pytest.raises(InputError, match="claims more"):
        read(data, sampling_rate_hz=250)


@pytest.mark.parametrize(("claimed", "seconds"), [(b"10", 10), (b"-1", 14)])
def test_an_edf_headers_count_of_records_is_trusted_unless_it_is_unknown(claimed, seconds):
    data = bytearray(edf({"ECG": wave()}) + bytes(4 * 500))
    data[236:244] = claimed.ljust(8)
    recording = read(data)
    assert (recording.duration_s, len(recording.warnings)) == (seconds, seconds == 10)


@pytest.mark.parametrize(
    "content",
    [
        wave().astype("<i2").tobytes(),
        (wave() / 20 + 60).astype("<i2").tobytes(),
        b"\xe33\xf3\xe43\xf1" * 9000,
    ],
    ids=["binary", "like UTF-16", "like a code page"],
)
def test_a_lone_wfdb_signal_file_asks_for_its_header(content):
    for data in (content, zipped({"100.dat": content})):
        with pytest.raises(InputError, match=r"needs its \.hea"):
            read(data, sampling_rate_hz=250)
