"""Units, signs and factors that would silently change a signal."""

import numpy as np
import pytest

from leadone import InputError, read
from leadone.formats.names import standard_lead
from tests.formats.writers import as_json, assert_reads_as, observation, sampled_data, table, wave, zipped

SAMPLES = wave()


@pytest.mark.parametrize(
    "data",
    [
        table("fs=250\necg [nV]", SAMPLES * 1000),
        as_json({"fs": 250, "unit": "nanovolts", "ecg": (SAMPLES * 1000).tolist()}),
        zipped({"r.hea": "r 1 250\nr.dat 16 0.001/nV\n", "r.dat": SAMPLES.astype("<i2").tobytes()}),
    ],
    ids=["table", "JSON", "WFDB"],
)
def test_nanovolts_are_read_as_microvolts(data):
    assert_reads_as(read(data), SAMPLES, 250, "uV")
    assert_reads_as(read(data, unit="mV"), SAMPLES * 1000, 250, "mV", atol=1e-6)


@pytest.mark.parametrize(
    ("name", "lead"),
    [(name, "-aVR") for name in ("-aVR", "−aVR (mV)", "ECG -aVR", "- aVR", "MDC_ECG_LEAD_AVRneg", "neg_aVR")]
    + [(name, "aVR") for name in ("aVR", "ECG-aVR", "ECG - aVR")],
)
def test_the_sign_in_a_leads_name(name, lead):
    assert standard_lead(name) == lead


@pytest.mark.parametrize("stored", ["aVR", "-aVR"])
@pytest.mark.parametrize("wanted", ["aVR", "-aVR", None])
def test_avr_has_the_sign_that_its_name_says(stored, wanted):
    recording = read(table(f"time_s,{stored}", np.arange(2500) / 250, SAMPLES), lead=wanted)
    assert recording.lead == (wanted or stored)
    assert_reads_as(recording, SAMPLES if recording.lead == stored else -SAMPLES, 250, None)


@pytest.mark.parametrize("scale", [float("inf"), float("-inf"), "Infinity", "inf", "1e999", 1e300, 1e-300])
@pytest.mark.parametrize(
    "document",
    [
        lambda scale: {
            "samplingFrequencyHz": 250,
            "scalingFactor": scale,
            "waveformSamples": SAMPLES.tolist(),
        },
        lambda scale: {"frequency": 250, "amplitudeResolution": scale, "samples": SAMPLES.tolist()},
        lambda scale: observation(**sampled_data(SAMPLES, 4, factor=scale)),
    ],
    ids=["Fitbit", "Kardia", "FHIR"],
)
def test_an_infinite_scale_is_refused(document, scale):
    with pytest.raises(InputError, match="is infinite"):
        read(as_json(document(scale)))
