"""An analysis as an HL7 v2.5.1 ORU^R01 message."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime

from leadone.reports.context import ReportContext
from leadone.reports.observations import (
    ECG_STUDY,
    Code,
    Concept,
    Observation,
    Quantity,
    document_id,
    observations,
)
from leadone.reports.text import given
from leadone.reports.wording import failure, model_line
from leadone.result import Result

_STANDARD_SYSTEMS = {"loinc": "LN", "snomed": "SCT", "mdc": "MDC"}
_LOCAL_SYSTEM = "99LEADONE"
_DELIMITER_ESCAPES = {"|": "F", "^": "S", "&": "T", "~": "R", "\\": "E"}
# A value of two quotes means "delete this field", and parsers trim spaces at either end.
_NEEDS_ESCAPE = re.compile(r'[|^&~\\\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]|\A"(?="\Z)|\A\s|\s\Z')
_CONTROL_ID_LENGTH = 20
# MSH-7 is required, and the clock would make two deliveries of one analysis differ.
_NO_TIME = datetime(1970, 1, 1, tzinfo=UTC)


def to_hl7v2(result: Result | None, context: ReportContext) -> str:
    """Segments end in a carriage return. A failed analysis (`result` is None) has status X and no OBX."""
    segments = [_header(result, context)]
    if patient_id := given(context.patient_id):
        # PID-5 is required; name type U says that the name is unspecified.
        segments.append(_segment("PID", {1: "1", 3: _escape(patient_id), 5: "^^^^^^U"}))
    segments.append(_request(result, context))
    notes = [result.disclaimer, model_line(result)] if result else [failure(context)]
    segments += [_segment("NTE", {1: str(n), 2: "L", 3: _escape(note)}) for n, note in enumerate(notes, 1)]
    if result is not None:
        shared = {14: _time(context.recorded_at), 19: _time(context.finished_at)}
        rows = enumerate(_rows(observations(result)), start=1)
        segments += [_segment("OBX", {1: str(number)} | row | shared) for number, row in rows]
    return "".join(f"{segment}\r" for segment in segments)


def _header(result: Result | None, context: ReportContext) -> str:
    fields = {
        2: "^~\\&",
        3: "leadone",
        7: _time(context.finished_at or context.created_at or _NO_TIME),
        9: "ORU^R01^ORU_R01",
        10: document_id(result, context).hex[:_CONTROL_ID_LENGTH],
        11: "P",
        12: "2.5.1",
        18: "UNICODE UTF-8",
    }
    # MSH-1 is the separator itself, so the other fields stand one place earlier.
    return _segment("MSH", {number - 1: value for number, value in fields.items()})


def _request(result: Result | None, context: ReportContext) -> str:
    fields = {
        1: "1",
        2: _escape(given(context.reference) or ""),
        3: f"{_escape(context.analysis_id)}^leadone" if context.analysis_id else "",
        4: _coded(ECG_STUDY),
        7: _time(context.recorded_at),
        22: _time(context.finished_at),
        24: "EC",
        25: "P" if result else "X",
    }
    return _segment("OBR", fields)


def _rows(measured: list[Observation]) -> Iterator[dict[int, str]]:
    """OBX-4 tells repeats of a code apart, and ties components to their observation."""
    seen: dict[Code, int] = {}
    for each in measured:
        seen[each.code] = seen.get(each.code, 0) + 1
        shared = {4: str(seen[each.code]), 11: "P", 17: f"^{each.method}" if each.method else ""}
        for code, value in [(each.code, each.value), *each.components]:
            yield shared | {3: _coded(code)} | _value(value)


def _value(value: Concept | Quantity | str) -> dict[int, str]:
    if isinstance(value, str):
        return {2: "TX", 5: _escape(value)}
    if isinstance(value, Concept):
        codes = [_coded(code) for code in value.codes] + ["^^"] * (2 - len(value.codes))
        return {2: "CWE", 5: f"{'^'.join(codes)}^^^{_escape(value.text)}"}
    unit = f"{value.ucum}^^UCUM"
    if value.value is None:
        return {2: "NM", 6: unit, 11: "X"}
    return {2: "NM", 5: f"{value.value:.4f}".rstrip("0").removesuffix("."), 6: unit}


def _coded(code: Code) -> str:
    system = _STANDARD_SYSTEMS.get(code.system, _LOCAL_SYSTEM)
    return f"{_escape(code.code)}^{_escape(code.display)}^{system}"


def _segment(name: str, fields: dict[int, str]) -> str:
    return "|".join([name, *(fields.get(number, "") for number in range(1, max(fields) + 1))]).rstrip("|")


def _time(moment: datetime | None) -> str:
    if moment is None:
        return ""
    return f"{moment.year:04d}{moment:%m%d%H%M%S}{moment.strftime('%z')[:5]}"


def _escape(text: str) -> str:
    def sequence(found: re.Match[str]) -> str:
        character = found[0]
        as_hex = "X" + character.encode(errors="replace").hex().upper()
        return f"\\{_DELIMITER_ESCAPES.get(character, as_hex)}\\"

    return _NEEDS_ESCAPE.sub(sequence, text)
