"""WAV files, and the FLAC in WFDB records, through libsndfile.

Of a stereo WAV, a channel that is silent or a copy of the other is passed over.
"""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from leadone.errors import InputError
from leadone.formats.choices import pick_lead, pick_recording
from leadone.formats.content.slices import Content, ContentFile
from leadone.formats.raw_signal import (
    MAX_SAMPLES,
    RawSignal,
    ReadOptions,
    check_channel_count,
    check_sample_count,
    damaged,
)
from leadone.formats.sources import Floats
from leadone.recording import checked_rate_hz

FLAC_MAGIC = b"fLaC"

# libsndfile scales whole numbers to ±1; this gives back the recorder's counts.
_FULL_SCALES = {
    "PCM_U8": 2**7,
    "PCM_S8": 2**7,
    "PCM_16": 2**15,
    "PCM_24": 2**23,
    "PCM_32": 2**31,
    "FLOAT": 1,
    "DOUBLE": 1,
}
_BLOCK_FRAMES = 2**14
_UNKNOWN_FRAMES = 2**36


class AudioLayout(NamedTuple):
    rate_hz: int
    channel_count: int
    frame_count: int | None  # A FLAC stream need not say.


@dataclass(frozen=True, eq=False)
class Channel:
    """One channel's counts from frame `offset` on, decoded a slice at a time."""

    content: Content
    index: int
    offset: int
    frame_count: int
    kind: str

    def __len__(self) -> int:
        return max(0, self.frame_count - self.offset)

    def read(self, first: int, last: int) -> Floats:
        start = min(self.offset + first, self.frame_count)
        counts = read_channel(self.content, self.index, self.kind, start, last - first)
        if len(counts) < last - first:
            raise damaged(self.kind, "the header claims more samples than it has")
        return counts


@contextmanager
def _opened(content: Content, kind: str, fault: str) -> Iterator[Any]:
    import soundfile

    content[-1:]  # A file that has gone must raise here: libsndfile's callbacks would swallow it.
    try:
        with soundfile.SoundFile(io.BufferedReader(ContentFile(content), 2**16)) as file:
            yield file
    except soundfile.SoundFileError:
        raise damaged(kind, fault) from None


def is_wav(data: bytes) -> bool:
    return data[:4] in (b"RIFF", b"RIFX", b"RF64") and data[8:12] == b"WAVE"


def read_wav(data: bytes, options: ReadOptions) -> RawSignal:
    pick_recording([""], options.recording)
    rate_hz, count, _ = audio_layout(data, "WAV file")
    checked_rate_hz(options.sampling_rate_hz or rate_hz)
    likely = list(range(count))
    if count == 2:
        # A sound card records one input into both channels, or leaves the other silent.
        left, right = (read_channel(data, index, "WAV file") for index in likely)
        if np.array_equal(left, right) or np.all(right == right[:1]):
            likely = [0]
        elif np.all(left == left[:1]):
            likely = [1]
    index = pick_lead([""] * count, options.lead, likely)
    return RawSignal(
        format="wav",
        samples=read_channel(data, index, "WAV file"),
        rate_hz=rate_hz,
        lead=f"channel {index + 1}" if count > 1 else None,
    )


def audio_layout(data: Content, kind: str) -> AudioLayout:
    with _opened(data, kind, "its header cannot be read") as file:
        frame_count = file.frames if 0 < file.frames < _UNKNOWN_FRAMES else None
        layout, encoding = AudioLayout(file.samplerate, file.channels, frame_count), file.subtype
    if encoding not in _FULL_SCALES:
        raise InputError(f"The {kind} is compressed with loss, which distorts an ECG. Save it as PCM.")
    check_channel_count(layout.channel_count)
    return layout


def read_channel(data: Content, index: int, kind: str, first: int = 0, count: int | None = None) -> Floats:
    """Call `audio_layout` first. Without a `count`, samples are counted as they come: a header can claim any."""
    blocks, left = [np.empty(0)], MAX_SAMPLES + 1 if count is None else count
    with _opened(data, kind, "its samples cannot be decoded") as file:
        if first:
            file.seek(first)
        while len(block := file.read(min(left, _BLOCK_FRAMES), always_2d=True)):
            left -= len(block)
            blocks.append(block[:, index] * _FULL_SCALES[file.subtype])
    if count is None:
        check_sample_count(sum(map(len, blocks)))
    return np.concatenate(blocks)
