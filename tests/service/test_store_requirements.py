"""Stores that cannot serve are named at the start, and those that can are not turned away."""

import re

import pytest

from leadone.errors import InputError
from leadone_common.settings.service import Settings
from leadone_common.store.requirements import ACL_RULES, COMMANDS, check_store
from tests.service.calls import analyse, problem
from tests.service.processes import ROOT, RedisServer, Sentinel, Server, free_port, refusal, wait_for

COMMAND_NAMES = {command.split()[0] for command in COMMANDS}


@pytest.fixture(scope="module")
def store(launch_for_module):
    return launch_for_module(RedisServer)


def _as_user(store, rules, name="ecg"):
    store.client.execute_command("ACL", "SETUSER", name, "reset", "on", ">secret-word", *rules.split())
    return store.url.replace("//", f"//{name}:secret-word@")


def _fault(url, **settings):
    with pytest.raises(InputError) as caught:
        check_store(Settings(redis_url=url, **settings))
    assert "secret-word" not in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ("~* +@all", "user PUBLISH or SUBSCRIBE on the channel leadone:finished."),
        ("~* &* +@all -subscribe", "user run SUBSCRIBE."),
        ("~* &* +@all -xadd -scan", "user run XADD, SCAN."),
        ("~* &* +@all -hincrby", "user run HINCRBY."),
        ("~other:* &* +@all", "user read and write all the keys leadone:*."),
        ("%R~leadone:* &* +@all", "read and write all the keys leadone:*"),
        ("~leadone:analysis:* &* +@all", "user read and write all the keys leadone:*."),
        ("~* &* +@all -@scripting", "evalsha"),
    ],
)
def test_what_the_user_may_not_do_is_named_with_the_fix(store, rules, words):
    fault = _fault(_as_user(store, rules))
    assert words in fault and fault.endswith(ACL_RULES)


def test_wait_is_needed_only_with_replicas(store):
    url = _as_user(store, f"{ACL_RULES} -wait")
    check_store(Settings(redis_url=url))
    assert "WAIT" in _fault(url, redis_min_replicas=1)


def test_serve_and_worker_refuse_a_user_without_channels(store):
    url = _as_user(store, "~* +@all")
    assert "channel" in refusal("serve", "--port", 0, redis_url=url)
    assert "channel" in refusal("worker", redis_url=url)


def test_other_kinds_of_store_and_url(launch, store):
    cluster = launch(RedisServer, "--cluster-enabled", "yes", "--cluster-port", free_port())
    assert "cluster mode" in _fault(cluster.url)
    assert "serverless" in _fault(launch(RedisServer, "--rename-command", "EVALSHA", "").url)
    assert "names a Sentinel" in _fault(launch(Sentinel, "master", store.port).url)
    assert "password" in _fault(store.url.replace("//", "//nobody:secret-word@"))
    assert "option" in _fault(f"{store.url}?sslmode=secret-word")
    assert "option" in _fault(f"{store.url}?db=secret-word")


def test_a_wrong_name_or_password_for_the_sentinels_is_named(launch, store):
    sentinel, away = launch(Sentinel, "EcgStore", store.port), f"redis://127.0.0.1:{free_port()}"
    with_password = sentinel.url.replace("//", "//:secret-word@")
    check_store(Settings(redis_url="redis://EcgStore", redis_sentinels=[away, sentinel.url]))
    check_store(Settings(redis_url="redis://EcgStore", redis_sentinels=away))
    assert "no master by the name" in _fault("redis://ecgstore", redis_sentinels=[sentinel.url, away])
    assert "password in LEADONE_REDIS_URL" in _fault(
        "redis://a:secret-word@EcgStore", redis_sentinels=sentinel.url
    )
    assert "must be a Sentinel" in _fault("redis://EcgStore", redis_sentinels=store.url)
    assert "Sentinels refuse" in _fault("redis://EcgStore", redis_sentinels=with_password)

    sentinel.client.sentinel_monitor("Down", "127.0.0.1", free_port(), 1)
    sentinel.client.sentinel_set("Down", "down-after-milliseconds", 1)
    sentinel.wait_for_output(r"\+sdown master Down")
    check_store(Settings(redis_url="redis://Down", redis_sentinels=sentinel.url))

    sentinel.client.execute_command("ACL", "SETUSER", "default", ">another")
    for url in (sentinel.url, with_password):
        assert "Sentinels refuse" in _fault("redis://EcgStore", redis_sentinels=url)


def test_a_store_that_is_away_or_a_replica_for_now_is_waited_for(launch, store):
    replica = launch(RedisServer, "--replicaof", "127.0.0.1", store.port)
    for url in (replica.url, f"redis://127.0.0.1:{free_port()}"):
        assert check_store(Settings(redis_url=url)) is None


def test_the_check_covers_each_command_of_the_scripts_and_the_manual_gives_the_rules():
    scripts = "".join(path.read_text() for path in (ROOT / "common").rglob("*.lua"))
    assert {"XADD", "PUBLISH"} <= set(re.findall(r"redis\.p?call\('(\w+)'", scripts)) <= COMMAND_NAMES
    assert ACL_RULES in (ROOT / "docs/operations.md").read_text()


def test_the_documented_rules_and_any_reply_options_serve_until_a_right_is_taken_away(launch, store):
    url = _as_user(store, ACL_RULES, "service") + "?protocol=3&decode_responses=true&legacy_responses=false"
    store.client.execute_command("ACL", "LOG", "RESET")
    server = launch(Server, redis_url=url)
    analysis = analyse(server.http, headers={"Idempotency-Key": "once"})
    assert analysis["status"] == "succeeded"
    assert len(server.http.get("/v1/analyses").json()["analyses"]) == 1
    assert server.metric("leadone_store_memory_bytes")
    assert store.client.execute_command("ACL", "LOG") == []

    store.client.execute_command("ACL", "SETUSER", "service", "resetchannels")
    wait_for(lambda: server.http.get("/readyz").status_code == 503)
    assert "unfit" in problem(server.http.get("/readyz"), 503)["detail"]
    assert any("channel" in entry.get("cause", "") for entry in server.log_entries())
    assert server.http.delete(f"/v1/analyses/{analysis['id']}").status_code == 204
