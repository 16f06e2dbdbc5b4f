"""Turns each database's annotations into marks. A database teaches only what it labels."""

import numpy as np

from leadone.signal.arrays import Flags, Floats, runs
from leadone.training.data import records
from leadone.training.data.records import KIND_OF_SYMBOL, VENTRICULAR_FIBRILLATION_RHYTHMS, Record
from leadone.training.examples.track import BEAT_REACH_S, UNKNOWN, Track

_TACHYCARDIA_RR_S = 0.6
_SLOW_RR_S = (0.55, 2.0)  # Between Creighton's untyped beats, such an interval is no ventricular tachycardia.
_STRETCH_S = 15
_IRREGULAR_STEP = 0.08  # The median change between normal intervals, past which svdb may hide AF.
_SURE_AF_S = 40  # Some of the PAF Challenge's episodes end early.
# How much oftener a hospital strip is drawn: for a rare rhythm, and for one that mimics another.
_LABEL_WEIGHTS = (
    (records.FLUTTER_LABELS | records.SVT_LABELS, 10.0),
    (records.PACED_LABELS, 9.0),
    (records.ATRIAL_BEAT_LABELS | {"STACH"}, 4.0),
    (records.AF_LABELS | records.VENTRICULAR_BEAT_LABELS | {"CLBBB", "SARRH", "1AVB"}, 2.5),
)
_WIDE_SPEED_SPREAD = 0.33  # A few patients must stand for ventricular rhythms, or for running, at every rate.
_BEFORE_P_S, _AFTER_QRS_S = 0.4, 0.3


def annotated_track(database: str, record: Record) -> Track:
    track = Track.of_ecg(record.recording)
    _LABELLERS[database](track, record)
    return track


def ventricular_runs_s(beats_s: Floats, is_ventricular: Flags) -> list[tuple[float, float]]:
    """From the first to the last of three or more ventricular beats in a row at over 100 a minute."""
    linked = is_ventricular[:-1] & is_ventricular[1:] & (np.diff(beats_s) < _TACHYCARDIA_RR_S)
    return [(beats_s[start], beats_s[end]) for start, end in runs(linked) if end - start >= 2]


def irregular_stretches_s(record: Record) -> list[tuple[float, float]]:
    """Where beats that are annotated as normal come as irregularly as in AF."""
    annotations = record.annotations
    beats_s = annotations.times_s[annotations.is_beat]
    is_normal = annotations.symbols[annotations.is_beat] == "N"
    steps = np.abs(np.diff(np.log(np.diff(beats_s))))
    counts = is_normal[:-2] & is_normal[1:-1] & is_normal[2:]
    stretches = []
    for start_s in np.arange(0, record.recording.duration_s, _STRETCH_S):
        inside = (beats_s[1:-1] >= start_s) & (beats_s[1:-1] < start_s + _STRETCH_S)
        if 2 * (inside & counts).sum() > inside.sum() and np.median(steps[inside & counts]) > _IRREGULAR_STEP:
            stretches.append((float(start_s), float(start_s + _STRETCH_S)))
    return stretches


def _typed_beats(track: Track, record: Record) -> None:
    annotations, is_beat = record.annotations, record.annotations.is_beat
    track.beats_s, symbols = annotations.times_s[is_beat], annotations.symbols[is_beat]
    kinds = np.array([KIND_OF_SYMBOL.get(symbol, "") for symbol in symbols])
    track.label(beat=0, ventricular_arrhythmia=0, atrial_arrhythmia=0, blocked_p_wave=0, noise=0, paced=0)
    for symbol, paced in (
        ("f", UNKNOWN),
        ("Q", UNKNOWN),
        ("/", 1),
    ):  # Fused with a paced beat; unclassifiable.
        for at_s in track.beats_s[symbols == symbol]:
            track.label(at_s - _BEFORE_P_S, at_s + _BEFORE_P_S, paced=paced)
    track.label_beats(track.beats_s[symbols == "/"], supraventricular_given_beat=0, ventricular_given_beat=0)
    track.label_kinds(track.beats_s, kinds)
    for start_s, end_s in ventricular_runs_s(track.beats_s, kinds == "ventricular"):
        _ventricular(track, start_s - BEAT_REACH_S, end_s + 2 * BEAT_REACH_S, fibrillates=False)
    changes = (annotations.symbols == "~").nonzero()[0]
    for i in changes:  # The subtype has a bit for each lead that is noisy from here on.
        track.label(annotations.times_s[i], noise=UNKNOWN if annotations.subtypes[i] else 0)
    track.focus_on(annotations.times_s[np.isin(annotations.symbols, list("AaJSVFEx|!"))])


