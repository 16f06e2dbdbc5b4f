"""The library beside its peers, in one run and on one thread. Run `python -m benchmarks.library`."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import median

import neurokit2
import sleepecg

import leadone
from benchmarks.released import VERSION, Release, exported_release
from leadone import synthetic
from leadone.analysis.pipeline import analyze_timed
from leadone.analysis.stopwatch import STAGES
from leadone.analysis.warmup import warm_up
from leadone.models.catalog import DEFAULT_MODEL, model_names
from leadone.recording import Recording
from leadone.signal.clean import clean
from leadone.signal.marks import find_peaks, mark_frames
from leadone.signal.network import shipped_bundle
from leadone.signal.resample import resample

_LABELS = ("normal", "normal", "normal", "af", "other", "other")
_TURNS = 7
_MAX_COMPILE_S = 600

# Answers each line that it reads with the median milliseconds of one turn.
_TIMER = f"""
import sys, time, statistics, leadone
from leadone import synthetic
strips = [synthetic.example(label, seed=seed).samples for seed, label in enumerate({_LABELS * 2})]
def ms(samples):
    started = time.perf_counter()
    leadone.analyze(samples, 300, unit="mV")
    return 1000 * (time.perf_counter() - started)
for _ in sys.stdin:
    print(statistics.median(map(ms, strips * 5)), flush=True)
"""

Work = Callable[[Recording], object]


def median_ms(work: Work, recordings: Sequence[Recording], rounds: int) -> float:
    work(recordings[0])
    times_ms = []
    for recording in list(recordings) * rounds:
        started = time.perf_counter()
        work(recording)
        times_ms.append(1000 * (time.perf_counter() - started))
    return median(times_ms)


def in_turns_ms(
    ours: Work, theirs: Work, recordings: Sequence[Recording], their_rounds: int
) -> tuple[float, float]:
    """The two take many short turns, so that a machine whose speed drifts slows both alike."""
    turns = [
        (median_ms(ours, recordings, 5), median_ms(theirs, recordings, their_rounds)) for _ in range(_TURNS)
    ]
    return median(turn[0] for turn in turns), median(turn[1] for turn in turns)


def detect_beats(recording: Recording) -> object:
    signal = clean(resample(recording))
    return find_peaks(mark_frames(signal, shipped_bundle()["frames"]).beat, 0.5, signal.masked)


def beside_peers(recordings: Sequence[Recording]) -> None:
    with warnings.catch_warnings(action="ignore"):
        ours_ms, theirs_ms = in_turns_ms(
            lambda each: leadone.analyze(each.samples, 300, unit="mV"),
            lambda each: neurokit2.ecg_process(each.samples, 300),
            recordings,
            their_rounds=1,
        )
    print(
        f"analyze, 30 s: {ours_ms:.2f} ms; NeuroKit2 {theirs_ms:.0f} ms; {theirs_ms / ours_ms:.0f} times faster"
    )

    ours_ms, theirs_ms = in_turns_ms(
        detect_beats,
        lambda each: sleepecg.detect_heartbeats(each.samples, 300),
        recordings,
        their_rounds=5,
    )
    print(f"beat detection from raw samples: {ours_ms:.3f} ms; sleepecg {theirs_ms:.3f} ms")


def beside_release(release: Release) -> None:
    command, pipe = [sys.executable, "-c", _TIMER], subprocess.PIPE
    with (
        subprocess.Popen(command, stdin=pipe, stdout=pipe) as ours,
        subprocess.Popen(
            command, stdin=pipe, stdout=pipe, cwd=release.folder, env=release.environment
        ) as theirs,
    ):
        turns = [(_turn_ms(ours), _turn_ms(theirs)) for _ in range(3 * _TURNS)]
    ours_ms, theirs_ms = map(median, zip(*turns, strict=True))
    print(f"analyze, 30 s: {ours_ms:.2f} ms; leadone {VERSION} {theirs_ms:.2f} ms")


def _turn_ms(timer: subprocess.Popen[bytes]) -> float:
    assert timer.stdin and timer.stdout
    timer.stdin.write(b"\n")
    timer.stdin.flush()
    return float(timer.stdout.readline())


def by_stage_and_model(recordings: Sequence[Recording]) -> None:
    timings = [analyze_timed(each, DEFAULT_MODEL)[1] for each in list(recordings) * 50]
    print(
        "by stage, ms:",
        ", ".join(f"{stage} {1000 * median(t[stage] for t in timings):.2f}" for stage in STAGES),
    )
    for name in model_names():
        print(f"model {name}: {median_ms(lambda each, n=name: analyze_timed(each, n), recordings, 5):.1f} ms")


def by_length() -> None:
    for minutes in (6, 60):
        recording = synthetic.example("normal", duration_s=60 * minutes)
        took_ms = median_ms(leadone.analyze, [recording], 3)
        tracemalloc.start()
        leadone.analyze(recording)
        peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        print(f"{minutes} min: {took_ms:.0f} ms, {peak_mb:.1f} MB at the peak beyond the samples")


def command_line() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "example.json"
        path.write_bytes(synthetic.example_body("af"))
        command = [sys.executable, "-m", "leadone_service", "analyze", str(path)]

        def run_s() -> float:
            started = time.perf_counter()
            subprocess.run(
                command, env=os.environ | {"NUMBA_CACHE_DIR": folder}, check=True, capture_output=True
            )
            return time.perf_counter() - started

        started, first_s = time.perf_counter(), run_s()
        while not any(Path(folder).glob("*/complete")) and time.perf_counter() < started + _MAX_COMPILE_S:
            time.sleep(0.5)
        print(
            f"leadone analyze: {first_s:.1f} s the first time; compiled after {time.perf_counter() - started:.0f} s"
        )
        print(f"leadone analyze, warm: {median(run_s() for _ in range(5)):.2f} s")


if __name__ == "__main__":
    warm_up()
    examples = [synthetic.example(label, seed=seed) for seed, label in enumerate(_LABELS * 2)]
    beside_peers(examples)
    with exported_release() as released:
        if released:
            beside_release(released)
    by_stage_and_model(examples)
    by_length()
    command_line()
