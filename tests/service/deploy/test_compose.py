"""The compose file, against docker-compose and against the variables that leadone and its S3 client read."""

import re
import subprocess
from pathlib import Path

import obstore
import pytest
import yaml
from obstore.exceptions import BaseError, UnknownConfigurationKeyError
from obstore.store import S3Store

from leadone_common.settings.service import Settings
from tests.service.processes import ROOT, needs

COMPOSE_FILE = ROOT / "docker-compose.yml"
# These describe the store, or how the gateway listens, both of which the file fixes.
FIXED_SETTINGS = {
    "redis_sentinels",
    "redis_min_replicas",
    "store_fsync",
    "store_max_mb",
    "store_dir",
    "allow_no_keys",
}
# leadone gives the client these itself.
OVERRIDDEN_S3_VARIABLES = {"AWS_BUCKET", "AWS_BUCKET_NAME", "AWS_ALLOW_HTTP", "AWS_TIMEOUT"}


@pytest.fixture(scope="module")
def passed_on():
    services = yaml.safe_load(COMPOSE_FILE.read_text())["services"]
    return {role: set(services[role]["environment"]) for role in ("gateway", "worker")}


def _is_read_by_s3_client(variable):
    """Making a client sends nothing."""
    try:
        S3Store("bucket", config={variable.lower(): "true"})
    except (BaseError, ValueError) as error:
        return not isinstance(error, UnknownConfigurationKeyError)
    return True


@needs("docker-compose")
def test_it_is_valid_and_mounts_real_files():
    command = ["docker-compose", "--profile", "monitoring", "config"]
    services = yaml.safe_load(subprocess.check_output(command, cwd=ROOT))["services"]
    assert services.keys() == {"gateway", "worker", "redis", "prometheus", "grafana"}
    assert services["gateway"]["volumes"] == services["worker"]["volumes"] != []
    mounted = re.findall(r"- (\./[^:]+):", COMPOSE_FILE.read_text())
    assert mounted and all((ROOT / path).exists() for path in mounted)


def test_it_passes_on_every_setting(passed_on):
    settings = {f"LEADONE_{name.upper()}" for name in Settings.model_fields.keys() - FIXED_SETTINGS}
    assert {name for name in set.union(*passed_on.values()) if not name.startswith("AWS_")} == settings


def test_it_passes_on_all_that_the_s3_client_reads(passed_on, aws_settings):
    stubs = "".join(
        (Path(obstore.__file__).parent / "_store" / name).read_text() for name in ("_aws.pyi", "_client.pyi")
    )
    named = {f"AWS_{name.upper()}" for name in re.findall(r"^    (\w+):", stubs, re.MULTILINE)}
    named |= set(re.findall(r"AWS_\w+", stubs + COMPOSE_FILE.read_text()))
    read = set(filter(_is_read_by_s3_client, named)) - OVERRIDDEN_S3_VARIABLES
    assert "AWS_SESSION_TOKEN" in read
    for names in passed_on.values():
        assert {name for name in names if name.startswith("AWS_")} == read
