"""Keeps web pages away from a server that has no keys.

Any page can make a browser POST to localhost, and DNS rebinding lets it read the answers too.
"""

from ipaddress import ip_address
from urllib.parse import urlsplit

from starlette.datastructures import Headers

from leadone_common.settings.service import Settings
from leadone_service.gateway.problems import ProblemError


def check_host_and_origin(headers: Headers, settings: Settings) -> None:
    if settings.checks_callers:
        return
    host = headers.get("host", "localhost").lower()
    if not _is_own_host(host, settings):
        detail = "This server has no API keys, so it answers only to localhost and LEADONE_ALLOWED_HOSTS."
        raise ProblemError(403, detail, field="Host")
    origin = headers.get("origin")
    if origin is None or origin.lower() in (f"http://{host}", f"https://{host}"):
        return
    if origin not in settings.cors_origins and "*" not in settings.cors_origins:
        detail = "This server has no API keys, so it answers only its own page and LEADONE_CORS_ORIGINS."
        raise ProblemError(403, detail, field="Origin")


def _is_own_host(host: str, settings: Settings) -> bool:
    try:
        name = urlsplit(f"//{host}").hostname or ""
        if name == "localhost" or name in (allowed.lower() for allowed in settings.allowed_hosts):
            return True
        # An address cannot be rebound, so any will do once the operator has opened the server.
        return ip_address(name).is_loopback or settings.allow_no_keys
    except ValueError:
        return False
