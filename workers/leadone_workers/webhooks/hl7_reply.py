"""Reads an HL7 v2 acknowledgement. No strict parser would do: a malformed refusal is still a refusal."""

import re
from collections.abc import Iterator

from leadone_workers.webhooks.attempt import Outcome

# HL7 table 0008. In original mode an error is about the message and a reject may pass; a commit has it reversed.
_ACCEPTED = {"AA": "application accept", "CA": "commit accept"}
_PASSING = {"AR": "application reject", "CE": "commit error"}
_LASTING = {"AE": "application error", "CR": "commit reject"}
_MEANINGS = _ACCEPTED | _PASSING | _LASTING
# HL7 table 0357.
_CONDITIONS = {
    "100": "segment sequence error",
    "101": "required field missing",
    "102": "data type error",
    "103": "table value not found",
    "104": "value too long",
    "200": "unsupported message type",
    "201": "unsupported event code",
    "202": "unsupported processing id",
    "203": "unsupported version id",
    "204": "unknown key identifier",
    "205": "duplicate key identifier",
    "206": "application record locked",
    "207": "application internal error",
}
# These two are about the receiver's state, not the message, whichever acknowledgement code carries them.
_PASSING_CONDITIONS = {"206", "207"}
_MAX_READ_BYTES = 64 * 1024
_SEGMENT_END = re.compile(r"[\r\n\x0b\x1c]")
_XML_FIELD = re.compile(r"<(?:\w+:)?MSA\.([12])>([^<]*)<")
_XML_CONDITION = re.compile(r"<(?:\w+:)?(?:ERR\.3|MSA\.6|ELD\.4)>\s*<(?:\w+:)?CW?E\.1>([^<]*)<")
_TRACE_OF_HL7 = re.compile(r"MS[AH][|.]|\AMSH\W")


def holds_hl7(reply: bytes) -> bool:
    return bool(_TRACE_OF_HL7.search(_decode(reply)))


def read_acknowledgement(reply: bytes, control_id: str) -> Outcome:
    text = _decode(reply)
    xml = dict(_XML_FIELD.findall(text))
    fields = next(_segments(text, "MSA"), ["MSA", xml.get("1", ""), xml.get("2", "")])
    code, acknowledged_id = (_field(fields, number).upper() for number in (1, 2))
    if code not in _MEANINGS:
        return Outcome("The receiver's answer is not an HL7 acknowledgement.")
    said = f"The receiver acknowledged with {code} ({_MEANINGS[code]})"
    if condition := _condition(text):
        said += f" and error {condition} ({_CONDITIONS[condition]})"
    if acknowledged_id != control_id.upper():
        return Outcome(f"{said}, but not for this message's control id.")
    if code in _ACCEPTED:
        return Outcome(receipt=f"{said}.")
    return Outcome(f"{said}.", is_final=code in _LASTING and condition not in _PASSING_CONDITIONS)


def _decode(reply: bytes) -> str:
    """All that is read is ASCII. Dropping the rest takes care of UTF-16 and of byte order marks too."""
    return reply[:_MAX_READ_BYTES].decode("ascii", errors="ignore").replace("\0", "").lstrip()


def _segments(text: str, kind: str) -> Iterator[list[str]]:
    """The fields of each segment of this kind, whatever their separator."""
    for line in map(str.strip, _SEGMENT_END.split(text)):
        if line.startswith(kind) and len(line) > 3 and not line[3].isalnum():
            yield line.split(line[3])


def _field(fields: list[str], number: int) -> str:
    return fields[number].strip() if number < len(fields) else ""


def _condition(text: str) -> str | None:
    """Of several, a passing one counts: a needless retry costs less than a lost result."""
    codes = [re.split(r"\W", coded.strip())[0] for coded in _coded_conditions(text)]
    known = [code for code in codes if code in _CONDITIONS]
    return max(known, key=lambda code: code in _PASSING_CONDITIONS, default=None)


def _coded_conditions(text: str) -> Iterator[str]:
    """ERR-3 since v2.5; before, MSA-6 or the fourth component of ERR-1, which repeats."""
    for error in _segments(text, "ERR"):
        yield _field(error, 3)
        yield from (_field(each.split("^"), 3) for each in _field(error, 1).split("~"))
    yield from (_field(fields, 6) for fields in _segments(text, "MSA"))
    yield from _XML_CONDITION.findall(text)
