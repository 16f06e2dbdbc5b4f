"""Which tokens count, and whose they are. The provider is a real one; the gateway's part runs in this process."""

import asyncio
import base64
import hmac
import json
import socket
import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from leadone.errors import InputError
from leadone_common.settings.service import Settings, load_settings
from leadone_service.gateway.credentials import providers, verifier
from leadone_service.gateway.credentials.minting import mint
from leadone_service.gateway.credentials.verifier import Credentials
from leadone_service.gateway.problems import ProblemError
from tests.service.openid import AUDIENCE, Providers, new_key

KEYS = {"clinic": "clinic-key-0123456789", "lab": "lab-key-0123456789"}


class Checker:
    def __init__(self, runner, *issuers, api_keys=KEYS):
        self.run = runner.run
        self.credentials = Credentials(Settings(api_keys=api_keys, token_issuers=issuers))

    def caller(self, token):
        return self.run(self.credentials.identify(token))

    def refusal(self, token, status=401):
        with pytest.raises(ProblemError) as raised:
            self.caller(token)
        assert raised.value.problem.status == status
        return raised.value.problem.detail


@pytest.fixture(scope="module")
def runner():
    with asyncio.Runner() as runner:
        yield runner


@pytest.fixture(scope="module")
def openid(launch_for_module):
    return launch_for_module(Providers)


@pytest.fixture(scope="module")
def issuer(openid):
    return openid.issuer("RS256")


@pytest.fixture(scope="module")
def checker(runner, issuer):
    return Checker(runner, issuer.setting())


def minted(client="clinic", key=None, subject="ann", lifetime_s=600):
    return mint(client, key or KEYS[client], subject=subject, name=None, scope="", lifetime_s=lifetime_s)


def encoded(value):
    return base64.urlsafe_b64encode(json.dumps(value).encode()).decode().rstrip("=")


@pytest.mark.parametrize("algorithm", ["RS256", "PS256", "ES256", "Ed25519"])
def test_a_providers_token_gives_its_user_name_and_granted_scopes(runner, openid, algorithm):
    issuer = openid.issuer(algorithm)
    checker = Checker(runner, issuer.setting())
    doctor = checker.caller(issuer.sign_in("dr-who", "leadone.review"))
    assert (doctor.client, doctor.subject, doctor.name) == ("clinic", "dr-who", "Name of dr-who")
    assert doctor.scopes == {"leadone.review"}
    assert not checker.caller(issuer.sign_in("ann", "leadone.review")).scopes


def test_the_same_subject_is_another_user_under_another_issuer_or_client(runner, openid, issuer):
    other = openid.issuer()
    entries = [issuer.setting(), other.setting(), issuer.setting("lab", audience="https://lab.example")]
    checker = Checker(runner, *entries)
    tokens = [issuer.sign_in("ann"), other.sign_in("ann"), minted(), minted("lab")]
    callers = [checker.caller(token) for token in (*tokens, issuer.sign_in("ann", "", "https://lab.example"))]
    assert [caller.client for caller in callers] == ["clinic", "clinic", "clinic", "lab", "lab"]
    assert len({caller.account for caller in callers}) == 5
    assert checker.caller(issuer.sign_in("ann")).account == callers[0].account
    assert "several clients" in checker.refusal(issuer.signed(aud=[AUDIENCE, "https://lab.example"]))
    assert "provider's keys" in checker.refusal(issuer.signed(other.key))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"exp": 1}, "expired"),
        ({"exp": None}, "no expiry"),
        ({"exp": "never"}, "no expiry"),
        ({"nbf": 2**40}, "not valid yet"),
        ({"aud": f"{AUDIENCE}.org"}, "another audience"),
        ({"aud": ["other"]}, "another audience"),
        ({"aud": None}, "another audience"),
        ({"iss": "other"}, "issuer"),
        ({"iss": None}, "issuer"),
        ({"iss": "leadone", "client_id": "clinic"}, "not minted"),
        ({"sub": None}, "subject"),
        ({"sub": ""}, "subject"),
        ({"sub": 7}, "subject"),
        ({"sub": "a" * 256}, "subject"),
        ({"padding": "a" * 20_000}, "longer"),
    ],
)
def test_a_well_signed_token_with_a_wrong_claim_is_refused_with_the_cause(checker, issuer, changes, cause):
    assert cause in checker.refusal(issuer.signed(**changes))


