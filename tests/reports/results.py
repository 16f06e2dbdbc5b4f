"""Results and contexts written out by hand, so that the documents are tested apart from any model."""

from datetime import UTC, datetime, timedelta, timezone

import numpy as np

from leadone.recording import Description, recording_of
from leadone.reports.context import ReportContext
from leadone.result import LABELS, Evidence, Finding, Result, Rhythm
from leadone.synthetic import example

AWKWARD_TEXTS = [
    "Иванова Мария",
    "Παπαδόπουλος",
    "محمد بن علي",
    "山田太郎 홍길동",
    "<script>alert(1)</script> &amp; ]]>",
    "a|b^c~d\\e&f",
    "first\rPID|1||forged\nthird",
    "bell\x07 nul\x00 esc\x1b",
]


def make_context(**changes):
    fields = {
        "analysis_id": "4f9c2e7ab1d04c55",
        "created_at": datetime(2025, 3, 1, 9, 30, 0, tzinfo=UTC),
        "finished_at": datetime(2025, 3, 1, 9, 30, 1, tzinfo=UTC),
        "recorded_at": datetime(2025, 3, 1, 10, 15, 0, tzinfo=timezone(timedelta(hours=1))),
        "reference": "visit-17",
        "patient_id": "P-0042",
    }
    return ReportContext(**fields | changes)


def make_result(label="af", duration_s=30.0, **changes):
    beat_times_s = [0.5 + index for index in range(int(duration_s))]
    evidence = {
        "feature": "rr_irregularity",
        "description": "How much successive beat intervals differ",
        "value": 0.31,
        "unit": "",
        "typical_normal": [0.01, 0.09],
        "contribution": 1.8,
    }
    fields = {
        "label": label,
        "probabilities": {each: 0.94 if each == label else 0.02 for each in LABELS},
        "confident": True,
        "summary": "The rhythm is irregular and no P waves were found.",
        "evidence": {each: [evidence] for each in LABELS},
        "cascade": {"af_or_noisy": 0.96, "other_given_normal_or_other": 0.5, "noisy_given_af_or_noisy": 0.02},
        "findings": [{"code": "tachycardia", "description": "The heart rate is 112 bpm."}],
        "measurements": {"heart_rate_bpm": 112, "pr_ms": None, "qrs_ms": 88, "qt_ms": 340, "qtc_ms": 419},
        "beats": {"time_s": beat_times_s, "kind": ["normal"] * len(beat_times_s)},
        "quality": {"usable_fraction": 0.93, "noisy_spans_s": [[0.0, 2.1]], "inverted": False},
        "evidence_span_s": [0.0, duration_s],
        "recording": {"format": "json", "sampling_rate_hz": 300.0, "duration_s": duration_s, "unit": "mV"},
        "warnings": [],
        "model": {"name": "cascade", "version": "1.2.3"},
    }
    return Result.model_validate(fields | changes)


def make_long_result():
    episodes = [("normal", 0, 120), ("af", 120, 210), ("noisy", 210, 240), ("af", 240, 300)]
    return make_result(
        duration_s=300.0,
        episodes=[{"label": label, "start_s": start, "end_s": end} for label, start, end in episodes],
        af_burden=150 / 270,
        evidence_span_s=[150.0, 180.0],
    )


