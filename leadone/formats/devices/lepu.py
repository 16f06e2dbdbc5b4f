"""Lepu, also sold as Viatom and Wellue: the text that its apps export, and the file that its recorders write.

The text starts like `F-0-01,125,II,405`. A count of 32,767 or -32,767 is missing signal. The recorder's `.dat`
states no rate, scale or lead. It is read at 125 Hz and 405.35 counts a millivolt, and refused if that does not
give the length in its trailer. Both layouts follow the maker's descriptions and parsers.
"""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from leadone.errors import InputError
from leadone.formats.choices import pick_lead, pick_recording
from leadone.formats.content.slices import Content, Section, Spool
from leadone.formats.json.values import as_number
from leadone.formats.names import standard_lead
from leadone.formats.raw_signal import RawSignal, ReadOptions, checked_scale
from leadone.formats.sources import Floats
from leadone.formats.tables.cells import parse_number_list

# The largest count, of either sign, is written while the electrodes have no contact.
_NO_SIGNAL = 32767

# A filter's code, which older apps leave out; the rate; the lead; the counts in a millivolt; and samples.
_TEXT_START = re.compile(
    r'(?m)^[ \t,;"]{0,9}(?P<filter>F-\d{1,2}-\d{1,2}"? ?[,;\t|\n ] ?)?'
    r'(?P<rate>(?(filter)[^\n]{0,20}?|(?:125|250|500|1000)"?)) ?(?P<separator>[,;\t|\n ])'
    r' ?"?(?P<lead>I{1,3}|(?i:av[rlf])|V[1-6])"? ?(?P=separator)'
    r' ?(?(filter)|(?="?[1-9]\d\d))(?P<gain>"[^"]{0,30}"|.{0,30}?)(?P=separator)(?=[-+−\d.,;|"\seEnNaA]{100})'
)
_FOOTER = re.compile(r'(?im)^"?(?!nan)[^\W\d]{3}')
# A spreadsheet pads a title above the samples with a separator for each of them.
_HEAD_CHARS = 2**15

_RATE_HZ = 125.0
_COUNTS_PER_MV = 405.35
_HEADER_BYTES, _TRAILER_BYTES = 10, 20
_TRAILER_MAGIC = b"\x38\x04\x5a\xa5"
# A signed byte is the difference from the last sample, but 127 and -127 go on in the next byte, and -128
# comes before a whole sample of 16 bits.
_ABSOLUTE = 0x80
_ESCAPE = re.compile(rb"(?s)\x80..|[\x7f\x81].")
_BLOCK_BYTES = 2**20


def is_text(text: str) -> bool:
    return _TEXT_START.search(text, 0, _HEAD_CHARS) is not None


def read_text(text: str, options: ReadOptions) -> RawSignal:
    start = _TEXT_START.search(text, 0, _HEAD_CHARS)
    assert start is not None
    starts = list(_TEXT_START.finditer(text)) if start["filter"] and text.count("F-") > 1 else [start]
    index = pick_recording([""] * len(starts), options.recording)
    start, end = starts[index], starts[index + 1].start() if index + 1 < len(starts) else len(text)
    pick_lead([start["lead"]], options.lead)
    separator = start["separator"].replace("\n", " ")
    body = _FOOTER.split(text[start.end() : end], maxsplit=1)[0].replace('"', "")
    # Text that was wrapped may have a line's end in a separator's place.
    body = re.sub(r"(?<=\d) ?\n(?=[-\d])", separator, body).rstrip(f" \t\n{separator}")
    counts = parse_number_list(body, separator)
    counts[np.isin(np.abs(counts), (_NO_SIGNAL, _NO_SIGNAL + 1))] = np.nan
    rate_hz, gain = (as_number(start[name].strip(' "').replace(",", ".")) for name in ("rate", "gain"))
    counts_per_mv = checked_scale(gain, "scale")
    return RawSignal(
        format="lepu_text",
        samples=counts / (counts_per_mv or 1),
        rate_hz=rate_hz,
        unit="mV" if counts_per_mv else None,
        lead=standard_lead(start["lead"]),
    )


