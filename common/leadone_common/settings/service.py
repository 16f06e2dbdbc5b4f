"""Settings, from `LEADONE_*` variables over the TOML file that `LEADONE_CONFIG` names.

A variable replaces the file's value whole. Merging the two would keep a revoked API key alive.
"""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    StringConstraints,
    ValidationError,
    field_validator,
    model_validator,
)

from leadone.errors import InputError
from leadone_common.settings.fields import (
    FROM_JSON,
    FROM_LIST,
    KEYLESS_CLIENT,
    ClientName,
    Strict,
    url_with_scheme,
)
from leadone_common.settings.issuers import TokenIssuer
from leadone_common.settings.webhooks import Webhook

__all__ = ["KEYLESS_CLIENT", "Settings", "Webhook", "load_settings"]

_PREFIX = "LEADONE_"
_HOUR_S = 3600
_DAY_S = 24 * _HOUR_S
_RETRY_DELAYS_S = (5, 30, 120, 600, 1800, *(hours * _HOUR_S for hours in (1, 2, 5, 10, 14, 20, 20)))


_Seconds = Annotated[float, Field(gt=0, le=36_500 * _DAY_S)]
_ApiKey = Annotated[str, StringConstraints(pattern=r"^[!-~]+$")]
_Origin = Annotated[str, StringConstraints(pattern=r"^(\*|null|[a-z][a-z0-9+.-]*://[^/\s]+)$")]


def _folder_or_bucket(address: str) -> str:
    if "://" in address and not re.fullmatch(r"s3://[a-z0-9][a-z0-9._-]+(/[\w./-]*)?", address):
        raise ValueError("must be the path of a folder, or s3://bucket/prefix")
    return address


_BlobStore = Annotated[str, AfterValidator(_folder_or_bucket)]


class Settings(Strict):
    """docs/operations.md describes each one."""

    redis_url: Annotated[str, url_with_scheme("redis", "rediss", "unix")] | None = Field(None, repr=False)
    redis_sentinels: Annotated[tuple[Annotated[str, url_with_scheme("redis", "rediss")], ...], FROM_LIST] = (
        Field((), repr=False)
    )
    redis_min_replicas: int = Field(0, ge=0)
    store_fsync: Literal["everysec", "always"] = "everysec"
    store_max_mb: int | None = Field(None, ge=4)
    store_dir: Path | None = None

    blob_store: _BlobStore = ""
    former_blob_stores: Annotated[tuple[_BlobStore, ...], FROM_LIST] | None = None

    api_keys: Annotated[dict[ClientName, _ApiKey], FROM_JSON] = Field({}, repr=False)
    token_issuers: Annotated[tuple[TokenIssuer, ...], FROM_JSON] = ()
    allow_no_keys: bool = False
    allowed_hosts: Annotated[tuple[str, ...], FROM_LIST] = ()
    cors_origins: Annotated[tuple[_Origin, ...], FROM_LIST] = ()
    rate_limit_per_minute: int = Field(12_000, ge=0)
    user_rate_limit_per_minute: int | None = Field(None, ge=0)

    max_backlog: int = Field(10_000, ge=1)
    max_upload_mb: int = Field(4096, ge=1)
    body_timeout_s: _Seconds = 30
    max_open_uploads: int = Field(4, ge=1)
    max_open_streams: int = Field(100, ge=0)
    stream_idle_s: _Seconds = _HOUR_S
    job_timeout_s: _Seconds = 30
    recording_ttl_s: _Seconds = _DAY_S
    result_ttl_s: _Seconds = 7 * _DAY_S
    unsigned_ttl_s: _Seconds | None = None

    webhooks: Annotated[tuple[Webhook, ...], FROM_JSON] = ()
    webhook_retry_delays_s: Annotated[tuple[_Seconds, ...], FROM_LIST] = _RETRY_DELAYS_S

    log_level: Annotated[
        Literal["debug", "info", "warning", "error"], BeforeValidator(lambda level: str(level).lower())
    ] = "info"

    @property
    def checks_callers(self) -> bool:
        return bool(self.api_keys or self.token_issuers)

    def webhooks_for(self, client: str, event: str) -> list[str]:
        return [each.name for each in self.webhooks if client in each.clients and event in each.events]

    @field_validator("api_keys")
    @classmethod
    def _keys_differ(cls, keys: dict[str, str]) -> dict[str, str]:
        if len(set(keys.values())) < len(keys):
            raise ValueError("two clients have the same key")
        return keys

    @field_validator("token_issuers")
    @classmethod
    def _audiences_differ(cls, issuers: tuple[TokenIssuer, ...]) -> tuple[TokenIssuer, ...]:
        if len({(entry.issuer, entry.audience) for entry in issuers}) < len(issuers):
            raise ValueError("two entries have the same issuer and audience")
        return issuers

    @field_validator("webhooks")
    @classmethod
    def _names_differ(cls, webhooks: tuple[Webhook, ...]) -> tuple[Webhook, ...]:
        if len({webhook.name for webhook in webhooks}) < len(webhooks):
            raise ValueError("two webhooks have the same name")
        return webhooks

    @model_validator(mode="after")
    def _sentinels_have_a_master(self) -> Self:
        if self.redis_sentinels and not (self.redis_url or "").startswith("redis"):
            raise ValueError("LEADONE_REDIS_SENTINELS needs LEADONE_REDIS_URL=redis://<the master's name>")
        return self


def load_settings(environment: Mapping[str, str] = os.environ) -> Settings:
    """Raises InputError, naming the setting but never its value. An empty variable counts as unset."""
    path = environment.get(f"{_PREFIX}CONFIG")
    values = _read_file(Path(path)) if path else {}
    for name in Settings.model_fields:
        if text := environment.get(_PREFIX + name.upper()):
            values[name] = text
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        first = error.errors()[0]
        place = [str(part) for part in first["loc"]]
        where = ".".join([_PREFIX + place[0].upper(), *place[1:]]) if place else "Settings"
        if where.startswith(f"{_PREFIX}API_KEYS."):
            where = f"{_PREFIX}API_KEYS"  # Someone who swapped names and keys would see a key here.
        reason = "no such setting" if first["type"] == "extra_forbidden" else first["msg"]
        raise InputError(f"{where}: {reason.removeprefix('Value error, ')}.") from None


def _read_file(path: Path) -> dict[str, Any]:
    try:
        values = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"{_PREFIX}CONFIG: cannot read {path}: {error.strerror}.") from None
    except ValueError as error:
        raise InputError(f"{_PREFIX}CONFIG: {path} is not valid TOML: {error}.") from None
    return {name.upper().removeprefix(_PREFIX).lower(): value for name, value in values.items()}
