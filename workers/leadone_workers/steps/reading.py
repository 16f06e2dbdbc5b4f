"""Reads an uploaded file in a child process: it can take minutes, and must not stall or crash the worker."""

import os
import tempfile
import time
from concurrent.futures import wait

from leadone.errors import NoRoomError, TooLargeError
from leadone.recording import MAX_FILE_BYTES, Description, describe
from leadone.review.diary import with_senders_diary
from leadone.subprocesses import Subprocess
from leadone_common.blobs import names
from leadone_common.blobs.backends import blobs_at
from leadone_common.blobs.samples import encoded_chunks
from leadone_common.disks import FULL_DISK_ERRORS, WORKERS_TMPDIR, temporary_room_bytes
from leadone_common.store.errors import EXPECTED_ERRORS, DiskFullError
from leadone_common.store.records import UploadedFile
from leadone_workers.steps.step import AttemptFailedError, PutBackError, Step

_POLL_INTERVAL_S = 0.25
_ALLOWED_S_A_MB = 5.0
_NICENESS = 5
# WFDB's segments can repeat, or be empty, so a small zip could otherwise fill the blob store.
_MAX_SAMPLES_A_BYTE = 200


def read_upload(step: Step, file: UploadedFile) -> Description:
    """Stores the file's samples as chunks."""
    if file.size_bytes > temporary_room_bytes():
        raise DiskFullError(WORKERS_TMPDIR)
    deadline = time.monotonic() + step.timeout_s + file.size_bytes / 1e6 * _ALLOWED_S_A_MB
    with Subprocess(EXPECTED_ERRORS) as process:
        reading = process.submit(_read_in_subprocess, step.blobs.location, step.job.id, file)
        while not reading.done() and time.monotonic() < deadline:
            wait([reading], _POLL_INTERVAL_S)
            step.give_way()
            if step.queue.is_erased(step.job.id):
                raise PutBackError
    try:
        return reading.result()
    except ChildProcessError:
        raise AttemptFailedError("the reader of a file crashed or ran out of time") from None


def _read_in_subprocess(location: str, analysis_id: str, file: UploadedFile) -> Description:
    os.nice(_NICENESS)
    try:
        return _store_samples(location, analysis_id, file)
    except OSError as error:
        if isinstance(error, NoRoomError) or error.errno in FULL_DISK_ERRORS:
            raise DiskFullError(WORKERS_TMPDIR) from None
        raise


def _store_samples(location: str, analysis_id: str, file: UploadedFile) -> Description:
    from leadone.formats.reader import read

    blobs = blobs_at(location)
    # The copy has no name, so that no kill can leave a recording behind.
    with tempfile.TemporaryFile() as copy:
        for number in range(file.block_count):
            copy.write(blobs.get(names.upload_block(analysis_id, number)))
        copy.seek(0)
        recording = read(f"/dev/fd/{copy.fileno()}", **file.options)
        if recording.sample_count > max(MAX_FILE_BYTES, _MAX_SAMPLES_A_BYTE * file.size_bytes):
            raise TooLargeError(
                f"The file stands for {recording.sample_count:,} samples, far more than one of its size can hold. "
                "Choose a part with start_s and duration_s."
            )
        for number, chunk in enumerate(encoded_chunks(recording)):
            blobs.put(names.sample_chunk(analysis_id, number), chunk)
        return describe(with_senders_diary(recording, file.symptoms, file.options))
