"""A day beside sleepecg's beat detector, and the memory for ten. Run `python -m benchmarks.holter [RECORD ...]`.

The signal is the given recordings' first half hour each, over and over, or else drawn at 128 Hz.
Memory is read from Linux's /proc.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from itertools import cycle
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np
import sleepecg
from numpy.typing import NDArray
from scipy.signal import resample_poly

import leadone
from leadone import synthetic
from leadone.analysis.warmup import warm_up
from leadone.recording import MILLIVOLTS_PER_UNIT, Recording

_DAY_S = 86400
_DRAWN_HZ = 128
_COUNTS_PER_MV = 200
_SAMPLED_EVERY_S = 0.2


class Cost(NamedTuple):
    """Memory is the peak of the sum over all processes. RSS counts a shared library once for each, and PSS once."""

    wall_s: float
    cpu_s: float
    rss_mb: float
    pss_mb: float


def half_hours(paths: list[str]) -> list[Recording]:
    if paths:
        return [leadone.read(path, duration_s=1800) for path in paths]
    labels = ("normal", "normal", "af", "normal", "other", "normal")
    drawn = (synthetic.example(label, duration_s=1800, seed=seed) for seed, label in enumerate(labels))
    return [Recording(resample_poly(each.samples, _DRAWN_HZ, 300), _DRAWN_HZ, unit="mV") for each in drawn]


def write_record(folder: Path, pieces: list[Recording], days: int) -> Path:
    rate_hz = pieces[0].sampling_rate_hz
    left = round(days * _DAY_S * rate_hz)
    (folder / "holter.hea").write_text(
        f"holter 1 {rate_hz:g} {left}\nholter.dat 16 {_COUNTS_PER_MV} 16 0 0 0 0 I\n"
    )
    with (folder / "holter.dat").open("wb") as file:
        for counts in cycle(map(_counts, pieces)):
            file.write(counts[:left].tobytes())
            if (left := left - len(counts)) <= 0:
                break
    return folder / "holter.hea"


def _counts(piece: Recording) -> NDArray[np.int16]:
    return (
        (np.nan_to_num(piece.samples) * MILLIVOLTS_PER_UNIT[piece.unit or "mV"] * _COUNTS_PER_MV)
        .round()
        .astype("<i2")
    )


def _memory_mb(process_id: int) -> NDArray[np.float64]:
    total = np.zeros(2)
    with suppress(OSError, KeyError):  # It has just ended.
        lines = Path(f"/proc/{process_id}/smaps_rollup").read_text().splitlines()[1:]
        sizes_kb = {line.split()[0]: int(line.split()[1]) for line in lines}
        total += np.array([sizes_kb["Rss:"], sizes_kb["Pss:"]]) * 1024 / 1e6
        for children in Path(f"/proc/{process_id}/task").glob("*/children"):
            total += sum(map(_memory_mb, map(int, children.read_text().split())))
    return total


def _children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run_command(record: Path, output: Path) -> Cost:
    command = [sys.executable, "-m", "leadone_service", "analyze", "--json", "--cores", "2", str(record)]
    started_s, cpu_before_s, peaks_mb = time.perf_counter(), _children_cpu_s(), np.zeros(2)
    with (
        output.open("wb") as file,
        subprocess.Popen(command, stdout=file, stderr=subprocess.DEVNULL) as process,
    ):
        while process.poll() is None:
            peaks_mb = np.maximum(peaks_mb, _memory_mb(process.pid))
            time.sleep(_SAMPLED_EVERY_S)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return Cost(time.perf_counter() - started_s, _children_cpu_s() - cpu_before_s, *peaks_mb)


def beside_sleepecg(record: Path) -> tuple[float, float]:
    """The median processor seconds of each, from samples in memory, over three turns."""
    recording = leadone.read(record)
    samples, rate_hz = recording.samples.copy(), recording.sampling_rate_hz
    turns = [
        (
            _processor_s(lambda: leadone.analyze(samples, rate_hz, cores=1)),
            _processor_s(lambda: sleepecg.detect_heartbeats(samples, rate_hz)),
        )
        for _ in range(3)
    ]
    return median(turn[0] for turn in turns), median(turn[1] for turn in turns)


def _processor_s(work: Callable[[], object]) -> float:
    before_s = time.process_time()
    work()
    return time.process_time() - before_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("records", nargs="*", metavar="RECORD", help="recordings of one sampling rate")
    parser.add_argument("--days", type=int, nargs="+", default=[1, 10])
    args = parser.parse_args()
    pieces = half_hours(args.records)
    if len({piece.sampling_rate_hz for piece in pieces}) > 1:
        parser.error("the recordings differ in their sampling rate")
    warm_up()
    for days in args.days:
        with tempfile.TemporaryDirectory() as folder:
            record, output = write_record(Path(folder), pieces, days), Path(folder, "result.json")
            cost = run_command(record, output)
            result = json.loads(output.read_bytes())
            beat_count = len(result.pop("beats")["time_s"])
            print(
                f"{days} d at {pieces[0].sampling_rate_hz:g} Hz: {cost.wall_s:.1f} s, {cost.cpu_s:.1f} s of processor "
                f"time, RSS {cost.rss_mb:.0f} MB, PSS {cost.pss_mb:.0f} MB; {beat_count:,} beats, and "
                f"{len(json.dumps(result, separators=(',', ':'))) / 1000:.0f} kB of result without them",
                flush=True,
            )
            if days == 1:
                ours_s, theirs_s = beside_sleepecg(record)
                print(
                    f"on one core: {ours_s:.1f} s of processor time; sleepecg's detector {theirs_s:.2f} s; "
                    f"{ours_s / theirs_s:.1f} times as long",
                    flush=True,
                )


if __name__ == "__main__":
    main()
