import json
import re

import pytest

from leadone.errors import InputError
from leadone_workers.settings import Settings, load_settings
from tests.service.processes import ROOT

SECRET = "whsec_" + "SECRETxx" * 4
WEBHOOK = {"name": "ehr", "url": "https://ehr.example/in", "secret": SECRET}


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


def test_a_misspelt_key_in_the_file_is_refused(tmp_path):
    (tmp_path / "c.toml").write_text("api_key = 'x'")
    with pytest.raises(InputError, match="LEADONE_API_KEY: no such setting"):
        load_settings({"LEADONE_CONFIG": str(tmp_path / "c.toml")})


def test_the_manual_lists_exactly_the_settings():
    listed = re.findall(r"^\| `LEADONE_(\w+)` \|", (ROOT / "docs/operations.md").read_text(), re.MULTILINE)
    assert sorted(listed) == sorted(["CONFIG", *map(str.upper, Settings.model_fields)])
