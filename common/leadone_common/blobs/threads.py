"""Calls to a blob store from an event loop, on threads of their own: one that stalls holds up nothing else."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from leadone_common.store.errors import BlobStoreUnavailableError

_THREAD_COUNT = 32
_MAX_WAIT_FOR_A_THREAD_S = 5.0

_threads = ThreadPoolExecutor(_THREAD_COUNT, "blobs")


async def in_blob_thread[Reply](call: Callable[[], Reply]) -> Reply:
    """A call that has begun is awaited to its end, so that no write lands after its request was answered."""
    submitted = _threads.submit(call)
    # Cancelling succeeds only while the call has not begun.
    timer = asyncio.get_running_loop().call_later(_MAX_WAIT_FOR_A_THREAD_S, submitted.cancel)
    reply = asyncio.wrap_future(submitted)
    try:
        await asyncio.wait([reply])
        if reply.cancelled():
            raise BlobStoreUnavailableError("earlier calls to it have stalled")
        return reply.result()
    finally:
        timer.cancel()
        reply.cancel()
