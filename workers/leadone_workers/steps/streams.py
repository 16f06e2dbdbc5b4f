"""A stream's one step: join the parts that have come, and bring the result so far up to date."""

import math
import secrets
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Self

import numpy as np

from leadone.analysis.batches import add_batch, finish
from leadone.analysis.second_pass import Annotator
from leadone.recording import HOUR_S, MIN_DURATION_S, Description, recording_of
from leadone.result import ResultFields
from leadone.signal.resample import resampled_count
from leadone.signal.windows import windows_of
from leadone_common.blobs import names
from leadone_common.blobs.framing import frame, unframe
from leadone_common.blobs.samples import (
    CHUNK_SAMPLES,
    Samples,
    StoredSamples,
    decode_samples,
    encode_samples,
)
from leadone_common.store.errors import BlobMissingError
from leadone_common.store.jobs import NextStep
from leadone_common.store.records import StoredStream, result_json
from leadone_common.stream_gaps import gap_samples, gap_warnings
from leadone_workers.steps.batches import analysis_version, analyze_in_turn, plan
from leadone_workers.steps.step import Step

# A stream that has much to catch up does it in several steps, between which the others get their turn.
_MAX_PARTS_A_STEP = 500
_MAX_SAMPLES_A_STEP = 4 * CHUNK_SAMPLES


@dataclass
class _State:
    """The parts before `next_part` are joined: in whole chunks, and then `tail`. `annotator` has the final windows."""

    tail: Samples
    next_part: int = 0
    sample_count: int = 0
    version: str = ""
    annotator: bytes = b""

    @classmethod
    def load(cls, step: Step, name: str | None) -> Self:
        if name is None:
            return cls(np.empty(0))
        header, (tail, annotator) = unframe(step.blobs.get(name))
        return cls(decode_samples(tail), annotator=annotator, **header)

    def save(self, step: Step) -> str:
        """Under a new name, so that a worker that has lost its lease spoils nothing."""
        name = names.stream_state(step.job.id, secrets.token_hex(8))
        header = {"next_part": self.next_part, "sample_count": self.sample_count, "version": self.version}
        step.blobs.put(name, frame(header, [encode_samples(self.tail), self.annotator]))
        return name

    def append(self, step: Step, samples: Samples) -> None:
        number = self.sample_count // CHUNK_SAMPLES
        self.tail = np.concatenate([self.tail, samples])
        while len(self.tail) >= CHUNK_SAMPLES:
            step.blobs.put(names.sample_chunk(step.job.id, number), encode_samples(self.tail[:CHUNK_SAMPLES]))
            self.tail, number = self.tail[CHUNK_SAMPLES:], number + 1
        self.sample_count += len(samples)

    def append_gap(self, step: Step, count: int) -> None:
        for first in range(0, count, CHUNK_SAMPLES):
            step.give_way()
            self.append(step, np.full(min(CHUNK_SAMPLES, count - first), np.nan))


def advance(step: Step) -> NextStep:
    stream = StoredStream.from_hash(step.fields)
    state = _State.load(step, stream.state)
    end_part = stream.first_missing if stream.is_open else stream.end_part
    spent_blobs = [*_join_parts(step, stream, state, end_part), *filter(None, [stream.state])]
    description = replace(stream.description, sample_count=state.sample_count)
    has_more = state.next_part < end_part
    if not stream.is_open and not has_more:
        last_chunk = names.sample_chunk(step.job.id, state.sample_count // CHUNK_SAMPLES)
        step.blobs.put(last_chunk, encode_samples(state.tail))
        return plan(step, replace(description, warnings=gap_warnings(stream)))
    fields: list[str | bytes | float] = []
    if stream.is_open and description.duration_s >= MIN_DURATION_S:
        result = _result_so_far(step, state, description)
        fields = ["result", result_json(result), "analysed_s", description.duration_s]
    return NextStep("advance", [int(has_more), "state", state.save(step), *fields], spent_blobs)


def _join_parts(step: Step, stream: StoredStream, state: _State, end_part: int) -> list[str]:
    """Returns the blobs of the parts that were joined."""
    enough_samples = state.sample_count + _MAX_SAMPLES_A_STEP
    joined = []
    for number, digest in islice(_received_parts(step, range(state.next_part, end_part)), _MAX_PARTS_A_STEP):
        step.give_way()
        if number > state.next_part:
            state.append_gap(step, gap_samples(stream, number - state.next_part))
        joined.append(names.stream_part(step.job.id, number, digest))
        state.append(step, decode_samples(step.blobs.get(joined[-1])))
        state.next_part = number + 1
        if state.sample_count >= enough_samples:
            break
    return joined


def _received_parts(step: Step, numbers: range) -> Iterator[tuple[int, str]]:
    """Each one's number and digest. The last of the numbers always came."""
    for first in range(0, len(numbers), _MAX_PARTS_A_STEP):
        asked = numbers[first : first + _MAX_PARTS_A_STEP]
        digests = dict(zip(asked, step.queue.part_digests(step.job.id, asked), strict=True))
        if asked[-1] == numbers[-1] and not digests[asked[-1]]:
            raise BlobMissingError  # The stream was erased meanwhile.
        yield from ((number, digest) for number, digest in digests.items() if digest)


def _result_so_far(step: Step, state: _State, description: Description) -> ResultFields:
    """Every window but the last is final, and is read only once. The latest hour's beats and rhythms are listed."""
    version = analysis_version(step.job.model)
    annotator = Annotator.from_bytes(state.annotator) if state.version == version else Annotator()
    recording = recording_of(
        StoredSamples(step.blobs, step.job.id, state.sample_count, state.tail), description
    )
    *final, last = islice(windows_of(resampled_count(description)), annotator.window_count, None)
    for window in final:
        add_batch(annotator, analyze_in_turn(step, recording, [window]))
    if final:
        state.version, state.annotator = version, annotator.to_bytes()
    add_batch(annotator, analyze_in_turn(step, recording, [last]))
    return finish(annotator, recording, step.job.model, (description.duration_s - HOUR_S, math.inf)).fields
