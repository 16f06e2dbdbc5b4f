"""NumPy's .npy and .npz files. Pickled objects are never loaded."""

import math
import re
from collections.abc import Iterator

import numpy as np

from leadone.formats.content.compression import Archive
from leadone.formats.raw_signal import RawSignal, ReadOptions, check_channel_count, damaged
from leadone.formats.tables.arrays import Array, read_arrays

_MAX_HEADER_BYTES = 10_000
_TYPE = re.compile(r"""['"]descr['"]: *['"]([<>|=]?(?:[iu][1248]|f[248]))['"]""")
_SHAPE = re.compile(r"""['"]shape['"]: *\(((?: *\d{1,18}L? *(?:,|(?=\)))){0,8}) *\)""")
_IS_FORTRAN = re.compile(r"""['"]fortran_order['"]: *True""")


def is_npy(data: bytes) -> bool:
    return data.startswith(b"\x93NUMPY")


def read_npy(data: bytes, options: ReadOptions) -> RawSignal:
    return read_arrays(dict(_arrays("", data)), "npy", options)


def read_npz(archive: Archive, options: ReadOptions) -> RawSignal:
    check_channel_count(len(archive.names))
    arrays = (
        pair for name in archive.names for pair in _arrays(name.removesuffix(".npy"), archive.read(name))
    )
    return read_arrays(dict(arrays), "npy", options)


def _arrays(name: str, data: bytes) -> Iterator[tuple[str, Array]]:
    """The array with its name, unless it holds something other than plain real numbers.

    NumPy's own loader evaluates the header as Python and allocates whatever size it claims.
    """
    length_end = 10 if data[6:7] == b"\x01" else 12
    start = length_end + int.from_bytes(data[8:length_end], "little")
    header = data[length_end : min(start, _MAX_HEADER_BYTES)].decode("latin-1")
    type_match, shape_match = _TYPE.search(header), _SHAPE.search(header)
    if not is_npy(data) or not shape_match or start > len(data):
        raise damaged(".npy file", "its header cannot be read")
    shape = [int(size) for size in re.findall(r"\d+", shape_match[1])]
    if not type_match or 0 in shape:
        return
    dtype = np.dtype(type_match[1])
    if math.prod(shape) * dtype.itemsize > len(data) - start:
        raise damaged(".npy file", "its header claims more values than the file has")
    values = np.frombuffer(data, dtype, math.prod(shape), start)
    yield name, values.reshape(shape, order="F" if _IS_FORTRAN.search(header) else "C")