def _ventricular(track: Track, start_s: float, end_s: float, *, fibrillates: bool) -> None:
    track.label_ventricular(start_s, end_s, fibrillates=fibrillates)
    track.label(start_s, end_s, blocked_p_wave=0, noise=0)
    if fibrillates:
        track.label(start_s, end_s, beat=0, p_wave=0)
        track.beats_s = track.beats_s[(track.beats_s < start_s) | (track.beats_s > end_s)]
    track.focus_on(np.linspace(start_s, end_s, min(12, 3 + int(end_s - start_s))))


def _atrial(track: Track, start_s: float, end_s: float, *, flutters: bool) -> None:
    track.label(
        start_s, end_s, atrial_arrhythmia=1, flutter_given_atrial=int(flutters), p_wave=0, blocked_p_wave=0
    )


def _holter(track: Track, record: Record) -> None:
    _typed_beats(track, record)
    for name, start_s, end_s in record.rhythms():
        if name in ("AFIB", "AFL"):
            _atrial(track, start_s, end_s, flutters=name == "AFL")
            track.focus_on(np.arange(start_s, end_s, 10))
        elif name in VENTRICULAR_FIBRILLATION_RHYTHMS:
            _ventricular(track, start_s, end_s, fibrillates=True)
        elif name == "BII":  # Its P waves are not annotated.
            track.label(start_s - 1, end_s + 1, blocked_p_wave=UNKNOWN)
        elif name == "P":  # A pacemaker hides the atria's rhythm.
            track.label(start_s, end_s, atrial_arrhythmia=UNKNOWN)
    annotations = record.annotations
    for i in np.isin(annotations.symbols, ("x", '"')).nonzero()[0]:
        track.label(annotations.times_s[i] - 1, annotations.times_s[i] + 1, blocked_p_wave=UNKNOWN)


def _supraventricular(track: Track, record: Record) -> None:
    _typed_beats(track, record)
    for start_s, end_s in irregular_stretches_s(record):
        track.label(start_s - _STRETCH_S, end_s + _STRETCH_S, atrial_arrhythmia=UNKNOWN)


def _malignant(track: Track, record: Record) -> None:
    track.log_speed_spread = _WIDE_SPEED_SPREAD
    rhythms = record.rhythms()
    for i, (name, start_s, end_s) in enumerate(rhythms):
        neighbours = {name for name, _, _ in rhythms[max(0, i - 1) : i + 2]}
        if name == "VT" or name in VENTRICULAR_FIBRILLATION_RHYTHMS:
            _ventricular(track, start_s, end_s, fibrillates=name != "VT")
            if name == "VT":
                track.label(start_s, end_s, supraventricular_given_beat=0, ventricular_given_beat=1)
        elif name == "NOISE":
            if not neighbours & {"VT", "ASYS", *VENTRICULAR_FIBRILLATION_RHYTHMS}:  # Or it may hide one.
                track.label(start_s, end_s, ventricular_arrhythmia=0)
        elif name not in ("ASYS", "HGEA", "VER"):  # These three shade into fibrillation or tachycardia.
            track.label(start_s + 0.2, end_s - 0.2, ventricular_arrhythmia=0)
            if name == "AFIB":
                _atrial(track, start_s, end_s, flutters=False)
            elif name == "PM":
                track.label(start_s, end_s, paced=1)


def _creighton(track: Track, record: Record) -> None:
    track.log_speed_spread = _WIDE_SPEED_SPREAD
    track.beats_s = record.annotations.times_s[record.annotations.is_beat]
    rr_s = np.diff(track.beats_s)
    for start, end in runs(rr_s < _SLOW_RR_S[1]):
        track.label(track.beats_s[start], track.beats_s[end], beat=0)
    for start, end in runs((rr_s > _SLOW_RR_S[0]) & (rr_s < _SLOW_RR_S[1])):
        track.label(track.beats_s[start], track.beats_s[end], ventricular_arrhythmia=0)
    for _, start_s, end_s in record.rhythms():
        _ventricular(track, start_s, end_s, fibrillates=True)


