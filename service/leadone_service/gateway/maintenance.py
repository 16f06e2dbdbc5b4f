"""What gateways do unasked: erase the blobs that are due, and close the streams that were abandoned."""

import asyncio
import logging
import time

from leadone_common.blobs import names
from leadone_common.blobs.backends import blobs_at
from leadone_common.blobs.threads import in_blob_thread
from leadone_common.settings.service import Settings
from leadone_common.store.analyses import Erasure, Store
from leadone_common.store.errors import BlobStoreUnavailableError, NewerFormatError, StoreUnavailableError

_INTERVAL_S = 1.0
# While the service was away no phone could send, so its silence says nothing.
_MAX_GRACE_AFTER_OUTAGE_S = 300.0

_log = logging.getLogger(__name__)


async def run_maintenance(store: Store, settings: Settings) -> None:
    grace_s = min(settings.stream_idle_s, _MAX_GRACE_AFTER_OUTAGE_S)
    serving_since = time.monotonic()
    # A task of its own, so that a blob store that stalls keeps no stream open.
    erasing = asyncio.create_task(_erase_due(store, []))
    try:
        while True:
            await asyncio.sleep(_INTERVAL_S)
            try:
                due = await store.claim_maintenance(wants_erasures=erasing.done())
                if due.erasures:
                    erasing = asyncio.create_task(_erase_due(store, due.erasures))
                if time.monotonic() - serving_since >= grace_s:
                    for stream_id, client in due.idle_streams:
                        await _close_abandoned(store, stream_id, client)
            except StoreUnavailableError:
                serving_since = time.monotonic()
            except Exception:
                _log.exception("maintenance met an internal error")
    finally:
        erasing.cancel()


async def erase_everything(store: Store, analysis_id: str, client: str) -> bool:
    """False if the client has no such analysis or stream. Blobs that cannot be erased now are erased later."""
    blobs = await store.erase(analysis_id, client)
    if blobs:
        await asyncio.gather(*(_erase(blobs, f"{kind}/{analysis_id}") for kind in names.KINDS))
    return blobs is not None


async def _erase_due(store: Store, erasures: list[Erasure]) -> None:
    """Those that are not settled fall due again."""
    try:
        for erasure in erasures:
            if await _erase(erasure.blobs, erasure.prefix):
                await store.settle_erasure(erasure)
    except StoreUnavailableError:
        pass
    except Exception:
        _log.exception("erasing met an internal error")


async def _erase(blobs: str, prefix: str) -> bool:
    try:
        await in_blob_thread(lambda: blobs_at(blobs).erase(prefix))
    except BlobStoreUnavailableError as error:
        _log.warning("blobs could not be erased yet", extra={"cause": error.cause})
        return False
    return True


async def _close_abandoned(store: Store, stream_id: str, client: str) -> None:
    try:
        report = await store.streams.find(stream_id, client, lists_missing=False)
    except NewerFormatError:
        return
    # A part may have come since the stream was named.
    if report is None or not report.is_idle:
        return
    if not report.stream.part_count:
        await store.erase(stream_id, client)
    elif await store.streams.close(report.stream, by_itself=True):
        _log.info("closed an abandoned stream", extra={"analysis_id": stream_id})
