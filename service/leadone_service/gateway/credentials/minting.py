"""leadone's own tokens. Each is signed with a secret made from its client's API key.

So nothing is stored, every gateway with that key accepts the token, and withdrawing the key ends it.
"""

import math
import time
from collections.abc import Mapping
from functools import cache

from cryptography.hazmat.primitives.kdf.scrypt import Scrypt
from joserfc import jwt
from joserfc.jwk import OctKey

from leadone_service.gateway.credentials.tokens import InvalidTokenError, Token

# No provider can have this name, since it is no URL.
OWN_ISSUER = "leadone"

_ALGORITHM = "HS256"


def mint(client: str, api_key: str, *, subject: str, name: str | None, scope: str, lifetime_s: int) -> str:
    claims = {
        "iss": OWN_ISSUER,
        "client_id": client,
        "sub": subject,
        "scope": scope,
        "exp": math.ceil(time.time()) + lifetime_s,
        **({"name": name} if name else {}),
    }
    return jwt.encode({"alg": _ALGORITHM}, claims, _signing_key(client, api_key))


def minting_client(token: Token, api_keys: Mapping[str, str]) -> str:
    """The client whose present key signed the token. Raises InvalidTokenError if none did."""
    client = token.claims.get("client_id")
    if (
        isinstance(client, str)
        and client in api_keys
        and token.is_signed_by([_signing_key(client, api_keys[client])], [_ALGORITHM])
    ):
        return client
    raise InvalidTokenError("was not minted with any API key that this server has now")


@cache
def _signing_key(client: str, api_key: str) -> OctKey:
    """Slow on purpose: whoever holds a token can test guesses of the API key against it."""
    derivation = Scrypt(salt=f"leadone token {client}".encode(), length=32, n=2**14, r=8, p=1)
    return OctKey.import_key(derivation.derive(api_key.encode()))