def _alarm(track: Track, record: Record) -> None:
    if "false" in record.labels:
        track.label(ventricular_arrhythmia=0)
    track.focus_on(np.array([track.duration_s - 5]))


def _other_alarm(track: Track, record: Record) -> None:
    if not record.labels >= {"true", "ventricular_flutter_fib"}:
        track.label(ventricular_arrhythmia=0)
    track.focus_on(np.array([track.duration_s - 5]))


def _without_af(track: Track, _: Record) -> None:
    track.label(ventricular_arrhythmia=0, atrial_arrhythmia=0)


def _in_af(track: Track, _: Record) -> None:
    track.label(ventricular_arrhythmia=0, paced=0)
    _atrial(track, 0, track.duration_s - 3, flutters=False)  # Some of these episodes end with the record.


def _running(track: Track, record: Record) -> None:
    _healthy(track, record)
    track.log_speed_spread = _WIDE_SPEED_SPREAD
    track.label(supraventricular_given_beat=0, ventricular_given_beat=0)


def _paroxysm(track: Track, record: Record) -> None:
    track.label(ventricular_arrhythmia=0, paced=0)
    if record.labels & records.AF_LABELS:
        track.label(3, _SURE_AF_S, atrial_arrhythmia=1, p_wave=0, blocked_p_wave=0)
        track.focus_on(np.arange(8.0, _SURE_AF_S - 5))
    else:
        track.label(0, track.duration_s - 2 * _STRETCH_S, atrial_arrhythmia=0)


def _healthy(track: Track, _: Record) -> None:
    track.label(ventricular_arrhythmia=0, atrial_arrhythmia=0, blocked_p_wave=0, paced=0)


def _hospital(track: Track, record: Record) -> None:
    labels = record.labels
    track.label(ventricular_arrhythmia=0, paced=int(bool(labels & records.PACED_LABELS)))
    track.label(blocked_p_wave=UNKNOWN if labels & records.BLOCK_LABELS else 0)
    if not labels & (records.PACED_LABELS | records.SVT_LABELS):  # Either can hide flutter or fibrillation.
        track.label(atrial_arrhythmia=0)
    if labels & records.SVT_LABELS and not labels & {"SR", "STACH"}:
        track.label(p_wave=0)
    if labels & (records.AF_LABELS | records.FLUTTER_LABELS):
        _atrial(track, 0, np.inf, flutters=bool(labels & records.FLUTTER_LABELS))
    if not labels & (records.ATRIAL_BEAT_LABELS | records.SVT_LABELS):
        track.label(supraventricular_given_beat=0)
    track.weight = next((weight for codes, weight in _LABEL_WEIGHTS if labels & codes), 1.0)


def _fully_stated(track: Track, record: Record) -> None:
    """A strip that has no ventricular beat among its statements has none, however wide its beats."""
    _hospital(track, record)
    if not record.labels & (records.VENTRICULAR_BEAT_LABELS | records.PACED_LABELS | records.AF_LABELS):
        track.label(ventricular_given_beat=0)


def _delineated(track: Track, record: Record) -> None:
    """Only some beats are marked, and only around those is the lack of a mark a label."""
    annotations = record.annotations
    track.beats_s = annotations.times_s[annotations.is_beat]
    track.p_waves_s = annotations.times_s[annotations.symbols == "p"]
    track.label(ventricular_arrhythmia=0)
    for i, at_s in enumerate(track.beats_s):
        # LUDB's marks start at a QRS, after that beat's P wave.
        track.label(at_s - (_BEFORE_P_S if i else BEAT_REACH_S), at_s + _AFTER_QRS_S, p_wave=0)
        track.label(at_s - 2 * BEAT_REACH_S, at_s + 2 * BEAT_REACH_S, beat=0)
    track.focus_on(track.beats_s)


_LABELLERS = {
    "mitdb": _holter,
    "cpsc2021": _holter,
    "svdb": _supraventricular,
    "vfdb": _malignant,
    "cudb": _creighton,
    "vt-alarms": _alarm,
    "bedside-alarms": _other_alarm,
    "afpdb": _paroxysm,
    "afpdb-no-af": _without_af,
    "aftdb": _in_af,
    "treadmill": _running,
    "nsrdb": _healthy,
    "chapman": _hospital,
    "ptbxl": _hospital,
    "ptbxl-100hz": _fully_stated,
    "ludb": _delineated,
    "qtdb": _delineated,
}
DATABASES = tuple(_LABELLERS)
