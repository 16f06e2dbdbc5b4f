"""Named arrays, as .mat, .npy and .npz files hold them."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from leadone.errors import InputError
from leadone.formats.raw_signal import RawSignal, ReadOptions, check_channel_count, check_sample_count
from leadone.formats.sources import Floats
from leadone.formats.tables.columns import Column, pick_signal, with_time
from leadone.formats.tables.rates import names_rate, names_sampling_rate

Array = NDArray[Any]


def read_arrays(arrays: Mapping[str, Array], format_name: str, options: ReadOptions) -> RawSignal:
    """The longest arrays are the columns of one table; a scalar such as `fs` is the rate."""
    scalars = [name for name, array in arrays.items() if array.size == 1 and names_rate(name)]
    rates_hz = [
        float(arrays[name].flat[0]) for name in sorted(scalars, key=names_sampling_rate, reverse=True)
    ]
    matrices = {name: np.atleast_2d(array.squeeze()) for name, array in arrays.items() if array.size > 1}
    matrices = {name: matrix for name, matrix in matrices.items() if matrix.ndim == 2}
    if not matrices:
        raise InputError("The file holds no vector or matrix of real numbers. Save the ECG as a plain array.")
    length = max(max(matrix.shape) for matrix in matrices.values())
    check_sample_count(length)
    columns: list[Column] = []
    for name, matrix in matrices.items():
        if max(matrix.shape) == length:
            channels = matrix if matrix.shape[1] == length else matrix.T
            check_channel_count(len(columns) + len(channels))
            names = [name] if len(channels) == 1 else [""] * len(channels)
            columns += [Column(n, partial(_as_floats, row)) for n, row in zip(names, channels, strict=True)]
    stated = RawSignal(format=format_name, rate_hz=next(iter(rates_hz), None))
    raw, _, time_columns = pick_signal(columns, stated, options)
    return with_time(raw, time_columns, options)


def _as_floats(channel: Array, limit: int | None) -> Floats:
    return channel[:limit].astype(np.float64)
