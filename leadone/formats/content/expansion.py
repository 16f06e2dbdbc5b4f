"""Refuses a small archive that unpacks to a huge amount of nothing, before any of that is parsed.

The ratio alone cannot tell one from a real file: empty channels and a coarse converter pack an ECG 160-fold, and
hours with the leads off a thousandfold. But a real file has stretches of signal, and they cost bytes to pack.

The thresholds rest on the first 60,000 samples of five records each from mitdb, nsrdb, svdb, cpsc2021 and afpdb,
rewritten in each form and packed by zlib at level 6. Each pair is the median and the highest.

    Form                                           Ratio      Samples a packed byte
    16 bits, in steps of 5 uV                      2.2, 3.9   1.1, 2.0
    the same among 31 empty channels               52, 81     0.8, 1.3
    16 bits, in steps of 0.1 mV                    9.4, 28    4.7, 14
    a table of one column                          3.9, 7.6   1.0, 1.8
    a table in steps of 0.1 mV, 11 empty columns   97, 164    1.4, 2.4

A file with some signal and days of flat line cannot be told from a patch that fell off, so it passes.
"""

import zlib
from collections.abc import Iterator

from leadone.errors import TooLargeError
from leadone.recording import MAX_FILE_BYTES

# An ECG packs to about a sample a byte, and to 14 at most when it is rounded to 0.1 mV.
_MAX_SIGNAL_SAMPLES_PER_BYTE = 25
# So a recording passes if about 1% of it has signal.
_MAX_SAMPLES_PER_SIGNAL_BYTE = 150
# These bound the survey itself, which must not unpack gigabytes to learn that they hold nothing.
_MAX_BYTES_PER_SIGNAL_BYTE = 500
_MAX_BYTES_BEFORE_SIGNAL = 384 * 2**20
_MAX_UNPACKED_BYTES = 32 * 2**30
# Until the number of channels is known. It allows a ratio of 250.
_ASSUMED_BYTES_PER_SAMPLE = 10
_DEFLATE_WINDOW_BYTES = 2**15


class Expansion:
    """What the files of one archive unpack to, and how much of that is signal."""

    def __init__(self) -> None:
        self._sizes: list[tuple[int, float]] = []  # Each block's bytes, unpacked and packed.
        self._unpacked_bytes = 0
        self._signal_bytes = 0.0

    def survey(self, blocks: Iterator[bytes], *, is_table: bool = False) -> None:
        """Unpacks a file and keeps none of it. A table's rows are its samples, so it is judged in full here."""
        row_count = 0.0
        for block in blocks:
            packed_bytes, rows = _probe(block)
            self._sizes.append((len(block), packed_bytes))
            self._unpacked_bytes += len(block)
            sample_count = max(rows * is_table, len(block) / _ASSUMED_BYTES_PER_SAMPLE)
            if sample_count <= _MAX_SIGNAL_SAMPLES_PER_BYTE * packed_bytes:
                self._signal_bytes += packed_bytes
            row_count += rows
            if self._unpacked_bytes > _MAX_UNPACKED_BYTES:
                raise TooLargeError(f"Unpacked, the file is larger than {_MAX_UNPACKED_BYTES // 2**30} GiB.")
            if (
                self._unpacked_bytes
                > _MAX_BYTES_BEFORE_SIGNAL + _MAX_BYTES_PER_SIGNAL_BYTE * self._signal_bytes
            ):
                raise self._refusal()
        if is_table and row_count:
            self.check(row_count)

    def check(self, sample_count: float | None = None) -> None:
        """`sample_count` is one lead's, in all that was surveyed. Without it, only a flat file is refused."""
        sample_count = sample_count or self._unpacked_bytes / (2 * _ASSUMED_BYTES_PER_SAMPLE)
        if self._unpacked_bytes <= MAX_FILE_BYTES:
            return
        min_density = sample_count / self._unpacked_bytes / _MAX_SIGNAL_SAMPLES_PER_BYTE
        signal_bytes = sum(packed for unpacked, packed in self._sizes if packed >= min_density * unpacked)
        if sample_count > _MAX_SAMPLES_PER_SIGNAL_BYTE * signal_bytes:
            raise self._refusal()

    def _refusal(self) -> TooLargeError:
        return TooLargeError(
            f"The file unpacks to {self._unpacked_bytes // 2**20:,} MiB or more, nearly all of it flat or repeated, "
            "as no ECG is. Unpack it first if it is a recording, or send the stretch that has signal."
        )


def _probe(block: bytes) -> tuple[float, float]:
    """Estimates of a block's packed size and of its lines. The archive's own sizes could be padded."""
    split = min(_DEFLATE_WINDOW_BYTES, len(block) // 2)
    before, probe = block[:split], block[split : split + _DEFLATE_WINDOW_BYTES]
    packer = zlib.compressobj(zdict=before)
    scale = len(block) / len(probe)
    return scale * len(packer.compress(probe) + packer.flush()), scale * max(
        probe.count(b"\n"), probe.count(b"\r")
    )
