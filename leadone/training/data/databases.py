"""Reads the databases, as PhysioNet lays them out or as a flat excerpt with a labels.csv."""

import csv
import hashlib
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import wfdb

from leadone.errors import InputError
from leadone.recording import Recording
from leadone.training.data.records import Annotations, Record
from leadone.training.data.sources import SOURCES, Source, copy_of, how_to_get

_ALARM_AT_S = 300  # In the Challenge 2015's records.
_BEFORE_ALARM_S = {"vt-alarms": 30, "bedside-alarms": 60}
_ALARMS = {"a": "asystole", "b": "bradycardia", "t": "tachycardia", "f": "ventricular_flutter_fib"}
_BEFORE_AF_S = 300
_HEALTHY_HOURS = 2  # Of each day-long record.


def database_path(data_dir: Path, name: str) -> Path:
    if path := copy_of(data_dir, name):
        return path
    raise InputError(f"{name} is not in {data_dir}. {how_to_get(name)}")


def database_digest(data_dir: Path, name: str) -> str:
    """Of its files' names and contents, wherever they lie and whether or not they are zipped."""
    path = database_path(data_dir, name)
    if path.is_dir():
        files = [(each.name, zlib.crc32(each.read_bytes())) for each in path.rglob("*") if each.is_file()]
    else:
        with _zip(path) as packed:
            files = [(Path(each.filename).name, each.CRC) for each in packed.infolist() if not each.is_dir()]
    return hashlib.sha256(repr(sorted(files)).encode()).hexdigest()


def load_database(
    data_dir: Path,
    name: str,
    lead_count: int | None = None,
    wants_patient: Callable[[str], bool] = lambda _: True,
) -> list[Record]:
    """A Record for each lead that is used, or for the first `lead_count`."""
    records: list[Record] = []
    with _opened(data_dir, name) as folder:
        table = _label_table(folder)
        for path in _record_paths(folder, name):
            listed_patient, labels = table.get(path.name, ("", None))
            if wants_patient(patient := _patient(name, path.name, listed_patient)):
                records += _load(name, path, patient, labels, lead_count)
    return records


def load_annotations(data_dir: Path, name: str) -> Iterator[tuple[str, Annotations]]:
    """Each patient's beats and rhythms, for the databases whose signal is not used."""
    with _opened(data_dir, name) as folder:
        for path in _record_paths(folder, name, "csv" if name == "vitaldb" else "atr"):
            if name == "vitaldb":
                annotations = _vitaldb_annotations(path.with_suffix(".csv"))
            else:
                annotations = _joined([_annotations(path, each) for each in SOURCES[name].annotators])
            yield f"{name}/{path.name}", annotations


@contextmanager
def _opened(data_dir: Path, name: str) -> Iterator[Path]:
    path = database_path(data_dir, name)
    if path.is_dir():
        yield path
        return
    with TemporaryDirectory() as folder, _zip(path) as packed:
        packed.extractall(folder)
        yield Path(folder)


def _zip(path: Path) -> zipfile.ZipFile:
    if not zipfile.is_zipfile(path):
        raise InputError(f"{path} is not a zip. Delete it, and `leadone fetch-data` downloads it again.")
    return zipfile.ZipFile(path)


def _record_paths(folder: Path, name: str, ending: str = "hea") -> list[Path]:
    """Of two records with one name, the one in a deeper folder is a copy."""
    deepest_first = sorted(folder.rglob(f"*.{ending}"), key=lambda path: -len(path.parts))
    paths = {path.stem: path.with_suffix("") for path in deepest_first}
    if not (chosen := SOURCES[name].chosen(paths)):
        raise InputError(f"The copy of {name} holds none of its records. {how_to_get(name)}")
    return [paths[stem] for stem in chosen]


def _label_table(folder: Path) -> dict[str, tuple[str, frozenset[str]]]:
    """Each record's patient (empty where the table has none) and labels."""
    table = {}
    for path in (*folder.rglob("labels.csv"), *folder.rglob("ptbxl_database.csv")):
        for row in csv.DictReader(path.read_text("utf-8-sig").splitlines()):
            if "scp_codes" in row:
                codes = frozenset(re.findall(r"'([^']+)'", row["scp_codes"]))
                for column in row.keys() & {"filename_hr", "filename_lr"}:
                    table[Path(row[column]).name] = (str(int(float(row["patient_id"]))), codes)
            else:
                name, patient = row.pop("record"), row.pop("patient", "")
                words = f"{row.get('alarm', '')} {[*row.values()][-1] if row else ''}"
                table[name] = (patient, frozenset(words.split()))
    return table


