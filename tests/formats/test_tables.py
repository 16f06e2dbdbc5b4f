from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from leadone import InputError, read
from tests.formats.writers import NAME, assert_reads_as, lines, rates_hz, seeds, table, wave, workbook

UV = wave()
COUNTS = UV.astype(int)
TIME_S = np.arange(len(UV)) / 250
START = datetime(2024, 1, 31, 23, 59, 56)

TIME_STYLES = {
    "Time (s)": lambda time_s: f"{time_s:.6f}",
    "time_ms": lambda time_s: f"{time_s * 1e3:.3f}",
    "timestamp": lambda time_s: str(1_700_000_000 * 10**9 + round(time_s * 1e9)),
    "t": lambda time_s: f"{1_700_000_000 + time_s:.4f}",
    "Uhrzeit": lambda time_s: (START + timedelta(seconds=time_s)).strftime("%H:%M:%S.%f"),
    "when": lambda time_s: (START + timedelta(seconds=time_s)).isoformat(timespec="milliseconds"),
}


@settings(max_examples=120)
@given(
    seed=seeds,
    rate_hz=rates_hz,
    time_name=st.sampled_from(list(TIME_STYLES)),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac_roman"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
    case=st.sampled_from([str, str.upper, str.lower, str.title]),
    habits=st.sets(
        st.sampled_from(["title", "units", "empty rows", "trailing", "quotes", "reversed", "hole"])
    ),
)
def test_a_table_as_people_save_it_reads_like_a_clean_one(
    seed, rate_hz, time_name, marks, encoding, line_end, case, habits
):
    separator, decimal = marks
    samples = wave(rate_hz, 9, seed) + 0.25
    rows = [[case(time_name), case("ECG" if "units" in habits else "ECG [uV]")]]
    rows += [["-", "µV"]] * ("units" in habits)
    for number, value in enumerate(samples):
        rows.append(
            [cell.replace(".", decimal) for cell in (TIME_STYLES[time_name](number / rate_hz), str(value))]
        )
    if "hole" in habits and not (separator == " " and "reversed" in habits):
        samples[-400], rows[-400][1] = np.nan, ""
    quote = '"' if "quotes" in habits else ""
    texts = [
        separator.join(f"{quote}{cell}{quote}" for cell in row[:: -1 if "reversed" in habits else 1])
        + separator * ("trailing" in habits)
        for row in rows
    ]
    if "empty rows" in habits:
        texts[300:300] = ["", separator, "  "]
        texts += [separator, ""]
    if "title" in habits:
        texts[:0] = [f"Ruhe-EKG für {NAME}, 3.2.2024", ""]

    recording = read(line_end.join(texts).encode(encoding))

    assert_reads_as(recording, samples, rate_hz, "uV")
    assert recording.warnings == ()


@given(
    seed=seeds,
    style=st.sampled_from(["{:.0f}", "{:.1f}", "{:.3f}", "{:g}", "{:.5E}"]),
    header=st.booleans(),
    scale=st.sampled_from([1, 0.001, 1.237]),
    decimal=st.sampled_from(".,"),
)
@example(seed=222, style="{:.5E}", header=False, scale=1, decimal=",")
@settings(max_examples=60)
def test_one_column_with_either_decimal_mark(seed, style, header, scale, decimal):
    cells = [style.format(value) for value in wave(seed=seed) * scale]
    data = lines(*["ecg"] * header, *(cell.replace(".", decimal) for cell in cells))
    assert_reads_as(read(data, sampling_rate_hz=250), np.array(cells, float), 250, None)


