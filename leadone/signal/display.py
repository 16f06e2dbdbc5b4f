"""Whether a recording can be shown in millivolts."""

from leadone.recording import MILLIVOLTS_PER_UNIT

# Wide enough for any real lead, and under a factor of 1,000, so that a wrong unit falls outside.
PLAUSIBLE_BEAT_MV = (0.02, 15.0)


def beat_height_mv(gain: float, unit: str | None) -> float | None:
    """How tall typical beats are; None when the unit is unknown or cannot be right."""
    if unit is None:
        return None
    height_mv = abs(gain) * MILLIVOLTS_PER_UNIT[unit]
    return height_mv if PLAUSIBLE_BEAT_MV[0] <= height_mv <= PLAUSIBLE_BEAT_MV[1] else None