def _load(
    database: str, path: Path, patient: str, labels: frozenset[str] | None, lead_count: int | None
) -> Iterator[Record]:
    source, header = SOURCES[database], wfdb.rdheader(str(path))
    if labels is None:
        labels = _header_labels(database, path.name, header.comments)
    channels = _channels(source, header.sig_name, lead_count)
    annotations = Annotations()
    for (start, end), (column, channel) in product(_excerpts(database, header), enumerate(channels)):
        if column == 0:
            excerpt = wfdb.read_record(path, layout="uniform", start=start, stop=end, channels=channels)
        lead = header.sig_name[channel]
        if database == "ludb":
            annotations = _annotations(path, lead.lower())
        elif source.annotators and column == 0:
            annotator = source.annotators[0]
            annotations = _annotations(
                path, annotator if path.with_suffix(f".{annotator}").exists() else "atr"
            )
        recording = Recording(excerpt.signals.values[:, column], header.fs, unit="mV", lead=lead)
        yield Record(path.name, patient, column, recording, annotations, labels, start / header.fs)


def _channels(source: Source, names: list[str], lead_count: int | None) -> list[int]:
    lowered = [name.lower() for name in names]
    named = [lowered.index(lead) for lead in source.leads if lead in lowered]
    return named[:lead_count] or list(range(min(lead_count or source.lead_count, len(names))))


def _excerpts(database: str, header: Any) -> list[tuple[int, int]]:
    """The samples that are used."""
    length, rate_hz = header.sig_len, round(header.fs)
    if database in _BEFORE_ALARM_S:
        end = min(length, _ALARM_AT_S * rate_hz)
        return [(max(0, end - _BEFORE_ALARM_S[database] * rate_hz), end)]
    if database == "afpdb":
        return [(max(0, length - _BEFORE_AF_S * rate_hz), length)]
    hour = 3600 * rate_hz
    starts = range(0, min(length, _HEALTHY_HOURS * hour), hour) if database == "nsrdb" else [0]
    return [(start, min(length, start + hour)) for start in starts]


def _header_labels(database: str, name: str, comments: list[str]) -> frozenset[str]:
    if database in _BEFORE_ALARM_S:
        verdict = "true" if "true alarm" in " ".join(comments).lower() else "false"
        return frozenset({verdict, _ALARMS[name[0]]} if name[0] in _ALARMS else {verdict})
    if database == "aftdb":
        return frozenset({"af"})
    if database == "afpdb":
        return frozenset({"af" if name.endswith(("c", "_onset")) else "before_af"})
    return frozenset(code for line in comments if line.startswith("Dx") for code in re.findall(r"\d+", line))


def _patient(database: str, name: str, listed_patient: str) -> str:
    """One name for a person in every set that holds them, since the held-out third follows from it."""
    if database in ("ptbxl", "ptbxl-100hz"):
        database, name = "ptbxl", listed_patient or name
    elif database in ("afpdb", "afpdb-no-af"):  # A person has an odd record and the even one after it.
        number = int(re.findall(r"\d+", name)[0])
        database, name = "afpdb", f"{name[0]}{number + number % 2:02}"
    elif database == "aftdb":  # The b records' pairs are shuffled, so all twenty stay together.
        name = "b" if name[0] == "b" else name.replace("t", "s")
    elif database == "treadmill":
        name = name.split("_")[0]
    elif listed_patient:
        name = listed_patient
    elif database == "qtdb" and re.fullmatch(r"sel[12]\d\d", name):
        database, name = "mitdb", name[3:]
    elif database == "qtdb" and re.fullmatch(r"sel(8\d\d|1[6-9]\d{3})", name):
        database, name = "svdb" if len(name) == len("sel800") else "nsrdb", name[3:]
    elif database == "cpsc2021":
        name = name.split("_")[1]
    return "mitdb/201" if (database, name) == ("mitdb", "202") else f"{database}/{name}"


def _annotations(path: Path, annotator: str) -> Annotations:
    marks = wfdb.read_annotations(path, annotator=annotator)
    notes = tuple(note.rstrip("\0") for note in marks.aux_note)
    return Annotations(marks.sample / marks.fs, np.array(marks.symbol), notes, tuple(marks.subtype.tolist()))


def _joined(parts: list[Annotations]) -> Annotations:
    if len(parts) == 1:
        return parts[0]
    times_s, symbols = np.concatenate([p.times_s for p in parts]), np.concatenate([p.symbols for p in parts])
    notes, order = [note for part in parts for note in part.notes], times_s.argsort(kind="stable")
    return replace(
        parts[0],
        times_s=times_s[order],
        symbols=symbols[order],
        notes=tuple(notes[i] for i in order),
        subtypes=(),
    )


def _vitaldb_annotations(path: Path) -> Annotations:
    """Its table has a row a beat, each with its rhythm; a change of rhythm becomes a note, as in WFDB."""
    rows = [row for row in csv.DictReader(path.read_text("utf-8-sig").splitlines()) if row["time_second"]]
    rhythms = [
        "Noise" if row["bad_signal_quality"] == "True" else row["rhythm_label"] or "Noise" for row in rows
    ]
    return Annotations(
        np.array([float(row["time_second"]) for row in rows]),
        np.array([row["beat_type"] if row["beat_type"] in ("N", "S", "V") else "Q" for row in rows]),
        tuple(
            f"({now}" if now != before else "" for before, now in zip(["", *rhythms], rhythms, strict=False)
        ),
    )
