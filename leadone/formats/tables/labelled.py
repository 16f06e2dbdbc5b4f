"""Serial logs that name each value, such as `ECG:432` or `t=10, ecg=432`, rewritten as a plain table."""

import re

from leadone.formats.content.text import chunks
from leadone.formats.raw_signal import check_channel_count, check_sample_count
from leadone.formats.tables.dialect import sample_lines

_MAX_LINE_CHARS = 500
_MAX_PREAMBLE_LINES = 200
_MIN_LABELLED_FRACTION = 0.6
# The serial monitor's own stamp, and the mark that Teleplot wants.
_PREFIX = re.compile(r'[ \t",;]*+(?:\[?(\d\d?:\d\d:\d\d(?:[.,:]\d{1,9})?)\]?[ \t]*+(?:->|>)?)?[ \t>]*+')
_PAIR = re.compile(
    r"([^\W\d][\w ()\[\]]{0,30}+)[:=][ \t]*+([-+]?(?:\d++(?:[.,]\d++)?(?:[eE][-+]?\d++)?|(?i:nan))|!)"
    r'( ?[mµμu]?[vV]\b| ?[mµμu]?s\b| ?(?i:bpm)\b)?[ \t",;|>]*+'
)
_LEADS_OFF = re.compile(r"(?i)!|\b(?:leads?|electrodes?)[ _-]?(?:are )?off\b")
_CLOCK_NAME = "clock time"


def as_table(text: str) -> str | None:
    """Tab-separated text with a column for each label; None if the lines are not labelled."""
    sample = sample_lines(text)
    parsed = [cells for line in sample if (cells := _cells(line))]
    labels = [name for cells in parsed for name in cells if name != _CLOCK_NAME]
    # A list of settings has labels too, but each of them once.
    if len(parsed) <= _MIN_LABELLED_FRACTION * len(sample) or len(set(labels)) > len(labels) / 4:
        return None
    check_sample_count(text.count("\n"))
    names = list(dict.fromkeys(name for cells in parsed for name in cells))
    check_channel_count(len(names))
    main = max(dict.fromkeys(labels), key=labels.count)
    preamble: list[str] = []
    rows: list[str] = []
    row: dict[str, str] = {}
    for line in (line for chunk in chunks(text, "\n") for line in chunk.split("\n")):
        cells = _cells(line)
        is_known = any(name in cells for name in names if name != _CLOCK_NAME)
        if not is_known and not (rows or row):
            preamble += [line] if len(preamble) < _MAX_PREAMBLE_LINES else []
            continue
        if not is_known and not _is_lost_sample(line, main):
            continue
        cells = cells if is_known else {main: "nan"}
        # Values may each have a line, so a row ends when a label comes round again.
        if main in row and any(name in row for name in cells if name != _CLOCK_NAME):
            rows.append("\t".join(row.get(name, "") for name in names))
            row = {}
        row = cells | row
    rows.append("\t".join(row.get(name, "") for name in names))
    return "\n".join([*preamble, "\t".join(names), *rows])


def _cells(line: str) -> dict[str, str]:
    """Each label's value; nothing unless the whole line is labelled values."""
    prefix = _PREFIX.match(line)
    assert prefix is not None
    cells, position = {}, prefix.end()
    while position < len(line):
        pair = _PAIR.match(line, position, _MAX_LINE_CHARS)
        if pair is None:
            return {}
        cells[pair[1].strip() + (f" ({pair[3].strip()})" if pair[3] else "")] = pair[2]
        position = pair.end()
    return {_CLOCK_NAME: prefix[1]} | cells if prefix[1] and cells else cells


def _is_lost_sample(line: str, main: str) -> bool:
    """Printed in a sample's place, or garbled: either way it keeps its place in time."""
    return _LEADS_OFF.search(line) is not None or main.partition(" (")[0] in line
