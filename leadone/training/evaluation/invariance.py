"""Does the label survive changes that leave the rhythm as it was?"""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal import resample_poly

from leadone.analysis.pipeline import analyze
from leadone.recording import Recording
from leadone.result import Result
from leadone.signal.arrays import Floats
from leadone.training.data.challenge import load_challenge

_RATE_HZ = 300
_EACH_CLASS = (150, 100, 100, 30)

Change = Callable[[Floats], Recording]


def _in_mv(samples: Floats) -> Recording:
    return Recording(samples, _RATE_HZ, unit="mV")


def _resampled(rate_hz: float, samples: Floats) -> Recording:
    ratio = Fraction(rate_hz) / _RATE_HZ
    return Recording(resample_poly(samples, ratio.numerator, ratio.denominator), rate_hz, unit="mV")


def _plus(shape: Callable[[Floats], Any]) -> Change:
    return lambda samples: _in_mv(samples + shape(np.arange(len(samples)) / _RATE_HZ))


def _overwritten(start_s: float, end_s: float, value: float) -> Change:
    def change(samples: Floats) -> Recording:
        time_s = np.arange(len(samples)) / _RATE_HZ
        return _in_mv(np.where((time_s >= start_s) & (time_s < end_s), value, samples))

    return change


def _zeros_inserted(at_s: int) -> Change:
    return lambda samples: _in_mv(np.insert(samples, at_s * _RATE_HZ, np.zeros(10 * _RATE_HZ)))


# Each takes 30 s in mV at 300 Hz.
CHANGES: dict[str, Change] = {
    "upside down": lambda samples: _in_mv(-samples),
    "in volts": lambda samples: Recording(samples / 1000, _RATE_HZ, unit="V"),
    "ADC counts with an offset": lambda samples: Recording(np.round(samples * 200) + 2048, _RATE_HZ),
    "unit wrong by 1,000": lambda samples: Recording(samples, _RATE_HZ, unit="uV"),
    **{f"resampled to {rate_hz:g} Hz": partial(_resampled, rate_hz) for rate_hz in (130, 250, 513.625, 1000)},
    "20 mV transient at the start": _plus(lambda time_s: 20 * np.exp(-time_s / 0.45)),
    "10 mV pulse of 200 ms": _plus(lambda time_s: 10.0 * (np.abs(time_s - 15) < 0.1)),
    "one missing sample": _overwritten(15, 15.002, np.nan),
    "2 s missing": _overwritten(14, 16, np.nan),
    "10 s of zeros put in at the start": _zeros_inserted(0),
    "10 s of zeros put in the middle": _zeros_inserted(15),
    "first 10 s lost to zeros": _overwritten(0, 10, 0.0),
    "middle 10 s lost to zeros": _overwritten(10, 20, 0.0),
    "50 Hz hum of 0.3 mV": _plus(lambda time_s: 0.3 * np.sin(2 * np.pi * 50 * time_s)),
    "60 Hz hum of 0.3 mV": _plus(lambda time_s: 0.3 * np.sin(2 * np.pi * 60 * time_s + 1)),
    "1 mV wander at 0.3 Hz": _plus(lambda time_s: np.sin(2 * np.pi * 0.3 * time_s)),
}


def clear_recordings(data_dir: Path, model: str) -> list[tuple[Floats, Result]]:
    """The first 30 s recordings of each class that the model labels rightly and confidently, in mV."""
    challenge = load_challenge(data_dir)
    wanted, chosen = list(_EACH_CLASS), []
    for recording, label in zip(challenge.recordings, challenge.labels, strict=True):
        if wanted[label] and recording.duration_s == 30:
            result = analyze(recording, model=model)
            if result.confident and list(result.probabilities).index(result.label) == label:
                chosen.append((recording.samples / 1000, result))
                wanted[label] -= 1
    return chosen


def changed_results(recordings: Sequence[tuple[Floats, Result]], change: Change, model: str) -> list[Result]:
    return [analyze(change(samples), model=model) for samples, _ in recordings]


def report(data_dir: Path, model: str) -> Iterator[str]:
    recordings = clear_recordings(data_dir, model)
    before = np.array([result.label for _, result in recordings])
    labels = list(recordings[0][1].probabilities)
    yield (
        f"{f'same label, of {len(before)} clear recordings':<42}"
        + "".join(f"{n:>8}" for n in ["all", *labels])
    )
    for name, change in CHANGES.items():
        same = before == [result.label for result in changed_results(recordings, change, model)]
        shares = [same.mean(), *(same[before == label].mean() for label in labels)]
        yield (f"{name:<42}" + "".join(f"{share:>8.3f}" for share in shares))
