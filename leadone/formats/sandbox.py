"""Runs a reader in a short-lived process, with bounds on its time and memory.

It is for parsers that we cannot bound from outside: a few bytes of PDF or of a compressed hospital format
can ask for gigabytes. A crash in native code ends only that process, and only the reader's answer leaves it.
"""

import os
import pickle
import subprocess
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from leadone.errors import InputError, TooLargeError
from leadone.formats.raw_signal import RawSignal, ReadOptions

Reader = Callable[[bytes, ReadOptions], RawSignal]

MAX_CPU_S = 30
# Under the 120 s that the gateway gives an upload, so that the caller hears the reason.
MAX_WAIT_S = 100
MAX_MEMORY_BYTES = 2**30

_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


def read_in_sandbox(reader: Reader, data: bytes, options: ReadOptions, kind: str) -> RawSignal:
    """`reader` must be a module's own function. `kind` names the file in errors, such as "PDF"."""
    environment = os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-m", __name__, str(MAX_CPU_S), str(MAX_MEMORY_BYTES)],
            input=pickle.dumps((reader, data, options, kind)),
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # A parser's complaints may quote the file.
            env=environment,
            timeout=MAX_WAIT_S,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise _too_costly(kind) from None
    except OSError as error:
        # The machine's fault and not the file's, so it must not pass for a refusal.
        raise RuntimeError(f"The process that reads the {kind} could not start: {error.strerror}.") from None
    if child.returncode == 1:
        raise RuntimeError(f"The process that reads the {kind} could not load its reader.")
    if child.returncode != 0:
        raise _too_costly(kind)
    answer: RawSignal | Exception = pickle.loads(child.stdout)
    if isinstance(answer, Exception):
        raise answer
    return answer


def _too_costly(kind: str) -> TooLargeError:
    return TooLargeError(
        f"The {kind} is damaged or too complex: it could not be read within {MAX_CPU_S} s and "
        f"{MAX_MEMORY_BYTES // 2**20:,} MiB of memory. Export the one recording again."
    )


def _limit_resources(cpu_s: int, memory_bytes: int) -> None:
    if sys.platform == "win32":
        return
    import resource

    # A core dump would put the file on disk.
    limits = {resource.RLIMIT_CPU: cpu_s, resource.RLIMIT_DATA: memory_bytes, resource.RLIMIT_CORE: 0}
    for name, limit in limits.items():
        with suppress(ValueError, OSError):  # It is lower already, or this system has no such limit.
            resource.setrlimit(name, (limit, limit))


def _answer(reader: Reader, data: bytes, options: ReadOptions, kind: str) -> RawSignal | Exception:
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            return reader(data, options)
    except InputError as error:
        return error
    except (MemoryError, SystemError):  # Native code that runs out of memory may raise either.
        return _too_costly(kind)
    except Exception as error:  # Its message could quote the file.
        return RuntimeError(f"The reader of the {kind} failed with {type(error).__name__}.")


def _main() -> None:
    _limit_resources(*map(int, sys.argv[1:]))
    with os.fdopen(os.dup(sys.stdout.fileno()), "wb") as replies:
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # What a library prints is no part of the answer.
        pickle.dump(_answer(*pickle.load(sys.stdin.buffer)), replies)


if __name__ == "__main__":
    _main()
