"""One signal of a WFDB record, from the file that its header names."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from leadone.errors import InputError
from leadone.formats.content.slices import Content
from leadone.formats.names import lead_label, voltage_unit
from leadone.formats.numeric import audio
from leadone.formats.raw_signal import RawSignal, damaged
from leadone.formats.sources import Floats, InMemory, blocks_of
from leadone.formats.wfdb.header import Header, SignalSpec
from leadone.formats.wfdb.samples import DIFFERENCE_FORMAT, SAMPLE_FORMATS, SampleFormat
from leadone.recording import SampleSource

# Gives a file in the header's folder, or None when there is none of that name.
ReadSibling = Callable[[str], Content | None]

_BITS_BY_FLAC_FORMAT = {508: 8, 516: 16, 524: 24}
_KIND = "WFDB signal file"
_SUMMED_STEP = 2**18


@dataclass(frozen=True, eq=False)
class _Packed:
    """One signal's counts. A frame holds `width` samples, of which ours start at `column`."""

    content: Content
    signal: SignalSpec
    width: int
    column: int

    @property
    def _format(self) -> SampleFormat:
        return SAMPLE_FORMATS[self.signal.format]

    def __len__(self) -> int:
        stored = self._format.sample_count(max(0, len(self.content) - self.signal.offset))
        return stored // self.width * self.signal.samples_per_frame

    def read(self, first: int, last: int) -> Floats:
        per_frame = self.signal.samples_per_frame
        first_frame, skipped = divmod(first, per_frame)
        blocks = [
            self._frames(*block) for block in blocks_of(first_frame, -(-last // per_frame), 4 * self.width)
        ]
        return np.concatenate([np.empty(0), *blocks])[skipped : skipped + last - first]

    def _frames(self, first: int, last: int) -> Floats:
        packing = self._format
        first_group, skipped = divmod(first * self.width, packing.group_samples)
        count = skipped + (last - first) * self.width
        start = self.signal.offset + first_group * packing.group_bytes
        data = self.content[start : start + -(-count // packing.group_samples) * packing.group_bytes]
        table = packing.unpack(memoryview(data), count)[skipped:].reshape(-1, self.width)
        return (
            table[:, self.column : self.column + self.signal.samples_per_frame].reshape(-1).astype(np.float64)
        )


class _Summed:
    """Differences added up. One pass notes the sum at intervals, so that a slice need not start from the first."""

    def __init__(self, differences: SampleSource, first_value: int) -> None:
        self._differences = differences
        starts = range(0, len(differences) - _SUMMED_STEP + 1, _SUMMED_STEP)
        self._sums = np.cumsum(
            [first_value, *(differences.read(at, at + _SUMMED_STEP).sum() for at in starts)]
        )

    def __len__(self) -> int:
        return len(self._differences)

    def read(self, first: int, last: int) -> Floats:
        step, skipped = divmod(first, _SUMMED_STEP)
        summed: Floats = self._sums[step] + np.cumsum(self._differences.read(first - skipped, last))[skipped:]
        return summed


@dataclass(frozen=True, eq=False)
class _Calibrated:
    counts: SampleSource
    sample_count: int
    signal: SignalSpec
    missing_value: float

    def __len__(self) -> int:
        return self.sample_count

    def read(self, first: int, last: int) -> Floats:
        skew = self.signal.skew_frames * self.signal.samples_per_frame
        counts = self.counts.read(min(first + skew, len(self)), min(last + skew, len(self)))
        counts[counts == self.missing_value] = np.nan
        counts = np.concatenate([counts, np.full(last - first - len(counts), np.nan)])
        return (counts - self.signal.baseline) / (self.signal.counts_per_unit or 1.0)


def read_file(read_sibling: ReadSibling, name: str) -> Content:
    # A header must not be able to point at other files on the machine.
    content = None if re.search(r"[/\\:\0]", name) else read_sibling(name)
    if content is None:
        what = "A segment of the WFDB record" if name.endswith(".hea") else "The WFDB header's signal file"
        raise InputError(
            f"{what} is not beside it. Keep the .hea and its .dat or .mat in one folder, or send all in one zip."
        )
    return content


def read_signal(header: Header, index: int, read_sibling: ReadSibling) -> RawSignal:
    signal = header.signals[index]
    if signal.format not in SAMPLE_FORMATS and signal.format not in _BITS_BY_FLAC_FORMAT:
        raise InputError(f"WFDB signal format {signal.format} cannot be read. Write the record in format 16.")
    unpack = _flac_counts if signal.format in _BITS_BY_FLAC_FORMAT else _packed_counts
    counts = unpack(read_file(read_sibling, signal.file_name), header, index)
    stored_frames = len(counts) // signal.samples_per_frame
    if header.frame_count > stored_frames:
        raise damaged(_KIND, "the header claims more samples than it has")
    bits = _BITS_BY_FLAC_FORMAT.get(signal.format) or SAMPLE_FORMATS[signal.format].bits
    missing_value = np.nan if signal.format == DIFFERENCE_FORMAT else -(2 ** (bits - 1))
    sample_count = (header.frame_count or stored_frames) * signal.samples_per_frame
    return RawSignal(
        format="wfdb",
        source=_Calibrated(counts, sample_count, signal, missing_value),
        rate_hz=header.frame_rate_hz * signal.samples_per_frame if header.frame_rate_hz is not None else None,
        unit=voltage_unit(signal.unit) if signal.counts_per_unit else None,
        lead=lead_label(signal.name, f"channel {index + 1}"),
    )


def _packed_counts(content: Content, header: Header, index: int) -> SampleSource:
    signal = header.signals[index]
    widths = [
        other.samples_per_frame if other.file_name == signal.file_name else 0 for other in header.signals
    ]
    counts = _Packed(content, signal, sum(widths), sum(widths[:index]))
    return _Summed(counts, signal.first_value) if signal.format == DIFFERENCE_FORMAT else counts


def _flac_counts(content: Content, header: Header, index: int) -> SampleSource:
    """Each of the file's signals is a channel. The rate in the stream itself means nothing."""
    signal = header.signals[index]
    is_in_file = [other.file_name == signal.file_name for other in header.signals]
    layout = audio.audio_layout(content, _KIND) if content[:4] == audio.FLAC_MAGIC else None
    if layout is None or layout.channel_count != sum(is_in_file):
        raise damaged(_KIND, "it is not the FLAC stream that the header describes")
    channel = sum(is_in_file[:index])
    if layout.frame_count is None:
        return InMemory(audio.read_channel(content, channel, _KIND)[signal.offset :])
    return audio.Channel(content, channel, signal.offset, layout.frame_count, _KIND)
