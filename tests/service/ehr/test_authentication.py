"""Tokens from oidc-provider, and TLS with a private authority and client certificates."""

import asyncio
import json
import ssl
from types import SimpleNamespace
from urllib.parse import parse_qs

import pytest
import trustme
from cryptography.hazmat.primitives import serialization
from joserfc.jwk import ECKey

from leadone.errors import InputError
from leadone_common.settings.service import Webhook
from leadone_workers.webhooks.tls import tls_context
from tests.service.ehr.listeners import Listener
from tests.service.ehr.sending import CLIENT_SECRET, SECRET, endpoint, send, stored
from tests.service.processes import free_port
from tests.service.receiver import Receiver


def secured(counterparts, client_id="lead:one", **changes):
    counterparts.revoke_tokens()
    oauth2 = counterparts.oauth2(client_id, **changes)
    return {"url": counterparts.new_store("secured"), "format": "fhir-transaction", "oauth2": oauth2}


@pytest.mark.parametrize("client_id", ["lead:one", "rsa.pem", "ec.pem", "ec.json"])
def test_deliveries_share_a_token_and_replace_one_that_is_revoked(counterparts, client_id):
    async def deliver():
        async with endpoint(**secured(counterparts, client_id)) as receiver:
            for _ in range(2):
                outcomes = await asyncio.gather(*(receiver.send(stored(failed=True)) for _ in range(4)))
                assert [each.error for each in outcomes] == [None] * 4
                assert counterparts.revoke_tokens() == 1

    asyncio.run(deliver())


def test_a_token_is_renewed_before_it_expires(counterparts, receiver):
    async def deliver():
        async with endpoint(url=f"{receiver.url}/brief", oauth2=counterparts.oauth2("brief")) as brief:
            await brief.send(stored())
            await asyncio.sleep(2.1)  # Of the token's 4 s.
            await brief.send(stored())

    asyncio.run(deliver())
    first, second = (each.headers for each in receiver.received["/brief"])
    assert first["authorization"] != second["authorization"] and "webhook-signature" not in first


@pytest.mark.parametrize(
    ("client_id", "changes", "error"),
    [
        ("lead:one", {"client_secret": "HIDDEN"}, "The token server answered 401 (invalid_client)."),
        ("lead:one", {"scope": "system/*.read"}, "The token server answered 400 (invalid_scope)."),
        ("lead:one", {"scope": None}, "The receiver answered 403."),
        ("lead:one", {"scope": "system/*.write"}, "The receiver answered 403."),
        ("rsa.pem", {"key_id": "another"}, "The token server answered 401 (invalid_client)."),
    ],
)
def test_a_refusal_names_its_cause_and_is_retried(counterparts, client_id, changes, error):
    outcome = send(**secured(counterparts, client_id, **changes))
    assert (outcome.error, outcome.is_final, outcome.is_gone) == (error, False, False)


def with_token_url(receiver, token_url):
    oauth2 = {"token_url": token_url, "client_id": "a", "client_secret": CLIENT_SECRET}
    return {"url": f"{receiver.url}/in", "oauth2": oauth2, "headers": {"X-Api-Key": "k"}}


def test_a_server_that_wants_the_secret_in_the_body_gets_it_there(receiver):
    token = b'{"access_token": "t0ken", "token_type": "bearer", "expires_in": "3599"}'
    receiver.answers["/token"] = [(401, {}), (200, {}, token)]
    assert send(**with_token_url(receiver, f"{receiver.url}/token")).error is None
    asked = receiver.received["/token"][-1]
    assert parse_qs(asked.body.decode())["client_secret"] == [CLIENT_SECRET]
    assert not {"authorization", "x-api-key"} & set(map(str.lower, asked.headers))
    assert receiver.received["/in"].pop().headers["authorization"] == "Bearer t0ken"


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ((403, {}, b'{"error": "HIDDEN", "error_description": "HIDDEN"}'), "answered 403."),
        ((410, {}), "answered 410."),
        ((307, {"Location": "/in"}), "redirects are not followed"),
        ((200, {}, b'["HIDDEN"]'), "without a token"),
        ((200, {}, b'{"access_token": "HIDDEN\\r\\nX: y", "error": []}'), "without a token"),
        (None, "could not be reached"),
    ],
)
def test_without_a_token_nothing_is_sent_and_nothing_is_quoted(receiver, answer, words):
    receiver.answers["/token"] = [answer]
    token_url = f"{receiver.url}/token" if answer else f"http://127.0.0.1:{free_port()}/HIDDEN"
    outcome = send(**with_token_url(receiver, token_url))
    assert words in outcome.error and "HIDDEN" not in outcome.error
    assert not (outcome.reply or outcome.is_gone or receiver.received["/in"])


