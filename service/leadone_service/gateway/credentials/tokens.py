"""A JWT as it was presented: its signature and its claims, whoever issued it."""

import time
from collections.abc import Collection, Iterable
from contextlib import suppress
from typing import Any

import orjson
from joserfc import jws
from joserfc.errors import JoseError
from joserfc.jwk import Key

from leadone_common.store.users import User
from leadone_service.gateway.caller import MAX_NAME_LENGTH, MAX_SUBJECT_LENGTH, SCOPES, Caller
from leadone_service.gateway.problems import ProblemError

_MAX_TOKEN_LENGTH = 16_384
# For an issuer whose clock is ahead. Expiry gets none, since a client can ask for a new token.
_MAX_CLOCK_SKEW_S = 60
# joserfc lets the built-in errors through for a header of the wrong shape.
_JOSE_ERRORS = (JoseError, ValueError, TypeError, AttributeError, LookupError, RecursionError)


class InvalidTokenError(ProblemError):
    def __init__(self, fault: str) -> None:
        challenge = {"WWW-Authenticate": 'Bearer error="invalid_token"'}
        super().__init__(401, f"The token {fault}.", field="Authorization", headers=challenge)


class _Registry(jws.JWSRegistry):
    """Providers add headers of their own, and some a whole certificate."""

    max_header_length = _MAX_TOKEN_LENGTH

    def __init__(self, algorithms: Collection[str] | None = None) -> None:
        super().__init__(algorithms=algorithms, strict_check_header=False)


class Token:
    """Until `is_signed_by` has said so, the claims are good only for choosing the keys."""

    def __init__(self, text: str) -> None:
        if len(text) > _MAX_TOKEN_LENGTH:
            raise InvalidTokenError(f"is longer than {_MAX_TOKEN_LENGTH:,} characters")
        try:
            self._signature = jws.extract_compact(text.encode(), registry=_Registry())
            self.algorithm: object = self._signature.headers()["alg"]
            self.claims: dict[str, Any] = {**orjson.loads(self._signature.payload)}
        except _JOSE_ERRORS:
            raise InvalidTokenError("is not a signed JWT") from None

    def is_signed_by(self, keys: Iterable[Key], algorithms: Collection[str]) -> bool:
        """A key that the token itself holds or points to is never used."""
        key_id = self._signature.headers().get("kid")
        for key in keys:
            if key_id is None or key.kid in (key_id, None):
                with suppress(*_JOSE_ERRORS):
                    if jws.validate_compact(self._signature, key, registry=_Registry(algorithms)):
                        return True
        return False

    def is_for(self, audience: str) -> bool:
        audiences = self.claims.get("aud")
        return audience in audiences if isinstance(audiences, list) else audience == audiences

    def expires_at(self) -> float:
        """Raises InvalidTokenError unless the token is valid now."""
        now = time.time()
        expires_at, not_before = self.claims.get("exp"), self.claims.get("nbf", now)
        if not isinstance(expires_at, int | float):
            raise InvalidTokenError("has no expiry")
        if expires_at <= now:
            raise InvalidTokenError("has expired")
        if not isinstance(not_before, int | float) or not_before > now + _MAX_CLOCK_SKEW_S:
            raise InvalidTokenError("is not valid yet")
        return expires_at

    def caller(self, client: str) -> Caller:
        subject = self.claims.get("sub")
        if not isinstance(subject, str) or not 0 < len(subject) <= MAX_SUBJECT_LENGTH:
            raise InvalidTokenError(f"needs a subject of 1 to {MAX_SUBJECT_LENGTH} characters")
        name = self.claims.get("name") or self.claims.get("preferred_username")
        return Caller(
            client,
            User.of(client, self.claims["iss"], subject),
            name[:MAX_NAME_LENGTH] if isinstance(name, str) else None,
            self._scopes(),
        )

    def _scopes(self) -> frozenset[str]:
        """RFC 9068 has a string in `scope`. Some providers give a list, or call it `scp`."""
        granted = self.claims.get("scope", self.claims.get("scp"))
        if isinstance(granted, str):
            granted = granted.split(" ")
        return frozenset(scope for scope in SCOPES if isinstance(granted, list) and scope in granted)
