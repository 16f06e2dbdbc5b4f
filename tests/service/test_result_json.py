"""A worker stores a result without validating it, and must store just what validating it would give."""

import json

import numpy as np
import pytest

from leadone import Recording, Result, synthetic
from leadone.analysis.pipeline import analyze_timed
from leadone.models.catalog import model_names
from leadone_common.store.records import result_json
from tests.library.strips import drawn, sinus
from tests.library.test_rhythms import FLAGGED


def joined(*labels):
    return np.concatenate([synthetic.example(label, duration_s=50).samples for label in labels])


def assert_stored_as_validated(samples, model="cascade", rate_hz=300, unit="mV"):
    fields = analyze_timed(Recording(samples, rate_hz, unit=unit), model)[0].fields
    validated = Result.model_validate(fields)
    expected = json.dumps(json.loads(validated.model_dump_json()), indent=0)
    for stored in (result_json(fields), result_json(vars(validated))):
        # As text, so that the order of keys counts, and 3 is not 3.0.
        assert json.dumps(json.loads(stored), indent=0).splitlines() == expected.splitlines()


@pytest.mark.parametrize("model", model_names())
def test_with_every_model(model):
    for label in synthetic.LABELS:
        assert_stored_as_validated(synthetic.example(label).samples, model)
    assert_stored_as_validated(np.zeros(3000), model)


@pytest.mark.parametrize("name", FLAGGED)
def test_with_every_finding(name):
    assert_stored_as_validated(FLAGGED[name][0])


def test_with_gaps_clipping_warnings_and_many_windows():
    samples = drawn(sinus(70))
    assert_stored_as_validated(np.where(np.arange(len(samples)) // 900 == 3, np.nan, samples), unit=None)
    assert_stored_as_validated(samples.clip(max=0.5), unit="V")
    assert_stored_as_validated(samples, rate_hz=1000)
    for labels in (("normal", "af", "noisy", "other"), ("noisy", "noisy"), ("normal", "normal")):
        assert_stored_as_validated(joined(*labels))
