"""From the text after `Bearer` to its caller, without asking the store."""

import time
from hashlib import sha256

from leadone_common.settings.service import Settings
from leadone_service.gateway.caller import Caller
from leadone_service.gateway.credentials.minting import OWN_ISSUER, minting_client
from leadone_service.gateway.credentials.providers import Provider
from leadone_service.gateway.credentials.tokens import InvalidTokenError, Token

_MAX_CACHED_TOKENS = 10_000


class Credentials:
    """Keys and tokens are looked up by their digests, so that timing says nothing about their text."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._keys = {_digest(key): Caller(client) for client, key in settings.api_keys.items()}
        self._verified: dict[bytes, tuple[Caller, float]] = {}
        self.providers = {
            entry.issuer: Provider(entry.issuer, on_new_keys=self._verified.clear)
            for entry in settings.token_issuers
        }

    async def identify(self, credential: str) -> Caller | None:
        """None if it is neither a known key nor shaped like a JWT. Raises ProblemError for a bad token."""
        digest = _digest(credential)
        if digest in self._keys:
            return self._keys[digest]
        if digest in self._verified:
            caller, expires_at = self._verified[digest]
            if time.time() < expires_at:
                return caller
            del self._verified[digest]
        if credential.count(".") != 2:
            return None
        token = Token(credential)
        expires_at = token.expires_at()
        caller = token.caller(await self._verified_client(token))
        if len(self._verified) >= _MAX_CACHED_TOKENS:
            del self._verified[next(iter(self._verified))]
        self._verified[digest] = caller, expires_at
        return caller

    async def _verified_client(self, token: Token) -> str:
        """The issuer decides which keys and algorithms count. The token's header never does."""
        issuer = token.claims.get("iss")
        if issuer == OWN_ISSUER:
            return minting_client(token, self._settings.api_keys)
        entries = [entry for entry in self._settings.token_issuers if entry.issuer == issuer]
        if not entries:
            raise InvalidTokenError("is from an issuer that this server does not know")
        clients = {entry.client for entry in entries if token.is_for(entry.audience)}
        if len(clients) != 1:
            raise InvalidTokenError(
                "is for several clients at once" if clients else "is for another audience"
            )
        await self.providers[entries[0].issuer].check_signature(token)
        return clients.pop()


def _digest(credential: str) -> bytes:
    return sha256(credential.encode()).digest()
