"""Access tokens by OAuth2's client credentials grant, with a secret or as SMART Backend Services."""

import asyncio
import re
import time
from http import HTTPStatus
from typing import Any
from urllib.parse import quote

import orjson
from authlib.oauth2.auth import ClientAuth
from authlib.oauth2.rfc6749.parameters import prepare_token_request
from authlib.oauth2.rfc7523 import PrivateKeyJWT

from leadone_common.settings.webhooks import OAuth2
from leadone_workers.webhooks.attempt import AttemptError
from leadone_workers.webhooks.http import HttpClient, Reply
from leadone_workers.webhooks.private_key import PrivateKey, load_private_key

_RENEWAL_MARGIN_S = 30.0
_ASSUMED_LIFETIME_S = 300.0
# SMART allows 300 s. The rest is for a server whose clock is behind.
_ASSERTION_LIFETIME_S = 240
_TOKEN = re.compile(r"[!-~]+")
# RFC 6749, section 5.2. Anything else in a refusal may repeat the secret.
_ERROR_CODES = (
    "invalid_request",
    "invalid_client",
    "invalid_grant",
    "unauthorized_client",
    "unsupported_grant_type",
    "invalid_scope",
)


class TokenSource:
    def __init__(self, settings: OAuth2, http: HttpClient) -> None:
        self._settings = settings
        self._http = http
        self._key = load_private_key(settings) if settings.private_key_file else None
        self._prefers_body = False
        self._lock = asyncio.Lock()
        self._token: str | None = None
        self._renew_at = 0.0

    async def token(self, *, refused: str | None = None) -> str:
        """`refused` is a token that the receiver no longer takes. Deliveries under way share one renewal."""
        async with self._lock:
            if self._token in (None, refused) or time.monotonic() >= self._renew_at:
                self._token = None
                asked_at = time.monotonic()
                self._token, lifetime_s = _read_token(await self._request())
                self._renew_at = asked_at + max(lifetime_s - _RENEWAL_MARGIN_S, lifetime_s / 2)
            assert self._token is not None
            return self._token

    async def _request(self) -> Reply:
        if self._key:
            return await self._post(self._by_assertion(self._key))
        # Some servers take the secret only in a header and some only in the body, and none says which.
        reply = await self._post(self._by_secret(in_body=self._prefers_body))
        if reply.status in (HTTPStatus.BAD_REQUEST, HTTPStatus.UNAUTHORIZED):
            second = await self._post(self._by_secret(in_body=not self._prefers_body))
            if second.is_success:
                self._prefers_body = not self._prefers_body
            if second.is_success or _error_code(reply) in (None, "invalid_client", "invalid_request"):
                return second
        return reply

    def _by_secret(self, *, in_body: bool) -> ClientAuth:
        client_id, secret = self._settings.client_id, self._settings.client_secret or ""
        if in_body:
            return ClientAuth(client_id, secret, "client_secret_post")
        # RFC 6749 wants both encoded inside the header, which Authlib leaves to its caller.
        return ClientAuth(quote(client_id, safe=""), quote(secret, safe=""), "client_secret_basic")

    def _by_assertion(self, key: PrivateKey) -> ClientAuth:
        method = PrivateKeyJWT(
            self._settings.token_url,
            claims={"exp": int(time.time()) + _ASSERTION_LIFETIME_S},
            headers={"typ": "JWT", "kid": key.key_id},
            alg=key.algorithm,
        )
        return ClientAuth(self._settings.client_id, key.key, method)

    async def _post(self, auth: ClientAuth) -> Reply:
        form = prepare_token_request("client_credentials", scope=self._settings.scope or None)
        headers = {"Accept": "application/json", "Content-Type": "application/x-www-form-urlencoded"}
        url, headers, form = auth.prepare("POST", self._settings.token_url, headers, form)
        try:
            return await self._http.post(url, form.encode(), headers, needs_body=True)
        except AttemptError as error:
            raise AttemptError(f"The token server could not be reached. {error}") from None


def _read_token(reply: Reply) -> tuple[str, float]:
    """The token and its lifetime in seconds."""
    fields = _fields(reply)
    token = fields.get("access_token")
    if reply.is_success and isinstance(token, str) and _TOKEN.fullmatch(token):
        lifetime = str(fields.get("expires_in"))  # Some servers send it as text.
        return token, float(lifetime) if re.fullmatch(
            r"[0-9]{1,9}(\.[0-9]+)?", lifetime
        ) else _ASSUMED_LIFETIME_S
    code = _error_code(reply)
    cause = f" ({code})" if code else " without a token" if reply.is_success else ""
    raise AttemptError(f"The token server answered {reply.describe_status()}{cause}.", reply.retry_after_s)


def _error_code(reply: Reply) -> str | None:
    code = _fields(reply).get("error")
    return code if code in _ERROR_CODES else None


def _fields(reply: Reply) -> dict[str, Any]:
    try:
        fields = orjson.loads(reply.body)
    except orjson.JSONDecodeError:
        return {}
    return fields if isinstance(fields, dict) else {}
