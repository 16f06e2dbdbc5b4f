"""A trained model: which features it measures, and the classifier that decides from them."""

from dataclasses import dataclass
from functools import cached_property

from leadone.features.registry import Extractor, Feature
from leadone.models.classifier import Classifier, Prediction, Rule
from leadone.models.rules import apply_rule
from leadone.signal.arrays import Floats
from leadone.signal.strip import Strip


@dataclass(frozen=True)
class Model:
    """`typical` has a row a feature: its 5th and 95th percentiles in normal recordings, and its overall median.

    An answer is confident when its probability reaches `confident_from`.
    """

    name: str
    version: str
    feature_names: tuple[str, ...]
    typical: Floats
    classifier: Classifier
    confident_from: float
    least_beats: int = 0

    @cached_property
    def _extractor(self) -> Extractor:
        return Extractor(self.feature_names)

    @property
    def features(self) -> list[Feature]:
        """What `measure` returns, in order."""
        return self._extractor.features

    def measure(self, strip: Strip) -> Floats:
        return self._extractor(strip)

    def predict(self, values: Floats, rule: Rule | None = None) -> Prediction:
        prediction = self.classifier.predict(values)
        if rule is None:
            return prediction
        probabilities, added = apply_rule(prediction.probabilities, rule)
        return prediction._replace(probabilities=probabilities, rule=rule, rule_log_odds=added)
