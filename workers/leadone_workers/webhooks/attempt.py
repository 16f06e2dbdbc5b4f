"""One attempt at a delivery, and when to make the next."""

import asyncio
import random
import ssl
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from http import HTTPStatus

import httpx

ATTEMPT_TIMEOUT_S = 15.0

_JITTER = 0.2
_MAX_RETRY_AFTER_S = 24 * 3600.0
_MAX_REPLY_BYTES = 64 * 1024
_REPLY_BODY_TIMEOUT_S = 1.0


@dataclass(frozen=True)
class Outcome:
    """`error` is None on success. Clients see it, so it names no address and quotes no reply."""

    error: str | None = None
    retry_after_s: float = 0.0
    is_gone: bool = False


async def post(client: httpx.AsyncClient, url: str, body: bytes, headers: dict[str, str]) -> Outcome:
    try:
        # httpx times each read alone, which a receiver that drips its answer would outlast.
        async with asyncio.timeout(ATTEMPT_TIMEOUT_S):
            response = await client.send(
                client.build_request("POST", url, content=body, headers=headers), stream=True
            )
    except TimeoutError:
        return Outcome(f"No answer within {ATTEMPT_TIMEOUT_S:g} s.")
    except httpx.HTTPError as error:
        return Outcome("The TLS handshake failed." if _is_tls_failure(error) else "The connection failed.")
    await _discard_body(response)
    if response.is_success:
        return Outcome()
    note = ", and redirects are not followed" if response.is_redirect else ""
    return Outcome(
        f"The receiver answered {response.status_code}{note}.",
        retry_after_s=_retry_after_s(response.headers.get("retry-after", "")),
        is_gone=response.status_code == HTTPStatus.GONE,
    )


def retry_delay_s(delays_s: Sequence[float], attempts_made: int, outcome: Outcome) -> float | None:
    """None when there is to be no other attempt."""
    if outcome.error is None or outcome.is_gone or attempts_made > len(delays_s):
        return None
    return max(delays_s[attempts_made - 1] * random.uniform(1 - _JITTER, 1 + _JITTER), outcome.retry_after_s)


async def _discard_body(response: httpx.Response) -> None:
    """Reading a short body to its end keeps the connection for the next delivery."""
    with suppress(TimeoutError, httpx.HTTPError):
        async with asyncio.timeout(_REPLY_BODY_TIMEOUT_S):
            async for _ in response.aiter_raw():
                if response.num_bytes_downloaded > _MAX_REPLY_BYTES:
                    break
    await response.aclose()


def _retry_after_s(header: str) -> float:
    try:
        if header.isdecimal():
            seconds = float(header)
        else:
            moment = parsedate_to_datetime(header)
            seconds = (moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.now(UTC)).total_seconds()
    except (ValueError, OverflowError):
        return 0.0
    return min(max(seconds, 0.0), _MAX_RETRY_AFTER_S)


def _is_tls_failure(error: BaseException | None) -> bool:
    while error is not None and not isinstance(error, ssl.SSLError):
        error = error.__cause__ or error.__context__
    return error is not None
