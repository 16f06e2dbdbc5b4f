"""Receives request bodies within the limits, and has each one read where it stalls nothing."""

import asyncio
import io
from collections.abc import Mapping

from starlette.requests import ClientDisconnect, Request

from leadone.formats.packing import too_large
from leadone.recording import MAX_FILE_BYTES
from leadone_service.gateway.helpers.pool import HelperPool
from leadone_service.gateway.intake import uploads
from leadone_service.gateway.problems import ProblemError
from leadone_service.gateway.schemas import UploadOptions
from leadone_workers.store.layout import Lane

_MAX_HELD_BYTES = 16 * MAX_FILE_BYTES
# Large bodies may fill only part of that, so that they cannot crowd out usual ones.
_MAX_HELD_BYTES_FOR_LARGE = 12 * MAX_FILE_BYTES
_LARGE_BYTES = 2**20
_MAX_SILENCE_S = 30.0
_CONTENT_ENCODINGS = ("", "identity", "gzip", "x-gzip")


class Intake:
    def __init__(self, readers: Mapping[Lane, HelperPool]) -> None:
        self._readers = readers
        self._held_bytes = 0
        self._turn = asyncio.Lock()

    async def read(self, request: Request, options: UploadOptions) -> uploads.Upload:
        if request.headers.get("content-encoding", "").strip().lower() not in _CONTENT_ENCODINGS:
            raise ProblemError(415, "Content-Encoding must be gzip, or left out.", field="Content-Encoding")
        if int(request.headers.get("content-length", 0)) > MAX_FILE_BYTES:
            raise too_large("The body is")
        with io.BytesIO() as body:
            try:
                await self._receive(request, body)
                return await self._read(body.getvalue(), request.headers.get("content-type", ""), options)
            finally:
                self._held_bytes -= body.tell()

    async def _receive(self, request: Request, body: io.BytesIO) -> None:
        clock = asyncio.get_running_loop().time
        try:
            async with asyncio.timeout(_MAX_SILENCE_S) as silence:
                async for chunk in request.stream():
                    silence.reschedule(clock() + _MAX_SILENCE_S)
                    self._held_bytes += body.write(chunk)
                    self._check_size(body.tell())
        except TimeoutError:
            detail = f"The body stopped arriving for {_MAX_SILENCE_S:g} s. Send it again."
            raise ProblemError(408, detail, headers={"Connection": "close"}) from None
        except ClientDisconnect:
            raise ProblemError(400, "The connection closed before the body had arrived.") from None

    def _check_size(self, size_bytes: int) -> None:
        if size_bytes > MAX_FILE_BYTES:
            raise too_large("The body is")
        if self._held_bytes > (_MAX_HELD_BYTES_FOR_LARGE if size_bytes > _LARGE_BYTES else _MAX_HELD_BYTES):
            raise ProblemError(503, "Too many uploads are under way. Try again shortly.", retry_after_s=5)

    async def _read(self, body: bytes, content_type: str, options: UploadOptions) -> uploads.Upload:
        # One body for each turn of the loop. A burst would otherwise run as a block, and starve all else.
        async with self._turn:
            await asyncio.sleep(0)
            content = uploads.unpacked_if_small(body)
            if upload := uploads.read_if_quick(content, options):
                return upload
            lane = uploads.reading_lane(content)
            del content  # Only the body as sent counts against the limit, so only that may wait.
        async with self._readers[lane].borrow() as helper:
            return await helper.call(uploads.read_upload, body, content_type, options)
