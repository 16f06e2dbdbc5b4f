"""Admits a request: finds its caller, and counts it against their rate limit."""

from typing import Annotated

from fastapi import Depends, Request
from fastapi.security.utils import get_authorization_scheme_param

from leadone_common.settings.service import KEYLESS_CLIENT
from leadone_service.gateway.caller import Caller
from leadone_service.gateway.problems import ProblemError, documented
from leadone_service.gateway.state import gateway_of, log_facts

ACCESS_PROBLEMS = documented(
    {
        401: "The server checks callers, and the key or token is missing, wrong or expired.",
        403: "The token may not do this. Or the server has no keys, and the Host or Origin header is foreign.",
        429: "The key or the user is past its rate limit, or its limit of open uploads or streams.",
        503: "The server is overloaded, its store is full or unreachable, or the token's provider is.",
    }
)

SECURITY_SCHEMES = {
    "ApiKey": {
        "type": "http",
        "description": "A key from `LEADONE_API_KEYS` or a user's token, if the server checks callers.",
        "scheme": "bearer",
    }
}

_KEYLESS_CALLER = Caller(KEYLESS_CLIENT)


async def admit(request: Request) -> Caller:
    gateway = gateway_of(request)
    settings = gateway.settings
    caller = await _identify(request) if settings.checks_callers else _KEYLESS_CALLER
    facts = log_facts(request)
    facts |= {"client": caller.client, "actor": caller.subject or caller.client}
    if caller.user:
        facts["issuer"] = caller.user.issuer
    per_minute = settings.rate_limit_per_minute if settings.checks_callers else 0
    if caller.user and settings.user_rate_limit_per_minute is not None:
        per_minute = settings.user_rate_limit_per_minute
    if per_minute and (wait_s := await gateway.store.allowances.spend(caller.account, per_minute)):
        detail = f"This {caller.kind} is past its rate limit of {per_minute} requests a minute."
        raise ProblemError(429, detail, retry_after_s=wait_s)
    return caller


Admitted = Annotated[Caller, Depends(admit)]


async def _identify(request: Request) -> Caller:
    scheme, credential = get_authorization_scheme_param(request.headers.get("authorization"))
    is_bearer = scheme.lower() == "bearer" and bool(credential)
    if is_bearer and (caller := await gateway_of(request).credentials.identify(credential)):
        return caller
    fault = "The API key or token is not valid" if is_bearer else "This server needs an API key or a token"
    detail = f"{fault}. Send one as Authorization: Bearer <key or token>."
    raise ProblemError(401, detail, field="Authorization", headers={"WWW-Authenticate": "Bearer"})
