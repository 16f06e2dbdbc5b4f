"""An upload on its way to the blob store. Whatever becomes of the request, no blob is left without an owner."""

import asyncio
from contextlib import suppress
from hashlib import sha256
from typing import Literal, Self

import orjson

from leadone_common.blobs import names
from leadone_common.blobs.backends import Blobs, own_blobs
from leadone_common.blobs.threads import in_blob_thread
from leadone_common.disks import WORKERS_TMPDIR
from leadone_common.settings.service import Settings
from leadone_common.store.analyses import UPLOAD_LEASE_S, Store, StoredUpload
from leadone_common.store.errors import DiskFullError, StoreUnavailableError
from leadone_common.store.records import UploadedFile, description_json
from leadone_service.gateway.intake.uploads import ChunkedRecording
from leadone_service.gateway.problems import ProblemError, backlog_is_full, upload_lapsed
from leadone_service.gateway.room import Room
from leadone_service.gateway.schemas import UploadOptions

_RENEWAL_INTERVAL_S = UPLOAD_LEASE_S / 10
_RETRY_AFTER_S = 10


class LargeUpload:
    """A context around receiving and accepting, which costs nothing until `begin`."""

    def __init__(
        self, settings: Settings, store: Store, room: Room, analysis_id: str, account: str, *, has_key: bool
    ) -> None:
        self._settings = settings
        self._store = store
        self._room = room
        self._analysis_id = analysis_id
        self._account = account
        self._has_key = has_key
        self._renewing: asyncio.Task[None] | None = None

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        if self._renewing:
            self._renewing.cancel()
            with suppress(StoreUnavailableError):  # The lease then runs out by itself.
                await self._lease("end")

    async def begin(self) -> None:
        self._blobs: Blobs = await in_blob_thread(lambda: own_blobs(self._settings.blob_store))
        self._digest = sha256()
        self._block_count = self._size_bytes = 0
        answer = await self._lease("begin")
        if answer == "full":
            raise backlog_is_full(self._settings.max_backlog)
        if answer == "too_many":
            detail = f"This client or user is at its limit of {self._settings.max_open_uploads} open large uploads."
            raise ProblemError(429, detail, retry_after_s=_RETRY_AFTER_S)
        self._renewing = asyncio.create_task(self._renew())

    async def begin_file(self, declared_bytes: int) -> None:
        """As `begin`, for a file that a worker will copy and read. Its size is 0 if it is not known."""
        await self.begin()
        self._declared_bytes = declared_bytes
        self._temporary_room_bytes = (await self._store.survey()).temporary_room_bytes
        await self._check_room(declared_bytes)

    async def add_block(self, block: bytes) -> None:
        if block:
            await self._check_room(max(self._declared_bytes, self._size_bytes + len(block)))
            await self._put(names.upload_block(self._analysis_id, self._block_count), block)
            self._block_count += 1
            self._size_bytes += len(block)

    def as_file(self, options: UploadOptions) -> StoredUpload:
        """The blocks so far, for a worker to read."""
        file = UploadedFile(
            block_count=self._block_count,
            size_bytes=self._size_bytes,
            options=options.for_reading(),
            symptoms=options.diary(),
        )
        meaning = orjson.dumps(file.options | ({"symptoms": file.symptoms} if file.symptoms else {}))
        return self._stored("file", file.model_dump_json().encode(), meaning)

    async def store_samples(self, recording: ChunkedRecording) -> StoredUpload:
        await self._room.check_blobs(self._blobs, sum(map(len, recording.chunks)))
        for number, chunk in enumerate(recording.chunks):
            await self._put(names.sample_chunk(self._analysis_id, number), chunk)
        description = description_json(recording.description)
        return self._stored("description", description, description)

    async def _check_room(self, file_bytes: int) -> None:
        """Its samples lie beside the file for a while, and are taken to be as large."""
        await self._room.check_blobs(self._blobs, 2 * file_bytes - self._size_bytes)
        if self._temporary_room_bytes is not None and file_bytes > self._temporary_room_bytes:
            raise DiskFullError(WORKERS_TMPDIR)

    def _stored(self, field: Literal["file", "description"], value: bytes, meaning: bytes) -> StoredUpload:
        return StoredUpload(self._blobs.location, field, value, self._digest.digest() + meaning)

    async def _put(self, name: str, content: bytes) -> None:
        def put() -> None:
            self._digest.update(content)
            self._blobs.put(name, content)

        assert self._renewing
        if self._renewing.done():
            raise upload_lapsed()
        await in_blob_thread(put)

    async def _renew(self) -> None:
        while True:
            await asyncio.sleep(_RENEWAL_INTERVAL_S)
            with suppress(StoreUnavailableError):
                if await self._lease("renew") != "held":
                    return

    async def _lease(self, action: Literal["begin", "renew", "end"]) -> str:
        return await self._store.lease_upload(
            action, self._analysis_id, self._account, self._blobs.location, has_key=self._has_key
        )
