"""The gateway's socket. The supervisor holds it, so connections wait rather than fail during a restart."""

import errno
import socket
import time
from ipaddress import ip_address

from leadone.errors import InputError
from leadone_common.settings.service import Settings

_BACKLOG = 4096
# The gateway of a killed supervisor holds the port for a moment longer.
_BIND_PATIENCE_S = 1.0


def listen(host: str, port: int, settings: Settings) -> socket.socket:
    try:
        found = socket.getaddrinfo(host or None, port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE)
    except socket.gaierror, UnicodeError:
        raise InputError(f"--host {host} is not an address of this machine.") from None
    family, _, _, _, address = min(found, key=lambda each: each[0] != socket.AF_INET)
    check_exposure(str(address[0]), settings)
    deadline = time.monotonic() + _BIND_PATIENCE_S
    while True:
        try:
            return socket.create_server(address, family=family, backlog=_BACKLOG)
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                raise InputError(f"Cannot listen on {host} port {port}: {error.strerror}.") from None
            if time.monotonic() > deadline:
                raise InputError(f"Port {port} is already in use. Choose another with --port.") from None
        time.sleep(0.1)


def check_exposure(address: str, settings: Settings) -> None:
    if not (ip_address(address).is_loopback or settings.checks_callers or settings.allow_no_keys):
        raise InputError(
            f"Refusing to listen on {address} with no API keys, since anyone on the network could use the "
            "server. Set LEADONE_API_KEYS, or pass --allow-no-keys if something else guards it."
        )


def local_authority(listening: socket.socket) -> str:
    """The host and port by which this machine reaches the socket."""
    host, port = listening.getsockname()[:2]
    if listening.family == socket.AF_INET6:
        return f"[{'::1' if host == '::' else host}]:{port}"
    return f"{'127.0.0.1' if host == '0.0.0.0' else host}:{port}"
