"""Runs a reader in a short-lived process, with bounds on its time and memory.

It is for parsers that we cannot bound from outside: a few bytes of PDF or of a compressed hospital format
can ask for gigabytes. A crash in native code ends only that process, and only the reader's answer leaves it.
"""

import sys
import warnings
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from leadone.errors import InputError, SubprocessError, TooLargeError
from leadone.formats.raw_signal import RawSignal, ReadOptions
from leadone.subprocesses import Subprocess

Reader = Callable[[bytes, ReadOptions], RawSignal]

MAX_CPU_S = 30
# Under the 120 s that the gateway gives an upload, so that the caller hears the reason.
MAX_WAIT_S = 100
MAX_MEMORY_BYTES = 2**30


def read_in_sandbox(reader: Reader, data: bytes, options: ReadOptions, kind: str) -> RawSignal:
    """`reader` must be a module's own function. `kind` names the file in errors, such as "PDF"."""
    try:
        # Native code that runs out of memory may raise either of the last two.
        process = Subprocess(expected_errors=(InputError, MemoryError, SystemError))
    except OSError as error:
        # The machine's fault and not the file's, so it must not pass for a refusal.
        raise RuntimeError(f"The process that reads the {kind} could not start: {error.strerror}.") from None
    try:
        with process:
            return process.submit(_read, reader, data, options, MAX_CPU_S, MAX_MEMORY_BYTES).result(
                MAX_WAIT_S
            )
    except SubprocessError as error:
        raise RuntimeError(
            f"The reader of the {kind} failed with {error.description['exception']}."
        ) from None
    except (ChildProcessError, TimeoutError, MemoryError, SystemError) as error:
        if isinstance(error, ChildProcessError) and process.exit_code == 1:
            raise RuntimeError(f"The process that reads the {kind} could not load its reader.") from None
        raise TooLargeError(
            f"The {kind} is damaged or too complex: it could not be read within {MAX_CPU_S} s and "
            f"{MAX_MEMORY_BYTES // 2**20:,} MiB of memory. Export the one recording again."
        ) from None


def _read(reader: Reader, data: bytes, options: ReadOptions, cpu_s: int, memory_bytes: int) -> RawSignal:
    _limit_resources(cpu_s, memory_bytes)
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        return reader(data, options)


def _limit_resources(cpu_s: int, memory_bytes: int) -> None:
    if sys.platform == "win32":
        return
    import resource

    # A core dump would put the file on disk.
    limits = {resource.RLIMIT_CPU: cpu_s, resource.RLIMIT_DATA: memory_bytes, resource.RLIMIT_CORE: 0}
    for name, limit in limits.items():
        with suppress(ValueError, OSError):  # It is lower already, or this system has no such limit.
            resource.setrlimit(name, (limit, limit))
