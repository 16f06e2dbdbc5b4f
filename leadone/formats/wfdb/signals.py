"""One signal of a WFDB record, from the file that its header names."""

import re
from collections.abc import Callable

import numpy as np

from leadone.errors import InputError
from leadone.formats import audio
from leadone.formats.names import lead_label, voltage_unit
from leadone.formats.raw_signal import Floats, RawSignal, check_sample_count, damaged
from leadone.formats.wfdb.header import Header, SignalSpec
from leadone.formats.wfdb.samples import DIFFERENCE_FORMAT, SAMPLE_FORMATS

# Gives a file in the header's folder, or None when there is none of that name.
ReadBeside = Callable[[str], bytes | None]

_BITS_BY_FLAC_FORMAT = {508: 8, 516: 16, 524: 24}


def read_file(read_beside: ReadBeside, name: str) -> bytes:
    # A header must not be able to point at other files on the machine.
    data = None if re.search(r"[/\\:\0]", name) else read_beside(name)
    if data is None:
        what = "A segment of the WFDB record" if name.endswith(".hea") else "The WFDB header's signal file"
        raise InputError(
            f"{what} is not beside it. Keep the .hea and its .dat or .mat in one folder, or send all in one zip."
        )
    return data


def read_signal(header: Header, index: int, read_beside: ReadBeside) -> RawSignal:
    signal = header.signals[index]
    if signal.format not in SAMPLE_FORMATS and signal.format not in _BITS_BY_FLAC_FORMAT:
        raise InputError(f"WFDB signal format {signal.format} cannot be read. Write the record in format 16.")
    unpack = _flac_counts if signal.format in _BITS_BY_FLAC_FORMAT else _packed_counts
    counts = unpack(read_file(read_beside, signal.file_name), header, index)
    skew = min(signal.skew_frames * signal.samples_per_frame, len(counts))
    counts = np.concatenate([counts[skew:], np.full(skew, np.nan)])
    return RawSignal(
        format="wfdb",
        samples=(counts - signal.baseline) / (signal.counts_per_unit or 1.0),
        rate_hz=header.frame_rate_hz * signal.samples_per_frame if header.frame_rate_hz is not None else None,
        unit=voltage_unit(signal.unit) if signal.counts_per_unit else None,
        lead=lead_label(signal.name, f"channel {index + 1}"),
    )


def _frame_count(header: Header, signal: SignalSpec, stored_count: int) -> int:
    if header.frame_count > stored_count:
        raise damaged("WFDB signal file", "the header claims more samples than it has")
    count = header.frame_count or stored_count
    check_sample_count(count * signal.samples_per_frame)
    return count


def _with_missing(counts: Floats, bits: int) -> Floats:
    return np.where(counts == -(2 ** (bits - 1)), np.nan, counts)


def _packed_counts(data: bytes, header: Header, index: int) -> Floats:
    signal = header.signals[index]
    sample_format = SAMPLE_FORMATS[signal.format]
    widths = [
        other.samples_per_frame if other.file_name == signal.file_name else 0 for other in header.signals
    ]
    content = memoryview(data)[signal.offset :]
    frames = _frame_count(header, signal, sample_format.sample_count(len(content)) // sum(widths))
    first = sum(widths[:index])
    table = sample_format.unpack(content, frames * sum(widths)).reshape(frames, sum(widths))
    counts = table[:, first : first + signal.samples_per_frame].reshape(-1).astype(np.float64)
    if signal.format == DIFFERENCE_FORMAT:
        return signal.first_value + np.cumsum(counts)
    return _with_missing(counts, sample_format.bits)


def _flac_counts(data: bytes, header: Header, index: int) -> Floats:
    """Each of the file's signals is a channel. The rate in the stream itself means nothing."""
    signal, kind = header.signals[index], "WFDB signal file"
    is_in_file = [other.file_name == signal.file_name for other in header.signals]
    if not data.startswith(audio.FLAC_MAGIC) or audio.audio_layout(data, kind).channel_count != sum(
        is_in_file
    ):
        raise damaged(kind, "it is not the FLAC stream that the header describes")
    counts = audio.read_channel(data, sum(is_in_file[:index]), kind)[signal.offset :]
    frames = _frame_count(header, signal, len(counts) // signal.samples_per_frame)
    return _with_missing(counts[: frames * signal.samples_per_frame], _BITS_BY_FLAC_FORMAT[signal.format])
