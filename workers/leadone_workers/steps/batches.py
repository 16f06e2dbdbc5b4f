"""The steps of a recording in the blob store: prepare, a batch of windows, and the merge."""

from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from itertools import islice

import leadone
from leadone.analysis.batches import add_batch, analyze_batch, batches_of, finish
from leadone.analysis.first_pass import FORMAT_VERSION
from leadone.analysis.result_builder import Analysed
from leadone.analysis.second_pass import Annotator
from leadone.models.catalog import full_version
from leadone.models.storage import load_model
from leadone.recording import HOUR_S, MAX_UNBATCHED_DURATION_S, Description, Recording, recording_of
from leadone.signal.network import shipped_version
from leadone.signal.windows import Window
from leadone_common.blobs import names
from leadone_common.blobs.framing import frame, unframe
from leadone_common.blobs.samples import StoredSamples
from leadone_common.store.errors import BlobMissingError
from leadone_common.store.jobs import NextStep
from leadone_common.store.records import (
    PackedRecording,
    UploadedFile,
    description_from_json,
    description_json,
)
from leadone_workers.steps.reading import read_upload
from leadone_workers.steps.step import Step

_MAX_HANDED_OVER_SAMPLES = 2**22


def prepare(step: Step) -> NextStep:
    if b"description" in step.fields:
        return plan(step, _description(step))
    file = UploadedFile.model_validate_json(step.fields[b"file"])
    blocks = [names.upload_block(step.job.id, number) for number in range(file.block_count)]
    return plan(step, read_upload(step, file), spent_blobs=blocks)


def plan(step: Step, description: Description, spent_blobs: Iterable[str] = ()) -> NextStep:
    """For samples that are all stored. Up to an hour they take the path of a recording that was sent whole."""
    recording = _recording(step, description)
    if (
        description.duration_s <= MAX_UNBATCHED_DURATION_S
        and description.sample_count <= _MAX_HANDED_OVER_SAMPLES
    ):
        packed = PackedRecording.of(recording)
        return NextStep("hand_over", [packed.content, packed.queue], [*spent_blobs])
    batch_count = sum(1 for _ in batches_of(description))
    return NextStep("plan", [description_json(description), batch_count], [*spent_blobs])


def analyze_one_batch(step: Step) -> NextStep:
    number, description = int(step.name), _description(step)
    windows = next(islice(batches_of(description), number, None), [])
    results = analyze_in_turn(step, _recording(step, description), windows)
    step.blobs.put(names.batch(step.job.id, number), frame(_batch_header(step, windows), results))
    return NextStep("count_batch")


def merge(step: Step) -> Analysed:
    description, annotator = _description(step), Annotator()
    recording = _recording(step, description)
    for number, windows in enumerate(batches_of(description)):
        for marks in _stored_batch(step, number, windows) or analyze_in_turn(step, recording, windows):
            step.give_way()
            add_batch(annotator, [marks])
    if description.duration_s <= MAX_UNBATCHED_DURATION_S:
        return finish(annotator, recording, step.job.model)
    analysed = finish(annotator, recording, step.job.model, listed_s=(0, HOUR_S))
    step.give_way()
    step.blobs.put(names.annotation(step.job.id), analysed.annotation.to_bytes())
    return analysed


def analyze_in_turn(step: Step, recording: Recording, windows: Iterable[Window]) -> list[bytes]:
    results = []
    for window in windows:
        step.give_way()
        results += analyze_batch(recording, [window], step.job.model)
    return results


@cache
def analysis_version(model: str) -> str:
    """Half-done work of another version is done again, so that an upgrade never mixes two in one result."""
    return (
        f"{leadone.__version__} {FORMAT_VERSION} {full_version(load_model(model).version, shipped_version())}"
    )


def _stored_batch(step: Step, number: int, windows: list[Window]) -> list[bytes] | None:
    with suppress(BlobMissingError):
        header, results = unframe(step.blobs.get(names.batch(step.job.id, number)))
        if header == _batch_header(step, windows):
            return results
    return None


def _batch_header(step: Step, windows: list[Window]) -> dict[str, object]:
    return {"version": analysis_version(step.job.model), "starts": [window.start for window in windows]}


def _description(step: Step) -> Description:
    return description_from_json(step.fields[b"description"])


def _recording(step: Step, description: Description) -> Recording:
    return recording_of(StoredSamples(step.blobs, step.job.id, description.sample_count), description)
