"""The gateway's HTTP server: how it listens, and how it drains on SIGTERM."""

import asyncio
import gc
import resource
import socket
from contextlib import suppress

import uvicorn

from leadone_common.allocator import return_large_blocks
from leadone_common.logs import configure_logging
from leadone_common.settings.service import load_settings
from leadone_service.gateway.app import create_app
from leadone_service.gateway.protocol import HttpProtocol
from leadone_service.gateway.state import Gateway

# On SIGTERM, requests may wait this long for their results, and are then answered "queued".
_WAITING_GRACE_S = 3
_DRAIN_TIMEOUT_S = 15
# Longer than the idle timeout of common load balancers, which would otherwise reuse a closing connection.
_KEEP_ALIVE_S = 75
_WANTED_OPEN_FILES = 65_536


class _Server(uvicorn.Server):
    def __init__(self, gateway: Gateway) -> None:
        config = uvicorn.Config(
            create_app(gateway),
            http=HttpProtocol,
            ws="none",
            log_config=None,
            access_log=False,
            proxy_headers=False,
            server_header=False,
            timeout_keep_alive=_KEEP_ALIVE_S,
            timeout_graceful_shutdown=_DRAIN_TIMEOUT_S,
        )
        super().__init__(config)
        self._gateway = gateway

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        asyncio.get_running_loop().call_later(_WAITING_GRACE_S, self._gateway.listener.close)
        await super().shutdown(sockets)


def _allow_many_connections() -> None:
    """The usual soft limit of 1,024 open files is less than the requests that may be waiting."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _WANTED_OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, _WANTED_OPEN_FILES)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))


def serve(listening_descriptor: int) -> None:
    settings = load_settings()
    configure_logging(settings.log_level)
    _allow_many_connections()
    return_large_blocks()
    listening = socket.socket(fileno=listening_descriptor)
    listening.set_inheritable(False)
    server = _Server(Gateway(settings))
    gc.freeze()  # Full collections would otherwise walk every imported object, in the middle of a request.
    gc.enable()
    server.run(sockets=[listening])
