"""Are the findings true? For each code, how often it is found where it is, and where it is not."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from leadone.recording import Recording
from leadone.result import Result
from leadone.training.data.records import (
    AF_LABELS,
    BLOCK_LABELS,
    FLUTTER_LABELS,
    PACED_LABELS,
    SVT_LABELS,
    Record,
)
from leadone.training.data.sources import how_to_get
from leadone.training.evaluation import verdicts
from leadone.training.evaluation.bench import Bench, codes, ratio, share
from leadone.training.evaluation.ventricular import VENTRICULAR_CODES, excerpts, is_ventricular
from leadone.training.evaluation.verdicts import (
    RHYTHM_CODES,
    UNLABELLED_DATABASES,
    VERDICTS,
    Label,
    RhythmFinding,
    overlaps_any,
    rhythm_findings,
)

_VENTRICULAR_DATABASES = ("vfdb", "cudb", "mitdb")
# All that the task needs. It does without the treadmill.
DATABASES = (
    *UNLABELLED_DATABASES,
    *_VENTRICULAR_DATABASES,
    "bedside-alarms",
    "vt-alarms",
    "ptbxl-100hz",
    "aftdb",
)
LATER_START_S = 7
_ATRIAL_CODES = {"atrial_flutter", "supraventricular_tachycardia"}
# The findings that answer each kind of true bedside alarm.
_ALARM_CODES = {
    "asystole": {"pause", "no_heartbeat"},
    "bradycardia": {"bradycardia", "pause", "av_block"},
    "tachycardia": {"tachycardia", *_ATRIAL_CODES, *VENTRICULAR_CODES},
    "ventricular_flutter_fib": VENTRICULAR_CODES,
}
# PTB-XL's statements for each code.
_STATEMENTS = {
    "paced_rhythm": PACED_LABELS,
    "atrial_flutter": FLUTTER_LABELS,
    "supraventricular_tachycardia": SVT_LABELS,
    "av_block": BLOCK_LABELS,
    "premature_ventricular_beats": {"PVC"},
    "premature_atrial_beats": {"PAC"},
    "bigeminy": {"BIGU"},
    "trigeminy": {"TRIGU"},
    "long_pr": {"1AVB", "LPR"},
    "wide_qrs": {"CLBBB", "CRBBB"},
}


def report(bench: Bench) -> Iterator[str]:
    for database in UNLABELLED_DATABASES:
        yield from _ambulatory(bench, database)
    yield from _later_starts(bench)
    yield from _runners(bench)
    yield from _alarms(bench)
    yield from _ventricular_strips(bench)
    yield from _hospital_strips(bench)
    yield from _false_urgent(bench)
    yield from _unlabelled(bench)


def findings_in(bench: Bench, database: str) -> list[RhythmFinding]:
    return [each for pair in bench.results(database) for each in rhythm_findings(database, *pair)]


def _ambulatory(bench: Bench, database: str) -> Iterator[str]:
    records, found = bench.records(database), findings_in(bench, database)
    hours = sum(each.recording.duration_s for each in records) / 3600
    labels = [
        each for each in verdicts.read_labels() if each.database == database and _was_read(each, records)
    ]
    yield (
        f"\n{bench.title(database)}: {len(found)} rhythm findings in {hours:.1f} h of "
        f"{len({each.patient for each in records})} people. A finding is one code in one recording; model-labelled"
    )
    if found or labels:
        yield f"  {'':<30}{''.join(f'{each:>11}' for each in VERDICTS)}  false in 24 h  their spans  true labels found"
        for code in RHYTHM_CODES:
            of_code = [each for each in found if each.code == code]
            yield _row(code, of_code, [each for each in labels if each.code == code], hours)
        yield _row("all", found, labels, hours)


def _was_read(label: Label, records: list[Record]) -> bool:
    read_s = [
        (each.start_s, each.start_s + each.recording.duration_s)
        for each in records
        if each.name == label.record
    ]
    return overlaps_any(label.span_s, read_s)


def _row(title: str, found: list[RhythmFinding], labels: list[Label], hours: float) -> str:
    counts = Counter(each.verdict(labels) for each in found)
    false_spans = sum(each.span_verdicts(labels).count("false") for each in found)
    kept = [any(each.touches(label) for each in found) for label in labels if label.verdict == "true"]
    return (
        f"  {title:<30}{''.join(f'{counts[each]:>11}' for each in VERDICTS)}"
        f"{24 * counts['false'] / hours:>15.1f}{24 * false_spans / hours:>13.1f}  {ratio(sum(kept), len(kept))}"
    )


def surviving_spans(bench: Bench, database: str, record: Record, result: Result) -> list[list[bool]]:
    """For each rhythm finding, which spans are found again when the recording starts later."""
    if not (found := rhythm_findings(database, record, result)):
        return []
    rate_hz, start_s = record.recording.sampling_rate_hz, record.start_s + LATER_START_S
    recording = Recording(record.recording.samples[round(LATER_START_S * rate_hz) :], rate_hz, unit="mV")
    later = rhythm_findings(database, replace(record, start_s=start_s), bench.analyze(recording))
    later_s = {each.code: each.spans_s for each in later}
    outcomes = (
        [overlaps_any(span_s, later_s.get(each.code, [])) for span_s in each.spans_s if span_s[1] > start_s]
        for each in found
    )
    return [each for each in outcomes if each]


def _later_starts(bench: Bench) -> Iterator[str]:
    yield f"\nRhythm findings that survive a start {LATER_START_S} s later"
    for database in (*UNLABELLED_DATABASES, "mitdb"):
        spans = [each for pair in bench.results(database) for each in surviving_spans(bench, database, *pair)]
        yield share(f"  {bench.title(database)}", [*map(any, spans)])
        yield share("    their spans", [each for of_finding in spans for each in of_finding])


def _runners(bench: Bench) -> Iterator[str]:
    if not bench.has("treadmill"):
        yield f"\ntreadmill is left out. {how_to_get('treadmill')}"
        return
    found = findings_in(bench, "treadmill")
    flagged = {each.record.name for each in found}
    yield "\n" + share(
        "Runners with a rhythm finding", [each.name in flagged for each in bench.records("treadmill")]
    )
    yield from (f"  {each.record.name} {each.code}" for each in found)


def _labelled(bench: Bench, database: str, *labels: str) -> list[Result]:
    return [result for record, result in bench.results(database) if {*labels} <= record.labels]


def _alarms(bench: Bench) -> Iterator[str]:
    yield "\nBedside alarms. A false one may still show another arrhythmia"
    kinds = [("bedside-alarms", [alarm], wanted) for alarm, wanted in _ALARM_CODES.items()]
    for database, alarm, wanted in (*kinds, ("vt-alarms", [], VENTRICULAR_CODES)):
        true, false = (_labelled(bench, database, *alarm, verdict) for verdict in ("true", "false"))
        yield f"  {' '.join([bench.title(database), *alarm])}, found as any of: {', '.join(sorted(wanted))}"
        yield share("    true, and found", [bool(codes(each) & wanted) for each in true])
        yield share("    true, and called normal", [each.label == "normal" for each in true])
        yield share("    false, and found", [bool(codes(each) & wanted) for each in false])


def _ventricular_strips(bench: Bench) -> Iterator[str]:
    yield f"\nStrips of 30 s from {bench.title(*_VENTRICULAR_DATABASES)}"
    strips = excerpts([record for name in _VENTRICULAR_DATABASES for record in bench.records(name)])
    for code, of_code in zip(("ventricular_fibrillation", "ventricular_tachycardia"), strips, strict=True):
        results = [bench.analyze(each.recording) for each in of_code]
        yield share(f"  {code}: a ventricular finding", [*map(is_ventricular, results)])
        yield share("    by that name", [code in codes(each) for each in results])
        yield share("    called normal", [each.label == "normal" for each in results])


def _hospital_strips(bench: Bench) -> Iterator[str]:
    pairs = bench.results("ptbxl-100hz")
    yield f"\n{f'ptbxl-100hz: {len(pairs)} strips of lead I':<40}{'sensitivity':<24}specificity"

    def row(title: str, outcomes: list[tuple[bool, bool]]) -> str:
        found = [is_called for is_true, is_called in outcomes if is_true]
        spared = [not is_called for is_true, is_called in outcomes if not is_true]
        return f"  {title:<38}{ratio(sum(found), len(found)):<24}{ratio(sum(spared), len(spared))}"

    unfluttered = [(record, result) for record, result in pairs if not record.labels & FLUTTER_LABELS]
    yield row(
        "af, with flutter left out", [(bool(a.labels & AF_LABELS), b.label == "af") for a, b in unfluttered]
    )
    for code, statements in _STATEMENTS.items():
        yield row(code, [(bool(a.labels & statements), code in codes(b)) for a, b in pairs])
    atrial = [result for record, result in pairs if record.labels & (FLUTTER_LABELS | SVT_LABELS)]
    yield share(
        "  flutter or SVT: called af, or found as either",
        [each.label == "af" or bool(codes(each) & _ATRIAL_CODES) for each in atrial],
    )
    yield share(
        "  paced, and called normal",
        [each.label == "normal" for each in _labelled(bench, "ptbxl-100hz", "PACE")],
    )
    yield share(
        "aftdb: minutes of AF called af", [result.label == "af" for _, result in bench.results("aftdb")]
    )


def _false_urgent(bench: Bench) -> Iterator[str]:
    """True alarms are left out, since one of any kind may be ventricular."""
    yield "\nRecordings with urgent VT or VF, where none is known"
    for database in filter(
        bench.has, (*UNLABELLED_DATABASES, "treadmill", "aftdb", "ptbxl-100hz", "bedside-alarms", "vt-alarms")
    ):
        pairs = [pair for pair in bench.results(database) if "true" not in pair[0].labels]
        names = [record.name for record, result in pairs if _is_falsely_urgent(database, record, result)]
        yield f"  {bench.title(database):<64}{ratio(len(names), len(pairs))} {' '.join(names)}".rstrip()


def _is_falsely_urgent(database: str, record: Record, result: Result) -> bool:
    urgent = {each.code for each in result.findings if each.priority == "urgent"} & VENTRICULAR_CODES
    return any(
        each.code in urgent and each.verdict(verdicts.read_labels()) != "true"
        for each in rhythm_findings(database, record, result)
    )


def _unlabelled(bench: Bench) -> Iterator[str]:
    rows = [
        f"{database},{each.record.name},{start_s:.1f},{end_s:.1f},{each.code},,"
        for database in UNLABELLED_DATABASES
        for each in findings_in(bench, database)
        for (start_s, end_s), verdict in zip(
            each.spans_s, each.span_verdicts(verdicts.read_labels()), strict=True
        )
        if verdict == "unlabelled"
    ]
    if rows:
        yield f"\nNo label yet. --plot-findings draws them; finish these rows in {verdicts.LABELS_PATH.name}:"
    yield from rows or ["\nEvery finding has a label."]
