"""Receives request bodies within the limits, and has each one read where it stalls nothing."""

import asyncio
import io
import time
from collections.abc import Mapping

from starlette.requests import Request

from leadone.errors import TooLargeError
from leadone.formats.content.compression import GZIP_MAGIC
from leadone.recording import MAX_FILE_BYTES
from leadone_common.store.analyses import StoredUpload
from leadone_common.store.layout import JobQueueName
from leadone_common.store.records import PackedRecording
from leadone_common.store.streams import Part
from leadone_service.gateway.intake import parts, uploads
from leadone_service.gateway.intake.forms import FormReader, form_boundary
from leadone_service.gateway.intake.large import LargeUpload
from leadone_service.gateway.problems import ProblemError
from leadone_service.gateway.schemas import UploadDetails, UploadOptions
from leadone_service.gateway.subprocesses import SubprocessPool

_MAX_HELD_BYTES = 16 * MAX_FILE_BYTES
# Large bodies may fill only part of that, so that they cannot crowd out usual ones.
_MAX_HELD_BYTES_FOR_LARGE = 12 * MAX_FILE_BYTES
_LARGE_BYTES = 2**20
_BLOCK_BYTES = 4 * 2**20
_MAX_OPTIONS_BYTES = 2**20
_MIN_BYTES_A_S = 500  # 4 kbit/s, half of what the slowest mobile data carries.
_CONTENT_ENCODINGS = ("", "identity", "gzip", "x-gzip")


class _Body:
    """A request's body, taken a piece at a time. The current piece counts against the gateway's memory."""

    def __init__(self, request: Request, intake: Intake, limit_bytes: int, advice: str) -> None:
        if request.headers.get("content-encoding", "").strip().lower() not in _CONTENT_ENCODINGS:
            raise ProblemError(415, "Content-Encoding must be gzip, or left out.", field="Content-Encoding")
        self.declared_bytes = int(request.headers.get("content-length", 0))
        self.has_ended = False
        self._intake = intake
        self._limit_bytes = limit_bytes
        self._advice = advice
        self._received_bytes = self._held_bytes = 0
        self._allowance_s = intake.body_timeout_s
        self._check_size(self.declared_bytes)
        self._receive = request.receive

    def __enter__(self) -> _Body:
        return self

    def __exit__(self, *_: object) -> None:
        self._hold(0)

    async def take(self, size_bytes: int) -> bytes:
        """The rest of the body, or else a little more than this much."""
        piece = io.BytesIO()
        while not self.has_ended and piece.tell() <= size_bytes:
            self._received_bytes += piece.write(await self._next_chunk())
            self._check_size(self._received_bytes)
            self._hold(piece.tell())
            self._check_memory()
        return piece.getvalue()

    async def _next_chunk(self) -> bytes:
        """Waiting for the sender uses up its allowance, and each byte earns some back."""
        timeout_s, asked_at = self._intake.body_timeout_s, time.monotonic()
        try:
            async with asyncio.timeout(min(timeout_s, self._allowance_s)):
                message = await self._receive()
        except TimeoutError:
            fault = f"stopped for {timeout_s:g} s, or came at under {_MIN_BYTES_A_S} bytes a second"
            raise ProblemError(
                408, f"The body {fault}. Send it again.", headers={"Connection": "close"}
            ) from None
        if message["type"] == "http.disconnect":
            raise ProblemError(400, "The connection closed before the body had arrived.")
        self.has_ended = not message.get("more_body")
        chunk: bytes = message.get("body", b"")
        self._allowance_s += len(chunk) / _MIN_BYTES_A_S - (time.monotonic() - asked_at)
        # A quick start must not pay for hours of trickling.
        self._allowance_s = min(self._allowance_s, 2 * timeout_s)
        return chunk

    def _hold(self, size_bytes: int) -> None:
        self._intake.held_bytes += size_bytes - self._held_bytes
        self._held_bytes = size_bytes

    def _check_size(self, size_bytes: int) -> None:
        if size_bytes > self._limit_bytes:
            raise TooLargeError(
                f"The body is larger than the limit of {self._limit_bytes / 2**20:g} MiB. {self._advice}"
            )

    def _check_memory(self) -> None:
        is_large = self._held_bytes > _LARGE_BYTES
        if self._intake.held_bytes > (_MAX_HELD_BYTES_FOR_LARGE if is_large else _MAX_HELD_BYTES):
            raise ProblemError(503, "Too many uploads are under way. Try again shortly.", retry_after_s=5)


