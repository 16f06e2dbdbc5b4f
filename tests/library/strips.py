"""Synthetic recordings with known beats."""

import numpy as np

import leadone
from leadone import synthetic
from leadone.signal.network import shipped_bundle
from leadone.signal.resample import resample
from leadone.signal.strip import read_strip

RATE_HZ = 300
TIME_S = np.arange(30 * RATE_HZ) / RATE_HZ


def sinus(rate_bpm=68, seed=0, duration_s=30, **options):
    return synthetic.sinus_beats(np.random.default_rng(seed), duration_s, rate_bpm, **options)


def drawn(beats, duration_s=30, seed=0):
    return synthetic.with_background(np.random.default_rng(seed), synthetic.draw(beats, duration_s))


def analyzed(samples, **options):
    return leadone.analyze(samples, RATE_HZ, unit="mV", **options)


def codes(result):
    return {finding.code for finding in result.findings}


def assert_each_beat_once(result, beats):
    expected_s = [at_s for at_s, _ in beats if 0.15 < at_s < result.recording.duration_s - 0.15]
    found_s = [at_s for at_s in result.beats.time_s if expected_s[0] - 0.1 < at_s < expected_s[-1] + 0.1]
    np.testing.assert_allclose(found_s, expected_s, atol=0.07)


def marked(result, start_s, end_s):
    return any(start <= start_s and end_s <= end for start, end in result.quality.noisy_spans_s)


def finding(result, code):
    (found,) = (each for each in result.findings if each.code == code)
    return found


def strip_of(recording):
    return read_strip(resample(recording), shipped_bundle())