def make_urgent_result():
    """With a priority, findings that have spans, and signs. `make_result` has none, as 0.1.0 stored it."""
    sign = {
        "sign": "premature_beats",
        "contribution": 2.9,
        "statement": "34 ventricular beats among 56 (normal: none).",
        "spans_s": [[12.4, 24.0]],
        "features": ["ectopy.ventricular_count"],
        "feature_contributions": [2.1],
    }
    quiet = {"sign": "signal_quality", "contribution": -0.4, "statement": "A clean recording."}
    tachycardia = {
        "code": "ventricular_tachycardia",
        "description": "Ventricular tachycardia: 34 beats at 176 bpm for 11.6 s, from 12.4 s.",
        "priority": "urgent",
        "spans_s": [[12.4, 24.0]],
    }
    pause = {
        "code": "pause",
        "description": "A pause of 2.3 s.",
        "priority": "review",
        "spans_s": [[24.0, 26.3]],
    }
    count = {"description": "Ventricular beats", "value": 34, "unit": "count", "typical_normal": [0, 0]}
    return make_result(
        "other",
        priority="urgent",
        summary="This may be ventricular tachycardia, or an artefact. If you feel unwell, seek help now.",
        findings=[tachycardia, pause],
        signs={each: [sign, quiet] for each in LABELS},
        sign_baselines=dict.fromkeys(LABELS, -1.0),
        feature_values={"ectopy.ventricular_count": count},
    )


def network_evidence(contribution):
    return {
        "feature": "waveform_network",
        "description": "A neural network's reading of the waveform",
        "value": 0.9,
        "unit": "probability",
        "typical_normal": [0.0, 0.1],
        "contribution": contribution,
        "spans_s": [[3.0, 5.0], [9.0, 11.0]],
    }


def make_finding(code, priority, *spans_s):
    return Finding(code=code, description=f"Seen: {code}.", priority=priority, spans_s=list(spans_s))


def make_long_urgent_result():
    """Its evidence comes from the AF at 2:30, and its gravest finding lies far from there."""
    urgent = make_urgent_result()
    findings = [
        make_finding("pause", "review", (160.0, 163.0), (40.0, 43.0)),
        make_finding("ventricular_tachycardia", "urgent", (250.0, 262.0)),
    ]
    kept = {name: getattr(urgent, name) for name in ("priority", "summary", "signs", "feature_values")}
    return make_long_result().model_copy(update=kept | {"findings": findings})


def make_holter_result(hour_count=24, episode_count=2, **changes):
    """From 22:00 on 28 February, with no beats, as when they are paged. Its second hour is unreadable."""
    duration_s, step_s = 3600.0 * hour_count, 3600.0 * (hour_count - 2) / episode_count
    episodes = [("normal", 0, 3600), ("noisy", 3600, 7200)]
    for index in range(episode_count):
        start_s = 7200 + index * step_s
        episodes += [
            ("af", start_s, start_s + 40 + index),
            ("normal", start_s + 40 + index, start_s + step_s),
        ]
    af_s = [(start_s, end_s) for label, start_s, end_s in episodes if label == "af"]
    af_total_s = sum(end_s - start_s for start_s, end_s in af_s)
    hours = [_hour(index, af_s) for index in range(hour_count)]
    run = {"start_s": 9002.0, "end_s": 9006.0, "beat_count": 12, "rate_bpm": 165}
    none = dict.fromkeys(("beat_count", "single_count", "couplet_count", "run_count"), 0)
    strips = [
        ("ventricular_tachycardia", "Ventricular tachycardia", "urgent", 9000),
        ("longest_af", "Longest AF episode", "review", af_s[-1][0] - 3),
        ("pause", "Pause", "review", 2000),
        ("lowest_rate", "Lowest rate", "routine", 995),
        ("highest_rate", "Highest rate", "routine", duration_s - 10),
    ]
    holter = {
        "start_date": "2024-02-28",
        "start_time": "22:00:00",
        "analysed_s": duration_s - 3600,
        "beat_count": sum(hour["beat_count"] for hour in hours),
        "lowest_rate": {"bpm": 44, "time_s": 1000.0},
        "mean_rate_bpm": 71,
        "highest_rate": {"bpm": 143, "time_s": duration_s - 5},
        "af_burden": af_total_s / (duration_s - 3600),
        "af": {"count": episode_count, "total_s": af_total_s, "longest_s": af_s[-1]},
        "supraventricular": none | {"longest_run": None, "fastest_run": None},
        "ventricular": {"beat_count": 1234, "single_count": 1200, "couplet_count": 11, "run_count": 1}
        | {"longest_run": run, "fastest_run": run},
        "pauses": {"count": 1, "total_s": 3.25, "longest_s": (2003.0, 2006.25)},
        "sdnn_ms": 132.5,
        "rmssd_ms": None,
        "hours": hours,
        "strips": [
            {"code": code, "title": title, "priority": priority, "span_s": (start_s, start_s + 10)}
            for code, title, priority, start_s in strips
        ],
    }
    result = make_urgent_result().model_dump()
    return Result.model_validate(
        result
        | {
            "recording": result["recording"] | {"duration_s": duration_s},
            "beats": {"time_s": [], "kind": []},
            "findings": [
                make_finding("ventricular_tachycardia", "urgent", (9002.0, 9006.0)),
                make_finding("pause", "review", (2003.0, 2006.25)),
            ],
            "episodes": [{"label": label, "start_s": start, "end_s": end} for label, start, end in episodes],
            "af_burden": holter["af_burden"],
            "evidence_span_s": (7200.0, 7230.0),
            "holter": holter | changes,
        }
    )


