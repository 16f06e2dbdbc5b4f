import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from leadone import InputError, read
from tests.formats import writers
from tests.formats.writers import NAME, as_json, assert_reads_as, rates_hz, seeds, wave

UV = wave()
COUNTS = UV.astype(int).tolist()


@settings(max_examples=80)
@given(
    seed=seeds,
    rate_hz=st.sampled_from([512, 513.625, 511.422]),
    language=st.sampled_from(list(writers.APPLE_WORDS)),
    decimal=st.sampled_from(".,"),
    quote=st.sampled_from(["", '"']),
    padding=st.sampled_from(["", ","]),
    model=st.sampled_from(["Watch6,1", ""]),
    encoding=st.sampled_from(["utf-8", "utf-16", "legacy"]),
    bare_name=st.booleans(),
)
def test_apple_watch(seed, rate_hz, language, decimal, quote, padding, model, encoding, bare_name):
    samples = np.round(wave(rate_hz, 9, seed) * 1.037, 3)
    text = writers.apple_csv(
        samples, rate_hz, language, decimal=decimal, quote=quote, padding=padding, model=model
    )
    text = text.replace(f",{NAME}", "") if bare_name else text
    recording = read(text.encode(writers.APPLE_WORDS[language][-1] if encoding == "legacy" else encoding))
    assert_reads_as(recording, samples, rate_hz, "uV")
    assert (recording.format, recording.lead, recording.warnings) == ("apple_csv", "I", ())


def test_apple_watch_whose_decimal_commas_a_spreadsheet_split():
    text = writers.apple_csv(UV * 1.037, 250.5, decimal=",").replace(",", "\t")
    assert_reads_as(read(text.encode()), UV * 1.037, 250.5, "uV", atol=1)


def test_apple_watch_in_a_workbook():
    rows = [line.split(",", 1) for line in writers.apple_csv(UV, 250).splitlines()]
    assert_reads_as(read(writers.workbook(ecg=rows)), UV, 250, "uV")


def test_no_damage_to_an_apple_file_brings_out_its_name_or_birth_date():
    rows = writers.apple_csv(UV * 1.037, 250, decimal=",").splitlines()
    damaged = [rows[:end] for end in range(1, 20)] + [rows[:end] + rows[13:] for end in range(1, 13)]
    for kept in damaged:
        for options in ({}, {"lead": "V5"}, {"sampling_rate_hz": 250}):
            try:
                said = repr(read(writers.lines(*kept), **options))
            except InputError as error:
                said = str(error)
            assert "Quill" not in said
            assert "1961" not in said


def test_apple_healths_whole_export():
    folder = "apple_health_export"
    data = writers.zipped(
        {
            f"{folder}/export.xml": "<HealthData/>",
            f"{folder}/electrocardiograms/ecg_2024-01-02.csv": writers.apple_csv(UV, 250),
            f"{folder}/electrocardiograms/ecg_2024-03-04.csv": writers.apple_csv(-UV, 250),
        }
    )
    with pytest.raises(InputError, match=r"1 \(2024-01-02\), 2 \(2024-03-04\)"):
        read(data)
    assert_reads_as(read(data, recording=2), -UV, 250, "uV")


@given(
    seed=seeds,
    rate_hz=rates_hz,
    signed=st.booleans(),
    lead_count=st.sampled_from([1, 2, 6]),
    order=st.randoms(),
)
def test_kardia_atc(seed, rate_hz, signed, lead_count, order):
    leads = [wave(rate_hz, seed=seed + number) for number in range(lead_count)]
    blocks = writers.atc_blocks(leads, rate_hz, 500, signed)
    order.shuffle(blocks)
    assert_reads_as(read(writers.atc(blocks)), leads[0] / 2000, rate_hz, "mV")
    assert_reads_as(read(writers.atc(blocks), lead=lead_count), leads[-1] / 2000, rate_hz, "mV")


def test_a_damaged_kardia_file_is_refused():
    data = writers.atc(writers.atc_blocks([UV], 250))
    with pytest.raises(InputError, match="checksum"):
        read(data[:2000] + bytes([data[2000] ^ 1]) + data[2001:])
    with pytest.raises(InputError, match="cut short"):
        read(data[:-100])


