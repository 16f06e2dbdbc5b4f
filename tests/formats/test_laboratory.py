"""Biopac, LabChart, PhysioBank's CSV, labelled serial lines, Fitbit's Takeout and WAV."""

import io
import wave as wave_file

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from leadone import InputError, read
from tests.formats.writers import NAME, assert_reads_as, lines, rates_hz, seeds, table, wave, zipped

UV = wave(250)


def biopac(channels, interval_ms, separator="\t", has_time=False, has_lengths=True):
    """`channels` maps a name and a unit to samples."""
    columns = [[f"{value:g}" for value in samples] for samples in channels.values()]
    count = len(columns[0])
    rows = [[f"CH{number}" for number, _ in enumerate(columns, 1)], [f"{count} samples"] * len(columns)]
    rows = rows[: 1 + has_lengths] + [list(cells) for cells in zip(*columns, strict=True)]
    times = ["min", ""][: 1 + has_lengths] + [f"{row * interval_ms / 60_000:G}" for row in range(count)]
    return lines(
        f"C:\\{NAME}.acq",
        f"{interval_ms:g} msec/sample",
        f"{len(channels)} channels",
        *(line for described in channels for line in described),
        *(separator.join([*[time] * has_time, *row, ""]) for time, row in zip(times, rows, strict=True)),
    )


@given(
    seed=seeds,
    interval_ms=st.sampled_from([1, 2, 5]),
    separator=st.sampled_from("\t, "),
    has_time=st.booleans(),
    has_lengths=st.booleans(),
    is_alone=st.booleans(),
)
def test_biopac(seed, interval_ms, separator, has_time, has_lengths, is_alone):
    mv = wave(1000 / interval_ms, 8, seed) / 1000
    channels = {} if is_alone else {("ECG Rate", "BPM"): 60 + mv, ("EDA (0 - 35 Hz)", "microsiemens"): -mv}
    data = biopac(
        channels | {("ECG (.05 - 150 Hz)", "mV"): mv}, interval_ms, separator, has_time, has_lengths
    )
    assert_reads_as(read(data), mv, 1000 / interval_ms, "mV")


def test_a_biopac_table_that_was_edited_is_read_by_its_header_or_refused():
    data = biopac({("ECG", "mV"): UV}, 4, has_time=True)
    noted = data.replace(b"CH1\t", b"CH1\tnote").replace(b"\t\n", b"\t7\n").replace(b"samples\t7", b"samples")
    assert_reads_as(read(biopac({("ECG (.05 - 150 Hz)", "mV"): UV}, 4), lead="ecg"), UV, 250, "mV")
    assert_reads_as(read(noted), UV, 250, "mV")
    with pytest.raises(InputError, match="not the channels"):
        read(data.replace(b"min\tCH1", b"CH1\tmin"))


def labchart(mv, rate_hz, has_time=True, decimal="."):
    rows = [
        "\t".join([f"{432 + row / rate_hz:.9g}"] * has_time + [f"{90 + value:g}", f"{value:g}", "0"])
        for row, value in enumerate(mv)
    ]
    rows[7] += f"\t#* {NAME} sits, 150 Hz"
    header = [
        f"Interval=\t{1 / rate_hz:g} s",
        "ExcelDateTime=\t4.5352e+004\t01/03/2024 10:00:00.000000",
        "DateFormat=\t",
        "ChannelTitle=\tChannel 1\tEKG\tPulse",
        "Range=\t10.000 V\t2.000 mV\t10.000 V",
        "UnitName=\tmmHg\t*\t*",
    ]
    return lines(*header, *rows).replace(b".", decimal.encode())


@given(
    seed=seeds,
    rate_hz=st.sampled_from([100, 200, 400]),
    has_time=st.booleans(),
    decimal=st.sampled_from(".,"),
)
def test_labchart(seed, rate_hz, has_time, decimal):
    mv = wave(rate_hz, 8, seed) / 1000
    recording = read(labchart(mv, rate_hz, has_time, decimal))
    assert_reads_as(recording, mv, rate_hz, "mV")
    assert recording.warnings == ()


def test_each_labchart_block_is_a_recording():
    data = labchart(-UV / 1000, 200) + labchart(UV / 1000, 250)
    with pytest.raises(InputError, match="2 recordings"):
        read(data)
    assert_reads_as(read(data, recording=2), UV / 1000, 250, "mV")


