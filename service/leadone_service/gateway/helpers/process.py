"""A helper's own side: runs each call that arrives on stdin, and ends when the gateway closes it.

Pickles pass only between a gateway and its own children, never through the store.
"""

import os
import pickle
import struct
import sys
from typing import Any

from leadone.errors import InputError
from leadone_common.logs import configure_logging, describe_exception
from leadone_common.store.errors import BlobMissingError, BlobStoreUnavailableError, NewerFormatError

LENGTH = struct.Struct("<Q")


def _main() -> None:
    configure_logging("error")
    calls, replies = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # A library that prints must not corrupt a reply.
    while prefix := calls.read(LENGTH.size):
        reply = pickle.dumps(_outcome(calls.read(*LENGTH.unpack(prefix))))
        try:
            replies.writelines([LENGTH.pack(len(reply)), reply])
            replies.flush()
        except BrokenPipeError:
            os._exit(0)


def _outcome(call: bytes) -> tuple[str, Any]:
    try:
        function, arguments = pickle.loads(call)
        return "returned", function(*arguments)
    except (InputError, BlobMissingError, BlobStoreUnavailableError, NewerFormatError) as error:
        return "refused", error
    except Exception as error:
        return "failed", describe_exception(error)


if __name__ == "__main__":
    _main()
