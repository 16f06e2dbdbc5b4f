import math

import numpy as np
import pytest

from leadone import InputError, Recording
from leadone.reports.trace import Tracer
from leadone.synthetic import example
from tests.reports.results import Looped, make_holter_result, make_long_result, make_result


def test_the_default_span_is_the_evidences():
    trace = Tracer(example("af", duration_s=300), make_long_result()).cut()
    assert (trace.start_s, trace.duration_s, len(trace.samples), trace.unit) == (150, 30, 9000, "mV")


def test_a_span_is_a_slice_of_the_whole_and_stops_at_the_end():
    whole = Tracer(example("normal"), make_result()).cut()
    tail = Tracer(example("normal"), make_result()).cut(start_s=25, duration_s=60)
    assert tail.duration_s == 5
    assert tail.samples == whole.samples[25 * 300 :]


def test_microvolts_are_shown_in_millivolts():
    in_uv = Recording(example("normal").samples * 1000, 300, unit="uV")
    assert max(Tracer(in_uv, make_result()).cut().samples) == pytest.approx(0.95, abs=0.12)


def test_an_unknown_unit_is_uncalibrated():
    counts = Recording(example("normal").samples * 400 + 2048, 300)
    assert Tracer(counts, make_result()).cut().unit is None


def test_an_inverted_recording_is_turned_upright_and_says_so():
    upside_down = Recording(-example("normal").samples, 300, unit="mV")
    result = make_result(quality={"usable_fraction": 1, "noisy_spans_s": [], "inverted": True})
    trace = Tracer(upside_down, result).cut()
    assert trace.inverted
    assert max(trace.samples) > -2 * min(trace.samples)


def test_missing_samples_stay_missing():
    samples = example("normal").samples.copy()
    samples[3000:3600] = np.nan
    shown = Tracer(Recording(samples, 300, unit="mV"), make_result()).cut().samples
    assert set(shown[3010:3590]) == {None}
    assert None not in shown[:2900]


@pytest.mark.parametrize(
    ("field", "value"),
    [
        *(("start_s", each) for each in (-1, 30, math.nan, math.inf)),
        *(("duration_s", each) for each in (0, -5, 121, math.nan)),
    ],
)
def test_a_bad_span_names_its_field(field, value):
    with pytest.raises(InputError, match=field) as refusal:
        Tracer(example("normal"), make_result()).cut(**{field: value})
    assert refusal.value.field == field


@pytest.mark.parametrize("unit", ["mV", None])
def test_a_strip_of_a_fortnight_reads_little_and_matches_the_same_signal_elsewhere(unit):
    source, result = Looped(14 * 86400), make_holter_result(14 * 24)
    early, late = (Tracer(source.recording(unit), result).cut(at_s, 30) for at_s in (75, 13 * 86400 + 15))
    assert source.read_count < 2 * 200 * 300
    assert (late.start_s, late.unit) == (13 * 86400 + 15, unit)
    assert late.samples == pytest.approx(early.samples, abs=0.002)


@pytest.mark.parametrize("unit", ["mV", None])
def test_strips_share_one_scale_so_that_a_pause_stays_flat(unit):
    samples = -example("normal", duration_s=300).samples
    samples[: 100 * 300] = np.random.default_rng(0).normal(0, 0.004, 100 * 300)
    recording, result = Recording(samples, 300, unit=unit), make_long_result()
    result.quality.inverted = True
    pause, whole, part = (Tracer(recording, result).cut(*span) for span in ((30, 30), (130, 90), (160, 10)))
    assert pause.unit == whole.unit == unit
    assert max(map(abs, pause.samples)) < 0.03 * max(whole.samples)
    assert max(part.samples) > -2 * min(part.samples)
    assert part.samples == pytest.approx(whole.samples[9000:12000], abs=0.002)
