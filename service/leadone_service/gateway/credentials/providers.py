"""An OpenID provider's public keys and endpoints, found by discovery and kept through its outages."""

import asyncio
import logging
import ssl
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import httpx
import orjson
from joserfc.errors import JoseError
from joserfc.jwk import JWKRegistry, Key

from leadone_common.settings.issuers import is_on_loopback
from leadone_service.gateway.credentials.tokens import InvalidTokenError, Token
from leadone_service.gateway.problems import ProblemError

REFRESH_INTERVAL_S = 300.0
# The least time between two fetches that callers cause, whatever they send.
COOLDOWN_S = 5.0

# Only those with a public key. With HS256, anyone who had the published key could sign.
_ALGORITHMS = (
    *(f"{family}{bits}" for family in ("RS", "PS", "ES") for bits in (256, 384, 512)),
    *("EdDSA", "Ed25519"),
)
_KEY_TYPES = ("RSA", "EC", "OKP")
_FETCH_TIMEOUT_S = 4.0
_RETRY_INTERVAL_S = 30.0
_MAX_DOCUMENT_BYTES = 2**20

_log = logging.getLogger(__name__)


class _UnusableAnswerError(Exception):
    """Its message is ours, so it may be logged."""


class Provider:
    def __init__(self, issuer: str, on_new_keys: Callable[[], None]) -> None:
        self._issuer = issuer
        self._on_new_keys = on_new_keys
        self._configuration: dict[str, Any] = {}
        self._published_keys: list[Any] | None = None
        self._keys: list[Key] = []
        self._fetching: asyncio.Task[bool] | None = None
        self._demanded_at = float("-inf")

    async def keep_fresh(self) -> None:
        """Without this, a key that the provider has withdrawn would be trusted for ever."""
        while True:
            has_fetched = await asyncio.shield(self._start_fetch())
            await asyncio.sleep(REFRESH_INTERVAL_S if has_fetched else _RETRY_INTERVAL_S)

    async def check_signature(self, token: Token) -> None:
        if token.algorithm not in _ALGORITHMS:
            raise InvalidTokenError("must be signed with an RSA, ECDSA or Ed25519 key")
        if token.is_signed_by(self._keys, _ALGORITHMS):
            return
        # A fetch under way may bring the key, or may have begun before the provider added it.
        if await self._wait_for_fetch() and token.is_signed_by(self._keys, _ALGORITHMS):
            return
        await self._fetch_on_demand()
        if self._published_keys is None:
            detail = "The token's provider cannot be reached, or its answer used. Try again shortly."
            raise ProblemError(503, detail, retry_after_s=COOLDOWN_S)
        if not token.is_signed_by(self._keys, _ALGORITHMS):
            raise InvalidTokenError("is not signed with any of its provider's keys")

    async def sign_in_endpoints(self) -> tuple[str, str] | None:
        """Those for authorization and for tokens. None while they are unknown."""
        if not self._configuration:
            await self._fetch_on_demand()
        with suppress(_UnusableAnswerError):
            authorization = self._endpoint(self._configuration, "authorization_endpoint")
            return authorization, self._endpoint(self._configuration, "token_endpoint")
        return None

    async def _fetch_on_demand(self) -> None:
        if time.monotonic() - self._demanded_at >= COOLDOWN_S:
            self._demanded_at = time.monotonic()
            self._start_fetch()
        await self._wait_for_fetch()

    async def _wait_for_fetch(self) -> bool:
        """True if one was under way, and has succeeded."""
        if self._fetching is None or self._fetching.done():
            return False
        return await asyncio.shield(self._fetching)  # Other requests may be waiting for it too.

    def _start_fetch(self) -> asyncio.Task[bool]:
        if self._fetching is None or self._fetching.done():
            self._fetching = asyncio.create_task(self._try_fetch())
        return self._fetching

    async def _try_fetch(self) -> bool:
        try:
            async with asyncio.timeout(_FETCH_TIMEOUT_S):
                await self._fetch()
        except Exception as error:  # Nothing that a provider sends may end the refreshing.
            facts = {"issuer": self._issuer, "cause": _cause_of(error), "cached_keys": len(self._keys)}
            _log.warning("a token issuer's keys could not be fetched", extra=facts)
            return False
        return True

    async def _fetch(self) -> None:
        async with httpx.AsyncClient(verify=_tls_context(), trust_env=False, timeout=None) as http:
            discovery_url = f"{self._issuer.rstrip('/')}/.well-known/openid-configuration"
            configuration = await _get_object(http, discovery_url, "discovery document")
            if configuration.get("issuer") != self._issuer:
                raise _UnusableAnswerError("Its discovery document names another issuer. Mind a final slash.")
            key_set = await _get_object(http, self._endpoint(configuration, "jwks_uri"), "key set")
        if not isinstance(key_set.get("keys"), list):
            raise _UnusableAnswerError("Its key set has no list of keys.")
        self._configuration = configuration
        if key_set["keys"] != self._published_keys:
            self._published_keys = key_set["keys"]
            self._keys = [key for published in key_set["keys"] if (key := _public_key(published))]
            self._on_new_keys()

    def _endpoint(self, configuration: dict[str, Any], name: str) -> str:
        url = configuration.get(name)
        if isinstance(url, str) and url.isascii():
            with suppress(ValueError):
                is_local = is_on_loopback(self._issuer) and is_on_loopback(url)
                if url.startswith("https://") or (url.startswith("http://") and is_local):
                    return url
        raise _UnusableAnswerError(f"Its discovery document has no https address as {name}.")


async def _get_object(http: httpx.AsyncClient, url: str, what: str) -> dict[str, Any]:
    content = bytearray()
    async with http.stream("GET", url) as response:
        if response.status_code != 200:
            raise _UnusableAnswerError(f"It answered {response.status_code} for its {what}.")
        async for chunk in response.aiter_bytes():
            content += chunk
            if len(content) > _MAX_DOCUMENT_BYTES:
                raise _UnusableAnswerError(f"Its {what} is larger than 1 MiB.")
    try:
        return {**orjson.loads(content)}
    except ValueError, TypeError:
        raise _UnusableAnswerError(f"Its {what} is not a JSON object.") from None


def _public_key(published: Any) -> Key | None:
    """None for a key that is of no use here, which must not spoil the others."""
    if isinstance(published, dict) and published.get("kty") in _KEY_TYPES:
        with suppress(JoseError, ValueError, TypeError, LookupError):
            return JWKRegistry.import_key(published)
    return None


def _cause_of(error: Exception) -> str:
    if isinstance(error, _UnusableAnswerError):
        return str(error)
    if isinstance(error, TimeoutError):
        return f"It did not answer within {_FETCH_TIMEOUT_S:g} s."
    if "CERTIFICATE_VERIFY_FAILED" in str(error):
        return "Its certificate is not trusted, out of date, or for another host."
    return f"The request failed ({type(error).__name__})."


@cache
def _tls_context() -> ssl.SSLContext:
    return httpx.create_ssl_context()