@given(seed=seeds, rate_hz=rates_hz, key=st.sampled_from(["leadI", "lead_I"]))
def test_kardia_json(seed, rate_hz, key):
    counts = wave(rate_hz, seed=seed)

    def version(values):
        leads = {f"{key}I": (-values).tolist(), key: values.tolist(), "AVR": None}
        return {"frequency": rate_hz, "amplitudeResolution": 500, "samples": leads}

    recording = read(
        as_json({"patientID": NAME, "data": {"enhanced": version(counts // 2), "raw": version(counts)}})
    )
    assert_reads_as(recording, counts / 2000, rate_hz, "mV")
    assert (recording.format, recording.lead) == ("kardia_json", "I")


@given(seed=seeds, rate_hz=rates_hz, position=st.integers(0, 4))
def test_withings_csv(seed, rate_hz, position):
    samples = wave(rate_hz, seed=seed) / (1000 if position in (2, 3) else 1)
    recording = read(writers.withings_csv((samples, rate_hz, position)))
    assert_reads_as(recording, samples, rate_hz, ["uV", "uV", "mV", "mV", None][position])


def test_withings_csv_with_several_recordings_or_none():
    long = wave(500, 80)
    long[30_000] = np.nan
    data = writers.withings_csv((UV, 250, 0), (long, 500, 1))
    with pytest.raises(InputError, match=r"1 \(2024-02-01 08:00:00\), 2 \(2024-02-02 08:00:00\)") as refusal:
        read(data)
    assert refusal.value.field == "recording"
    assert_reads_as(read(data, recording=2), long, 500, "uV")
    with pytest.raises(InputError, match="holds no ECG recording"):
        read(writers.withings_csv())
    with pytest.raises(InputError, match="cut short"):
        read(data[:-1000], recording=2)


@given(seed=seeds, rate_hz=rates_hz)
def test_withings_json(seed, rate_hz):
    samples = wave(rate_hz, seed=seed)
    body = {"signal": samples.tolist(), "sampling_frequency": rate_hz, "wearposition": 1}
    assert_reads_as(read(as_json({"status": 0, "body": body})), samples, rate_hz, "uV")


@given(seed=seeds, rate_hz=rates_hz, is_google=st.booleans())
def test_fitbit(seed, rate_hz, is_google):
    counts = wave(rate_hz, seed=seed)
    if is_google:
        reading = {"samplingFrequencyHertz": rate_hz, "millivoltsScalingFactor": 10922}
        document = {"dataPoints": [{"electrocardiogram": reading}]}
    else:
        reading = {"samplingFrequencyHz": str(rate_hz), "scalingFactor": 10922}
        document = {"ecgReadings": [reading]}
    reading["waveformSamples"] = counts.tolist()
    assert_reads_as(read(as_json(document)), counts / 10922, rate_hz, "mV")


def test_several_json_recordings_are_listed():
    readings = [
        {
            "startTime": f"2024-01-0{day}T09:30:00.000",
            "samplingFrequencyHz": "250",
            "waveformSamples": samples,
        }
        for day, samples in ((1, COUNTS), (2, COUNTS[::-1]))
    ]
    data = as_json({"ecgReadings": readings})
    for number in (None, 3):
        with pytest.raises(InputError, match=r"2 \(2024-01-02 09:30:00\)"):
            read(data, recording=number)
    assert_reads_as(read(data, recording=2), UV[::-1], 250, None)


@given(
    seed=seeds,
    rate_hz=rates_hz,
    units=st.sampled_from([("mcV", "uV"), ("V", "V")]),
    date=st.sampled_from(
        [lambda s: 1.7e9 + s, lambda s: f"2024-01-01 12:00:{int(s):02} +0100", lambda s: None]
    ),
)
def test_health_auto_export(seed, rate_hz, units, date):
    samples = wave(rate_hz, seed=seed)
    points = [
        {"date": date(row / rate_hz), "voltage": value, "units": units[0]}
        for row, value in enumerate(samples)
    ]
    document = {
        "data": {"metrics": [], "ecg": [{"samplingFrequency": rate_hz, "voltageMeasurements": points}]}
    }
    assert_reads_as(read(as_json(document)), samples, rate_hz, units[1])


def test_our_own_request_body():
    body = {"samples": [None, *COUNTS], "sampling_rate_hz": 250, "unit": "uV", "reference": "synthetic af"}
    recording = read(as_json(body))
    assert_reads_as(recording, [np.nan, *UV], 250, "uV")
    assert recording.format == "json"
    assert_reads_as(read(as_json([np.nan, *COUNTS]), sampling_rate_hz=250), [np.nan, *UV], 250, None)


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"samples": ["777.5 or so", *COUNTS]}, "samples"),
        ({"samples": [True, *COUNTS]}, "samples"),
        ({"samples": [[777.5]] * 3000}, "samples"),
        ({"samples": [np.inf, *COUNTS]}, "samples"),
        ({"samples": []}, "samples"),
        ({"sampling_rate_hz": None}, "sampling_rate_hz"),
        ({"sampling_rate_hz": "fast"}, "sampling_rate_hz"),
        ({"unit": "furlong"}, "unit"),
    ],
)
def test_a_bad_request_body_names_the_field(change, field):
    with pytest.raises(InputError) as refusal:
        read(as_json({"samples": COUNTS, "sampling_rate_hz": 250} | change))
    assert refusal.value.field == field
    assert "777" not in str(refusal.value)