def with_rhythms(result, *stretches):
    """Sinus rhythm fills the time between the stretches, which are each a code, a start and an end."""
    rhythms, time_s = [], 0
    for code, start_s, end_s in sorted(stretches, key=lambda each: each[1]):
        rhythms += [("sinus", time_s, start_s), (code, start_s, end_s)]
        time_s = end_s
    rhythms.append(("sinus", time_s, result.recording.duration_s))
    kept = [Rhythm(code=code, start_s=start, end_s=end) for code, start, end in rhythms if start < end]
    return result.model_copy(update={"rhythms": kept})


def make_strip_with_rhythms():
    stretches = [("a_later_code", 3, 5), ("ventricular_tachycardia", 12.4, 24), ("pause", 24, 26.3)]
    return with_rhythms(make_urgent_result(), *stretches)


def make_day_with_rhythms():
    """Its ventricular tachycardia lasts 2 s."""
    return with_rhythms(
        make_holter_result(),
        ("pause", 2003, 2006.25),
        ("unreadable", 3600, 7200),
        ("atrial_fibrillation", 7200, 7240),
        ("ventricular_tachycardia", 9002, 9004),
        ("a_later_code", 30_000, 40_000),
        ("atrial_fibrillation", 46_800, 46_841),
    )


def _hour(index, af_s):
    start_s, end_s, is_read = 3600.0 * index, 3600.0 * (index + 1), index != 1
    mean_bpm = 60 + abs(index % 24 - 12) * 2
    rates_bpm = {
        "lowest_rate_bpm": mean_bpm - 16,
        "mean_rate_bpm": mean_bpm,
        "highest_rate_bpm": mean_bpm + 40,
    }
    return (rates_bpm if is_read else dict.fromkeys(rates_bpm)) | {
        "start_s": start_s,
        "end_s": end_s,
        "analysed_s": 3600.0 * is_read,
        "beat_count": 60 * mean_bpm * is_read,
        "af_s": sum(max(0, min(last, end_s) - max(first, start_s)) for first, last in af_s),
        "supraventricular_count": 0,
        "ventricular_count": 1234 * (index == 2),
        "pause_count": int(index == 0),
    }


class Looped:
    """A source of any length that repeats a minute of ECG, and counts what is read of it."""

    def __init__(self, duration_s):
        self.count, self.read_count = round(300 * duration_s), 0
        self.minute = example("normal", duration_s=60).samples

    def __len__(self):
        return self.count

    def read(self, first, last):
        self.read_count += last - first
        return self.minute[np.arange(first, last) % len(self.minute)]

    def recording(self, unit="mV"):
        return recording_of(self, Description(sample_count=self.count, sampling_rate_hz=300, unit=unit))


def rule_evidence():
    return Evidence(
        feature="rule.grave_finding",
        description="A result with such a finding is never normal",
        value=1,
        unit="",
        typical_normal=None,
        contribution=4.0,
    )
