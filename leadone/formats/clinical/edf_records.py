"""The data records of an EDF or BDF file, and the annotations in them, fetched a block at a time."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from leadone.formats.content.slices import Content
from leadone.formats.raw_signal import check_channel_count, damaged
from leadone.formats.sources import Floats, blocks_of

HEADER_BYTES = 256

_BYTES_BEFORE_SAMPLE_COUNTS = 216
_ONSET = re.compile(rb"[-+]\d{1,12}(?:\.\d{1,20})?(?=\x14)")
_ONSET_BYTES = 40
# An onset, perhaps a duration, and texts that each end in this mark. A record's own time has an empty text.
_END_OF_TEXT = 0x14
_ANNOTATION_LIST = re.compile(rb"([-+]\d{1,12}(?:\.\d{0,20})?)(?:\x15[\d.]{0,40})?\x14([^\0]*)")
_MAX_GAPPED_RECORDS = 13_000_000  # 14 days in records of 0.1 s.


@dataclass(frozen=True, eq=False)
class Records:
    """`widths` are each signal's bytes in a data record."""

    content: Content
    widths: list[int]
    count: int
    warnings: tuple[str, ...]

    @property
    def header_bytes(self) -> int:
        return HEADER_BYTES * (len(self.widths) + 1)

    def __len__(self) -> int:
        return self.count

    def labels(self) -> list[bytes]:
        fields = self.content[HEADER_BYTES : HEADER_BYTES + 16 * len(self.widths)]
        return [fields[start : start + 16] for start in range(0, len(fields), 16)]

    def bytes_of(self, index: int, first: int, last: int) -> NDArray[np.uint8]:
        """One signal's bytes, a row a record."""
        width, offset = sum(self.widths), sum(self.widths[:index])
        rows = np.empty((last - first, self.widths[index]), np.uint8)
        for start, stop in blocks_of(first, last, width):
            data = self.content[self.header_bytes + start * width : self.header_bytes + stop * width]
            records = np.frombuffer(data, np.uint8).reshape(-1, width)
            rows[start - first : stop - first] = records[:, offset : offset + self.widths[index]]
        return rows

    def _annotation_signals(self) -> list[int]:
        return [index for index, label in enumerate(self.labels()) if label[1:15] == b"DF Annotations"]

    def annotations(self) -> Iterator[tuple[float, str]]:
        """Each text with its seconds from the header's start time. edfio would load the whole file for these."""
        for index in self._annotation_signals():
            for first, last in blocks_of(0, self.count, sum(self.widths)):
                rows = self.bytes_of(index, first, last)
                starts_text = (rows[:, :-1] == _END_OF_TEXT) & (rows[:, 1:] > _END_OF_TEXT)
                with_text = np.pad(rows[starts_text.any(axis=1)], ((0, 0), (0, 1)))
                for onset, texts in _ANNOTATION_LIST.findall(with_text.tobytes()):
                    yield from ((float(onset), _decoded(text)) for text in texts.split(b"\x14") if text)

    def first_onset_s(self) -> float:
        signals = self._annotation_signals()
        onset = _ONSET.match(self.bytes_of(signals[0], 0, 1).tobytes()) if signals else None
        return float(onset[0]) if onset else 0.0

    def onsets_s(self) -> Floats:
        """When each data record starts. edfio can tell that there are gaps, but not where."""
        signals = self._annotation_signals()
        if not signals or self.count > _MAX_GAPPED_RECORDS:
            raise damaged("EDF file", "it is marked as discontinuous but its records' times cannot be read")
        onsets_s = np.empty(self.count)
        for first, last in blocks_of(0, self.count, sum(self.widths)):
            for number, row in enumerate(self.bytes_of(signals[0], first, last)[:, :_ONSET_BYTES], first):
                if not (onset := _ONSET.match(row.tobytes())):
                    raise damaged("EDF file", "a data record has no start time")
                onsets_s[number] = float(onset[0])
        return onsets_s


def _decoded(text: bytes) -> str:
    """The standard asks for UTF-8, but older programs write Windows' own encoding."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", "replace")


def checked_records(content: Content, sample_bytes: int) -> Records:
    """Once the sizes that the header claims are known to be true."""
    try:
        header = content[:HEADER_BYTES]
        header_bytes, claimed, signal_count = int(header[184:192]), int(header[236:244]), int(header[252:256])
        first = HEADER_BYTES + signal_count * _BYTES_BEFORE_SAMPLE_COUNTS
        fields = content[first : first + 8 * signal_count] if signal_count > 0 else b""
        widths = [int(fields[start : start + 8]) * sample_bytes for start in range(0, 8 * signal_count, 8)]
    except ValueError:
        raise damaged("EDF file", "its header cannot be read") from None
    check_channel_count(signal_count)
    if not widths or min(widths) <= 0 or header_bytes != HEADER_BYTES * (signal_count + 1):
        raise damaged("EDF file", "its header gives impossible sizes")
    stored = (len(content) - header_bytes) // sum(widths)
    if max(claimed, 1) > stored:
        raise damaged("EDF file", "its header claims more data than the file has")
    # A recorder that was cut off leaves -1, or the 0 that it began with.
    count = claimed if claimed > 0 else stored
    warning = (
        f"The file goes on after the {count:,} data records that its header counts. The rest was left out."
    )
    return Records(content, widths, count, (warning,) if stored > count else ())