@pytest.fixture(scope="module")
def pki(tmp_path_factory):
    folder, authority = tmp_path_factory.mktemp("pki"), trustme.CA()
    client = authority.issue_cert("leadone.example")
    locked = serialization.load_pem_private_key(client.private_key_pem.bytes(), None).private_bytes(
        serialization.Encoding.PEM,
        serialization.PrivateFormat.PKCS8,
        serialization.BestAvailableEncryption(b"x"),
    )
    contents = {
        "ca": authority.cert_pem.bytes(),
        "cert": client.cert_chain_pems[0].bytes(),
        "key": client.private_key_pem.bytes(),
        "both": client.private_key_and_cert_chain_pem.bytes(),
        "locked": locked,
        "public": json.dumps(ECKey.generate_key("P-384").as_dict(private=False)).encode(),
    }
    for name, content in contents.items():
        (folder / name).write_bytes(content)

    def server_context(host):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        authority.issue_cert(host).configure_cert(context)
        authority.configure_trust(context)
        context.verify_mode = ssl.CERT_REQUIRED
        return context

    return SimpleNamespace(folder=folder, server_context=server_context)


def files(pki, **names):
    return {setting: pki.folder / name for setting, name in names.items()}


@pytest.mark.parametrize("server_kind", [Listener, Receiver])
def test_tls_needs_the_right_authority_host_and_client_certificate(pki, server_kind):
    def error(server, **names):
        return send(url=server.url, format="hl7v2", secret=SECRET, **files(pki, **names)).error

    with server_kind(pki.server_context("127.0.0.1")) as server:
        assert error(server, ca_file="ca")
        assert "not trusted" in error(server, client_cert_file="both")
        assert not server.received
        assert error(server, ca_file="ca", client_cert_file="both") is None
        assert error(server, ca_file="ca", client_cert_file="cert", client_key_file="key") is None
    with server_kind(pki.server_context("elsewhere.example")) as server:
        assert "for another host" in error(server, ca_file="ca", client_cert_file="both")


def test_a_private_authority_is_added_to_the_public_ones_for_its_webhook_alone(pki):
    def authorities(**names):
        webhook = Webhook(name="ehr", url="https://ehr.example", secret=SECRET, **files(pki, **names))
        return tls_context(webhook).cert_store_stats()["x509_ca"]

    assert authorities(ca_file="ca") - 1 == authorities() > 0


@pytest.mark.parametrize(
    ("names", "words"),
    [
        ({"ca_file": "HIDDEN"}, "cannot read ca_file: No such file"),
        ({"ca_file": "key"}, "ca_file must hold certificates"),
        ({"client_cert_file": "cert"}, "that certificate's key"),
        ({"client_cert_file": "ca", "client_key_file": "key"}, "that certificate's key"),
        ({"client_cert_file": "cert", "client_key_file": "locked"}, "no passphrase"),
        ({"private_key_file": "HIDDEN"}, "cannot read oauth2.private_key_file"),
        *(({"private_key_file": name}, "must hold a private") for name in ("cert", "locked", "public")),
    ],
)
def test_a_file_that_cannot_be_used_is_named_at_the_start(pki, names, words):
    settings = files(pki, **names)
    if "private_key_file" in names:
        settings = {"oauth2": {"token_url": "https://ehr.example/token", "client_id": "a"} | settings}
    with pytest.raises(InputError, match=f"Webhook ehr: .*{words}") as raised:
        endpoint(url="https://ehr.example", secret=SECRET, **settings)
    assert "HIDDEN" not in str(raised.value)
