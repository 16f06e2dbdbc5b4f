"""The sign-in page, which alone may talk to the providers, and what it needs to know of them."""

import re
from typing import Any
from urllib.parse import urlsplit

from fastapi import APIRouter, Request, Response

from leadone_common.settings.issuers import SignIn, TokenIssuer
from leadone_service.gateway.credentials.providers import COOLDOWN_S
from leadone_service.gateway.problems import ProblemError
from leadone_service.gateway.state import gateway_of
from leadone_service.page.routes import asset

router = APIRouter(prefix="/sign-in", include_in_schema=False)

_HOST = re.compile(r"[\w.:\[\]-]+", re.ASCII)


@router.get("")
async def sign_in_page(request: Request) -> Response:
    origins = ["'self'"]
    for entry, _ in _offered(request):
        if endpoints := await gateway_of(request).credentials.providers[entry.issuer].sign_in_endpoints():
            token_url = urlsplit(endpoints[1])
            if _HOST.fullmatch(token_url.netloc):
                origins.append(f"{token_url.scheme}://{token_url.netloc}")
    response = asset(request, "sign-in.html")
    policy = response.headers["Content-Security-Policy"]
    response.headers["Content-Security-Policy"] = policy.replace(
        "connect-src 'self'", f"connect-src {' '.join(origins)}"
    )
    # Its address holds the provider's code.
    response.headers.update({"Cache-Control": "no-store", "Referrer-Policy": "strict-origin"})
    return response


@router.get("/providers")
async def list_providers(request: Request) -> list[str]:
    """Their labels. This asks no provider, so one that is down cannot hold up the main page."""
    return [sign_in.label or urlsplit(entry.issuer).netloc for entry, sign_in in _offered(request)]


@router.get("/providers/{number}")
async def describe_provider(request: Request, number: int) -> dict[str, Any]:
    offered = _offered(request)
    if number not in range(len(offered)):
        raise ProblemError(404, "This server offers no such sign-in.")
    entry, sign_in = offered[number]
    endpoints = await gateway_of(request).credentials.providers[entry.issuer].sign_in_endpoints()
    if endpoints is None:
        raise ProblemError(
            503, "The provider cannot be reached. Try again shortly.", retry_after_s=COOLDOWN_S
        )
    return sign_in.model_dump() | {
        "issuer": entry.issuer,
        "audience": entry.audience,
        "authorization_endpoint": endpoints[0],
        "token_endpoint": endpoints[1],
    }


def _offered(request: Request) -> list[tuple[TokenIssuer, SignIn]]:
    return [(entry, entry.sign_in) for entry in gateway_of(request).settings.token_issuers if entry.sign_in]
