"""A finished analysis's recording, beats and rhythms, wherever they are kept. These calls may block."""

import math

from leadone.recording import Recording, recording_of
from leadone.reports.rhythms import rhythms_within
from leadone.result import Beats, Result, Rhythm
from leadone_common.blobs.backends import blobs_at
from leadone_common.blobs.beats import beats_between, load_beats
from leadone_common.blobs.samples import StoredSamples
from leadone_common.store.errors import BlobMissingError
from leadone_common.store.records import StoredAnalysis, unpack_recording


def stored_recording(analysis: StoredAnalysis, packed_recording: bytes | None) -> Recording:
    """Once the recording has expired, this or a read of its samples raises BlobMissingError."""
    if packed_recording is not None:
        return unpack_recording(packed_recording)
    if not (analysis.blobs and analysis.description):
        raise BlobMissingError
    samples = StoredSamples(blobs_at(analysis.blobs), analysis.job.id, analysis.description.sample_count)
    return recording_of(samples, analysis.description)


def stored_beats(analysis: StoredAnalysis, result: Result, start_s: float, end_s: float) -> Beats:
    if analysis.next_beats_start_s is None:
        return beats_between(result.beats, start_s, end_s)
    assert analysis.blobs and analysis.description
    duration_s = analysis.description.duration_s
    return load_beats(blobs_at(analysis.blobs), analysis.job.id, duration_s, start_s, end_s)


def stored_rhythms(analysis: StoredAnalysis, result: Result, start_s: float, end_s: float) -> list[Rhythm]:
    """Those that overlap the time, uncut."""
    return rhythms_within(result.rhythms, (start_s, end_s))


def whole_result(analysis: StoredAnalysis) -> Result:
    """With all of its beats and rhythms."""
    result = analysis.result()
    assert result is not None
    result.beats = stored_beats(analysis, result, 0, math.inf)
    result.rhythms = stored_rhythms(analysis, result, 0, math.inf)
    return result
