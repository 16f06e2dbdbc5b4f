"""MATLAB files of version 4 (the 2017 challenge's) and versions 5 to 7: their real numeric arrays."""

import math
import struct
from collections.abc import Iterator
from itertools import islice

import numpy as np

from leadone.errors import InputError
from leadone.formats.content.compression import inflate
from leadone.formats.raw_signal import RawSignal, ReadOptions, damaged
from leadone.formats.tables.arrays import Array, read_arrays
from leadone.recording import MAX_FILE_BYTES

_V4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_V4_HEADER_BYTES = 20
_V5_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_V5_HEADER_BYTES = 128
_V5_ORDERS = {b"IM": "<", b"MI": ">"}
_MATRIX, _COMPRESSED = 14, 15
_STRUCT_CLASS = 2
_NUMERIC_CLASSES = range(6, 16)
_COMPLEX_FLAG = 0x800
_MAX_VARIABLES = 1000
_MAX_DIMENSIONS = 8


def is_mat(data: bytes) -> bool:
    return _is_v5(data) or _v4_header(data, 0) is not None


def _is_v5(data: bytes) -> bool:
    return data.startswith(b"MATLAB") and data[126:_V5_HEADER_BYTES] in _V5_ORDERS


def read_mat(data: bytes, options: ReadOptions) -> RawSignal:
    if data.startswith(b"MATLAB 7.3"):
        raise InputError("MATLAB 7.3 files are HDF5, which cannot be read. Save it with save(..., '-v7').")
    return read_arrays(dict(_v5_variables(data) if _is_v5(data) else _v4_variables(data)), "mat", options)


def _cut_short() -> InputError:
    return damaged(".mat file", "a variable claims more values than the file has")


def _v4_header(data: bytes, start: int) -> tuple[str, int, int, int, int, int] | None:
    """Byte order, type code, rows, columns, whether it is complex, and the name's length."""
    if start + _V4_HEADER_BYTES > len(data):
        return None
    for order, machine in (("<", 0), (">", 1)):
        code, rows, columns, is_complex, name_bytes = struct.unpack_from(f"{order}5I", data, start)
        code -= 1000 * machine
        if 0 <= code < 10 * len(_V4_TYPES) and code % 10 <= 2 and is_complex <= 1 and 2 <= name_bytes <= 64:
            name = data[start + _V4_HEADER_BYTES : start + _V4_HEADER_BYTES + name_bytes]
            if name[:1].isalpha() and name.endswith(b"\0"):
                return order, code, rows, columns, is_complex, name_bytes
    return None


def _v4_variables(data: bytes) -> Iterator[tuple[str, Array]]:
    start = 0
    for _ in range(_MAX_VARIABLES):
        if (header := _v4_header(data, start)) is None:
            return
        order, code, rows, columns, is_complex, name_bytes = header
        dtype = np.dtype(order + _V4_TYPES[code // 10])
        first = start + _V4_HEADER_BYTES + name_bytes
        name = data[first - name_bytes : first - 1].decode("latin-1")
        start = first + rows * columns * dtype.itemsize * (1 + is_complex)
        if start > len(data):
            raise _cut_short()
        if code % 10 == 0 and not is_complex:
            yield name, np.frombuffer(data, dtype, rows * columns, first).reshape((rows, columns), order="F")


def _v5_variables(data: bytes) -> Iterator[tuple[str, Array]]:
    order = _V5_ORDERS[data[126:_V5_HEADER_BYTES]]
    bytes_left = MAX_FILE_BYTES
    for kind, content in _elements(memoryview(data)[_V5_HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            unpacked = inflate(content, bytes_left)
            bytes_left -= len(unpacked)
            kind, content = next(_elements(memoryview(unpacked), order), (0, content))
        if kind == _MATRIX:
            yield from _v5_arrays(content, order)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    start = 0
    for _ in range(_MAX_VARIABLES):
        if start + 8 > len(data):
            return
        kind, length = struct.unpack_from(f"{order}2I", data, start)
        if kind >> 16:  # Up to four bytes share a word with their tag.
            yield kind & 0xFFFF, data[start + 4 : start + 4 + min(kind >> 16, 4)]
            start += 8
            continue
        if start + 8 + length > len(data):
            raise _cut_short()
        yield kind, data[start + 8 : start + 8 + length]
        start += 8 + length + (0 if kind == _COMPRESSED else -length % 8)


def _v5_arrays(matrix: memoryview, order: str, field_name: str | None = None) -> Iterator[tuple[str, Array]]:
    """A numeric variable, or the numeric fields of a struct."""
    elements = _elements(matrix, order)
    head = list(islice(elements, 4))
    if len(head) < 4 or len(head[0][1]) < 4 or len(head[1][1]) > 4 * _MAX_DIMENSIONS:
        return
    (_, flag_bytes), (_, shape_bytes), (_, name), (kind, content) = head
    (flags,) = struct.unpack_from(f"{order}I", flag_bytes)
    shape = struct.unpack_from(f"{order}{len(shape_bytes) // 4}I", shape_bytes)
    count = math.prod(shape)
    if flags & 0xFF in _NUMERIC_CLASSES and not flags & _COMPLEX_FLAG and kind in _V5_TYPES and count:
        dtype = np.dtype(order + _V5_TYPES[kind])
        if count * dtype.itemsize > len(content):
            raise _cut_short()
        yield field_name or _name(name), np.frombuffer(content, dtype, count).reshape(shape, order="F")
    elif flags & 0xFF == _STRUCT_CLASS and count == 1 and field_name is None and len(content) == 4:
        (name_bytes,) = struct.unpack(f"{order}I", content)
        _, names = next(elements, (0, content))
        for index, (_, field) in enumerate(islice(elements, 64)):
            yield from _v5_arrays(field, order, _name(names[index * name_bytes :][:name_bytes]))


def _name(raw: memoryview) -> str:
    return bytes(raw[:64]).partition(b"\0")[0].decode("latin-1")
