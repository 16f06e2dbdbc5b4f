"""An analysis as an HL7 v2.5.1 ORU^R01 message.

Segments end in a carriage return, and PID gives an unspecified name. Delimiters in text are escaped, and control
characters are given in hex. An OBX's text of over 199 characters is split into repetitions.
"""

import base64
import re
import textwrap
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime

from leadone.reports.context import ReportContext
from leadone.reports.observations import (
    ECG_STUDY,
    Code,
    Concept,
    Observation,
    Value,
    message_id,
    observations,
)
from leadone.reports.text import given
from leadone.reports.wording import failure, model_line
from leadone.result import Result

_STANDARD_SYSTEMS = {"loinc": "LN", "snomed": "SCT", "mdc": "MDC"}
_STATUSES = {"preliminary": "P", "final": "F", "corrected": "C"}
_LOCAL_SYSTEM = "99LEADONE"
_DELIMITER_ESCAPES = {"|": "F", "^": "S", "&": "T", "~": "R", "\\": "E"}
# A value of two quotes means "delete this field", and parsers trim spaces at either end.
_NEEDS_ESCAPE = re.compile(r'[|^&~\\\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]|\A"(?="\Z)|\A\s|\s\Z')
_OID = re.compile(r"(?:urn:oid:)?([0-2](?:\.\d+){2,})")
_URI = re.compile(r"(?:urn:|[a-z]+://)\S+", re.IGNORECASE)
_THREE_PARTS = re.compile(r"([^^]*)\^([^^]+)\^([A-Za-z0-9]{1,6})")
_CONTROL_ID_LENGTH = 20
_MAX_STRING_LENGTH = 199
# MSH-7 and OBR-7 are required, and the clock would make two deliveries of one analysis differ.
_NO_TIME = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True, kw_only=True)
class Parties:
    """MSH-3 to MSH-6."""

    sending_application: str = "leadone"
    sending_facility: str = ""
    receiving_application: str = ""
    receiving_facility: str = ""


def control_id(result: Result | None, context: ReportContext) -> str:
    """MSH-10, which the receiver's acknowledgement must repeat."""
    return message_id(result, context).hex[:_CONTROL_ID_LENGTH]


def to_hl7v2(
    result: Result | None, context: ReportContext, *, parties: Parties | None = None, pdf: bytes | None = None
) -> str:
    """Segments end in a carriage return. A failed analysis (`result` is None) has status X and no OBX."""
    segments = [_header(result, context, parties or Parties())]
    if patient_id := given(context.patient_id):
        authority = _designator(context.patient_id_system or "", "&")
        identifier = f"{_escape(patient_id)}^^^{authority}".rstrip("^")
        # PID-5 is required; name type U says that the name is unspecified.
        segments.append(_segment("PID", {1: "1", 3: identifier, 5: "^^^^^^U"}))
    segments.append(_request(result, context))
    notes = [result.disclaimer, model_line(result)] if result else [failure(context)]
    segments += [_note(number, note) for number, note in enumerate(notes, start=1)]
    if result is not None:
        segments += _results(result, context, pdf)
    return "".join(f"{segment}\r" for segment in segments)


def _header(result: Result | None, context: ReportContext, parties: Parties) -> str:
    fields = {
        2: "^~\\&",
        3: _designator(parties.sending_application, "^"),
        4: _designator(parties.sending_facility, "^"),
        5: _designator(parties.receiving_application, "^"),
        6: _designator(parties.receiving_facility, "^"),
        7: _time(context.issued_at or context.created_at or _NO_TIME),
        9: "ORU^R01^ORU_R01",
        10: control_id(result, context),
        11: "T" if context.is_test else "P",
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
        7: _time(context.observed_at(result) or _NO_TIME),
        22: _time(context.issued_at),
        24: "EC",
        25: _STATUSES[context.status] if result else "X",
    }
    if context.approval:
        # The principal result interpreter: an id, and a name in the place of the family name.
        person = map(_if_short, [context.approval.reviewer, context.approval.name or ""])
        fields[32] = "&".join(person).rstrip("&")
    return _segment("OBR", fields)


def _results(result: Result, context: ReportContext, pdf: bytes | None) -> Iterator[str]:
    rows = list(_rows(observations(result, context)))
    if pdf:
        document = f"leadone^AP^PDF^Base64^{base64.b64encode(pdf).decode()}"
        rows.append(({2: "ED", 3: _coded(ECG_STUDY), 4: "1", 5: document}, None))
    shared = {
        11: _STATUSES[context.status],
        14: _time(context.observed_at(result)),
        19: _time(context.finished_at),
    }
    for number, (fields, note) in enumerate(rows, start=1):
        yield _segment("OBX", {1: str(number)} | shared | fields)
        if note:
            yield _note(1, note)


