"""Calls functions in another Python process, which can be killed at any moment and ends with this one.

multiprocessing would not do: a fork is unsafe beside the caller's threads, and a spawn runs the caller's script
again. Pickles pass only between a process and its own child, never through a store.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from threading import Thread
from typing import Any, BinaryIO, Self

from leadone.errors import SubprocessError, describe_exception

_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


class Subprocess:
    """One process, for one call at a time. Functions must be importable by their names.

    A call raises the `expected_errors` as they are, and SubprocessError in place of any other, whose message
    could quote a recording. It raises ChildProcessError if the process has died.
    """

    def __init__(self, expected_errors: tuple[type[Exception], ...] = ()) -> None:
        self._expected_errors = expected_errors
        search_path = os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            env=os.environ | _ONE_THREAD | {"PYTHONPATH": search_path},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # A parser's complaints may quote the file.
            start_new_session=True,  # Ctrl-C is the caller's to handle.
        )
        self._reaper = Thread(target=self._reap, daemon=True)
        self._reaper.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()
        self._reaper.join()

    @property
    def exit_code(self) -> int | None:
        """None while it runs."""
        return self._process.returncode

    def kill(self) -> None:
        self._process.kill()

    def call[*Arguments, Returned](
        self, function: Callable[[*Arguments], Returned], *arguments: *Arguments
    ) -> Returned:
        calls, replies = self._process.stdin, self._process.stdout
        assert calls and replies
        try:
            pickle.dump(pickle.dumps((function, arguments, self._expected_errors)), calls)
            calls.flush()
            reply = pickle.load(replies)
        except OSError, EOFError, ValueError, pickle.UnpicklingError:
            self.kill()
            raise ChildProcessError(f"The subprocess ended with code {self._process.wait()}.") from None
        returned: Returned
        returned, error = pickle.loads(reply)
        if error:
            raise error
        return returned

    def submit[*Arguments, Returned](
        self, function: Callable[[*Arguments], Returned], *arguments: *Arguments
    ) -> Future[Returned]:
        """As `call`, without waiting. A caller who gives up on the answer must kill the process."""
        future: Future[Returned] = Future()
        future.set_running_or_notify_cancel()

        def wait_for_reply() -> None:
            try:
                future.set_result(self.call(function, *arguments))
            except Exception as error:
                future.set_exception(error)

        Thread(target=wait_for_reply, daemon=True).start()
        return future

    def _reap(self) -> None:
        with suppress(OSError), self._process:  # Leaving this closes the pipes.
            self._process.wait()


def serve() -> None:
    """The child's side."""
    calls, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    for standard_stream in (0, 1):  # A library that prints must not corrupt a reply.
        os.dup2(nowhere, standard_stream)
    received: SimpleQueue[bytes] = SimpleQueue()
    Thread(target=_receive, args=(calls, received), daemon=True).start()
    try:
        while True:
            pickle.dump(_reply_to(received.get()), replies)
            replies.flush()
    finally:
        os._exit(1)


def _receive(calls: BinaryIO, received: SimpleQueue[bytes]) -> None:
    """The pipe closes when the parent ends, however it ends. That ends this process, even during a call."""
    try:
        while True:
            received.put(pickle.load(calls))
    finally:
        os._exit(1)


def _reply_to(call: bytes) -> bytes:
    expected_errors: Any = ()
    try:
        function, arguments, expected_errors = pickle.loads(call)
        return pickle.dumps((function(*arguments), None))
    except expected_errors as error:
        return pickle.dumps((None, error))
    except Exception as error:
        return pickle.dumps((None, SubprocessError(describe_exception(error))))