@pytest.mark.parametrize(
    ("changes", "scopes"),
    [
        ({"aud": ["other", AUDIENCE], "scope": "openid leadone.read"}, {"leadone.read"}),
        ({"scp": ["leadone.review"]}, {"leadone.review"}),
        ({"scp": "leadone.read leadone.review"}, {"leadone.read", "leadone.review"}),
        ({"scope": "leadone.reader not-leadone.review"}, set()),
        ({"scope": {"leadone.read": False}}, set()),
        ({"header": {"kid": None}}, set()),
        ({"header": {"nonce": "n", "x5c": ["A" * 2000]}}, set()),
    ],
)
def test_other_providers_dialects(checker, issuer, changes, scopes):
    assert checker.caller(issuer.signed(**changes)).scopes == scopes


def test_the_tokens_header_cannot_choose_the_algorithm_or_bring_the_key(checker, issuer):
    for algorithm in ("none", "None", ""):
        assert "RSA" in checker.refusal(f"{encoded({'alg': algorithm})}.{encoded(issuer.claims())}.")
        assert "not minted" in checker.refusal(f"{encoded({'alg': algorithm})}.{minted().split('.')[1]}.")
    signed = f"{encoded({'alg': 'HS256', 'kid': issuer.key.kid})}.{encoded(issuer.claims())}"
    by_public_key = hmac.digest(issuer.key.as_pem(private=False), signed.encode(), "sha256")
    assert "RSA" in checker.refusal(
        f"{signed}.{base64.urlsafe_b64encode(by_public_key).decode().rstrip('=')}"
    )
    own = new_key()
    assert "provider's keys" in checker.refusal(issuer.signed(own, {"jwk": own.as_dict(private=False)}))
    assert "provider's keys" in checker.refusal(issuer.signed(own, {"kid": issuer.key.kid}))


def test_changed_claims_break_the_signature(checker, issuer):
    for token in (issuer.sign_in("ann"), minted()):
        assert checker.caller(token).subject == "ann"
        header, payload, signature = token.split(".")
        claims = json.loads(base64.urlsafe_b64decode(f"{payload}==")) | {"scope": "leadone.read"}
        checker.refusal(f"{header}.{encoded(claims)}.{signature}")


def test_a_minted_token_lasts_as_long_as_its_key(runner):
    token = minted()
    before = Checker(runner).caller(token)
    assert Checker(runner, api_keys={"clinic": KEYS["clinic"]}).caller(token) == before
    rotated = Checker(runner, api_keys={"clinic": "a-new-key"})
    assert "not minted" in rotated.refusal(token)
    assert rotated.caller(minted(key="a-new-key")).account == before.account
    assert "not minted" in Checker(runner, api_keys={"lab": KEYS["lab"]}).refusal(token)
    assert "not minted" in Checker(runner).refusal(minted("clinic", KEYS["lab"]))


def test_the_cache_is_bounded_and_forgets_an_expired_token(runner, monkeypatch):
    monkeypatch.setattr(verifier, "_MAX_CACHED_TOKENS", 3)
    checker, token = Checker(runner), minted()
    first = checker.caller(token)
    assert checker.caller(token) is first
    for subject in "abc":
        checker.caller(minted(subject=subject))
    assert checker.caller(token) is not first
    later = time.time() + 602
    monkeypatch.setattr(time, "time", lambda: later)
    assert "expired" in checker.refusal(token)


def test_a_new_key_is_found_at_once_and_a_withdrawn_one_ends_its_cached_tokens(runner, openid, monkeypatch):
    monkeypatch.setattr(providers, "REFRESH_INTERVAL_S", 0.05)
    issuer = openid.issuer()
    checker = Checker(runner, issuer.setting())
    old_token = issuer.sign_in("ann")

    async def keep_fresh_for_two_rounds():
        enough = issuer.fetches() + 5
        refreshing = asyncio.create_task(checker.credentials.providers[issuer.url].keep_fresh())
        async with asyncio.timeout(60):
            while issuer.fetches() < enough:
                await asyncio.sleep(0.02)
        refreshing.cancel()

    runner.run(keep_fresh_for_two_rounds())
    issuer.publish(new_key(), issuer.key)
    new_token = issuer.sign_in("ann")
    assert checker.caller(new_token) == checker.caller(old_token)

    issuer.publish(issuer.key)
    runner.run(keep_fresh_for_two_rounds())
    assert checker.caller(new_token)
    assert "provider's keys" in checker.refusal(old_token)


def test_unknown_key_ids_cost_the_provider_one_fetch(runner, openid, monkeypatch):
    monkeypatch.setattr(providers, "COOLDOWN_S", 3600)
    issuer = openid.issuer()
    checker = Checker(runner, issuer.setting())
    tokens = [issuer.signed(new_key()) for _ in range(40)]

    async def all_at_once():
        return await asyncio.gather(*map(checker.credentials.identify, tokens), return_exceptions=True)

    assert {error.problem.status for error in runner.run(all_at_once())} == {401}
    for token in tokens:
        checker.refusal(token)
    assert issuer.fetches() == 2  # The discovery document and the keys.


