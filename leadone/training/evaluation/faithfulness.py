"""Is the evidence true? Neutralising the features that it names must move the answer; others must not."""

from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from leadone.analysis.rules import apply_rules
from leadone.analysis.second_pass import strip_rules
from leadone.models.model import Model
from leadone.models.storage import load_model
from leadone.recording import Recording
from leadone.result import LABELS, SIGN_NAMES, Label
from leadone.signal.arrays import Floats, Indices
from leadone.signal.network import shipped_bundle
from leadone.signal.resample import resample
from leadone.signal.strip import read_strip
from leadone.training.data.challenge import load_challenge

_NEUTRALISED = 3
_RECORDINGS = 2000


class Faithfulness(NamedTuple):
    """Mean changes in the label's probability when features become their medians; and each label's leading signs."""

    top_features: float
    random_features: float
    leading_sign: float
    random_sign: float
    leaders: dict[Label, Counter[str]]


def measure(recordings: Iterable[Recording], model_name: str) -> Faithfulness:
    """Of the classifier: an answer that a rule gave does not rest on features, and is left out."""
    model, rng = load_model(model_name), np.random.default_rng(0)
    changes, leaders = [], {label: Counter[str]() for label in LABELS}
    numbers = np.unique(model.sign_numbers[model.sign_numbers >= 0])
    signs = [SIGN_NAMES[number] for number in numbers]
    columns = [np.flatnonzero(model.sign_numbers == number) for number in numbers]
    for recording in recordings:
        strip = read_strip(resample(recording), shipped_bundle())
        values = model.measure(strip)
        prediction = model.classifier.predict(values)
        if apply_rules(prediction.probabilities, strip_rules(strip))[0].argmax() != prediction.label:
            continue
        contributions = prediction.by_class.by_feature[prediction.label]
        leading, *others = np.argsort([-abs(contributions[each].sum()) for each in columns])
        leaders[LABELS[prediction.label]][signs[leading]] += 1
        choices = (
            np.argsort(-np.abs(contributions))[:_NEUTRALISED],
            rng.permutation(np.flatnonzero(contributions))[:_NEUTRALISED],
            columns[leading],
            columns[rng.choice(others)],
        )
        after = [_neutralised(model, values, chosen)[prediction.label] for chosen in choices]
        changes.append(np.abs(after - prediction.probabilities[prediction.label]))
    top_features, random_features, leading_sign, random_sign = np.mean(changes, axis=0).tolist()
    return Faithfulness(top_features, random_features, leading_sign, random_sign, leaders)


def _neutralised(model: Model, values: Floats, columns: Indices) -> Floats:
    changed = values.copy()
    changed[columns] = model.typical[columns, 2]
    return model.classifier.predict(changed).probabilities


def report(data_dir: Path, model: str) -> Iterator[str]:
    recordings = load_challenge(data_dir).recordings[:_RECORDINGS]
    found = measure(recordings, model)
    yield f"mean change in the label's probability over {len(recordings)} recordings, on neutralising"
    for named, top, others, at_random in (
        ("the top three features", found.top_features, "three others in use", found.random_features),
        ("the leading sign", found.leading_sign, "another sign", found.random_sign),
    ):
        yield f"  {named}: {top:.4f}; {others}: {at_random:.4f} ({top / at_random:.1f} times)"
    for label, counts in found.leaders.items():
        shares = ", ".join(f"{sign} {count / counts.total():.1%}" for sign, count in counts.most_common())
        yield f"leading sign of {counts.total()} answers of {label}: {shares}"