@given(seed=seeds, rate_hz=rates_hz, counts_samples=st.booleans())
def test_physiobank_csv(seed, rate_hz, counts_samples):
    mv = wave(rate_hz, 9, seed) / 1000
    name, unit = (
        ("sample interval", f"{1 / rate_hz:g} sec") if counts_samples else ("Elapsed time", "hh:mm:ss.mmm")
    )
    times = [row if counts_samples else f"'0:{row / rate_hz:06.3f}'" for row in range(len(mv))]
    recording = read(table(f"'{name}','ABP','MCL1'\n'{unit}','mmHg','mV'", times, 90 + mv, mv))
    assert_reads_as(recording, mv, rate_hz, "mV")
    assert recording.warnings == ("Lead MCL1 was read, but the models were trained on lead I.",)


@pytest.mark.parametrize(
    ("line", "rate_hz", "unit"),
    [
        ("ECG:{value}", 250, None),
        (">ecg:{value}", 250, None),
        ("Sensor value = {value}", 250, None),
        ("ECG: {value} uV, BPM: 72", 250, "uV"),
        ("BPM:72\nECG:{value}", 250, None),
        ("Min:0,Max:1023,Signal:{value}", 250, None),
        ("millis={ms} ecg={value}", None, None),
        ("10:00:{seconds:06.3f} -> ECG:{value}", None, None),
    ],
)
def test_labelled_serial_lines(line, rate_hz, unit):
    rows = [line.format(value=int(value), ms=4 * row, seconds=row / 250) for row, value in enumerate(UV)]
    assert_reads_as(read(lines("Starting...", *rows), sampling_rate_hz=rate_hz), UV, 250, unit)


def test_a_lead_that_is_off_and_a_garbled_line_keep_their_places():
    rows = [f"ECG:{value:g}" for value in UV]
    rows[100:103] = ["!", "Leads off!", "ECG:4ECG"]
    expected = np.where(np.isin(np.arange(len(UV)), [100, 101, 102]), np.nan, UV)
    assert_reads_as(read(lines("Sample rate: 250", *rows)), expected, 250, None)


def takeout(*readings, separator="  "):
    rows = (
        f'id,Fri Mar 01 2024,NSR,"[{separator.join(f"{value:g}" for value in each)}]"' for each in readings
    )
    return lines("reading_id,reading_time,result_classification,waveform_samples", *rows)


@given(seed=seeds, separator=st.sampled_from([" ", "  ", ", "]))
def test_fitbit_takeout(seed, separator):
    counts = wave(250, seed=seed)
    files = {
        "Takeout/ECG/afib_ecg_reading_1.csv": takeout(counts, separator=separator),
        "Takeout/steps.csv": "1",
    }
    assert_reads_as(read(zipped(files)), counts, 250, None)
    assert_reads_as(read(takeout(UV, counts, separator=separator), recording=2), counts, 250, None)


def wav(rate_hz, *channels, width=2):
    frames = np.column_stack(channels).astype("<i4").view(np.uint8).reshape(-1, 4)[:, :width]
    with wave_file.open(buffer := io.BytesIO(), "wb") as file:
        file.setparams((len(channels), width, rate_hz, 0, "NONE", ""))
        file.writeframes(frames.tobytes())
    return buffer.getvalue()


@given(
    seed=seeds,
    rate_hz=st.sampled_from([256, 1000, 10_000]),
    width=st.integers(2, 4),
    layout=st.integers(0, 3),
)
def test_wav(seed, rate_hz, width, layout):
    counts = wave(rate_hz, 8, seed)
    channels = [[counts], [counts, counts], [counts, 0 * counts], [0 * counts, counts]][layout]
    assert_reads_as(read(wav(rate_hz, *channels, width=width)), counts, rate_hz, None)


def test_a_wav_with_two_signals_needs_a_choice():
    with pytest.raises(InputError, match="several signals"):
        read(wav(250, -UV, UV))
    assert_reads_as(read(wav(250, -UV, UV), lead=2), UV, 250, None)


def test_wav_refusals():
    soundfile.write(lossy := io.BytesIO(), UV / 2000, 250, "ULAW", format="WAV")
    for data, message in [
        (wav(44_100, UV), "Resample"),
        (lossy.getvalue(), "with loss"),
        (wav(250, UV)[:30], "damaged"),
    ]:
        with pytest.raises(InputError, match=message):
            read(data)
