"""HL7's Minimal Lower Layer Protocol: a message in a frame over TCP, and its acknowledgement in another."""

import asyncio
import ssl
from contextlib import suppress
from urllib.parse import urlsplit

from leadone_workers.webhooks.attempt import AttemptError
from leadone_workers.webhooks.tls import describe_connection_error

_START, _END = b"\x0b", b"\x1c"
_MAX_REPLY_BYTES = 1024 * 1024
_CLOSE_TIMEOUT_S = 1.0


async def exchange(url: str, message: bytes, tls: ssl.SSLContext) -> bytes:
    """A connection for each message: none goes stale, and a late answer is never taken for the next one's."""
    address = urlsplit(url)
    try:
        reader, writer = await asyncio.open_connection(
            address.hostname,
            address.port,
            ssl=tls if address.scheme == "mllps" else None,
            limit=_MAX_REPLY_BYTES,
        )
        try:
            writer.write(_START + message + _END + b"\r")
            frame = await reader.readuntil(_END)
            writer.close()
            with suppress(OSError):
                await asyncio.wait_for(writer.wait_closed(), _CLOSE_TIMEOUT_S)
        finally:
            writer.transport.abort()
    except asyncio.IncompleteReadError:
        raise AttemptError("The receiver closed the connection without an acknowledgement.") from None
    except asyncio.LimitOverrunError:
        raise AttemptError("The receiver's answer is not MLLP.") from None
    except OSError as error:
        raise AttemptError(describe_connection_error(error)) from None
    return frame.removesuffix(_END).rpartition(_START)[2]