def _rows(measured: list[Observation]) -> Iterator[tuple[dict[int, str], str | None]]:
    """Each OBX's own fields, and a note for it.

    OBX-4 tells repeats of a code apart and ties components to their observation: `2.1` is the second's first span.
    """
    seen: Counter[Code] = Counter()
    for each in measured:
        seen[each.code] += 1
        sub_id = str(seen[each.code])
        flag, method = each.flag.code if each.flag else "", f"^{each.method}" if each.method else ""
        note = each.value.text if isinstance(each.value, Concept) and not _if_short(each.value.text) else None
        yield {3: _coded(each.code), 4: sub_id, 8: flag, 17: method} | _value(each.value), note
        for code, value in each.components:
            yield {3: _coded(code), 4: sub_id} | _value(value), None
        for number, span in enumerate(each.spans, start=1):
            for code, value in span:
                yield {3: _coded(code), 4: f"{sub_id}.{number}"} | _value(value), None


def _value(value: Value) -> dict[int, str]:
    if isinstance(value, str):
        return {2: "TX", 5: "~".join(map(_escape, _lines(value)))}
    if isinstance(value, Concept):
        codes = [_coded(code) for code in value.codes] + ["^^"] * (2 - len(value.codes))
        return {2: "CWE", 5: f"{'^'.join(codes)}^^^{_if_short(value.text)}".rstrip("^")}
    unit = f"{value.ucum}^^UCUM"
    if value.value is None:
        return {2: "NM", 6: unit, 11: "X"}
    return {2: "NM", 5: f"{value.value:.4f}".rstrip("0").removesuffix("."), 6: unit}


def _lines(text: str) -> list[str]:
    """Each repeat of a text is a line. hl7apy's strict mode refuses one that is longer than a string may be."""
    lines: list[str] = []
    for sentence in re.split(r"(?<=\.) ", text):
        if lines and len(_escape(joined := f"{lines[-1]} {sentence}")) <= _MAX_STRING_LENGTH:
            lines[-1] = joined
        else:
            lines += _wrapped(sentence, _MAX_STRING_LENGTH)
    return lines


def _wrapped(text: str, width: int) -> list[str]:
    """Escapes lengthen a line, so one that is full of them is wrapped again, narrower."""
    if len(_escape(text)) <= _MAX_STRING_LENGTH:
        return [text]
    lines = textwrap.wrap(text, width, break_on_hyphens=False, expand_tabs=False, replace_whitespace=False)
    return [piece for line in lines for piece in _wrapped(line, width // 2)]


def _if_short(text: str) -> str:
    """Escaped, or empty where that would overflow its component, for which a strict receiver refuses the message."""
    escaped = _escape(text)
    return escaped if len(escaped) <= _MAX_STRING_LENGTH else ""


def _note(number: int, text: str) -> str:
    return _segment("NTE", {1: str(number), 2: "L", 3: _escape(text)})


def _designator(name: str, separator: str) -> str:
    """HL7's HD type, from a plain name, an OID, a URI, or all three parts as in `MAIN^1.2.3^ISO`."""
    parts: tuple[str, ...] = (name,)
    if whole := _THREE_PARTS.fullmatch(name):
        parts = whole.groups()
    elif oid := _OID.fullmatch(name):
        parts = ("", oid[1], "ISO")
    elif _URI.fullmatch(name):
        parts = ("", name, "URI")
    return separator.join(map(_escape, parts))


def _coded(code: Code) -> str:
    system = _STANDARD_SYSTEMS.get(code.system, _LOCAL_SYSTEM)
    return f"{_escape(code.code)}^{_escape(code.display)}^{system}"


def _segment(name: str, fields: dict[int, str]) -> str:
    return "|".join([name, *(fields.get(number, "") for number in range(1, max(fields) + 1))]).rstrip("|")


def _time(moment: datetime | date | None) -> str:
    if not isinstance(moment, datetime):
        return moment.isoformat().replace("-", "") if moment else ""
    return f"{moment.year:04d}{moment:%m%d%H%M%S}{moment.strftime('%z')[:5]}"


def _escape(text: str) -> str:
    def sequence(found: re.Match[str]) -> str:
        character = found[0]
        as_hex = "X" + character.encode(errors="replace").hex().upper()
        return f"\\{_DELIMITER_ESCAPES.get(character, as_hex)}\\"

    return _NEEDS_ESCAPE.sub(sequence, text)
