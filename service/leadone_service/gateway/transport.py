"""Sends an answer's head with its body. uvicorn writes them apart, which wakes the client twice."""

import asyncio
from typing import Any


class PairingTransport:
    """Holds a write back until the next one, or else until the loop's next turn."""

    def __init__(self, transport: asyncio.Transport) -> None:
        self._transport = transport
        self._held: bytes | None = None
        self.is_closing = transport.is_closing

    def __getattr__(self, name: str) -> Any:
        return getattr(self._transport, name)

    def write(self, data: bytes) -> None:
        if self._held is None:
            self._held = data
            asyncio.get_running_loop().call_soon(self._flush)
        else:
            self._flush(data)

    def close(self) -> None:
        self._flush()
        self._transport.close()

    def _flush(self, following: bytes = b"") -> None:
        held, self._held = self._held, None
        if held is not None and not self.is_closing():
            self._transport.writelines((held, following))