@pytest.mark.parametrize(
    "spell",
    [
        lambda value: f'"{value:,}"',
        lambda value: f"{value:,}".replace(",", "."),
        lambda value: f"{value:,.1f}".translate(str.maketrans(",.", ".,")),
        lambda value: f"{value:,}".replace(",", "\u202f"),
        lambda value: f"{value:,}".replace(",", "'"),
        lambda value: str(value).replace("-", "−"),
        lambda value: f"({-value})" if value < 0 else str(value),
        lambda value: f"{value} uV",
        lambda value: f" {value:+} ",
    ],
)
def test_spellings_of_numbers(spell):
    data = table("time;ecg_uV", TIME_S, map(spell, COUNTS.tolist()), separator=";")
    assert_reads_as(read(data), UV, 250, "uV")


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("ecg_mV", "mV"), ("Ecg M V", "mV"), ("ecgMv", "mV"), ("ECG (mcV)", "uV"), ("ECG [ÂµV]", "uV"),
        ("ECG [?V]", "uV"), ("ECG [ΜV]", "uV"), ("microVolts", "uV"), ("Voltage (V)", "V"), ("v", None),
        ("ЭКГ, мкВ", "uV"), ("心电（mV）", "mV"), ("V1", None), ("aVR", None), ("counts", None),
    ],
)  # fmt: skip
def test_the_unit_in_a_name(name, unit):
    assert_reads_as(read(table(f"time;{name}", TIME_S, COUNTS, separator=";")), UV, 250, unit)


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("時間(ms),心電図(μV)", "cp932"),
        ("时间(ms),心电(μV)", "gbk"),
        ("Время (мс),ЭКГ (мкВ)", "cp1251"),
        ("시간(ms),심전도(μV)", "cp949"),
        ("czas [ms],napięcie [µV]", "cp1250"),
    ],
)
def test_legacy_code_pages(header, encoding):
    data = table(header, np.arange(len(UV)) * 4, COUNTS).decode().encode(encoding)
    assert_reads_as(read(data), UV, 250, "uV")


@pytest.mark.parametrize("marker", ['""', "NaN", "nan", "!", "NA", "null", "#N/A", "#DIV/0!"])
def test_a_missing_sample_keeps_its_place(marker):
    cells, expected = list(map(str, COUNTS)), UV.copy()
    for row in (0, 1, 700, len(UV) - 1):
        cells[row], expected[row] = marker, np.nan
    recording = read(lines("ecg", *cells), sampling_rate_hz=250)
    assert_reads_as(recording, expected, 250, None)
    assert recording.warnings == ()


def test_a_blank_line_is_skipped_but_a_run_of_them_is_a_dropout():
    cells, expected = list(map(str, COUNTS)), UV.copy()
    cells[1000:1500], expected[1000:1500] = [""] * 500, np.nan
    cells.insert(10, "")
    assert_reads_as(read(lines(*cells), sampling_rate_hz=250), expected, 250, None)


def test_text_among_the_samples_is_missing_and_earns_a_warning():
    cells, expected = list(map(str, COUNTS)), UV.copy()
    cells[900], expected[900] = "Leads off", np.nan
    recording = read(lines("Starting...", *cells, "Done"), sampling_rate_hz=250)
    assert_reads_as(recording, expected, 250, None)
    assert recording.warnings == ("One cell is not a number and was read as missing.",)


def test_a_column_that_is_mostly_text_is_refused():
    cells = [value if row % 2 else "low" for row, value in enumerate(COUNTS)]
    with pytest.raises(InputError, match=r"no numbers|looks like"):
        read(table("time,ecg", TIME_S, cells))


@pytest.mark.parametrize("separator", [",", ", ", " ", ";", "\t"])
def test_all_samples_on_one_line(separator):
    cells, expected = list(map(str, COUNTS)), UV.copy()
    cells[5], expected[5] = "!", np.nan
    assert_reads_as(read(lines(separator.join(cells) + separator), sampling_rate_hz=250), expected, 250, None)


def test_one_line_a_signal():
    data = lines("time_s," + ",".join(map(str, TIME_S)), "ecg_uV," + ",".join(map(str, COUNTS)))
    assert_reads_as(read(data), UV, 250, "uV")


@pytest.mark.parametrize(
    "setting",
    [
        "# Sampling rate: 250 Hz",
        "fs=250",
        "Sample Rate (Hz),250",
        "Abtastrate;250,0",
        "ECG at 250 Hz",
        "fs: 0.25 kHz",
    ],
)
def test_settings_above_the_table(setting):
    data = lines("Low-pass filter: 150 Hz", setting, "Unit: uV", "", *map(str, COUNTS))
    assert_reads_as(read(data), UV, 250, "uV")


def test_a_filter_setting_is_no_rate():
    with pytest.raises(InputError) as refusal:
        read(lines("Device,Holter", "Lowpass,150 Hz", "Lead,I", "Unit,uV", *map(str, COUNTS)))
    assert refusal.value.field == "sampling_rate_hz"


@pytest.mark.parametrize("header", ["", "sample,value", "i,ecg", ",0", "time,ecg"])
def test_row_numbers_give_no_rate(header):
    data = table(header, range(len(UV)), COUNTS)
    with pytest.raises(InputError, match="sampling_rate_hz") as refusal:
        read(data)
    assert refusal.value.field == "sampling_rate_hz"
    assert_reads_as(read(data, sampling_rate_hz=250), UV, 250, None)