@dataclass(frozen=True, eq=False)
class _Millivolts:
    counts: Spool

    def __len__(self) -> int:
        return len(self.counts) // 2

    def read(self, first: int, last: int) -> Floats:
        counts = np.frombuffer(self.counts[2 * first : 2 * last], np.int16).astype(np.float64)
        return np.where(np.abs(counts) >= _NO_SIGNAL, np.nan, counts / _COUNTS_PER_MV)


def is_recorder_file(content: Content) -> bool:
    header = content[:_HEADER_BYTES]
    has_header = header[:1] == b"\x01" and header[8:] == b"\0\0" and _start_time(header) is not None
    return len(content) > _HEADER_BYTES + _TRAILER_BYTES and (has_header or content[-4:] == _TRAILER_MAGIC)


def read_recorder_file(content: Content, options: ReadOptions) -> RawSignal:
    pick_recording([""], options.recording)
    pick_lead([""], options.lead)
    trailer = content[-_TRAILER_BYTES:]
    is_whole = trailer.endswith(_TRAILER_MAGIC)
    source = _Millivolts(_decoded(Section(content, _HEADER_BYTES, len(content) - _TRAILER_BYTES)))
    stated_s = int.from_bytes(trailer[:4], "little") if is_whole else 0
    # The maker's recorders of several leads end their files alike, but code the samples in another way.
    if stated_s and abs(len(source) / _RATE_HZ - stated_s) > max(5, 0.1 * stated_s):
        raise InputError(
            "The Wellue file's samples do not last as long as it says: it is damaged, or not from a single-lead "
            "recorder at 125 Hz. Export the ECG from the app as text."
        )
    return RawSignal(
        format="wellue",
        source=source,
        rate_hz=_RATE_HZ,
        unit="mV",
        warnings=() if is_whole else ("The file's end is missing, so it may have been cut short.",),
        start_time=_start_time(content[:_HEADER_BYTES]),
    )


def _start_time(header: bytes) -> datetime | None:
    with suppress(ValueError, IndexError):
        year = int.from_bytes(header[1:3], "little")
        if 2010 <= year < 2100:
            return datetime(year, header[3], header[4], header[5], header[6], header[7])
    return None


def _decoded(body: Content) -> Spool:
    """The counts, as 16 bits each."""
    spool, position, previous = Spool(), 0, 0
    while position < len(body):
        # Two bytes more, so that an escape at the block's end is whole.
        block = body[position : position + _BLOCK_BYTES + 2]
        escapes = np.fromiter((match.start() for match in _ESCAPE.finditer(block)), np.intp)
        counts, used_bytes = _decoded_block(block, escapes[escapes < _BLOCK_BYTES], previous)
        spool.add(counts.tobytes())
        position, previous = position + used_bytes, int(counts[-1])
    return spool


def _decoded_block(block: bytes, escapes: NDArray[np.intp], previous: int) -> tuple[NDArray[np.int16], int]:
    """The samples that start within `_BLOCK_BYTES`, and how many bytes they take."""
    unsigned = np.frombuffer(block, np.uint8).astype(np.int64)
    differences = np.frombuffer(block, np.int8).astype(np.int64)
    absolute, large = escapes[unsigned[escapes] == _ABSOLUTE], escapes[unsigned[escapes] != _ABSOLUTE]
    differences[large] += np.sign(differences[large]) * unsigned[large + 1]
    is_sample = np.arange(len(block)) < _BLOCK_BYTES
    operands = np.concatenate([escapes + 1, absolute + 2])
    is_sample[operands] = False
    sums = np.cumsum(differences * is_sample)
    # Each absolute value sets the offset of the sums from there on.
    offsets = np.append(previous, unsigned[absolute + 1] + 256 * unsigned[absolute + 2] - sums[absolute])
    counts = sums + np.repeat(offsets, np.diff([0, *absolute, len(block)]))
    return counts[is_sample].astype(np.int16), max(_BLOCK_BYTES, int(operands.max(initial=0)) + 1)
