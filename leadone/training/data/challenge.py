"""The PhysioNet/CinC 2017 training set and its folds."""

import csv
import hashlib
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from sklearn.model_selection import StratifiedKFold

from leadone.errors import InputError
from leadone.formats.reader import read
from leadone.recording import Recording
from leadone.signal.arrays import Indices
from leadone.training.data.sources import ARCHIVE_NAME, LABELS_NAME

FOLDS = 5
_CODES = ("N", "A", "O", "~")  # In the order of LABELS.


@dataclass(frozen=True)
class Challenge:
    """`labels` index LABELS; `folds` says in which fold each recording is held out."""

    names: list[str]
    recordings: list[Recording]
    labels: Indices
    folds: Indices

    @cached_property
    def signal_digest(self) -> str:
        summed = hashlib.sha256(" ".join(self.names).encode())
        for recording in self.recordings:
            summed.update(recording.samples.tobytes())
        return summed.hexdigest()


def load_challenge(path: Path) -> Challenge:
    """From the zip, its unpacked folder, or a folder that holds either."""
    if (path / ARCHIVE_NAME).is_file():
        path /= ARCHIVE_NAME
    if path.is_dir():
        files = {file.name: file for file in path.rglob("*")}
        return _load(path, set(files), lambda name: files[name].read_bytes())
    if not zipfile.is_zipfile(path):
        raise InputError(
            f"{path} is neither {ARCHIVE_NAME} nor its folder. `leadone fetch-data` downloads it."
        )
    with zipfile.ZipFile(path) as archive:
        members = {Path(member).name: member for member in archive.namelist()}
        return _load(path, set(members), lambda name: archive.read(members[name]))


def _load(path: Path, present: set[str], content_of: Callable[[str], bytes]) -> Challenge:
    # The REFERENCE.csv inside PhysioNet's zip is an older labelling, and is never used.
    beside = path.resolve().parent / LABELS_NAME
    if LABELS_NAME not in present and not beside.is_file():
        raise InputError(f"{LABELS_NAME} is neither in nor beside {path}. `leadone fetch-data` downloads it.")
    table = content_of(LABELS_NAME) if LABELS_NAME in present else beside.read_bytes()
    rows = [
        [cell.strip() for cell in row] for row in csv.reader(table.decode("utf-8-sig").splitlines()) if row
    ]
    for number, row in enumerate(rows, 1):
        if len(row) != 2 or row[1] not in _CODES or f"{row[0]}.mat" not in present:
            raise InputError(
                f"Row {number} of {LABELS_NAME} must name a recording in {path} and N, A, O or ~."
            )
    labels = np.array([_CODES.index(code) for _, code in rows], np.int64)
    if np.bincount(labels, minlength=len(_CODES)).min() < 2 * FOLDS:
        raise InputError(f"Training needs at least {2 * FOLDS} recordings of each class.")
    recordings = [read(content_of(f"{name}.mat"), sampling_rate_hz=300, unit="uV") for name, _ in rows]
    folds = np.empty(len(rows), np.int64)
    for fold, (_, held_out) in enumerate(
        StratifiedKFold(FOLDS, shuffle=True, random_state=0).split(labels, labels)
    ):
        folds[held_out] = fold
    return Challenge([name for name, _ in rows], recordings, labels, folds)
