"""A model file that 0.2.0 wrote. Never regenerate the files in frozen/."""

import json
from pathlib import Path

import numpy as np

from leadone import synthetic
from leadone.analysis.pipeline import analyze_with
from leadone.models.storage import read_model
from leadone.signal.network import shipped_bundle

FROZEN = Path(__file__).parent / "frozen"


def test_a_format_2_model_still_opens_and_decides_the_same():
    model = read_model(FROZEN, "small-2")
    released = json.loads((FROZEN / "small-2.json").read_text())["probabilities_at_typical"]
    rows = np.ascontiguousarray(model.typical.T, np.float64)
    np.testing.assert_allclose(
        [model.classifier.predict(row).probabilities for row in rows], released, atol=1e-6
    )
    assert analyze_with(synthetic.example("normal"), model, shipped_bundle()).model.name == "small-2"
