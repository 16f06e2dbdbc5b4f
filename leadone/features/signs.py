"""Which of the nine signs each feature belongs to."""

import re
from functools import cache

from leadone.result import SignName

# The first pattern that matches a feature's whole name decides.
_PATTERNS: tuple[tuple[SignName, str], ...] = (
    (
        "pauses",
        r"ectopy\.(latest_.*|sharpest_rise)|marks\.longest_rr_ratio|statistics\.(all_)?rr_max_ms",
    ),
    ("pauses", r"tachogram\.(normal_rr_max_ms|af_grade)"),
    ("conduction", r"morphology\.(pr|qrs|qr|qt|qtc|qrs_area|qrs_active)_ms|marks\.(blocked_.*|p_to_r_ms)"),
    ("conduction", r"contour\.(p_peak_to_q_ms|left_block_pattern)|stability\.p_to_r_sd_ms"),
    (
        "p_waves",
        r"morphology\.(p_.*|level_(90|\d{3})_ms_before)|marks\.p_wave.*|p_waves\..*|ectopy\.p_changes",
    ),
    ("p_waves", r"contour\.(.*p_curvature)"),
    ("atrial_activity", r"fibrillation\.f_wave_.*|marks\.(af_.*|flutter)|tq\..*"),
    ("rate", r"ectopy\.(sinus_|slowest_|fastest_)?rate(_outside)?_bpm|tachogram\.normal_rr_(mean|min)_ms"),
    ("rate", r"statistics\.(all_)?rr_(p\d\d|median|mean)_ms"),
    ("regularity", r"ectopy\.rate_range|statistics\.((all_)?rr_sd_ms|rr_clusters)"),
    ("premature_beats", r"ectopy\.(?!ventricular_look).*|marks\.(premature|atrial|ventricular)_.*"),
    (
        "premature_beats",
        r"fibrillation\.premature_evidence|statistics\.((all_)?rr_min_ms|rr_skew|rr_kurtosis)",
    ),
    ("premature_beats", r"stability\.normal_beat_share"),
    ("regularity", r"(fibrillation|variability|tachogram)\..*"),
    (
        "signal_quality",
        r"(noise|statistics|marks)\..*|frequency\.(flux|centroid_sd_hz)|stability\..*_deviation",
    ),
    (
        "signal_quality",
        r"morphology\.(.*_doubt_ms|usual_qrs_share|(qrs|t)_match_(p25|median|p75|p90|max|mean))",
    ),
    ("qrs_and_t", r"(morphology|contour|stability|frequency|wavelets|ectopy)\..*"),
)


@cache
def sign_of(feature_name: str) -> SignName | None:
    """None for what is no named feature: the waveform network of a format-1 model."""
    return next((sign for sign, pattern in _PATTERNS if re.fullmatch(pattern, feature_name)), None)
