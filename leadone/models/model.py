"""A trained model: which features it measures, and the classifier that decides from them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from leadone.features.registry import Extractor, Feature
from leadone.features.signs import sign_of
from leadone.models.classifier import Classifier
from leadone.result import SIGN_NAMES
from leadone.signal.arrays import Floats, Indices
from leadone.signal.strip import Strip


@dataclass(frozen=True, eq=False)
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

    @cached_property
    def sign_numbers(self) -> Indices:
        """For each feature, its sign's place in SIGN_NAMES, or -1."""
        signs = [sign_of(feature.name) for feature in self.features]
        return np.array([SIGN_NAMES.index(sign) if sign else -1 for sign in signs])
