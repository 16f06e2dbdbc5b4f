"""Every model that can be trained: a short declaration of its features and classifier."""

from leadone.training.methods import ours

METHODS = {method.name: method for method in (ours.CASCADE, ours.FEATURES)}
