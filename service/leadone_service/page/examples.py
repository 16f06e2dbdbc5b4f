"""The synthetic recordings that the page offers, as request bodies."""

from functools import cache

import numpy as np
import orjson

from leadone.result import LABELS
from leadone.synthetic import RATE_HZ, example, example_body

EXAMPLE_NAMES = (*LABELS, "long")
_LONG_PARTS_S = (("normal", 150.0), ("af", 120.0), ("normal", 90.0), ("noisy", 30.0), ("normal", 90.0))


@cache
def request_body(name: str) -> bytes:
    if name != "long":
        return example_body(name)
    parts = [
        example(label, duration_s=duration_s, seed=seed).samples
        for seed, (label, duration_s) in enumerate(_LONG_PARTS_S)
    ]
    body = {
        "reference": "synthetic example (AF episode)",
        "sampling_rate_hz": RATE_HZ,
        "unit": "mV",
        "samples": np.concatenate(parts).tolist(),
    }
    return orjson.dumps(body)
