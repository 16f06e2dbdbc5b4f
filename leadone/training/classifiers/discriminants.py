"""Linear discriminant analysis with forward selection.

Selection tries every remaining feature at every step, so the discriminant is kept in a form to which a
feature is added without a refit: each is first made uncorrelated, within the classes, with those chosen.
"""

from collections.abc import Callable

import numpy as np

from leadone.models.algebraic import Linear
from leadone.models.combiners import Banded, band_of
from leadone.models.learners import Scaler
from leadone.result import LABELS
from leadone.signal.arrays import Floats, Indices
from leadone.training.classifiers.calibration import likeliest_gain
from leadone.training.classifiers.export import rank_scaler, scaled
from leadone.training.evaluation.scores import confusion, f1_of_counts

_MIN_VARIANCE = 0.01  # Of a scaled feature; with less left, it only repeats the chosen ones.
_F_TO_ENTER = 4.0
_ROWS_PER_FEATURE = 20
_PRIOR_STEPS = (0.0, -0.1, 0.1, -0.25, 0.25, -0.5, 0.5, -1.0, 1.0, -2.0, 2.0)

# From a band's scores, as (class, row), to the figure to maximise.
Merit = Callable[[Floats], float]


class Stepwise:
    """`scores` are the discriminants of the `chosen` columns as (class, row), without the priors."""

    def __init__(self, points: Floats, labels: Indices, classes: int) -> None:
        counts = np.bincount(labels, minlength=classes)
        self.log_frequencies = np.log((counts + 0.5) / (counts + 0.5).sum())
        self.chosen: list[int] = []
        self.scores = np.zeros((classes, len(labels)))
        self._points = points.T.copy()
        self._means = self._points @ np.eye(classes)[labels] / np.maximum(counts, 1)
        self._within = _covariance(self._points - self._means[:, labels])
        self._total = _covariance(self._points - (self._means @ counts / max(1, len(labels)))[:, None])
        self._mixes = np.eye(points.shape[1])  # What each row of `_points` is made of by now.
        self._terms: list[tuple[Floats, Floats]] = []

    @property
    def candidates(self) -> list[int]:
        return [int(each) for each in np.flatnonzero(self._within.diagonal() > _MIN_VARIANCE)]

    def f_to_enter(self, column: int) -> float:
        """The partial F statistic of the fall in Wilks' lambda."""
        classes, rows = self.scores.shape
        separation = self._total[column, column] / self._within[column, column] - 1
        return float(separation * (rows - classes - len(self.chosen)) / (classes - 1))

    def scores_with(self, column: int) -> Floats:
        weights, intercepts = self._term(column)
        return np.asarray(self.scores + np.outer(weights, self._points[column]) + intercepts[:, None])

    def add(self, column: int) -> None:
        weights, intercepts = self._term(column)
        self.scores = self.scores_with(column)
        self.chosen.append(column)
        self._terms.append((np.outer(weights, self._mixes[column]), intercepts))
        overlaps = self._within[column] / self._within[column, column]
        for table in (self._points, self._means, self._mixes, self._within):
            table -= np.outer(overlaps, table[column])
        self._total -= np.outer(self._total[column] / self._total[column, column], self._total[column])

    def export(self, scaler: Scaler, steps: int, log_priors: Floats, gain: float) -> Linear:
        """The discriminant as it stood after `steps` features, times `gain`."""
        weights, intercepts = np.zeros((len(log_priors), len(self._mixes))), log_priors
        for added_weights, added_intercepts in self._terms[:steps]:
            weights, intercepts = weights + added_weights, intercepts + added_intercepts
        kept = np.array(self.chosen[:steps], np.int64)
        picked = Scaler(scaler.columns[kept], scaler.knots[kept], scaler.levels[kept])
        return Linear(picked, gain * weights[:, kept], gain * intercepts)

    def _term(self, column: int) -> tuple[Floats, Floats]:
        weights = self._means[column] / self._within[column, column]
        return weights, -weights * self._means[column] / 2


def _covariance(centred: Floats) -> Floats:
    return np.asarray(centred @ centred.T / max(1, centred.shape[1]))


def fit_by_significance(values: Floats, labels: Indices) -> Linear:
    """Features enter for as long as one separates the classes significantly; the priors are the frequencies."""
    scaler = rank_scaler(values, np.arange(values.shape[1]))
    model = Stepwise(scaled(scaler, values), labels, int(labels.max()) + 1)
    while (
        model.candidates
        and model.f_to_enter(best := max(model.candidates, key=model.f_to_enter)) > _F_TO_ENTER
    ):
        model.add(best)
    gain = likeliest_gain(model.scores.T + model.log_frequencies, labels)
    return model.export(scaler, len(model.chosen), model.log_frequencies, gain)


def fit_by_score(values: Floats, labels: Indices, *, column: int, low: float, high: float) -> Banded:
    """A discriminant for each band of `column`, with the features and priors that raise the challenge score most.

    That is the score of all bands together, as a class can be all but absent from one. The middle band is
    fitted first; until its turn comes, a band counts as answering its commonest class.
    """
    scaler = rank_scaler(values, np.arange(values.shape[1]))
    points, bands = scaled(scaler, values), band_of(values[:, column], low, high)
    commonest = np.array([np.bincount(labels[bands == band], minlength=1).argmax() for band in range(3)])
    predicted = commonest[bands]
    members = {}
    for band in (1, 2, 0):
        inside = bands == band
        model = Stepwise(points[inside], labels[inside], len(LABELS))
        merit = _overall_score(labels[inside], confusion(labels[~inside], predicted[~inside]))
        steps, log_priors, scores = _select(model, merit)
        predicted[inside] = scores.argmax(0)
        gain = likeliest_gain(scores.T, labels[inside]) if steps else 1.0
        members[band] = model.export(scaler, steps, log_priors, gain)
    return Banded(column, low, high, (members[0], members[1], members[2]))


def _overall_score(labels: Indices, elsewhere: Indices) -> Merit:
    return lambda scores: float(f1_of_counts(elsewhere + confusion(labels, scores.argmax(0)))[:3].mean())


def _select(model: Stepwise, merit: Merit) -> tuple[int, Floats, Floats]:
    """Goes on past a step that does not help, and returns the best step with its priors and scores."""
    log_priors = model.log_frequencies
    scores = model.scores + log_priors[:, None]
    best, best_merit = (0, log_priors, scores), -np.inf
    while model.candidates and len(model.chosen) < scores.shape[1] // _ROWS_PER_FEATURE:
        merits = {each: merit(model.scores_with(each) + log_priors[:, None]) for each in model.candidates}
        model.add(max(merits, key=merits.__getitem__))
        log_priors = _tune_priors(model.scores, log_priors, merit)
        scores = model.scores + log_priors[:, None]
        if merit(scores) > best_merit:
            best, best_merit = (len(model.chosen), log_priors, scores), merit(scores)
    return best


def _tune_priors(scores: Floats, log_priors: Floats, merit: Merit) -> Floats:
    for direction in np.eye(len(log_priors))[1:]:
        trials = [log_priors + step * direction for step in _PRIOR_STEPS]
        log_priors = max(trials, key=lambda trial: merit(scores + trial[:, None]))
    return log_priors
