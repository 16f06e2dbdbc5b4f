import json
import secrets
from pathlib import Path

import httpx
import pytest
from joserfc.jwk import ECKey, RSAKey

from leadone_common.settings.webhooks import OAuth2
from leadone_workers.webhooks.private_key import load_private_key
from tests.service.ehr.listeners import Listener
from tests.service.ehr.sending import CLIENT_SECRET, SCOPE
from tests.service.processes import Process, recent_program

NODE = recent_program("node", (26, 0))


class Counterparts(Process):
    """Medplum's FHIR router and oidc-provider. `keys` holds the private key of each SMART client."""

    def __init__(self, folder):
        self.keys = {name: folder / name for name in ("rsa.pem", "ec.pem", "ec.json")}
        self.keys["rsa.pem"].write_bytes(RSAKey.generate_key(2048).as_pem(private=True))
        self.keys["ec.pem"].write_bytes(ECKey.generate_key("P-384").as_pem(private=True))
        jwk = ECKey.generate_key("P-384", {"kid": "own-id"}).as_dict(private=True)
        self.keys["ec.json"].write_text(json.dumps(jwk))
        clients = [{"client_id": name, "client_secret": CLIENT_SECRET} for name in ("lead:one", "brief")]
        for name, path in self.keys.items():
            key = load_private_key(
                OAuth2(token_url="https://unused.example", client_id=name, private_key_file=path)
            )
            clients.append(
                {
                    "client_id": name,
                    "token_endpoint_auth_method": "private_key_jwt",
                    "jwks": key.public_key_set(),
                }
            )
        (folder / "clients.json").write_text(json.dumps(clients))
        command = [NODE, Path(__file__).with_name("servers.mjs"), folder / "clients.json"]
        super().__init__(command, folder / "servers.log")

    def ready(self):
        self.url = self.wait_for_output(r"ready at (\S+)")[1]
        self.http = httpx.Client(base_url=self.url, trust_env=False, timeout=60)
        return self

    def new_store(self, kind="plain"):
        return f"{self.url}/fhir/{kind}-{secrets.token_hex(4)}"

    def search(self, store, kind, **query):
        found = self.http.get(f"{store}/{kind}", params=query | {"_count": 1000}).raise_for_status().json()
        return [entry["resource"] for entry in found.get("entry", [])]

    def oauth2(self, client_id="lead:one", **changes):
        key = self.keys.get(client_id)
        credential = {"private_key_file": str(key)} if key else {"client_secret": CLIENT_SECRET}
        return (
            {"token_url": f"{self.url}/oauth/token", "client_id": client_id, "scope": SCOPE}
            | credential
            | changes
        )

    def revoke_tokens(self):
        """Returns how many were issued since the last call."""
        return self.http.delete("/tokens").json()


@pytest.fixture(scope="session")
def counterparts(tmp_path_factory):
    if not NODE:
        pytest.skip("needs Node 26 or later: run .ci/install-programs")
    if not Path(__file__).with_name("node_modules").exists():
        pytest.skip("needs Medplum and oidc-provider: run .ci/install-ehr")
    servers = Counterparts(tmp_path_factory.mktemp("counterparts"))
    try:
        with servers.ready().http:
            yield servers
    finally:
        servers.stop()


@pytest.fixture
def listener():
    with Listener() as listener:
        yield listener
