"""The key that signs a webhook's requests for tokens."""

from dataclasses import dataclass, field
from typing import Any

import orjson
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import load_pem_private_key
from joserfc.errors import JoseError
from joserfc.jwk import ECKey, RSAKey, import_key

from leadone.errors import InputError
from leadone_common.settings.webhooks import OAuth2
from leadone_workers.webhooks.tls import read_credential

# SMART's servers must take RS384 and ES384.
_RSA_ALGORITHM = "RS384"
_CURVE_ALGORITHMS = {"P-256": "ES256", "P-384": "ES384", "P-521": "ES512"}


@dataclass(frozen=True)
class PrivateKey:
    key: RSAKey | ECKey = field(repr=False)
    key_id: str
    algorithm: str

    def public_key_set(self) -> dict[str, Any]:
        """The JWKS to register with the token server."""
        public = {name: value for name, value in self.key.as_dict(private=False).items() if name != "key_ops"}
        return {"keys": [public | {"kid": self.key_id, "alg": self.algorithm, "use": "sig"}]}


def load_private_key(settings: OAuth2) -> PrivateKey:
    assert settings.private_key_file is not None
    key = _parse(read_credential("oauth2.private_key_file", settings.private_key_file))
    algorithm = key and (_RSA_ALGORITHM if isinstance(key, RSAKey) else _CURVE_ALGORITHMS.get(key.curve_name))
    if key is None or not algorithm:
        raise InputError(
            "oauth2.private_key_file must hold a private RSA or P-384 key, as PEM with no passphrase or as a JWK."
        )
    return PrivateKey(key, settings.key_id or key.kid or key.thumbprint(), key.alg or algorithm)


def _parse(content: bytes) -> RSAKey | ECKey | None:
    try:
        if content.lstrip().startswith(b"{"):
            document = orjson.loads(content)
            private = next(each for each in document.get("keys", [document]) if "d" in each)
            key = import_key(private)
            return key if isinstance(key, RSAKey | ECKey) else None
        pem = load_pem_private_key(content, password=None)
        if isinstance(pem, rsa.RSAPrivateKey):
            return RSAKey.import_key(pem)
        return ECKey.import_key(pem) if isinstance(pem, ec.EllipticCurvePrivateKey) else None
    except JoseError, KeyError, StopIteration, TypeError, UnsupportedAlgorithm, ValueError:
        return None
