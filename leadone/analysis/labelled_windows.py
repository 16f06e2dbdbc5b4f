"""The cascade's label of each window, with the rules applied, and what those say of the whole."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from leadone import thresholds
from leadone.analysis.annotation.annotation import Annotation, Table
from leadone.analysis.annotation.fibrillation import af_in_strip, marked_af, sure_af
from leadone.analysis.annotation.rhythms import Candidates
from leadone.analysis.annotation.timeline import af_episodes
from leadone.analysis.rules import (
    ANY_LABEL,
    NO_AF_EPISODE,
    QUALITY_RULES,
    TOO_LITTLE_SIGNAL,
    apply_rules,
    rules_for,
)
from leadone.models.classifier import AF, NOISY, NORMAL, OTHER, Rule
from leadone.signal.arrays import Floats, Indices, SampleSpan, runs
from leadone.signal.resample import RATE_HZ
from leadone.signal.spans import (
    Spans,
    coverage,
    lasting,
    length,
    longest,
    overlap,
    total_length,
    touching,
    union,
    without,
)

# All of these were tuned.
_CLARITY_WEIGHT = 0.2
_BRIEF_AF_S, _CONFIDENT_AF_S = 8, 60
_CONFIDENT_READABLE_SHARE = 0.8
_UNEXPLAINED_AF_SHARE = 0.05


class Verdict(NamedTuple):
    """`window` is the one to take the evidence from. `rule` moved its probabilities to `window_probabilities`."""

    probabilities: Floats
    window: int
    window_probabilities: Floats
    rule: Rule | None


@dataclass(frozen=True)
class LabelledWindows:
    """`edges` bound the windows' own ranges. `rules` has those that applied, by window."""

    rows: Table
    edges: Indices
    probabilities: Floats
    rules: dict[int, Rule]
    found: Candidates

    @classmethod
    def of(cls, rows: Table, found: Candidates) -> Self:
        edges = np.array([0, *rows["own_end"].tolist()])
        probabilities, applied = rows["probabilities"].copy(), {}
        has_rules = rows["fault"] > 0
        if any(found):
            has_rules |= coverage(union(*found), edges) > 0
        for index in has_rules.nonzero()[0].tolist():
            start, end, *fault = rows[["own_start", "own_end", "fault", "fault_value"]].item(index)
            rules = rules_for(Candidates._make(touching(spans, start, end) for spans in found), *fault)
            probabilities[index], rule = apply_rules(probabilities[index], rules)
            if rule:
                applied[index] = rule
        return cls(rows, edges, probabilities, applied, found)

    @cached_property
    def labels(self) -> Indices:
        return np.asarray(self.probabilities.argmax(1))

    def spans_of(self, label: int) -> Spans:
        return [(self.edges.item(first), self.edges.item(end)) for first, end in runs(self.labels == label)]

    def readable_counts(self, annotation: Annotation) -> Floats:
        return np.asarray(np.diff(self.edges) - coverage(annotation.hidden, self.edges))

    def _holding(self, span: SampleSpan) -> slice:
        return slice(
            int(self.edges.searchsorted(span[0], "right")) - 1, int(self.edges.searchsorted(span[1]))
        )

    def af_spans(self, annotation: Annotation) -> Spans:
        """The marks say where an episode begins and ends, and the cascade must agree that one of them is AF."""
        if len(self.rows) == 1:
            return af_in_strip(annotation, self.found) if self.labels[0] == AF else []
        marked, sure = marked_af(annotation, self.found), sure_af(annotation)
        briefly_sure = lasting(sure, thresholds.MIN_SURE_AF_S * RATE_HZ)
        agreed = [
            span
            for span in marked
            if length(span) - overlap(annotation.hidden, span) >= thresholds.MIN_AF_S * RATE_HZ
            or overlap(briefly_sure, span)
            if self.probabilities[self._holding(span), AF].max() > thresholds.CLASSIFIED_AF
        ]
        if agreed and self._is_full_of_ectopy(annotation, agreed):
            long_sure = lasting(sure, thresholds.MIN_SURE_AF_AMONG_ECTOPY_S * RATE_HZ)
            agreed = [span for span in agreed if overlap(long_sure, span)]
        return lasting(marked, thresholds.MIN_FURTHER_AF_S * RATE_HZ) if agreed else []

    def _is_full_of_ectopy(self, annotation: Annotation, spans: Spans) -> bool:
        """Whether most of the rest is not normal either, so that a flurry of premature beats is likely."""
        readable = self.readable_counts(annotation)
        if readable[self.labels == AF].sum() > thresholds.MOSTLY_AF_SHARE * readable.sum():
            return False
        elsewhere = np.where(coverage(spans, self.edges) > 0, 0, readable)
        return bool(2 * elsewhere[self.labels == NORMAL].sum() < elsewhere.sum())

    def normal_spans(self, af: Spans) -> Spans:
        """A window that holds an end of AF is no evidence on the rest of it, which takes its neighbour's label."""
        normal = self.spans_of(NORMAL)
        if not (af and normal):
            return normal
        rests = []
        for start, end in af:
            held = self._holding((start, end))
            if held.start > 0 and self.labels[held.start - 1] == NORMAL:
                rests.append((self.edges.item(held.start), start))
            if held.stop < len(self.labels) and self.labels[held.stop] == NORMAL:
                rests.append((end, self.edges.item(held.stop)))
        return without(union(normal, lasting(rests, 1)), union(af, self.spans_of(NOISY)))

    def verdict(self, annotation: Annotation, label: int) -> Verdict:
        """The probabilities are the mean over the windows that have the label."""
        agreeing, window = self.probabilities[self.labels == label], self._representative(annotation, label)
        if len(agreeing):
            mean = np.add.reduce(agreeing) / len(agreeing)
            return Verdict(mean, window, self.probabilities[window], self.rules.get(window))
        too_little = QUALITY_RULES[TOO_LITTLE_SIGNAL]._replace(value=thresholds.MIN_READABLE_SHARE)
        rule = (
            too_little
            if label == NOISY
            else [*rules_for(self.found), NO_AF_EPISODE][0]._replace(applies_to=ANY_LABEL)
        )
        probabilities = apply_rules(self.rows["probabilities"][window], [rule])[0]
        return Verdict(probabilities, window, probabilities, rule)

    def _representative(self, annotation: Annotation, label: int) -> int:
        """Among the windows with the label, one that shows its gravest cause, and then the surest and clearest."""
        if len(self.rows) == 1:
            return 0
        causes = {AF: af_episodes(annotation), OTHER: annotation.rhythms["ventricular_fibrillation"]}
        odds = np.zeros(len(self.rows))
        for index, rule in self.rules.items():
            odds[index] = rule.min_odds * (rule.label == label == OTHER)
        merits = self.probabilities[:, label] + _CLARITY_WEIGHT * self.rows["clarity"]
        shows_cause = coverage(causes.get(label, []), self.edges) > 0
        return int(np.lexsort((np.nan_to_num(merits), odds, shows_cause, self.labels == label))[-1])

    def is_contested(self, annotation: Annotation, label: int) -> bool:
        """A brief episode may be a run of premature beats; and noise, or windows like AF, may hide a true one."""
        if len(self.rows) == 1:
            return bool(self.labels[0] != label)
        if af := af_episodes(annotation):
            return label == AF and total_length(af) < _CONFIDENT_AF_S * RATE_HZ
        if sure_af(annotation) or length(longest(marked_af(annotation, self.found))) >= _BRIEF_AF_S * RATE_HZ:
            return True
        readable, recorded = (
            self.readable_counts(annotation),
            self.edges[-1] - total_length(annotation.marks["absent"]),
        )
        like_af = readable[self.labels == AF].sum()
        if label == NORMAL:
            return bool(like_af > 0 or readable.sum() < _CONFIDENT_READABLE_SHARE * recorded)
        return bool(label == OTHER and like_af > _UNEXPLAINED_AF_SHARE * readable.sum())

    def is_inverted(self, annotation: Annotation) -> bool:
        is_inverted = self.rows["looks_inverted"]
        if len(self.rows) == 1:
            return bool(is_inverted[0])
        readable = self.readable_counts(annotation)
        return bool(2 * readable[is_inverted].sum() > readable.sum())
