"""The databases that training and evaluation read, and what each takes from them."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple


class Source(NamedTuple):
    """`project` is the folder on PhysioNet. `records` is a pattern for the names of the records that are used."""

    project: str
    records: str
    leads: tuple[str, ...] = ()  # By name; where none is present, the first `lead_count`.
    lead_count: int = 1
    annotators: tuple[str, ...] = ()
    has_signal: bool = True
    max_records: int | None = None
    origin: str = ""  # Where a set comes from that is not on PhysioNet, and so has no `project`.

    def chosen(self, names: Iterable[str]) -> list[str]:
        """Of a large database, records that are spread evenly over it."""
        matching = sorted({name for name in names if re.fullmatch(self.records, name)})
        count = min(len(matching), self.max_records or len(matching))
        return [matching[index * len(matching) // count] for index in range(count)]


ARCHIVE_NAME = "training2017.zip"  # The challenge's.
LABELS_NAME = "REFERENCE-v3.csv"
LUDB_LEADS = ("i", "ii", "iii", "avr", "avl", "avf", "v1", "v2", "v3", "v4", "v5", "v6")
# From JS10647 on the records are Ningbo's, where AF is coded as flutter. JS01052's header is broken.
_CHAPMAN_RECORDS = r"JS(?!01052)(0\d{4}|10[0-5]\d\d|106[0-3]\d|1064[0-6])"

SOURCES = {
    "mitdb": Source("mitdb/1.0.0", r"\d{3}", leads=("mlii",), annotators=("atr",)),
    "svdb": Source("svdb/1.0.0", r"\d{3}", lead_count=2, annotators=("atr",)),
    "vfdb": Source("vfdb/1.0.0", r"\d{3}", annotators=("atr",)),
    "cudb": Source("cudb/1.0.0", r"cu\d\d", annotators=("atr",)),
    "vt-alarms": Source("challenge-2015/1.0.0", r"v\d{3}[ls]", lead_count=2),
    "cpsc2021": Source("cpsc2021/1.0.0", r"data_\d+_\d+", annotators=("atr",), max_records=100),
    "afpdb": Source("afpdb/1.0.0", r"p\d[02468](c|_before|_onset)?", lead_count=2),
    "nsrdb": Source("nsrdb/1.0.0", r"\d{5}"),
    "nstdb": Source("nstdb/1.0.0", r"bw|em|ma"),
    "chapman": Source("ecg-arrhythmia/1.0.0", _CHAPMAN_RECORDS, leads=("i", "ii", "v1"), max_records=2000),
    "ptbxl": Source("ptb-xl/1.0.3", r"\d{5}(_hr)?", leads=("i", "ii"), max_records=2000),
    "ludb": Source("ludb/1.0.1", r"\d+", leads=LUDB_LEADS, annotators=LUDB_LEADS),
    "qtdb": Source("qtdb/1.0.0", r"sel\w+", lead_count=2, annotators=("q1c",)),
    "ltafdb": Source("ltafdb/1.0.0", r"\d+", annotators=("atr",), has_signal=False),
    "afdb": Source("afdb/1.0.0", r"\d{5}", annotators=("atr", "qrs"), has_signal=False),
    "vitaldb": Source("vitaldb-arrhythmia/1.0.0", r"Annotation_file_\d+", has_signal=False),
    "ptbxl-100hz": Source("ptb-xl/1.0.3", r"\d{5}(_lr)?", leads=("i", "ii")),
    "bedside-alarms": Source("challenge-2015/1.0.0", r"[abft]\d{3}[ls]", lead_count=2),
    "afpdb-no-af": Source("afpdb/1.0.0", r"[nt]\d{2,3}", lead_count=2),
    "aftdb": Source("aftdb/1.0.0", r"[nstb]\d\d", lead_count=2),
    "treadmill": Source(
        "",
        r"run\d\d_\d",
        origin="the chest lead of the IEEE Signal Processing Cup 2015's recordings (TROIKA, Zhang et al.), "
        "as WFDB records named like run01_1",
    ),
}


def copy_of(data_dir: Path, name: str) -> Path | None:
    """A database's folder or zip. Of two excerpts, the one with more leads is taken."""
    paths = (
        data_dir / f"{stem}{ending}"
        for stem in (f"{name}-leads", name, f"{name}-annotations")
        for ending in ("", ".zip")
    )
    return next((path for path in paths if path.exists()), None)


def available(data_dir: Path, names: Iterable[str]) -> list[str]:
    """Without the optional sets that the folder lacks."""
    return [name for name in names if SOURCES[name].project or copy_of(data_dir, name)]


def how_to_get(name: str) -> str:
    if origin := SOURCES[name].origin:
        return f"It is not on PhysioNet, and is optional: it is {origin}."
    return "`leadone fetch-data` downloads it."
