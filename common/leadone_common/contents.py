"""A finished analysis's recording and annotation, wherever they are kept. These calls may block."""

import math
from base64 import b64decode

from leadone.analysis.annotation.annotation import Annotation
from leadone.analysis.interpretation.interpret import beats_between, rhythms_between
from leadone.recording import Recording, recording_of
from leadone.result import Result, Rhythm
from leadone.review.difference import with_difference
from leadone_common.blobs import names
from leadone_common.blobs.backends import blobs_at
from leadone_common.blobs.beats import listed_between, load_beats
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


def stored_annotation(analysis: StoredAnalysis, result: Result) -> Annotation | None:
    """Of the version that `analysis` shows. One from 0.1.0 or 0.2.0 has none, as it has no timeline."""
    if analysis.annotation_base64:
        machine = Annotation.from_bytes(b64decode(analysis.annotation_base64))
    elif analysis.blobs and result.rhythms:
        machine = Annotation.from_bytes(blobs_at(analysis.blobs).get(names.annotation(analysis.job.id)))
    else:
        return None
    return with_difference(machine, analysis.difference) if analysis.difference else machine


def result_between(analysis: StoredAnalysis, start_s: float = 0, end_s: float = math.inf) -> Result:
    """With the beats and the rhythms of that time, in place of those that the stored result lists."""
    result = analysis.result()
    assert result is not None
    if annotation := stored_annotation(analysis, result):
        result.beats = beats_between(annotation, start_s, end_s)
        result.rhythms = [Rhythm(**each) for each in rhythms_between(annotation, start_s, end_s)]
    elif analysis.blobs and analysis.next_beats_start_s:
        blobs, duration_s = blobs_at(analysis.blobs), result.recording.duration_s
        result.beats = load_beats(blobs, analysis.job.id, duration_s, start_s, end_s)
    else:
        result.beats = listed_between(result.beats, start_s, end_s)
    return result