def test_a_headerless_pair_of_whole_numbers_is_time_and_signal():
    assert_reads_as(read(table("", np.arange(len(UV)) * 4, COUNTS + 512)), UV + 512, 250, None)


def test_options_override_the_file():
    recording = read(table("time_s,ecg_mV", TIME_S, COUNTS), sampling_rate_hz=200, unit="uV")
    assert_reads_as(recording, UV, 200, "uV")


@pytest.mark.parametrize("name", ["I", "Lead I", "lead_1", "leadI", "ECG I (uV)", "ECG_LA-RA_24BIT"])
def test_lead_one_is_the_default_among_leads(name):
    recording = read(table(f"time,II,{name},aVR", TIME_S, 2 * COUNTS, COUNTS, -COUNTS))
    assert recording.lead == "I"
    np.testing.assert_array_equal(recording.samples, UV)


@pytest.mark.parametrize("lead", ["II", "ii", "lead 2", "Lead II (mV)", 3, "3"])
def test_another_lead_by_name_or_number(lead):
    recording = read(table("time,Lead I (mV),Lead II (mV)", TIME_S, COUNTS, 2 * COUNTS), lead=lead)
    assert_reads_as(recording, 2 * UV, 250, "mV")
    assert recording.warnings == ("Lead II was read, but the models were trained on lead I.",)


@pytest.mark.parametrize("lead", [None, "V5", 9])
def test_an_unclear_choice_lists_the_columns(lead):
    with pytest.raises(InputError, match=r"2 \(chest\), 3 \(wrist\)") as refusal:
        read(table("time,chest,wrist", TIME_S, COUNTS, -COUNTS), lead=lead)
    assert refusal.value.field == "lead"


def test_counters_flags_text_and_other_sensors_are_no_candidates():
    rows = np.arange(len(UV))
    columns = rows % 16, TIME_S, rows // 900 % 2, ["I"] * len(UV), -COUNTS, COUNTS
    assert_reads_as(read(table("seq,x,button,lead,acc_x,reading", *columns)), UV, 250, None)


def test_a_flat_signal_is_read():
    assert_reads_as(read(table("time,reading", TIME_S, 0 * COUNTS)), 0 * UV, 250, None)


def test_a_title_above_a_lone_column_is_neither_obeyed_nor_repeated():
    data = lines(f"Patient ID 7 {NAME}, heart rate study", *map(str, COUNTS))
    assert read(data, sampling_rate_hz=250).lead is None
    with pytest.raises(InputError) as refusal:
        read(data, lead="II")
    assert "Quill" not in str(refusal.value)


def test_a_column_named_after_a_person_is_reported_by_its_number():
    assert read(table(f"time,ECG of {NAME}", TIME_S, COUNTS)).lead == "column 2"


def test_heart_rates_are_refused_as_such():
    with pytest.raises(InputError, match="heart rates"):
        read(table("time_s,heart_rate_bpm", np.arange(600) / 2, 70 + COUNTS[:600] % 9))


def test_leads_under_one_another_are_refused():
    with pytest.raises(InputError, match="its own column"):
        read(table("time,lead,mV", np.repeat(TIME_S, 2), ["I", "II"] * len(UV), np.repeat(COUNTS, 2)))


