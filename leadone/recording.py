"""One lead of ECG, checked against the limits."""

from dataclasses import dataclass, field
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from leadone.errors import InputError

MIN_DURATION_S = 8.0
MAX_DURATION_S = 3600.0
MIN_RATE_HZ = 100.0
MAX_RATE_HZ = 2000.0
MAX_FILE_BYTES = 32 * 2**20
MAX_SAMPLE_MAGNITUDE = 1e30
MILLIVOLTS_PER_UNIT = {"V": 1000.0, "mV": 1.0, "uV": 0.001}

# A rate worked out from time stamps or rounded by a device must not push a recording past a limit.
_LIMIT_TOLERANCE = 1e-4
_UNIT_SPELLINGS = {"v": "V", "mv": "mV", "uv": "uV", "µv": "uV", "μv": "uV"}


@dataclass(frozen=True, eq=False, init=False)
class Recording:
    """Evenly spaced samples in `unit` (None: scale unknown). NaN is a missing sample.

    `format` and `lead` say what was read; `warnings` are passed on to the result.
    """

    samples: NDArray[np.float64] = field(repr=False)
    sampling_rate_hz: float
    unit: str | None
    format: str
    lead: str | None
    warnings: tuple[str, ...]

    def __init__(
        self,
        samples: ArrayLike,
        sampling_rate_hz: float,
        *,
        unit: str | None = None,
        format: str = "samples",
        lead: str | None = None,
        warnings: tuple[str, ...] = (),
    ) -> None:
        rate_hz = checked_rate_hz(sampling_rate_hz)
        values = _checked_samples(samples)
        check_duration(len(values), rate_hz)
        vars(self).update(
            samples=values,
            sampling_rate_hz=rate_hz,
            unit=checked_unit(unit),
            format=format,
            lead=lead,
            warnings=tuple(warnings),
        )

    @property
    def duration_s(self) -> float:
        return len(self.samples) / self.sampling_rate_hz


def checked_rate_hz(rate_hz: object) -> float:
    limits = f"{MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz"
    if isinstance(rate_hz, bool) or not isinstance(rate_hz, Real):
        raise InputError(f"sampling_rate_hz must be a number from {limits}.", "sampling_rate_hz")
    try:
        rate = float(rate_hz)
    except OverflowError:
        rate = float("inf")
    if not MIN_RATE_HZ * (1 - _LIMIT_TOLERANCE) <= rate <= MAX_RATE_HZ * (1 + _LIMIT_TOLERANCE):
        hint = " Send the ECG waveform, not heart-rate values or RR intervals." if 0 < rate < 20 else ""
        raise InputError(f"sampling_rate_hz is {rate:g}; it must be {limits}.{hint}", "sampling_rate_hz")
    return rate


def checked_unit(unit: object) -> str | None:
    if unit is None:
        return None
    if not isinstance(unit, str) or unit.strip().lower() not in _UNIT_SPELLINGS:
        raise InputError("unit must be V, mV or uV; leave it out when the scale is unknown.", "unit")
    return _UNIT_SPELLINGS[unit.strip().lower()]


def check_duration(sample_count: int, rate_hz: float) -> None:
    duration_s = sample_count / rate_hz
    span = f"{sample_count} samples at {rate_hz:g} Hz last {duration_s:.2f} s"
    if duration_s < MIN_DURATION_S * (1 - _LIMIT_TOLERANCE):
        raise InputError(
            f"The recording is too short: {span}, and the minimum is {MIN_DURATION_S:g} s. "
            "Record for longer; 30 s is best.",
            "samples",
        )
    if duration_s > MAX_DURATION_S * (1 + _LIMIT_TOLERANCE):
        raise InputError(
            f"The recording is too long: {span}, and the maximum is {MAX_DURATION_S / 60:g} min "
            f"({MAX_DURATION_S:g} s). Send it in parts.",
            "samples",
        )


def _checked_samples(samples: ArrayLike) -> NDArray[np.float64]:
    values = _as_floats(samples)
    if values.ndim == 2 and 1 in values.shape:
        values = values.reshape(-1)
    if values.ndim != 1:
        raise InputError("samples must be one flat list of numbers: a single lead.", "samples")
    if (np.abs(values) > MAX_SAMPLE_MAGNITUDE).any():
        raise InputError(
            f"samples must be finite and within ±{MAX_SAMPLE_MAGNITUDE:g}; use null for a missing sample.",
            "samples",
        )
    values.flags.writeable = False
    return values


def _as_floats(samples: ArrayLike) -> NDArray[np.float64]:
    try:
        given = np.asarray(samples)
        is_text = given.dtype.kind == "O" and any(isinstance(item, str | bytes | bool) for item in given.flat)
        if given.dtype.kind in "iufO" and not is_text:
            values = given.astype(np.float64, order="C")
            if isinstance(samples, np.ma.MaskedArray):
                values[np.ma.getmaskarray(samples)] = np.nan
            return values
    except (TypeError, ValueError, OverflowError):
        pass  # NumPy's message would quote the offending sample.
    raise InputError("samples must be a flat list of numbers, with null for a missing sample.", "samples")
