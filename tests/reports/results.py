"""Results and contexts written out by hand, so that the documents are tested apart from any model."""

from datetime import UTC, datetime, timedelta, timezone

from leadone.reports.context import ReportContext
from leadone.result import LABELS, Evidence, Finding, Result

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


def rule_evidence():
    return Evidence(
        feature="rule.grave_finding",
        description="A result with such a finding is never normal",
        value=1,
        unit="",
        typical_normal=None,
        contribution=4.0,
    )