def test_polar_sensor_logger():
    samples = wave(130).astype(int)
    elapsed_ns = np.round(np.arange(len(samples)) * 1e9 / 130.04).astype(np.int64)
    arrivals = [(START + timedelta(seconds=row // 73 * 0.56)).isoformat() for row in range(len(samples))]
    header = "Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]"
    recording = read(
        table(header, arrivals, 599616000 * 10**9 + elapsed_ns, elapsed_ns / 1e6, samples, separator=";")
    )
    assert_reads_as(recording, samples, 130.04, "uV")
    assert recording.format == "polar_csv"


def test_ragged_rows():
    rows = [f"{1_625_889_697 * 10**9 + row * 4_000_000},{value}" for row, value in enumerate(UV / 1000)]
    for row in range(0, len(rows), 200):
        rows[row] += ",62,968" + ",Button" * (row == 400)
    assert_reads_as(read(lines("time,ecg,hr,rr,marker", *rows)), UV / 1000, 250, None)


def test_shimmer():
    names = ["Timestamp_Unix", "ECG_EMG_Status1", "ECG_LL-RA_24BIT", "ECG_LA-RA_24BIT", "ECG_RESP_24BIT"]
    header = (
        '"sep=\t"\n'
        + "\t".join(f"Shimmer_B64E_{name}_CAL" for name in names)
        + "\t\nms\tno_units\tmV\tmV\tmV\t"
    )
    stamps = [f"{1.7e12 + row * 1000 / 256:.16E}".replace("+", "") for row in range(len(UV))]
    data = table(
        header, stamps, [128.0] * len(UV), UV / 500, UV / 1000, UV / 9, [""] * len(UV), separator="\t"
    )
    assert_reads_as(read(data), UV / 1000, 256, "mV")
    with pytest.raises(InputError, match="ECG_LA-RA") as refusal:
        read(data, lead="V5")
    assert "B64E" not in str(refusal.value)


def test_physionets_text_export():
    stamps = [f"'0:{time_s:06.3f}'" for time_s in TIME_S]
    data = table("'Elapsed time','ECG'\n'hh:mm:ss.mmm','mV'", stamps, UV / 1000)
    assert_reads_as(read(data), UV / 1000, 250, "mV")


def test_the_arduino_serial_monitor_with_its_own_coarse_clock():
    stamps = [
        (START + timedelta(seconds=time_s // 0.032 * 0.032)).strftime("%H:%M:%S.%f")[:-3] for time_s in TIME_S
    ]
    recording = read(table("", stamps, COUNTS, separator=" -> "))
    assert recording.sampling_rate_hz == pytest.approx(250, rel=1e-3)
    np.testing.assert_array_equal(recording.samples, UV)


def test_a_table_longer_than_one_batch():
    samples = wave(500, 200)
    cells = [f"{value:.0f}" if row < 90_000 else f"{value:.0f},5" for row, value in enumerate(samples)]
    data = table("ms;uV", np.arange(len(samples)) * 2, cells, separator=";")
    assert_reads_as(read(data), np.array([cell.replace(",", ".") for cell in cells], float), 500, "uV")


@pytest.mark.parametrize(
    "stamp",
    [float, lambda time_s: START + timedelta(seconds=time_s), lambda time_s: timedelta(seconds=time_s)],
)
def test_a_workbook_with_a_notes_sheet(stamp):
    expected = UV.copy()
    expected[50] = np.nan
    rows = [[None, stamp(t), None if np.isnan(v) else v] for t, v in zip(TIME_S, expected, strict=True)]
    recording = read(workbook(notes=[[NAME]], data=[["Resting ECG"], [], [None, "Time", "ECG (µV)"], *rows]))
    assert_reads_as(recording, expected, 250, "uV")
    assert recording.format == "xlsx"


def test_a_workbook_with_two_recordings():
    data = workbook(**{NAME: [[value] for value in UV], "after": [[-value] for value in UV]})
    with pytest.raises(InputError, match=r"1 \(sheet 1\), 2 \(sheet 2\)"):
        read(data, sampling_rate_hz=250)
    assert_reads_as(read(data, sampling_rate_hz=250, recording=2), -UV, 250, None)


@pytest.mark.parametrize("header", ["", "time,ecg"])
def test_commas_with_two_meanings_are_refused(header):
    rows = (
        f"{time_s:.3f},{value:.3f}".replace(".", ",") for time_s, value in zip(TIME_S, UV / 1000, strict=True)
    )
    with pytest.raises(InputError, match="semicolons"):
        read(lines(header, *rows), sampling_rate_hz=250)


@pytest.mark.parametrize("note", ["a;b", "a|b", "\tb", '"a, b"', '5" strap'])
def test_a_column_of_notes_changes_nothing(note):
    assert_reads_as(read(table("time,ecg,note", TIME_S, COUNTS, [note] * len(UV))), UV, 250, None)


@pytest.mark.parametrize(("header", "empty_row"), [("ecg", ""), ("I,II", ",")])
def test_a_dropout_at_the_start_does_not_shift_time(header, empty_row):
    rows = [",".join([str(value)] * len(header.split(","))) for value in COUNTS]
    recording = read(lines(header, *[empty_row] * 1500, *rows), sampling_rate_hz=250)
    assert_reads_as(recording, [np.nan] * 1500 + [*UV], 250, None)


def test_a_date_above_a_column_is_no_sample():
    assert_reads_as(
        read(lines("2024-01-01 12:00:00", *map(str, COUNTS)), sampling_rate_hz=250), UV, 250, None
    )


def test_unnamed_heart_rates_twice_a_second_are_refused_for_their_rate():
    with pytest.raises(InputError, match=r"is 2;.*not heart-rate values"):
        read(table("time,value", np.arange(600) / 2, 70 + COUNTS[:600] % 9))
