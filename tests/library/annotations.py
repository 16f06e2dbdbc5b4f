"""Annotations made of given beats and marks, with no signal behind them."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from leadone.analysis.annotation.annotation import BEAT, MARKS, WAVEFORM, Annotation, Context
from leadone.analysis.annotation.rhythms import find_candidates
from leadone.analysis.annotation.timeline import lay_out, overall_label
from leadone.analysis.interpretation.interpret import interpret
from leadone.result import Rhythm
from leadone.signal.spans import without

N, S, V, Q = range(4)


def annotation_of(rr_s, kinds=N, start_time=None, scores=None, **marks_s):
    """By default every beat has a P wave. All have one template, and all that no mark names is normal."""
    beats = np.zeros(len(rr_s), BEAT)
    beats["position"], beats["kind"] = np.round(300 * np.cumsum(rr_s)), kinds
    beats["template"], beats["p_wave_percent"] = 1, 100
    for name, percent in (scores or {}).items():
        beats[name] = percent
    count = int(beats["position"][-1]) + 150
    marks = {mark: [(round(300 * a), round(300 * b)) for a, b in marks_s.get(mark, [])] for mark in MARKS}
    marks["normal"] = without(without([(0, count)], marks["af"]), marks["noisy"])
    annotation = Annotation(count, count / 300, beats, np.zeros(2, WAVEFORM), marks)
    annotation = lay_out(annotation, find_candidates(annotation))
    return replace(annotation, context=Context(label=overall_label(annotation), start_time=start_time))


def result_of(*arguments, **options):
    fields = interpret(annotation_of(*arguments, **options))
    findings = [SimpleNamespace(**each) for each in fields["findings"]]
    return SimpleNamespace(
        **fields | {"findings": findings, "rhythms": [Rhythm(**r) for r in fields["rhythms"]]}
    )
