"""WAV files, and the FLAC in WFDB records, through libsndfile."""

import io
from dataclasses import dataclass
from typing import IO, NamedTuple

import numpy as np

from leadone.errors import InputError
from leadone.formats.choices import pick_lead, pick_recording
from leadone.formats.content import Content, ContentFile
from leadone.formats.raw_signal import (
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
        import soundfile

        counts = np.empty(last - first)
        try:
            with soundfile.SoundFile(_as_file(self.content)) as file:
                file.seek(min(self.offset + first, self.frame_count))
                for start in range(0, len(counts), _BLOCK_FRAMES):
                    wanted = counts[start : start + _BLOCK_FRAMES]
                    if len(block := file.read(len(wanted), always_2d=True)) < len(wanted):
                        raise damaged(self.kind, "the header claims more samples than it has")
                    wanted[:] = block[:, self.index] * _FULL_SCALES[file.subtype]
        except soundfile.SoundFileError:
            raise damaged(self.kind, "its samples cannot be decoded") from None
        return counts


def _as_file(content: Content) -> IO[bytes]:
    if isinstance(content, bytes):
        return io.BytesIO(content)
    content[-1:]  # A file that has gone must raise here: libsndfile's callbacks would swallow it.
    return io.BufferedReader(ContentFile(content), 2**16)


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
    import soundfile

    try:
        with soundfile.SoundFile(_as_file(data)) as file:
            frame_count = file.frames if 0 < file.frames < _UNKNOWN_FRAMES else None
            layout, encoding = AudioLayout(file.samplerate, file.channels, frame_count), file.subtype
    except soundfile.SoundFileError:
        raise damaged(kind, "its header cannot be read") from None
    if encoding not in _FULL_SCALES:
        raise InputError(f"The {kind} is compressed with loss, which distorts an ECG. Save it as PCM.")
    check_channel_count(layout.channel_count)
    return layout


def read_channel(data: Content, index: int, kind: str) -> Floats:
    """Call `audio_layout` first. Samples are counted as they come, since a header can claim any number."""
    import soundfile

    blocks, count = [np.empty(0)], 0
    try:
        with soundfile.SoundFile(_as_file(data)) as file:
            while len(block := file.read(_BLOCK_FRAMES, always_2d=True)):
                check_sample_count(count := count + len(block))
                blocks.append(block[:, index] * _FULL_SCALES[file.subtype])
    except soundfile.SoundFileError:
        raise damaged(kind, "its samples cannot be decoded") from None
    return np.concatenate(blocks)
