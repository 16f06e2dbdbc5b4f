"""What each kernel saves in an analysis of 30 s. Run `python -m benchmarks.kernels`.

A kernel is timed in its place, since a call costs more between runs of the networks than in a hot loop. Its uncompiled
form is its NumPy stand-in where it has one, and else its own loop in Python, which is slower than NumPy would be.
"""

import time
from statistics import median

import numpy as np

import leadone
from leadone import synthetic
from leadone.analysis.warmup import warm_up
from leadone.signal.kernels import KERNELS

_TURNS = 9


def spent_us(kernel, form, recording):
    """The processor time of each call that Python makes to the kernel in one analysis, with `form` as its body."""
    spent = []

    def timed(*arguments):
        started_ns = time.thread_time_ns()
        result = form(*arguments)
        spent.append((time.thread_time_ns() - started_ns) / 1000)
        return result

    kernel.__call__ = timed
    leadone.analyze(recording)
    kernel.__call__ = kernel.compiled
    return spent


def analysis_us(recording):
    started_ns = time.thread_time_ns()
    leadone.analyze(recording)
    return (time.thread_time_ns() - started_ns) / 1000


if __name__ == "__main__":
    warm_up()
    recording = synthetic.example("other")
    whole_us = median(analysis_us(recording) for _ in range(50))
    print(f"an analysis: {whole_us:.0f} µs\n{'':45}calls  compiled, µs  uncompiled, µs  of an analysis")
    called = {each: len(spent_us(each, each.compiled, recording)) for each in KERNELS}
    for kernel in filter(called.get, KERNELS):
        forms = (kernel.compiled, np.errstate(all="ignore")(kernel.uncompiled))
        turns = [[sum(spent_us(kernel, form, recording)) for form in forms] for _ in range(_TURNS)]
        fast_us, slow_us = np.median(turns, axis=0)
        name, gain = f"{kernel.__module__.removeprefix('leadone.')}.{kernel.__name__}", slow_us - fast_us
        print(f"{name:45}{called[kernel]:5}{fast_us:14.0f}{slow_us:16.0f}{gain / whole_us:16.1%}")
    others = [each.__name__ for each in KERNELS if not called[each]]
    print("called only by kernels, or for other rates or models:", ", ".join(others))
