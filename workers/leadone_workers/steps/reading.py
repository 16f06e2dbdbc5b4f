"""Reads an uploaded file in a child process: it can take minutes, and must not stall or crash the worker."""

import logging
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress

from leadone.errors import InputError, TooLargeError
from leadone.recording import MAX_FILE_BYTES, Description, describe
from leadone_common.blobs import names
from leadone_common.blobs.backends import Blobs, blobs_at
from leadone_common.blobs.samples import encoded_chunks
from leadone_common.logs import configure_logging, describe_exception
from leadone_common.store.errors import BlobMissingError, BlobStoreUnavailableError
from leadone_common.store.records import UploadedFile
from leadone_workers.steps.step import AttemptFailedError, PutBackError, Step

_POLL_INTERVAL_S = 0.25
_ALLOWED_S_A_MB = 5.0
_NICENESS = 5
# WFDB's segments can repeat, or be empty, so a small zip could otherwise fill the blob store.
_MAX_SAMPLES_A_BYTE = 200


def read_upload(step: Step, file: UploadedFile) -> Description:
    """Stores the file's samples as chunks. The pickle comes from our own child, never through a store."""
    arguments = [str(os.getpid()), step.blobs.location, step.job.id, file.model_dump_json()]
    deadline = time.monotonic() + step.timeout_s + file.size_bytes / 1e6 * _ALLOWED_S_A_MB
    reply = None
    with subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, *arguments], stdout=subprocess.PIPE
    ) as child:
        try:
            while reply is None and time.monotonic() < deadline:
                with suppress(subprocess.TimeoutExpired):
                    reply = child.communicate(timeout=_POLL_INTERVAL_S)[0]
                step.give_way()
                if step.queue.is_erased(step.job.id):
                    raise PutBackError
        finally:
            child.kill()
    if not reply or child.returncode:
        raise AttemptFailedError("the reader of a file crashed or ran out of time")
    outcome: Description | Exception = pickle.loads(reply)
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


def _store_samples(blobs: Blobs, analysis_id: str, file: UploadedFile) -> Description:
    from leadone.formats.reader import read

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
        return describe(recording)


def _end_with(parent_pid: int) -> None:
    while os.getppid() == parent_pid:
        time.sleep(_POLL_INTERVAL_S)
    os._exit(1)


def _main(parent_pid: str, location: str, analysis_id: str, file_json: str) -> None:
    configure_logging("error")
    os.nice(_NICENESS)
    threading.Thread(target=_end_with, args=(int(parent_pid),), daemon=True).start()
    with os.fdopen(os.dup(1), "wb") as replies:
        os.dup2(2, 1)  # A library that prints must not corrupt the reply.
        outcome: Description | Exception
        try:
            outcome = _store_samples(
                blobs_at(location), analysis_id, UploadedFile.model_validate_json(file_json)
            )
        except (InputError, BlobMissingError, BlobStoreUnavailableError) as error:
            outcome = error
        except OSError as error:
            outcome = BlobStoreUnavailableError(f"TMPDIR cannot hold an upload: {error.strerror}")
        except Exception as error:
            logging.getLogger(__name__).error(
                "reading met an internal error", extra=describe_exception(error)
            )
            outcome = RuntimeError()
        pickle.dump(outcome, replies)


if __name__ == "__main__":
    _main(*sys.argv[1:])