class Intake:
    def __init__(
        self, readers: Mapping[JobQueueName, SubprocessPool], max_upload_bytes: int, body_timeout_s: float
    ) -> None:
        self._readers = readers
        self._max_upload_bytes = max_upload_bytes
        self._turn = asyncio.Lock()
        self.body_timeout_s = body_timeout_s
        self.held_bytes = 0

    async def read(
        self, request: Request, options: UploadOptions, large: LargeUpload
    ) -> tuple[PackedRecording | StoredUpload, UploadDetails]:
        """A body of up to 32 MiB is read now. A larger one, packed or unpacked, is stored for a worker to read."""
        content_type = request.headers.get("content-type", "")
        with _Body(request, self, self._max_upload_bytes, "Send the ECG alone, or packed.") as body:
            piece = b"" if body.declared_bytes > MAX_FILE_BYTES else await body.take(MAX_FILE_BYTES)
            is_whole = body.has_ended and len(piece) <= MAX_FILE_BYTES
            if is_whole and (upload := await self._read(piece, content_type, options)):
                if isinstance(upload.recording, PackedRecording):
                    return upload.recording, upload.details
                await large.begin()
                return await large.store_samples(upload.recording), upload.details
            await large.begin_file(body.declared_bytes)
            boundary = form_boundary(content_type)
            form = FormReader(boundary) if boundary else None
            piece = piece or await body.take(_BLOCK_BYTES)
            if form and piece.startswith(GZIP_MAGIC):
                raise TooLargeError(
                    "A gzipped form may unpack to 32 MiB at most. Pack the file, not the form."
                )
            is_first = True
            while piece:
                block = await asyncio.to_thread(form.feed, piece) if form else piece
                if is_first:
                    uploads.refuse_large_json(block)
                await large.add_block(block)
                is_first, piece = False, await body.take(_BLOCK_BYTES)
            options = form.finish(options) if form else options
            return large.as_file(options), options

    async def read_part(self, request: Request) -> Part:
        with _Body(request, self, MAX_FILE_BYTES, "Send shorter parts.") as body:
            content = await body.take(MAX_FILE_BYTES)
            await self._take_turn()
            unpacked = uploads.unpacked_if_small(content)
            if parts.is_quick(unpacked):
                return parts.read_part(unpacked)
            queue = uploads.reading_queue(unpacked)
            del unpacked
            async with self._readers[queue].borrow() as process:
                return await process.call(parts.read_part, content)

    async def read_options(self, request: Request) -> bytes:
        with _Body(request, self, _MAX_OPTIONS_BYTES, "This route takes no samples.") as body:
            return uploads.unpacked_if_small(await body.take(_MAX_OPTIONS_BYTES))

    async def _read(self, body: bytes, content_type: str, options: UploadOptions) -> uploads.Upload | None:
        await self._take_turn()
        content = uploads.unpacked_if_small(body)
        if upload := uploads.read_if_quick(content, options):
            return upload
        queue = uploads.reading_queue(content)
        del content  # Only the body as sent counts against the limit, so only that may wait.
        async with self._readers[queue].borrow() as process:
            return await process.call(uploads.read_upload, body, content_type, options)

    async def _take_turn(self) -> None:
        """One body for each turn of the loop. A burst would otherwise run as a block, and starve all else."""
        await self._turn.acquire()
        asyncio.get_running_loop().call_soon(self._turn.release)
