"""Ten-second hospital recordings: another device and population, never trained on."""

import csv
import zipfile
from collections import Counter
from pathlib import Path

from leadone.analysis.pipeline import analyze
from leadone.training.databases import load_database

_AF, _FLUTTER, _SINUS = "164889003", "164890007", "426783006"


def measure(data_dir: Path, model: str) -> dict[str, tuple[int, int]]:
    """Hits and totals. Flutter is left out: the challenge does not say which class it belongs to."""
    records = load_database(data_dir, "chapman", None)
    root = data_dir if (data_dir / "chapman").is_dir() else zipfile.Path(data_dir / "chapman.zip")
    rows = csv.DictReader((root / "chapman" / "labels.csv").read_text().splitlines())
    codes_of = {row["record"]: row["snomed_codes"].split() for row in rows}
    hits: Counter[str] = Counter()
    totals: Counter[str] = Counter()
    for record in records:
        codes, label = codes_of[record.name], analyze(record.recording, model=model).label
        if _FLUTTER in codes:
            continue
        outcomes = {"AF sensitivity": label == "af"} if _AF in codes else {"AF specificity": label != "af"}
        if codes == [_SINUS]:
            outcomes["plain sinus rhythm called normal"] = label == "normal"
        totals.update(list(outcomes))
        hits.update(name for name, hit in outcomes.items() if hit)
    return {name: (hits[name], total) for name, total in sorted(totals.items())}


def report(data_dir: Path, model: str) -> str:
    counts = measure(data_dir, model)
    return "\n".join(
        f"{name:<34}{hits / total:.3f} ({hits} of {total})" for name, (hits, total) in counts.items()
    )
