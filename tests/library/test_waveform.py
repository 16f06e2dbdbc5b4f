"""The two branches of the waveform network."""

from dataclasses import replace

import numpy as np
import pytest
from leadone.models.beat_sequence import COLUMNS, PRESENT, beat_inputs
from leadone.models.waveform import FRAME_S

from leadone import synthetic
from leadone.models.storage import load_model
from leadone.recording import Recording
from leadone.result import LABELS
from leadone.signal.clean import clean
from leadone.signal.network import Network
from leadone.signal.resample import RATE_HZ, resample
from leadone.signal.strip import read_strip


def strip_of(recording):
    return read_strip(clean(resample(recording)))


@pytest.mark.parametrize("label", [*LABELS, None])
def test_there_is_one_finite_row_a_beat(label):
    strip = strip_of(synthetic.example(label) if label else Recording(np.zeros(9000), 300))
    inputs, count = beat_inputs(strip), len(strip.beats)
    assert (inputs.shape[1], inputs[:, PRESENT].sum()) == (COLUMNS, count)
    assert np.isfinite(inputs).all()
    assert not inputs[count:].any()


def test_the_beat_branch_scores_as_in_a_padded_training_batch():
    network = Network.from_arrays(load_model("cascade").beat_network_arrays)
    strip = strip_of(synthetic.example("other"))
    inputs, count = beat_inputs(strip), len(strip.beats)
    np.testing.assert_array_equal(network(np.pad(inputs, ((0, 20), (0, 0))))[:count], network(inputs)[:count])


def test_the_beat_branchs_share_lies_at_the_beats():
    model, strip = load_model("cascade"), strip_of(synthetic.example("normal"))
    samples_alone = replace(model, beat_network_arrays=None).score_waveform(strip).by_frame
    of_beats = 2 * model.score_waveform(strip).by_frame - samples_alone
    times_s = np.flatnonzero(np.abs(of_beats).sum(0) > 1e-9) * FRAME_S
    np.testing.assert_allclose(times_s, strip.beats.positions / RATE_HZ, atol=FRAME_S)
