"""One lead of a database's record, with what its annotators said of it."""

import zlib
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from leadone.recording import Recording
from leadone.signal.arrays import Flags, Floats

BEAT_SYMBOLS = tuple("NLRBAaJSVrFejnE/fQ?")
# AAMI EC57 groups. Fusion, paced and unclassifiable beats belong to none of the three.
KIND_OF_SYMBOL = {
    **dict.fromkeys("NLRBejn", "normal"),
    **dict.fromkeys("AaJS", "supraventricular"),
    **dict.fromkeys("VrE", "ventricular"),
}
VENTRICULAR_FIBRILLATION_RHYTHMS = frozenset({"VF", "VFIB", "VFL"})

# Labels of whole records: Chapman's SNOMED CT codes, PTB-XL's statements, and ours for the PAF Challenge.
AF_LABELS = frozenset({"164889003", "AFIB", "af"})
FLUTTER_LABELS = frozenset({"164890007", "AFLT"})
SVT_LABELS = frozenset({"426761007", "713422000", "233896004", "233897008", "SVTAC", "PSVT"})
PACED_LABELS = frozenset({"10370003", "PACE"})
# Second degree or worse, or of a degree that the label leaves open.
BLOCK_LABELS = frozenset(
    {"233917008", "195042002", "54016002", "28189009", "27885002", "AVB", "2AVB", "3AVB"}
)
ATRIAL_BEAT_LABELS = frozenset(
    {"284470004", "251173003", "251164006", "PAC", "SVARR", "BIGU", "TRIGU", "PRC(S)"}
)
VENTRICULAR_BEAT_LABELS = frozenset({"PVC", "BIGU", "TRIGU", "PRC(S)"})  # PTB-XL's alone.

_HELD_OUT_ONE_IN = 3


def is_held_out(patient: str) -> bool:
    """A fixed third of the patients, which follows from the name alone and so holds in any excerpt."""
    return zlib.crc32(patient.encode()) % _HELD_OUT_ONE_IN == 0


@dataclass(frozen=True)
class Annotations:
    """WFDB's symbols, with the note and the subtype of each."""

    times_s: Floats = field(default_factory=lambda: np.empty(0))
    symbols: NDArray[np.str_] = field(default_factory=lambda: np.empty(0, np.str_))
    notes: tuple[str, ...] = ()
    subtypes: tuple[int, ...] = ()

    @property
    def is_beat(self) -> Flags:
        return np.isin(self.symbols, BEAT_SYMBOLS)

    def rhythms(self, duration_s: float) -> list[tuple[str, float, float]]:
        """Each annotated rhythm with its start and end in seconds."""
        changes = [(note[1:], float(self.times_s[i])) for i, note in enumerate(self.notes) if note[:1] == "("]
        if not changes:  # Creighton's records only bracket their fibrillation.
            brackets = np.isin(self.symbols, ("[", "]")).nonzero()[0]
            changes = [("VF" if self.symbols[i] == "[" else "", float(self.times_s[i])) for i in brackets]
        ends_s = [at_s for _, at_s in changes[1:]] + [duration_s]
        return [
            (name, start_s, end_s) for (name, start_s), end_s in zip(changes, ends_s, strict=False) if name
        ]


@dataclass(frozen=True)
class Record:
    """`channel` counts the leads that are used of this record; figures are measured on the first."""

    name: str
    patient: str
    channel: int
    recording: Recording
    annotations: Annotations = field(default_factory=Annotations)
    labels: frozenset[str] = frozenset()
    start_s: float = 0.0  # Where this excerpt begins in the database's record.

    @property
    def is_held_out(self) -> bool:
        return is_held_out(self.patient)

    def rhythms(self) -> list[tuple[str, float, float]]:
        return self.annotations.rhythms(self.recording.duration_s)


def annotated_waves_s(annotations: Annotations) -> Floats:
    """A row a beat: QRS peak, P onset and offset, QRS onset and offset, T offset. NaN if not marked."""
    symbols, times_s = ["", *annotations.symbols, ""], [np.nan, *annotations.times_s, np.nan]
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
            t_offset_s = after[3] if after[0] == "t" else np.nan
            rows.append((peak_s, p_wave[1], p_wave[3], onset_s, offset_s, t_offset_s))
    return np.array(rows).reshape(-1, 6)
