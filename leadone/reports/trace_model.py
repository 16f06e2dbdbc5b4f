"""A stretch of the recording, ready to draw. Apart from `trace` so that the gateway needs no kernels."""

from typing import Literal

from pydantic import BaseModel, Field

MAX_TRACE_S = 120.0


class Trace(BaseModel):
    """The signal with baseline wander and mains hum removed."""

    start_s: float = Field(description="The time of the first sample, from the start of the recording.")
    duration_s: float
    sampling_rate_hz: float
    unit: Literal["mV"] | None = Field(description="Null: the scale is unknown and the QRS is about 1 tall.")
    inverted: bool = Field(description="The recording looked upside down; these samples are turned upright.")
    samples: list[float | None] = Field(description="Null is a missing sample.")
