"""A corrected annotation as its difference from the machine's: kilobytes, where a day's beats are a megabyte."""

import zlib
from dataclasses import replace

import numpy as np

from leadone.analysis.annotation.annotation import BEAT, Annotation, Table
from leadone.analysis.annotation.packing import pack, unpack

FORMAT_VERSION = 1


def difference(machine: Annotation, corrected: Annotation) -> bytes:
    """Each beat names one of the machine's, and each column holds the bits that differ from that one's."""
    sources = machine.positions.searchsorted(corrected.positions)
    like = _beats_at(machine, sources)
    columns = {name: (corrected.beats[name] ^ like[name]).tobytes() for name in BEAT.names or ()}
    rest = replace(corrected, beats=corrected.beats[:0], templates=corrected.templates[:0]).to_bytes()
    steps = np.diff(sources, prepend=0).astype("<i4").tobytes()
    return zlib.compress(pack(FORMAT_VERSION, {"columns": [*columns]}, rest, steps, *columns.values()), 1)


def with_difference(machine: Annotation, packed: bytes) -> Annotation:
    header, (rest, steps, *columns) = unpack(FORMAT_VERSION, zlib.decompress(packed))
    beats = _beats_at(machine, np.frombuffer(steps, "<i4").cumsum())
    for name, column in zip(header["columns"], columns, strict=True):
        beats[name] ^= np.frombuffer(column, BEAT[name])
    return replace(Annotation.from_bytes(rest), beats=beats, templates=machine.templates)


def _beats_at(machine: Annotation, numbers: Table) -> Table:
    return machine.beats.take(numbers, mode="clip") if len(machine.beats) else np.zeros(len(numbers), BEAT)
