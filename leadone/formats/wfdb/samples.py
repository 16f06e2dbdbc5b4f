"""Unpacks the sample formats of WFDB signal files.

These are 8, 16, 24, 32, 61, 80, 160, 212, 310 and 311. `numeric.audio` reads the FLAC formats 508, 516 and 524.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]
Counts = NDArray[np.signedinteger]


@dataclass(frozen=True)
class SampleFormat:
    """Each `group_bytes` bytes hold `group_samples` samples; the lowest of `bits` bits means missing."""

    bits: int
    group_bytes: int
    group_samples: int
    unpack_groups: Callable[[Bytes], Counts]

    def sample_count(self, byte_count: int) -> int:
        return byte_count * self.group_samples // self.group_bytes

    def unpack(self, data: memoryview, count: int) -> Counts:
        size = -(-count // self.group_samples) * self.group_bytes
        padded = bytes(data[:size]).ljust(size, b"\0")
        return self.unpack_groups(np.frombuffer(padded, np.uint8).reshape(-1, self.group_bytes)).reshape(-1)[
            :count
        ]


def _signed(values: Counts, bits: int) -> Counts:
    sign = 1 << (bits - 1)
    return ((values & (2 * sign - 1)) ^ sign) - sign


def _unpack_24(groups: Bytes) -> Counts:
    low, middle, high = groups.astype(np.int32).T
    return _signed(low | middle << 8 | high << 16, 24)


def _unpack_212(groups: Bytes) -> Counts:
    first, shared, second = groups.astype(np.int16).T
    return _signed(np.column_stack([first | shared << 8, second | (shared >> 4) << 8]), 12)


def _unpack_310(groups: Bytes) -> Counts:
    first, second = groups.view("<i2").T
    third = (first >> 11) & 31 | ((second >> 11) & 31) << 5
    return _signed(np.column_stack([first >> 1, second >> 1, third]), 10)


def _unpack_311(groups: Bytes) -> Counts:
    words = groups.view("<i4")
    return _signed(np.hstack([(words >> shift).astype(np.int16) for shift in (0, 10, 20)]), 10)


# Format 8 stores differences; the record's reader adds them up.
DIFFERENCE_FORMAT = 8
SAMPLE_FORMATS = {
    DIFFERENCE_FORMAT: SampleFormat(8, 1, 1, lambda groups: groups.view(np.int8)),
    16: SampleFormat(16, 2, 1, lambda groups: groups.view("<i2")),
    24: SampleFormat(24, 3, 1, _unpack_24),
    32: SampleFormat(32, 4, 1, lambda groups: groups.view("<i4")),
    61: SampleFormat(16, 2, 1, lambda groups: groups.view(">i2")),
    80: SampleFormat(8, 1, 1, lambda groups: (groups ^ 0x80).view(np.int8)),
    160: SampleFormat(16, 2, 1, lambda groups: (groups.view("<u2") ^ 0x8000).view(np.int16)),
    212: SampleFormat(12, 3, 2, _unpack_212),
    310: SampleFormat(10, 4, 3, _unpack_310),
    311: SampleFormat(10, 4, 3, _unpack_311),
}
