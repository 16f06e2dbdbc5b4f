"""Fits the waveform network's two branches fold by fold, and scores each strip with those that held it out."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from leadone.models.beat_sequence import beat_inputs
from leadone.models.classifier import NORMAL, OTHER
from leadone.models.waveform import score_waveform, waveform_inputs
from leadone.signal.arrays import Signal
from leadone.signal.network import Arrays, Network
from leadone.signal.strip import Strip
from leadone.training.cascade import WaveformFit
from leadone.training.challenge import FOLDS
from leadone.training.checkpoints import checkpointed
from leadone.training.corpus import Corpus, Table

# The challenge has only a handful of long pauses, none of them labelled normal: too few to learn from.
_PAUSED_SHARE = 0.04
_PAUSE_S = (2.3, 4.5)


class _Example(NamedTuple):
    inputs: Signal
    label: int
    fold: int
    is_crop: bool = False


def cross_fit_waveform(corpus: Corpus, table: Table) -> WaveformFit:
    examples = _examples(corpus, table)
    branches = [
        [
            checkpointed(corpus.cache_dir / f"{name}-{fold}.npz", partial(_fit, name, examples[name], fold))
            for name in examples
        ]
        for fold in range(FOLDS + 1)  # The last round holds nothing out.
    ]
    networks = [[Network.from_arrays(arrays) for arrays in pair] for pair in branches]
    strips = zip(corpus.strips("held-out scores"), table.folds, strict=True)
    held_out = np.array([score_waveform(strip, *networks[fold]).scores for strip, fold in strips])
    of_samples, of_beats = branches[-1]
    return WaveformFit(of_samples, of_beats, held_out)


def _examples(corpus: Corpus, table: Table) -> dict[str, list[_Example]]:
    rng, samples, beats = np.random.default_rng(0), [], []
    rows = zip(corpus.strips("waveforms"), table.labels, table.folds, table.is_crop, strict=True)
    for strip, label, fold, is_crop in rows:
        beats.append(_Example(beat_inputs(strip), label, fold, is_crop))
        if is_crop:
            continue  # The samples are cropped afresh in each batch.
        samples.append(_Example(waveform_inputs(strip), label, fold))
        if label == NORMAL and len(strip.rr_s) and rng.random() < _PAUSED_SHARE:
            beats.append(_Example(beat_inputs(_with_pause(rng, strip)), OTHER, fold))
    return {"waveform": samples, "beats": beats}


def _with_pause(rng: np.random.Generator, strip: Strip) -> Strip:
    rr_s = strip.rr_s.copy()
    rr_s[rng.integers(len(rr_s))] = rng.uniform(*_PAUSE_S)
    return replace(strip, rr_s=rr_s)


def _fit(name: str, examples: list[_Example], fold: int) -> Arrays:
    from leadone.training.networks.beat_sequence import fit_beat_sequence
    from leadone.training.networks.waveform import fit_waveform

    inputs, labels, _, is_crop = zip(*(each for each in examples if each.fold != fold), strict=True)
    title = f"{name} {fold + 1} of {FOLDS + 1}"
    if name == "waveform":
        return fit_waveform(inputs, np.array(labels), title)
    return fit_beat_sequence(inputs, np.array(labels), np.array(is_crop), title)
