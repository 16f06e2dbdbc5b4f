"""What the heart did around each entry of the patient's diary."""

from collections.abc import Sequence

from leadone.analysis.annotation.annotation import Annotation
from leadone.analysis.annotation.rates import mean_rate_bpm
from leadone.analysis.interpretation.findings import WordedFinding
from leadone.result import Entry
from leadone.signal.resample import RATE_HZ
from leadone.signal.spans import touching

_RATE_REACH = 5 * RATE_HZ
_FINDING_REACH = 30 * RATE_HZ  # A patient takes some seconds to note a symptom.


def symptoms_of(annotation: Annotation, findings: Sequence[WordedFinding]) -> list[Entry]:
    entries = []
    for time_s, text in annotation.context.diary:
        at = min(round(time_s * RATE_HZ), annotation.sample_count - 1)
        is_recorded = time_s <= annotation.duration_s
        rhythm = next(code for code, spans in annotation.rhythms.items() if touching(spans, at, at + 1))
        near = [
            each.code for each in findings if touching(each.spans, at - _FINDING_REACH, at + _FINDING_REACH)
        ]
        rate_bpm = mean_rate_bpm(annotation, (at - _RATE_REACH, at + _RATE_REACH))
        entries.append(
            {
                "time_s": time_s,
                "text": text,
                "rhythm": rhythm if is_recorded else None,
                "heart_rate_bpm": rate_bpm if is_recorded else None,
                "findings": near if is_recorded else [],
            }
        )
    return entries
