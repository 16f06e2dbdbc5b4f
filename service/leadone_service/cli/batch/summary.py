"""A result as text for a terminal."""

import textwrap

from leadone.result import LABELS, Evidence, Result

_WIDTH = 100
_INDENT = 16
_TOP_EVIDENCE = 3
_MAX_EPISODES = 12


def printable(text: str) -> str:
    """File and column names are other people's text: control codes in them must not reach a terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def summary_text(name: str, result: Result) -> str:
    doubt = "" if result.confident else ", not confident: record again or ask a clinician"
    entries = {
        "Label": [f"{result.label}{doubt}"],
        "Probabilities": [", ".join(f"{label} {result.probabilities[label]:.2f}" for label in LABELS)],
        "Summary": [result.summary],
        "Measurements": [_measurements(result)],
        "Findings": [finding.description for finding in result.findings],
        "AF burden": [] if result.af_burden is None else [f"{result.af_burden:.0%} of the readable time"],
        "Episodes": _episodes(result),
        "Evidence": [
            _evidence(entry, result.label) for entry in result.evidence[result.label][:_TOP_EVIDENCE]
        ],
        "Warnings": result.warnings,
        "Read as": [_what_was_read(result)],
        "Model": [f"{result.model.name} {result.model.version}"],
    }
    lines = [printable(name)]
    for title, texts in entries.items():
        for number, text in enumerate(texts):
            indent = f"  {'' if number else title}".ljust(_INDENT)
            lines += textwrap.wrap(
                printable(text), _WIDTH, initial_indent=indent, subsequent_indent=" " * (_INDENT + 2)
            )
    return "\n".join(lines)


def _measurements(result: Result) -> str:
    measured = result.measurements
    values = [
        ("heart rate", measured.heart_rate_bpm, "bpm"),
        ("PR", measured.pr_ms, "ms"),
        ("QRS", measured.qrs_ms, "ms"),
        ("QT", measured.qt_ms, "ms"),
        ("QTc", measured.qtc_ms, "ms"),
    ]
    known = [f"{name} {value} {unit}" for name, value, unit in values if value is not None]
    unknown = [name for name, value, _ in values if value is None]
    parts = [", ".join(known), f"not measurable: {', '.join(unknown)}" if unknown else ""]
    return "; ".join(filter(None, parts))


def _episodes(result: Result) -> list[str]:
    lines = [
        f"{_minutes_and_seconds(episode.start_s)} to {_minutes_and_seconds(episode.end_s)} {episode.label}"
        for episode in result.episodes[:_MAX_EPISODES]
    ]
    left_out = len(result.episodes) - len(lines)
    return [*lines, f"and {left_out} more, which --json lists"] if left_out else lines


def _minutes_and_seconds(time_s: float) -> str:
    minutes, seconds = divmod(round(time_s), 60)
    return f"{minutes}:{seconds:02}"


def _evidence(entry: Evidence, label: str) -> str:
    text = f"{'for' if entry.contribution >= 0 else 'against'} {label} ({entry.contribution:+.1f}): "
    text += entry.description.rstrip(".")
    if entry.spans_s:
        return f"{text}, at " + ", ".join(
            f"{start_s:.0f} to {end_s:.0f} s" for start_s, end_s in entry.spans_s
        )
    if entry.value is None:
        return f"{text}: not measurable" if entry.typical_normal else text
    text += f": {_short(entry.value)} {entry.unit}".rstrip()
    if entry.typical_normal:
        text += f" (normal: {_short(entry.typical_normal[0])} to {_short(entry.typical_normal[1])})"
    return text


def _short(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _what_was_read(result: Result) -> str:
    read = result.recording
    parts = [
        read.format,
        read.lead and (read.lead if read.lead.startswith(("column", "channel")) else f"lead {read.lead}"),
        f"{read.duration_s:.1f} s at {read.sampling_rate_hz:g} Hz",
        read.unit or "scale unknown",
        f"{result.quality.usable_fraction:.0%} usable",
        "upside down" if result.quality.inverted else None,
    ]
    return ", ".join(filter(None, parts))
