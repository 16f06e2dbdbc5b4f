"""Which tracks the networks learn from, and in what shares."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from tqdm import tqdm

from leadone.recording import Recording
from leadone.signal.network import Bundle
from leadone.training.data.challenge import Challenge
from leadone.training.data.databases import load_annotations, load_database
from leadone.training.data.records import (
    AF_LABELS,
    PACED_LABELS,
    Record,
    is_held_out,
)
from leadone.training.data.sources import available
from leadone.training.examples.annotated import DATABASES, annotated_track
from leadone.training.examples.crops import Pool
from leadone.training.examples.hearts import WaveBank
from leadone.training.examples.model_labelled import (
    DraftStrip,
    draft_strips,
    fill_in,
    focus_on_mistakes,
    place_premature_beats,
    spare_likely_runs,
    spare_odd_beats,
)
from leadone.training.examples.noise import NoiseBank
from leadone.training.examples.rhythms import Timing, recorded_timings
from leadone.training.examples.simulation import simulate
from leadone.training.examples.track import Track

TIMING_DATABASES = ("ltafdb", "afdb", "vitaldb")
_SHARES = {
    "mitdb": 0.11,
    "svdb": 0.17,
    "vfdb": 0.07,
    "cudb": 0.05,
    "vt-alarms": 0.04,
    "bedside-alarms": 0.035,
    "cpsc2021": 0.01,
    "afpdb": 0.025,
    "afpdb-no-af": 0.035,
    "aftdb": 0.008,
    "treadmill": 0.01,
    "nsrdb": 0.005,
    "chapman": 0.035,
    "ptbxl": 0.01,
    "ptbxl-100hz": 0.17,
    "ludb": 0.015,
    "qtdb": 0.008,
    "challenge": 0.075,
    "simulated": 0.33,
}
# Those whose labels hold for both leads, and so for any sum of them.
_TWO_LEAD_DATABASES = ("svdb", "afpdb", "afpdb-no-af", "aftdb", "chapman", "ptbxl", "ptbxl-100hz")
_MAX_STRIPS_FOR_BANK = 3  # Of one track, so that long records do not crowd out the others.


@dataclass(frozen=True)
class TrainingData:
    """`hand_held` are the challenge's recordings without their labels, which are for the classifiers alone."""

    records: dict[str, list[Record]]
    timings: list[tuple[str, Timing]]
    hand_held: list[Recording]
    noise: list[Record]

    @classmethod
    def read(cls, data_dir: Path, challenge: Challenge) -> Self:
        rng = np.random.default_rng(0)
        timings = [
            (patient, timing)
            for name in TIMING_DATABASES
            for patient, annotations in load_annotations(data_dir, name)
            for timing in recorded_timings(rng, name, annotations)
        ]
        # The held-out third stays unseen by every network, so false alarms can be counted with those that ship.
        hand_held = [
            each
            for name, each in zip(challenge.names, challenge.recordings, strict=True)
            if not is_held_out(name)
        ]
        records = {name: load_database(data_dir, name) for name in available(data_dir, DATABASES)}
        return cls(records, timings, hand_held, load_database(data_dir, "nstdb"))

    def without_held_out(self) -> Self:
        records = {
            name: [each for each in kept if not each.is_held_out] for name, kept in self.records.items()
        }
        timings = [(patient, timing) for patient, timing in self.timings if not is_held_out(patient)]
        return type(self)(records, timings, self.hand_held, self.noise)


class Curriculum(NamedTuple):
    pools: list[Pool]
    noise: NoiseBank


def gather(data: TrainingData, simulated_count: int, draft: Bundle | None) -> Curriculum:
    """Without a draft there are only the annotations, and the simulated hearts are drawn."""
    bank, tracks = WaveBank(), dict[str, list[Track]]()
    for name, records in tqdm(data.records.items(), desc="labelling"):
        tracks[name] = [annotated_track(name, record) for record in records]
        for record, track in zip(records, tracks[name], strict=True):
            bank.take_from_track(track)
            if draft:
                strips = list(draft_strips(track, draft))
                for strip in strips[:: len(strips) // _MAX_STRIPS_FOR_BANK + 1]:
                    bank.take_from_strip(track, strip)
                _label_by_draft(name, record, track, strips)
        for (record, track), (next_record, next_track) in pairwise(zip(records, tracks[name], strict=True)):
            if name in _TWO_LEAD_DATABASES and (record.channel, next_record.channel) == (0, 1):
                track.other_lead, next_track.other_lead = next_track.samples, track.samples
    tracks["challenge"] = [_hand_held_track(recording, bank, draft) for recording in data.hand_held]
    rng, timings = np.random.default_rng(0), [timing for _, timing in data.timings]
    tracks["simulated"] = [
        simulate(rng, bank, timings) for _ in tqdm(range(simulated_count), desc="simulating")
    ]
    pools = [Pool(each, _SHARES[name]) for name, each in tracks.items() if each]
    return Curriculum(pools, NoiseBank(data.noise, bank.noise))


def _label_by_draft(database: str, record: Record, track: Track, strips: list[DraftStrip]) -> None:
    if database in ("bedside-alarms", "afpdb-no-af"):
        spare_likely_runs(track, strips)
    for statement, kind in (("PVC", "ventricular"), ("PAC", "supraventricular")):
        if statement in record.labels and not record.labels & AF_LABELS:
            place_premature_beats(track, strips, kind)
    if record.labels & PACED_LABELS:
        spare_odd_beats(track, strips)
    focus_on_mistakes(track, strips)
    fill_in(track, strips, holds_vt=database == "vt-alarms" and "true" in record.labels)


def _hand_held_track(recording: Recording, bank: WaveBank, draft: Bundle | None) -> Track:
    """People who record themselves are not in ventricular fibrillation, whatever their artefacts look like."""
    track = Track.of_ecg(recording)
    track.label(ventricular_arrhythmia=0, paced=0)
    if draft:
        strips = list(draft_strips(track, draft))
        for strip in strips:
            bank.take_from_strip(track, strip)
            bank.take_noise(strip)
            if strip.is_steady_at_rest:  # Ripples on such a rhythm are tremor here, and hardly ever flutter.
                track.label(strip.start_s, strip.end_s, atrial_arrhythmia=0)
        focus_on_mistakes(track, strips)
        fill_in(track, strips)
        if not strips or any(strip.unreadable.mean() > 0.2 for strip in strips):
            track.weight = 3.0  # These hold the artefacts that mimic it.
    return track
