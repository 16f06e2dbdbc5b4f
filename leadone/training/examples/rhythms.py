"""When the atria and the ventricles fire: timing taken from annotated days, or made by the rules of conduction."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from leadone.signal.arrays import Floats
from leadone.training.data.records import KIND_OF_SYMBOL, Annotations

DURATION_S = 24.0
_LEAD_IN_S = 2.0  # The heart was beating before the strip began.
_MAX_TIMINGS = {"ltafdb": 120, "afdb": 50, "vitaldb": 8}  # Of one patient.
_ATRIAL_RHYTHMS = {"AFIB": "af", "AFIB/AFL": "af", "AFL": "flutter"}
_UNUSABLE_RHYTHMS = {"Noise", "AVB", "MAT", "Unclassifiable", "J", "IVR"}

# A sinus P wave that is conducted, one that is not, and one from another focus, conducted or not.
PWaveKind = Literal["sinus", "blocked", "ectopic"]
Rng = np.random.Generator


class PWave(NamedTuple):
    at_s: float
    kind: PWaveKind


@dataclass
class Rhythm:
    """A beat's kind is one of BEAT_KINDS, or `paced`. `spans` name where there is af, flutter or fibrillation."""

    beats: list[tuple[float, str]] = field(default_factory=list)
    p_waves: list[PWave] = field(default_factory=list)
    spans: list[tuple[str, float, float]] = field(default_factory=list)
    flutter_cycle_s: float = 0.2
    is_ventricular: bool = False  # Holds ventricular tachycardia or fibrillation.
    spike_trains_s: list[Floats] = field(default_factory=list)  # One for each chamber that is paced.
    paced_s: tuple[float, float] | None = None

    def conduct(self, at_s: float, pr_s: float, kind: str = "normal") -> None:
        self.beats.append((at_s, kind))
        if kind != "ventricular":
            self.p_waves.append(PWave(at_s - pr_s, "sinus" if kind == "normal" else "ectopic"))

    def clear(self, start_s: float, end_s: float) -> None:
        self.beats = [beat for beat in self.beats if not start_s < beat[0] < end_s]
        self.p_waves = [wave for wave in self.p_waves if not start_s - 0.2 < wave.at_s < end_s - 0.2]


class Timing(NamedTuple):
    """DURATION_S of a real heart's beats."""

    beats_s: Floats
    kinds: tuple[str, ...]
    spans: tuple[tuple[str, float, float], ...]


def recorded_timings(rng: Rng, database: str, annotations: Annotations) -> Iterator[Timing]:
    """Around premature beats, at changes of rhythm, and anywhere. Of afdb, whose beats are untyped, only the AF."""
    beats_s, symbols = annotations.times_s[annotations.is_beat], annotations.symbols[annotations.is_beat]
    if len(beats_s) < DURATION_S:
        return
    rhythms = annotations.rhythms(beats_s[-1])
    bounds_s = np.array([(start_s, end_s) for _, start_s, end_s in rhythms]).reshape(-1, 2)
    pools = [beats_s, beats_s[np.isin(symbols, ("A", "S"))], beats_s[symbols != "N"], bounds_s[:, 0]]
    for _ in range(_MAX_TIMINGS[database]):
        pool = pools[rng.integers(len(pools))]
        start_s = rng.choice(pool if len(pool) else beats_s) - rng.uniform(4, DURATION_S - 4)
        inside = slice(*np.searchsorted(beats_s, (start_s - _LEAD_IN_S, start_s + DURATION_S + 1)))
        met = [
            rhythms[i]
            for i in ((bounds_s[:, 1] > start_s) & (bounds_s[:, 0] < start_s + DURATION_S)).nonzero()[0]
        ]
        names, rr_s = {name for name, _, _ in met}, np.diff(beats_s[inside])
        kinds = tuple(KIND_OF_SYMBOL.get(symbol, "") for symbol in symbols[inside])
        if len(rr_s) < 10 or rr_s.min() < 0.24 or rr_s.max() > 3 or "" in kinds or names & _UNUSABLE_RHYTHMS:
            continue
        if database != "afdb" or (names and names <= _ATRIAL_RHYTHMS.keys()):
            spans = tuple(
                (_ATRIAL_RHYTHMS[n], a - start_s, b - start_s) for n, a, b in met if n in _ATRIAL_RHYTHMS
            )
            yield Timing(beats_s[inside] - start_s, kinds, spans)