def plux_device(rate_hz, sensors, **fields):
    labels = [f"CH{number}" for number in range(1, len(sensors) + 1)]
    return {
        "sensor": sensors,
        "label": labels,
        "column": ["nSeq", "DI", *labels],
        "resolution": [16] * len(sensors),
        "device": "biosignalsplux",
        "sampling rate": rate_hz,
        "position": 0,
    } | fields


@given(seed=seeds, rate_hz=rates_hz, bits=st.sampled_from([6, 10]))
def test_bitalino_with_lost_samples(seed, rate_hz, bits):
    counts = wave(rate_hz, seed=seed) * 2**bits // 4000 + 2 ** (bits - 1)
    device = {
        "sensor": ["EDA", "ECGBIT"],
        "label": ["A1", "A5"],
        "column": ["nSeq", "I1", "A1", "A5"],
        "resolution": [4, 1, 10, bits],
        "device": "bitalino_rev",
        "sampling rate": rate_hz,
    }
    rows = np.delete(np.arange(len(counts)), [300, 301, 302])
    recording = read(writers.opensignals([device], rows % 16, 0 * rows, rows % 900, counts[rows]))
    counts[300:303] = np.nan
    assert_reads_as(recording, (counts / 2**bits - 0.5) * 3.3 / 1.1, rate_hz, "mV")
    assert recording.lead == "A5"


@given(seed=seeds, rate_hz=rates_hz)
def test_biosignalsplux_as_the_second_of_two_devices(seed, rate_hz):
    counts = wave(rate_hz, seed=seed) * 10 + 2**15
    rows = np.arange(len(counts))
    devices = [plux_device(rate_hz, ["RESP", "ECG"], position=1), plux_device(rate_hz, ["EMG"])]
    data = writers.opensignals(devices, rows, 0 * rows, rows % 77, rows, 0 * rows, rows % 55, counts)
    assert_reads_as(read(data), (counts / 2**16 - 0.5) * 3.0 / 1.019, rate_hz, "mV")


def test_opensignals_without_an_ecg_sensor():
    columns = np.arange(len(UV)), 0 * UV, UV
    assert_reads_as(read(writers.opensignals([plux_device(250, ["RAW"])], *columns)), UV, 250, None)
    with pytest.raises(InputError, match="CH1") as refusal:
        read(writers.opensignals([plux_device(250, ["EMG"])], *columns))
    assert writers.DEVICE_ADDRESS[:8] not in str(refusal.value)


@given(
    seed=seeds,
    rate_hz=rates_hz,
    place=st.sampled_from(["top", "component", "split"]),
    period_scale=st.sampled_from([1, 1000]),
    in_bundle=st.booleans(),
)
def test_fhir(seed, rate_hz, place, period_scale, in_bundle):
    counts = wave(rate_hz, seed=seed)
    counts[17] = np.nan
    fields = {"origin": {"value": 2.0, "unit": "mV"}, "factor": 0.001}
    pieces = np.array_split(counts, 3 if place == "split" else 1)
    parts = [writers.sampled_data(piece, period_scale / rate_hz, **fields) for piece in pieces]
    lead_two = writers.sampled_data(-counts, period_scale / rate_hz, "131330")
    resource = writers.observation(**(parts[0] if place == "top" else {"component": [lead_two, *parts]}))
    pulse_wave = writers.observation(**writers.sampled_data(counts, 20, "150452"))
    document = writers.bundle({"resourceType": "Patient"}, pulse_wave, resource) if in_bundle else resource
    recording = read(as_json(document))
    assert_reads_as(recording, 2 + counts / 1000, rate_hz, "mV")
    assert (recording.format, recording.lead) == ("fhir", "I")


def test_fhir_observations_are_leads_when_they_differ_and_recordings_when_they_do_not():
    def two(second_code):
        first, second = writers.sampled_data(UV, 4), writers.sampled_data(-UV, 4, second_code)
        return as_json(writers.bundle(writers.observation(**first), writers.observation(**second)))

    assert_reads_as(read(two("131330")), UV, 250, "uV")
    assert_reads_as(read(two("131330"), lead="II"), -UV, 250, "uV")
    assert_reads_as(read(two("131329"), recording=2), -UV, 250, "uV")
    with pytest.raises(InputError, match="2 recordings"):
        read(two("131329"))


def test_fhir_r5_with_interleaved_channels():
    part = writers.sampled_data(
        np.column_stack([UV, -UV]).ravel(), 0, dimensions=2, interval=4, intervalUnit="ms"
    )
    del part["valueSampledData"]["period"]
    assert_reads_as(read(as_json(writers.observation(**part)), lead=2), -UV, 250, "uV")


def test_a_table_that_mentions_a_watch_is_still_a_table():
    header = "Study,7\nSite,A\nDevice,Watch 9\nSample Rate,250 Hz\nt,uV"
    assert_reads_as(read(writers.table(header, np.arange(len(UV)) * 4, COUNTS)), UV, 250, "uV")