def test_cached_keys_ride_out_an_outage_and_without_them_it_is_a_503(runner, openid, monkeypatch, caplog):
    monkeypatch.setattr(providers, "COOLDOWN_S", 0)
    issuer = openid.issuer()
    running, restarted = Checker(runner, issuer.setting()), Checker(runner, issuer.setting())
    assert running.caller(issuer.sign_in("ann"))
    unseen = issuer.sign_in("bob")
    issuer.go_down()
    running.refusal(issuer.signed(new_key()))
    assert caplog.records[-1].cause == "It answered 503 for its discovery document."
    assert running.caller(unseen).subject == "bob"
    restarted.refusal(unseen, 503)
    issuer.publish(issuer.key)
    assert restarted.caller(unseen).subject == "bob"


def test_a_silent_provider_is_given_up(runner, issuer, monkeypatch, caplog):
    monkeypatch.setattr(providers, "_FETCH_TIMEOUT_S", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"http://127.0.0.1:{silent.getsockname()[1]}"
        Checker(runner, issuer.setting(issuer=url)).refusal(issuer.signed(iss=url), 503)
    assert "did not answer" in caplog.records[-1].cause


@pytest.mark.parametrize(
    ("discovery", "key_set", "cause"),
    [
        ({"issuer": "other"}, {}, "another issuer"),
        ({"jwks_uri": None}, {}, "jwks_uri"),
        ({"jwks_uri": "keys"}, {}, "jwks_uri"),
        ({}, [], "not a JSON object"),
        ({}, {"keys": 1}, "no list of keys"),
        ({}, {"keys": [], "padding": "a" * 2**20}, "larger"),
    ],
)
def test_an_unusable_answer_is_logged_with_its_cause(
    runner, issuer, receiver, caplog, discovery, key_set, cause
):
    _answer_once(receiver, discovery, key_set)
    Checker(runner, issuer.setting(issuer=receiver.url)).refusal(issuer.signed(iss=receiver.url), 503)
    assert cause in caplog.records[-1].cause


def test_keys_of_no_use_do_not_spoil_the_others(runner, issuer, receiver):
    for_encryption = new_key()
    odd = [7, {"kty": "new"}, {"kty": "RSA"}, for_encryption.as_dict(private=False) | {"use": "enc"}]
    _answer_once(receiver, {}, {"keys": [*odd, issuer.key.as_dict(private=False)]})
    checker = Checker(runner, issuer.setting(issuer=receiver.url))
    assert checker.caller(issuer.signed(iss=receiver.url))
    checker.refusal(issuer.signed(for_encryption, iss=receiver.url))


def _answer_once(receiver, discovery, key_set):
    discovery = {"issuer": receiver.url, "jwks_uri": f"{receiver.url}/keys"} | discovery
    receiver.answers["/.well-known/openid-configuration"] = [(200, {}, json.dumps(discovery).encode())]
    receiver.answers["/keys"] = [(200, {}, json.dumps(key_set).encode())]


_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(["", "alg", "RS256", "HS256"]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.just("alg"), inner),
    max_leaves=3,
)
_HEADERS = st.fixed_dictionaries(
    {"alg": st.sampled_from(["RS256", "HS256"]) | _VALUES},
    optional=dict.fromkeys(["kid", "crit", "b64", "typ", "jwk"], _VALUES),
)
_CLAIMS = st.dictionaries(
    st.sampled_from(["iss", "aud", "sub", "exp", "nbf", "client_id"]), _VALUES, max_size=2
)


@settings(max_examples=200)
@given(
    header=_HEADERS | _VALUES, changes=_CLAIMS, is_own=st.booleans(), signature=st.text("Aé=-", max_size=5)
)
def test_any_malformed_token_is_a_401(checker, issuer, header, changes, is_own, signature):
    claims = issuer.claims() | ({"iss": "leadone", "client_id": "clinic"} if is_own else {}) | changes
    checker.refusal(f"{encoded(header)}.{encoded(claims)}.{signature}")


@pytest.mark.parametrize(
    ("issuers", "cause"),
    [
        (["http://id.example"], "https://"),
        (["http://127.0.0.1.id.example"], "https://"),
        (["leadone"], "URL"),
        (["https://id.example?tenant=1"], "query"),
        (["https://id.example/.well-known/openid-configuration"], "without /.well-known"),
        (["https://id.example", "https://id.example"], "same issuer and audience"),
    ],
)
def test_a_wrong_issuer_is_refused_at_the_start(issuers, cause):
    entries = [{"issuer": url, "audience": "a", "client": "c"} for url in issuers]
    with pytest.raises(InputError, match=f"LEADONE_TOKEN_ISSUERS.*{cause}"):
        load_settings({"LEADONE_TOKEN_ISSUERS": json.dumps(entries)})