def from_timing(rng: Rng, timing: Timing, pr_s: float) -> Rhythm:
    rhythm = Rhythm(spans=list(timing.spans), flutter_cycle_s=rng.uniform(0.18, 0.26))
    ectopic_pr_s = pr_s * rng.uniform(0.75, 1.25)
    for at_s, kind in zip(timing.beats_s.tolist(), timing.kinds, strict=True):
        if any(start_s <= at_s < end_s for _, start_s, end_s in timing.spans):
            rhythm.beats.append((at_s, kind if kind == "ventricular" else "normal"))
        else:
            rhythm.conduct(at_s, pr_s if kind == "normal" else ectopic_pr_s, kind)
    return rhythm


def log_uniform(rng: Rng, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _sinus_cycles_s(rng: Rng, rate_bpm: float, max_sway: float = 0.05) -> Iterator[float]:
    """The sinus node's intervals, which follow the breath and drift."""
    sway, breath_rad_s, phase = rng.uniform(0.1, 1) * max_sway, rng.uniform(0.6, 2.0), rng.uniform(0, 7)
    at_s = drift = 0.0
    while True:
        drift = 0.9 * drift + rng.normal(0, 0.003 + 0.15 * sway)
        cycle_s = 60 / rate_bpm * float(np.exp(sway * np.sin(breath_rad_s * at_s + phase) + drift))
        at_s += cycle_s
        yield cycle_s


def sinus(rng: Rng, pr_s: float, rate_bpm: float | None = None) -> Rhythm:
    rate_bpm = rate_bpm or log_uniform(rng, 24, 175)
    rhythm, at_s = Rhythm(), -_LEAD_IN_S - rng.random()
    cycles_s = _sinus_cycles_s(rng, rate_bpm, 0.24 if rate_bpm < 90 and rng.random() < 0.4 else 0.03)
    while at_s < DURATION_S + 1:
        rhythm.conduct(at_s, min(pr_s, 0.33 * 60 / rate_bpm))
        at_s += next(cycles_s)
    return rhythm


def exercise(rng: Rng, pr_s: float) -> Rhythm:
    return sinus(rng, pr_s, rng.uniform(110, 190))


def deep_breathing(rng: Rng, pr_s: float) -> Rhythm:
    """The rate nearly doubles with each breath in, and can fall within a beat or two."""
    rhythm, at_s, cycle_s = Rhythm(), -_LEAD_IN_S - rng.random(), 60 / rng.uniform(55, 90)
    sway, breath_rad_s, phase = rng.uniform(0.12, 0.36), rng.uniform(0.55, 1.3), rng.uniform(0, 7)
    skew, squareness = rng.uniform(0, 0.7), rng.uniform(0.3, 2)
    while at_s < DURATION_S + 1:
        rhythm.conduct(at_s, pr_s)
        angle = breath_rad_s * at_s + phase
        swing = np.tanh(squareness * np.sin(angle + skew * np.sin(angle))) / np.tanh(squareness)
        at_s += cycle_s * np.exp(sway * swing + rng.normal(0, 0.025))
    return rhythm


def ectopy(rng: Rng, pr_s: float) -> Rhythm:
    """Premature beats: alone, in a pattern or in runs, and atrial ones that come too early to be conducted."""
    rate_bpm = log_uniform(rng, 35, 115)
    rhythm, at_s, cycles_s = Rhythm(), -_LEAD_IN_S, _sinus_cycles_s(rng, rate_bpm)
    every, share = rng.choice((0, 0, 0, 1, 2, 3)), log_uniform(rng, 0.05, 0.6)
    ventricular_share, run_share = rng.choice((0, 0, 0.4, 1)), rng.choice((0, 0, 0.3, 0.7))
    coupling, scatter = rng.uniform(0.5, 0.82), rng.uniform(0.01, 0.14)
    unconducted_share, ectopic_pr_s, count = rng.choice((0, 0, 0, 0.3)), pr_s * rng.uniform(0.75, 1.25), 0
    while at_s < DURATION_S + 1:
        rhythm.conduct(at_s, pr_s)
        cycle_s, count = next(cycles_s), count + 1
        if not (count % every == 0 if every else rng.random() < share):
            at_s += cycle_s
            continue
        early_s = max(0.3, min(cycle_s, 1.1) * min(0.85, coupling * np.exp(rng.normal(0, scatter))))
        if rng.random() < ventricular_share:
            rhythm.conduct(at_s + early_s, 0, "ventricular")
            is_couplet = rng.random() < run_share / 2 and 2 * early_s < 2 * cycle_s - 0.45
            if is_couplet:
                rhythm.conduct(at_s + early_s * rng.uniform(1.8, 2), 0, "ventricular")
            at_s += cycle_s if not is_couplet and cycle_s - early_s > 0.5 and count % 2 else 2 * cycle_s
        elif rng.random() < unconducted_share:
            rhythm.p_waves.append(PWave(at_s + min(0.3, 0.4 * cycle_s), "ectopic"))
            at_s += cycle_s * rng.uniform(1.4, 1.8)
        else:
            for _ in range(rng.integers(2, 8) if rng.random() < run_share else 1):
                at_s += early_s * np.exp(rng.normal(0, scatter / 2))
                rhythm.conduct(at_s, ectopic_pr_s, "supraventricular")
            at_s += cycle_s * rng.uniform(1.0, 1.35)
    return rhythm


def arrest(rng: Rng, pr_s: float) -> Rhythm:
    """The sinus node skips a beat, or stops, or gives way to a junctional rhythm."""
    rhythm = sinus(rng, pr_s, rng.uniform(40, 100))
    if rng.random() < 0.25:
        rhythm = sinus(rng, pr_s, rng.uniform(35, 75))
        steady_s = np.linspace(rhythm.beats[0][0], rhythm.beats[-1][0], len(rhythm.beats))
        return Rhythm([(at_s + rng.normal(0, 0.006), "normal") for at_s in steady_s])
    for _ in range(rng.integers(1, 3)):
        start_s = rng.uniform(-2, DURATION_S - 3)
        rhythm.clear(start_s, start_s + log_uniform(rng, 0.7, 12))
    return rhythm


def av_block(rng: Rng, pr_s: float) -> Rhythm:
    rhythm, cycles_s = Rhythm(), _sinus_cycles_s(rng, rng.uniform(50, 115), 0.03)
    times_s = np.cumsum([next(cycles_s) for _ in range(60)]) - _LEAD_IN_S - 1
    degree = rng.choice(
        ("wenckebach", "mobitz", "fixed", "complete", "standstill"), p=(0.3, 0.27, 0.25, 0.12, 0.06)
    )
    if degree == "complete":
        escape_s = np.arange(-_LEAD_IN_S * rng.random(), DURATION_S + 1, 60 / rng.uniform(22, 48))
        rhythm.beats = [(at_s + rng.normal(0, 0.008), "normal") for at_s in escape_s]
        rhythm.p_waves = [PWave(at_s, "blocked") for at_s in times_s]
        return rhythm
    period, step_s, since = rng.integers(3, 8), rng.uniform(0.04, 0.13), 0
    ratio, dropped_share, start_s = rng.choice((2, 2, 2, 2, 3)), rng.uniform(0.04, 0.25), rng.uniform(2, 16)
    fixed_from_s, end_s = start_s if rng.random() < 0.3 else -np.inf, start_s + rng.uniform(2, 8)
    for i, at_s in enumerate(times_s):
        delay_s = 2 * step_s * (1 - 0.55**since) if degree == "wenckebach" else 0
        is_blocked = {
            "wenckebach": since + 1 >= period - (rng.random() < 0.2),
            "mobitz": since > 0 and rng.random() < dropped_share,
            "fixed": at_s > fixed_from_s and i % ratio > 0,
            "standstill": start_s < at_s < end_s,
        }[degree]
        since = 0 if is_blocked else since + 1
        if is_blocked:
            rhythm.p_waves.append(PWave(at_s, "blocked"))
        else:
            rhythm.conduct(at_s + pr_s + delay_s, pr_s + delay_s)
    return rhythm


def fibrillation(rng: Rng, _: float) -> Rhythm:
    """Faster, slower and steadier than most of the recorded AF."""
    rr_s, spread = 60 / log_uniform(rng, 40, 190), rng.uniform(0.28, 0.5)
    times_s = (
        np.cumsum(np.maximum(0.26, rr_s * (1 - spread + rng.gamma(3.0, spread / 3, 110)))) - _LEAD_IN_S - 1
    )
    beats = [(at_s, "ventricular" if rng.random() < 0.02 else "normal") for at_s in times_s]
    return Rhythm(beats, spans=[("af", -np.inf, np.inf)])


def flutter(rng: Rng, _: float) -> Rhythm:
    rhythm = Rhythm(spans=[("flutter", -np.inf, np.inf)], flutter_cycle_s=rng.uniform(0.175, 0.28))
    ratios = ((2,), (2,), (3,), (4,), (4,), (2, 3, 4), (2, 2, 2, 4), (3, 4, 4, 4, 5), (4, 4, 6))[
        rng.integers(9)
    ]
    cycles = np.cumsum(rng.choice(ratios, 90))
    times_s = (cycles - 15 + rng.random()) * rhythm.flutter_cycle_s
    rhythm.beats = [(at_s + rng.normal(0, 0.004 * len(set(ratios)) ** 2), "normal") for at_s in times_s]
    return rhythm


def _interrupted(rng: Rng, pr_s: float, length_s: float) -> tuple[Rhythm, float, float]:
    """Sinus rhythm or AF with a hole, which starts just after a beat."""
    is_af = rng.random() < 0.12
    rhythm = fibrillation(rng, pr_s) if is_af else sinus(rng, pr_s, rng.uniform(50, 115))
    wanted_s = rng.uniform(-0.5 * length_s, DURATION_S - 3)
    start_s = max((at_s for at_s, _ in rhythm.beats if at_s < wanted_s), default=-_LEAD_IN_S - 1) + 0.01
    rhythm.clear(start_s, start_s + length_s + rng.uniform(0.7, 1.2))
    rhythm.p_waves = [wave for wave in rhythm.p_waves if not start_s < wave.at_s < start_s + length_s]
    if not is_af and start_s > 0:
        rhythm.p_waves.append(PWave(start_s - 0.01 - pr_s, "sinus"))
        rhythm.p_waves = list({round(wave.at_s, 2): wave for wave in rhythm.p_waves}.values())
    return rhythm, start_s, start_s + length_s


def supraventricular_tachycardia(rng: Rng, pr_s: float) -> Rhythm:
    rhythm, start_s, end_s = _interrupted(rng, pr_s, log_uniform(rng, 2, 60))
    if rhythm.spans:
        return rhythm
    rr_s, has_p_waves = 60 / rng.uniform(135, 235), rng.random() < 0.3
    for at_s in np.arange(start_s + 1.15 * rr_s, min(end_s, DURATION_S + 1), rr_s):
        rhythm.beats.append((at_s + rng.normal(0, 0.003), "supraventricular"))
        if has_p_waves:
            rhythm.p_waves.append(PWave(at_s - min(pr_s, 0.4 * rr_s), "ectopic"))
    return rhythm


def ventricular_tachycardia(rng: Rng, pr_s: float) -> Rhythm:
    rhythm, start_s, end_s = _interrupted(
        rng, pr_s, 100 if rng.random() < 0.35 else log_uniform(rng, 1.2, 20)
    )
    rhythm.is_ventricular = True
    rr_s, scatter = 60 / log_uniform(rng, 105, 250), log_uniform(rng, 0.002, 0.06)
    times_s = (
        start_s
        + max(0.0, rng.uniform(0.36, 0.55) - rr_s)
        + np.cumsum(rr_s * np.exp(rng.normal(0, scatter, 130)))
    )
    rhythm.beats += [(at_s, "ventricular") for at_s in times_s[times_s < end_s + 0.2]]
    return rhythm


def ventricular_fibrillation(rng: Rng, pr_s: float) -> Rhythm:
    rhythm, start_s, end_s = _interrupted(rng, pr_s, log_uniform(rng, 4, 60))
    rhythm.is_ventricular = True
    rhythm.spans.append(("ventricular_fibrillation", start_s + rng.uniform(0.1, 0.4), end_s))
    return rhythm
