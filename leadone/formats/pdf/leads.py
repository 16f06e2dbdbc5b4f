"""Tells whether a page's rows are one lead in turn or several at once, and names them.

Of a page's text, only the name of a standard lead gets out of here.
"""

import numpy as np

from leadone.formats.names import standard_lead, words_of
from leadone.formats.pdf.pages import Phrase
from leadone.formats.pdf.rows import TraceRow, unclear_layout
from leadone.formats.pdf.scale import states_speed
from leadone.formats.sources import Floats

_LIMB_LEADS = ["I", "II", "III", "aVR", "aVL", "aVF"]
# Einthoven's and Goldberger's equations: the last four from I and II.
_FROM_I_AND_II = np.array([[-1, 1], [-0.5, -0.5], [1, -0.5], [-0.5, 1]])
_LABEL_REACH_MM = 25.0
_MIN_COMPARED_MM = 50.0
_QRS_MM = 2.5


def row_leads(rows: list[TraceRow], phrases: list[Phrase]) -> list[str] | None:
    """Each row's lead; None when the rows are all one lead."""
    labels = _labels_among(rows, phrases)
    left = min(row.left for row in rows)
    margin = [label for label in labels if abs(label.x - left) < _LABEL_REACH_MM]
    if len({label.text for label in labels if label not in margin}) > 1:
        raise unclear_layout("its rows hold several leads side by side")
    has_several = len({label.text for label in margin}) > 1
    if has_several and len(margin) == len(rows):
        return [label.text for label in sorted(margin, key=lambda label: -label.y)]
    slopes = _common_slopes(rows)
    if _are_limb_leads(slopes):
        return _LIMB_LEADS
    # One lead's first row starts after the pulse, or its last ends early; several leads are all one length.
    are_aligned = np.ptp([(row.left, row.right) for row in rows], axis=0).max() < 1
    if has_several or (are_aligned and _beat_together(slopes, rows[0].step)):
        raise unclear_layout("its rows are different leads, and it does not say which is which")
    return None


def only_lead(phrases: list[Phrase]) -> str:
    """The lead of a page with one, if it is named alone or in the caption with the speed."""
    texts = [phrase.text for phrase in phrases if not states_speed(phrase)]
    texts += [part for phrase in phrases if states_speed(phrase) for part in phrase.text.split(",")]
    leads = {lead for text in texts if (lead := _label(text))}
    return leads.pop() if len(leads) == 1 else ""


def _label(text: str) -> str | None:
    return standard_lead(text) if len(words_of(text)) <= 2 else None


def _labels_among(rows: list[TraceRow], phrases: list[Phrase]) -> list[Phrase]:
    pitch = (rows[0].level - rows[-1].level) / (len(rows) - 1) if len(rows) > 1 else _LABEL_REACH_MM
    among = (each for each in phrases if rows[-1].level - 0.6 * pitch < each.y < rows[0].level + 0.8 * pitch)
    return [phrase._replace(text=lead) for phrase in among if (lead := _label(phrase.text))]


def _common_slopes(rows: list[TraceRow]) -> Floats:
    """One line for each row, over the width that they share. A short last row is left out."""
    widest = max(row.right - row.left for row in rows)
    rows = [row for row in rows if row.right - row.left > widest / 2]
    left = max(row.left for row in rows)
    runs = [row.heights[round((left - row.left) / row.step) :] for row in rows]
    count = min(map(len, runs))
    slopes: Floats = np.diff([run[:count] for run in runs])
    return np.nan_to_num(slopes)


def _are_limb_leads(slopes: Floats) -> bool:
    if len(slopes) != len(_LIMB_LEADS):
        return False
    # Apps filter each lead on its own, so the equations hold only roughly.
    return bool(np.sum((slopes[2:] - _FROM_I_AND_II @ slopes[:2]) ** 2) < 0.1 * np.sum(slopes[2:] ** 2))


def _beat_together(slopes: Floats, step: float) -> bool:
    """Whether beats line up from row to row with different sizes. A paced rhythm lines up at one size."""
    if len(slopes) < 2 or slopes.shape[1] * step < _MIN_COMPARED_MM:
        return False
    width = max(round(_QRS_MM / step), 1)
    sums = np.cumsum(np.abs(slopes), axis=1)
    activity = sums[:, width:] - sums[:, :-width]
    if not activity.std(axis=1).all():
        return False
    likeness = np.median(np.corrcoef(activity)[np.triu_indices(len(slopes), 1)])
    sizes = np.percentile(activity, 97, axis=1)
    is_mirrored = np.corrcoef(slopes).min() < -0.8
    return bool(likeness > 0.8 and (sizes.max() > 1.2 * sizes.min() or is_mirrored))
