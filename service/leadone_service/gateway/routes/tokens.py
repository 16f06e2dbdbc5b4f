"""The route by which an app's backend gets a token for one of its users."""

from fastapi import APIRouter, Request

from leadone_service.gateway.audit import log_action
from leadone_service.gateway.caller import insufficient_scope
from leadone_service.gateway.credentials.minting import mint
from leadone_service.gateway.guards.access import ACCESS_PROBLEMS, Admitted
from leadone_service.gateway.intake.parts import json_object
from leadone_service.gateway.problems import ProblemError, documented
from leadone_service.gateway.routes.submission import BODY_PROBLEMS, json_body
from leadone_service.gateway.schemas import TokenRequest, TokenResponse, validated
from leadone_service.gateway.state import gateway_of

router = APIRouter(tags=["access"], responses=ACCESS_PROBLEMS)

_DEFAULT_LIFETIME_S = 3600


@router.post(
    "/v1/tokens",
    response_description="The token.",
    responses=BODY_PROBLEMS | documented({422: "A field cannot be used."}),
    openapi_extra=json_body("TokenRequest"),
)
async def create_token(request: Request, caller: Admitted) -> TokenResponse:
    """Mints a token for one user. It needs an API key, so call it from your backend and never from an app."""
    gateway = gateway_of(request)
    if caller.user:
        raise insufficient_scope("A token cannot mint tokens. That needs an API key.")
    if caller.client not in gateway.settings.api_keys:
        raise ProblemError(
            403, "This server lets everyone in, so a token would mean nothing. Set LEADONE_API_KEYS."
        )
    asked = validated(TokenRequest, json_object(await gateway.intake.read_options(request)))
    scope, lifetime_s = asked.scope or "", asked.expires_in or _DEFAULT_LIFETIME_S
    token = mint(
        caller.client,
        gateway.settings.api_keys[caller.client],
        subject=asked.subject,
        name=asked.name,
        scope=scope,
        lifetime_s=lifetime_s,
    )
    log_action(request, "minted", detail=asked.subject, scope=scope)
    return TokenResponse(access_token=token, token_type="Bearer", expires_in=lifetime_s)
