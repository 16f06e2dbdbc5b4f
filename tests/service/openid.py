"""npm's oidc-provider on loopback, and what a user or its operator does with it."""

import base64
import secrets
import time
from hashlib import sha256
from pathlib import Path

import httpx
import pytest
from joserfc import jws, jwt
from joserfc.jwk import ECKey, OKPKey, RSAKey

from tests.service.processes import Process, recent_program

AUDIENCE = "https://ecg.example"

_FOLDER = Path(__file__).with_name("ehr")
_APP = "http://127.0.0.1/app"  # Only ever read from a redirect.


def new_key(algorithm="ES256"):
    parameters = {"alg": algorithm, "kid": secrets.token_hex(4), "use": "sig"}
    if algorithm.startswith("Ed"):
        return OKPKey.generate_key("Ed25519", parameters)
    if algorithm == "ES256":
        return ECKey.generate_key("P-256", parameters)
    return RSAKey.generate_key(2048, parameters)


class Providers(Process):
    def __init__(self, folder):
        node = recent_program("node", (26, 0))
        if not node:
            pytest.skip("needs Node 26 or later: run .ci/install-programs")
        if not (_FOLDER / "node_modules").exists():
            pytest.skip("needs oidc-provider: run .ci/install-ehr")
        super().__init__([node, _FOLDER / "openid.mjs"], folder / "openid.log")

    def ready(self):
        self.url = self.wait_for_output(r"ready at (\S+)")[1]
        self.http = httpx.Client(trust_env=False, timeout=60)
        return self

    def issuer(self, algorithm="ES256"):
        return Issuer(self.http, f"{self.url}/{secrets.token_hex(4)}", new_key(algorithm))


class Issuer:
    def __init__(self, http, url, key):
        self._http, self.url = http, url
        self.publish(key)

    def setting(self, client="clinic", **changes):
        return {"issuer": self.url, "audience": AUDIENCE, "client": client} | changes

    def publish(self, *keys, redirects=()):
        """The first key signs."""
        self.key = keys[0]
        wanted = {"keys": [key.as_dict(private=True) for key in keys], "redirects": [_APP, *redirects]}
        self._http.put(self.url, json=wanted).raise_for_status()

    def go_down(self):
        self._http.put(self.url, json={"down": True}).raise_for_status()

    def fetches(self):
        return self._http.get(self.url).json()

    def sign_in(self, user, scope="", audience=AUDIENCE):
        """The access token that an app gets by the code flow."""
        verifier = secrets.token_urlsafe(32)
        challenge = base64.urlsafe_b64encode(sha256(verifier.encode()).digest()).decode().rstrip("=")
        app = {"client_id": "page", "redirect_uri": _APP, "resource": audience}
        asked = {"response_type": "code", "scope": f"openid {scope}".strip()}
        proof = {"code_challenge": challenge, "code_challenge_method": "S256"}
        self._http.cookies.clear()
        form = self._http.get(f"{self.url}/auth", params=app | asked | proof).next_request.url
        back = self._http.send(self._http.post(form, data={"user": user}).next_request).next_request.url
        grant = {"grant_type": "authorization_code", "code": back.params["code"], "code_verifier": verifier}
        return self._http.post(f"{self.url}/token", data=app | grant).json()["access_token"]

    def claims(self, **changes):
        claims = {"iss": self.url, "aud": AUDIENCE, "sub": "ann", "exp": time.time() + 600} | changes
        return {name: value for name, value in claims.items() if value is not None}

    def signed(self, key=None, header=None, **changes):
        """A token that the provider would never make, by default under its real key."""
        key = key or self.key
        header = {"alg": key.get("alg"), "kid": key.kid} | (header or {})
        registry = jws.JWSRegistry(algorithms=[header["alg"]], strict_check_header=False)
        header = {name: value for name, value in header.items() if value is not None}
        return jwt.encode(header, self.claims(**changes), key, registry=registry)
