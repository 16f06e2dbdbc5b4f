import json
import re
import tomllib

import pytest

from leadone.errors import InputError
from leadone_common.settings.service import Settings, load_settings
from leadone_common.settings.webhooks import OAuth2, Webhook
from tests.service.processes import ROOT

SECRET = "whsec_" + "SECRETxx" * 4
WEBHOOK = {"name": "ehr", "url": "https://ehr.example/in", "secret": SECRET}
MLLP = {"name": "engine", "url": "mllp://engine.example:2575", "format": "hl7v2"}
OAUTH2 = {"token_url": "https://ehr.example/token?SECRET", "client_id": "a", "client_secret": "SECRET"}


def test_a_file_takes_either_spelling_and_a_variable_replaces_its_value_whole(tmp_path):
    path = tmp_path / "leadone.toml"
    path.write_text(
        'LEADONE_MAX_BACKLOG = 5\ncors_origins = ["https://a.example"]\n[api_keys]\nrevoked = "old"\n'
        f'[[webhooks]]\nname = "ehr"\nurl = "https://ehr.example"\nsecret = "{SECRET}"\n',
        encoding="utf-8-sig",
    )
    variables = {
        "LEADONE_CONFIG": str(path),
        "LEADONE_API_KEYS": '{"Clinic": "new"}',
        "LEADONE_MAX_BACKLOG": "",
    }
    settings = load_settings(variables)
    assert (settings.max_backlog, settings.cors_origins) == (5, ("https://a.example",))
    assert settings.api_keys == {"Clinic": "new"}
    assert len(settings.webhooks[0].signing_keys[0]) == 24
    assert "SECRET" not in repr(settings)


@pytest.mark.parametrize(
    "text", ["https://a.example, capacitor://b", '["https://a.example", "capacitor://b"]']
)
def test_a_list_is_json_or_has_commas(text):
    assert load_settings({"LEADONE_CORS_ORIGINS": text}).cors_origins == (
        "https://a.example",
        "capacitor://b",
    )


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("API_KEYS", "clinic=SECRET", "JSON"),
        ("API_KEYS", {"a": "SECRET", "b": "SECRET"}, "same key"),
        ("API_KEYS", {"SECRET": ""}, "pattern"),
        ("REDIS_URL", "http://:SECRET@store", "redis://"),
        ("REDIS_URL", "redis://user:SECRET", "redis://"),
        ("REDIS_SENTINELS", "redis://:SECRET@sentinel", "LEADONE_REDIS_URL"),
        ("WEBHOOKS", [WEBHOOK | {"secret": "SECRET"}], "whsec_"),
        ("WEBHOOKS", [WEBHOOK | {"url": "ftp://SECRET"}], "https://"),
        ("WEBHOOKS", [WEBHOOK | {"format": "xml"}], "hl7v2"),
        ("WEBHOOKS", [WEBHOOK | {"client": "x"}], "client: no such setting"),
        ("WEBHOOKS", [WEBHOOK, WEBHOOK], "same name"),
        ("WEBHOOKS", [{"name": "ehr", "url": "https://ehr.example"}], "needs a secret"),
        ("WEBHOOKS", [MLLP | {"format": "json"}], "hl7v2"),
        ("WEBHOOKS", [MLLP | {"url": "mllp://engine.example"}], "host:port"),
        ("WEBHOOKS", [MLLP | {"url": "mllps://a:SECRET@engine.example:2575"}], "host:port"),
        ("WEBHOOKS", [MLLP | {"oauth2": OAUTH2}], "neither oauth2"),
        ("WEBHOOKS", [MLLP | {"client_cert_file": "c.pem"}], "mllps://"),
        ("WEBHOOKS", [WEBHOOK | {"client_key_file": "k.pem"}], "needs client_cert_file"),
        ("WEBHOOKS", [WEBHOOK | {"oauth2": OAUTH2 | {"private_key_file": "k.pem"}}], "either"),
        ("WEBHOOKS", [WEBHOOK | {"oauth2": OAUTH2 | {"client_secret": None}}], "either"),
        ("WEBHOOKS", [WEBHOOK | {"oauth2": OAUTH2, "headers": {"Authorization": "SECRET"}}], "only one"),
        ("WEBHOOKS", [WEBHOOK | {"oauth2": OAUTH2, "url": "https://a:SECRET@ehr.example"}], "only one"),
        ("WEBHOOKS", [WEBHOOK | {"headers": {"X-Key": "SECRET\r\nX: y"}}], "one line"),
        ("WEBHOOKS", [WEBHOOK | {"headers": {"X-Key: SECRET": "a"}}], "one word"),
        ("WEBHOOKS", [WEBHOOK | {"headers": {"Content-Length": "1"}}], "set by leadone"),
        ("WEBHOOKS", [WEBHOOK | {"format": "fhir", "patient_id_system": "MRN"}], "URI"),
        ("WEBHOOKS", [WEBHOOK | {"receiving_facility": "MAIN"}], "receiving_facility needs"),
        ("WEBHOOKS", [WEBHOOK | {"attach_pdf": True}], "attach_pdf needs"),
        ("RESULT_TTL_S", "0", "greater than 0"),
        ("CORS_ORIGINS", "https://a.example/", "pattern"),
        ("CONFIG", "/no/such/file.toml", "cannot read"),
    ],
)
def test_a_bad_setting_is_named_and_its_value_is_not(name, value, words):
    with pytest.raises(InputError) as raised:
        load_settings({f"LEADONE_{name}": value if isinstance(value, str) else json.dumps(value)})
    message = str(raised.value)
    assert f"LEADONE_{name}" in message and words in message and "SECRET" not in message


@pytest.mark.parametrize(
    "fields",
    [
        MLLP,
        {"oauth2": OAUTH2},
        {"headers": {"X-Api-Key": "SECRET"}},
        {"client_cert_file": "/on/the/workers/only.pem"},
        {"url": "https://a:SECRET@ehr.example"},
    ],
)
def test_a_webhook_needs_no_secret_where_the_receiver_knows_who_is_calling(fields):
    webhook = {"name": "ehr", "url": "https://ehr.example"} | fields
    settings = load_settings({"LEADONE_WEBHOOKS": json.dumps([webhook])})
    assert settings.webhooks[0].signing_keys == [] and "SECRET" not in repr(settings)


def test_the_manuals_webhooks_are_valid_and_it_names_every_key():
    manual = (ROOT / "docs/webhooks.md").read_text()
    examples = re.findall(r"```toml\n(.*?)```", manual.replace("whsec_...", SECRET), re.DOTALL)
    assert [Settings(**tomllib.loads(each)).webhooks[0].format for each in examples] == [
        "json",
        "fhir-transaction",
        "hl7v2",
    ]
    assert [key for key in [*Webhook.model_fields, *OAuth2.model_fields] if f"`{key}`" not in manual] == []


def test_a_misspelt_key_in_the_file_is_refused(tmp_path):
    (tmp_path / "c.toml").write_text("api_key = 'x'")
    with pytest.raises(InputError, match="LEADONE_API_KEY: no such setting"):
        load_settings({"LEADONE_CONFIG": str(tmp_path / "c.toml")})


def test_the_manual_lists_exactly_the_settings():
    listed = re.findall(r"^\| `LEADONE_(\w+)` \|", (ROOT / "docs/operations.md").read_text(), re.MULTILINE)
    assert sorted(listed) == sorted(["CONFIG", *map(str.upper, Settings.model_fields)])
