"""Ten-second hospital strips, lead I: AF, flutter, and findings in strips that have none."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from leadone.result import Result
from leadone.training.data.records import AF_LABELS, BLOCK_LABELS, FLUTTER_LABELS, Record
from leadone.training.evaluation.bench import Bench, codes, share

_PLAIN_SINUS = ({"426783006"}, {"SR", "NORM"})
_FLUTTER_CODES = {"atrial_flutter", "supraventricular_tachycardia"}


def outcomes(pairs: Iterable[tuple[Record, Result]]) -> dict[str, list[bool]]:
    """Flutter counts neither for nor against AF: the challenge does not say which class it belongs to."""
    found = defaultdict(list)
    for record, result in pairs:
        labels, is_af = record.labels, result.label == "af"
        if labels & FLUTTER_LABELS:
            found["flutter called af, or found as flutter or SVT"].append(
                is_af or bool(codes(result) & _FLUTTER_CODES)
            )
            found["flutter found as flutter"].append("atrial_flutter" in codes(result))
        elif labels & AF_LABELS:
            found["AF sensitivity"].append(is_af)
        else:
            found["AF specificity"].append(not is_af)
        if labels in _PLAIN_SINUS:
            found["plain sinus rhythm called normal"].append(result.label == "normal")
        absent = {"ventricular_tachycardia", "ventricular_fibrillation"}
        absent |= (set() if labels & FLUTTER_LABELS else {"atrial_flutter"}) | (
            set() if labels & BLOCK_LABELS else {"av_block"}
        )
        found["flutter, block or VT found where there is none"].append(bool(codes(result) & absent))
    return dict(sorted(found.items()))


def report(bench: Bench) -> Iterator[str]:
    chapman, ptbxl = bench.results("chapman"), bench.results("ptbxl")
    for title, pairs in (("Chapman", chapman), ("PTB-XL", ptbxl), ("both", chapman + ptbxl)):
        yield title
        yield from (share(f"  {name}", each) for name, each in outcomes(pairs).items())
