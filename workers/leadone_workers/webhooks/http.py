"""A POST and its reply."""

import asyncio
import ssl
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

import httpx

import leadone
from leadone_workers.webhooks.attempt import AttemptError
from leadone_workers.webhooks.tls import describe_connection_error

# A FHIR server may repeat all that it was sent.
_MAX_REPLY_BYTES = 32 * 1024 * 1024
_MAX_UNNEEDED_REPLY_BYTES = 64 * 1024
_UNNEEDED_REPLY_TIMEOUT_S = 1.0
_MAX_RETRY_AFTER_S = 24 * 3600.0


@dataclass(frozen=True)
class Reply:
    status: int
    content_type: str
    retry_after_s: float
    body: bytes = field(repr=False)

    @property
    def is_success(self) -> bool:
        return httpx.codes.is_success(self.status)

    def describe_status(self) -> str:
        note = ", and redirects are not followed" if httpx.codes.is_redirect(self.status) else ""
        return f"{self.status}{note}"


class HttpClient:
    """It sets no time limit: httpx times each read alone, which a reply that drips would outlast."""

    def __init__(self, tls: ssl.SSLContext) -> None:
        # A proxy named in the environment must not come to see patient data by accident.
        self._client = httpx.AsyncClient(
            verify=tls,
            trust_env=False,
            follow_redirects=False,
            timeout=None,
            headers={"user-agent": f"leadone/{leadone.__version__}"},
        )

    async def close(self) -> None:
        await self._client.aclose()

    async def post(self, url: str, body: bytes, headers: Mapping[str, str], *, needs_body: bool) -> Reply:
        """With `needs_body`, a 2xx whose body breaks off is an error. Otherwise the status is answer enough."""
        content = bytearray()
        try:
            async with self._client.stream("POST", url, content=body, headers=headers) as response:
                if needs_body and response.is_success:
                    await _read(response, content, _MAX_REPLY_BYTES)
                else:
                    # Reading a short body to its end keeps the connection for the next delivery.
                    with suppress(TimeoutError, httpx.HTTPError):
                        async with asyncio.timeout(_UNNEEDED_REPLY_TIMEOUT_S):
                            await _read(response, content, _MAX_UNNEEDED_REPLY_BYTES)
        except (httpx.HTTPError, ssl.SSLError) as error:
            raise AttemptError(describe_connection_error(error)) from None
        retry_after_s = _retry_after_s(response.headers.get("retry-after", ""))
        return Reply(
            response.status_code, response.headers.get("content-type", ""), retry_after_s, bytes(content)
        )


async def _read(response: httpx.Response, content: bytearray, max_bytes: int) -> None:
    async for chunk in response.aiter_bytes():
        content += chunk
        if len(content) > max_bytes:
            break


def _retry_after_s(header: str) -> float:
    try:
        if header.isdecimal():
            seconds = float(header)
        else:
            moment = parsedate_to_datetime(header)
            seconds = (moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.now(UTC)).total_seconds()
    except ValueError, OverflowError:
        return 0.0
    return min(max(seconds, 0.0), _MAX_RETRY_AFTER_S)
