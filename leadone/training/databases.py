"""The annotated PhysioNet-style databases: MIT-BIH, LUDB, Chapman, CPSC 2021 and the noise records."""

import zipfile
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import wfdb
from numpy.typing import NDArray

from leadone.errors import InputError
from leadone.recording import Recording
from leadone.signal.arrays import Floats

BEAT_SYMBOLS = tuple("NLRBAaJSVrFejnE/fQ?")
# AAMI EC57 groups. Fusion, paced and unclassifiable beats belong to none of the three.
KIND_OF_SYMBOL = {
    **dict.fromkeys("NLRBejn", "normal"),
    **dict.fromkeys("AaJS", "supraventricular"),
    **dict.fromkeys("VrE", "ventricular"),
}


@dataclass(frozen=True)
class AnnotatedRecord:
    name: str
    recording: Recording
    times_s: Floats
    symbols: NDArray[np.str_]
    notes: list[str]

    @property
    def is_beat(self) -> NDArray[np.bool_]:
        return np.isin(self.symbols, BEAT_SYMBOLS)

    def rhythms(self) -> list[tuple[str, float, float]]:
        """Each annotated rhythm with its start and end in seconds."""
        changes = [
            (note[1:], at_s) for note, at_s in zip(self.notes, self.times_s, strict=True) if note[:1] == "("
        ]
        ends_s = [at_s for _, at_s in changes[1:]] + [self.recording.duration_s]
        return [(name, start_s, end_s) for (name, start_s), end_s in zip(changes, ends_s, strict=False)]


def load_database(data_dir: Path, name: str, annotator: str | None = "atr") -> list[AnnotatedRecord]:
    """The first signal of each record in `data_dir/name/` or `data_dir/name.zip`."""
    if (data_dir / name).is_dir():
        return _load_folder(data_dir / name, annotator)
    archive = data_dir / f"{name}.zip"
    if not archive.is_file():
        raise InputError(f"{archive} is missing: docs/training.md says where to get it.")
    with TemporaryDirectory() as folder, zipfile.ZipFile(archive) as packed:
        packed.extractall(folder)
        return _load_folder(Path(folder), annotator)


def _load_folder(folder: Path, annotator: str | None) -> list[AnnotatedRecord]:
    return [_load_record(header.with_suffix(""), annotator) for header in sorted(folder.rglob("*.hea"))]


def _load_record(path: Path, annotator: str | None) -> AnnotatedRecord:
    record = wfdb.rdrecord(str(path), channels=[0])
    recording = Recording(record.p_signal[:, 0], record.fs, unit="mV", lead=record.sig_name[0])
    if annotator is None:
        return AnnotatedRecord(path.name, recording, np.empty(0), np.empty(0, np.str_), [])
    marks = wfdb.rdann(str(path), annotator)
    notes = [note.rstrip("\0") for note in marks.aux_note]
    return AnnotatedRecord(path.name, recording, marks.sample / record.fs, np.array(marks.symbol), notes)


def annotated_waves_s(record: AnnotatedRecord) -> Floats:
    """For LUDB, a row a beat: QRS peak, P onset and offset, QRS onset and offset, T offset. NaN if not marked."""
    symbols, times_s = ["", *record.symbols, ""], [np.nan, *record.times_s, np.nan]
    waves = [
        (
            symbols[i],
            times_s[i - 1] if symbols[i - 1] == "(" else np.nan,
            times_s[i],
            times_s[i + 1] if symbols[i + 1] == ")" else np.nan,
        )
        for i in range(len(symbols))
        if symbols[i] in ("p", "N", "t")
    ]
    absent = ("", np.nan, np.nan, np.nan)
    rows = []
    for before, (symbol, onset_s, peak_s, offset_s), after in zip(
        [absent, *waves], waves, [*waves[1:], absent], strict=False
    ):
        if symbol == "N":
            p_wave = before if before[0] == "p" else absent
            rows.append(
                (peak_s, p_wave[1], p_wave[3], onset_s, offset_s, after[3] if after[0] == "t" else np.nan)
            )
    return np.array(rows).reshape(-1, 6)
