"""Who is calling, and whether they may."""

import hmac
from hashlib import sha256
from typing import Annotated

from fastapi import Depends, Request
from fastapi.security.utils import get_authorization_scheme_param

from leadone_common.settings.service import KEYLESS_CLIENT
from leadone_service.gateway.problems import ProblemError, documented
from leadone_service.gateway.state import gateway_of, log_facts

ACCESS_PROBLEMS = documented(
    {
        401: "The server has keys, and the request has none of them.",
        429: "The client is past its rate limit, or its limit of open uploads or streams.",
        503: "The server is overloaded, or its store is full or unreachable.",
    }
)

SECURITY_SCHEMES = {
    "ApiKey": {
        "type": "http",
        "description": "A key from `LEADONE_API_KEYS`, if the server has any.",
        "scheme": "bearer",
    }
}


async def admit(request: Request) -> str:
    """The caller's client name. Counts the request against that client's rate limit."""
    gateway = gateway_of(request)
    settings = gateway.settings
    if not settings.api_keys:
        return KEYLESS_CLIENT
    scheme, key = get_authorization_scheme_param(request.headers.get("authorization"))
    has_key = scheme.lower() == "bearer" and bool(key)
    client = _owner(key, settings.api_keys) if has_key else None
    if client is None:
        fault = "The API key is not valid" if has_key else "This server needs an API key"
        detail = f"{fault}. Send one as Authorization: Bearer <key>."
        raise ProblemError(401, detail, field="Authorization", headers={"WWW-Authenticate": "Bearer"})
    log_facts(request)["client"] = client
    if settings.rate_limit_per_minute and (wait_s := await gateway.store.spend_allowance(client)):
        detail = f"This client is past its rate limit of {settings.rate_limit_per_minute} requests a minute."
        raise ProblemError(429, detail, retry_after_s=wait_s)
    return client


Client = Annotated[str, Depends(admit)]


def _owner(presented: str, keys: dict[str, str]) -> str | None:
    """Compares digests, and all of them, so that timing shows neither a key's length nor its place."""
    digest = sha256(presented.encode()).digest()
    owners = [
        name for name, key in keys.items() if hmac.compare_digest(digest, sha256(key.encode()).digest())
    ]
    return owners[0] if owners else None
