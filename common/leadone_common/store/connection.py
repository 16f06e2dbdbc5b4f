"""Clients for the store: one server by URL, or whichever master the Sentinels name."""

from typing import Any
from urllib.parse import parse_qsl, urlencode, urlsplit

import redis
import redis.asyncio
from redis.asyncio.retry import Retry as AsyncRetry
from redis.backoff import NoBackoff
from redis.connection import parse_url
from redis.retry import Retry

from leadone_common.settings.service import Settings

# Blocking reads must stay shorter than this.
STORE_TIMEOUT_S = 3.0
_SENTINEL_TIMEOUT_S = 0.5
_MAX_CONNECTIONS = 1000
_READ_BYTES = 2**17  # A usual recording in one read.
# A URL's options override the client's. These would change the shape of replies.
_IGNORED_URL_OPTIONS = ("protocol", "legacy_responses", "decode_responses", "encoding", "encoding_errors")


def connect(settings: Settings) -> redis.Redis:
    client: redis.Redis = _client(settings, redis, Retry)
    return client


def connect_async(settings: Settings) -> redis.asyncio.Redis:
    client: redis.asyncio.Redis = _client(settings, redis.asyncio, AsyncRetry)
    return client


def new_connection(client: redis.Redis | redis.asyncio.Redis) -> Any:
    """With the client's settings, but not yet open, and the caller's to keep and to close."""
    pool: Any = client.connection_pool
    return pool.make_connection()


def describe_store_error(error: redis.RedisError) -> str:
    """Redis and its client quote a failed command's arguments, so those parts are dropped."""
    reason = str(error).rpartition("caused error: ")[2].partition(", with args")[0]
    return f"{type(error).__name__}: {reason[:200]}"


def _client(settings: Settings, flavour: Any, retry_type: type[Retry] | type[AsyncRetry]) -> Any:
    assert settings.redis_url
    options = {
        "protocol": 2,
        "socket_timeout": STORE_TIMEOUT_S,
        "socket_connect_timeout": STORE_TIMEOUT_S,
        "socket_read_size": _READ_BYTES,
        "max_connections": _MAX_CONNECTIONS,
        # One more try replaces a connection that went stale. Every script is safe to repeat.
        "retry": retry_type(NoBackoff(), 1, supported_errors=(redis.ConnectionError,)),
    }
    if not settings.redis_sentinels:
        return flavour.Redis.from_url(_without_ignored_options(settings.redis_url), **options)
    addresses = [urlsplit(url) for url in settings.redis_sentinels]
    sentinel_options = _access_options(settings.redis_sentinels[0]) | {
        "protocol": 2,
        "socket_timeout": _SENTINEL_TIMEOUT_S,
        "socket_connect_timeout": _SENTINEL_TIMEOUT_S,
    }
    sentinels = flavour.Sentinel(
        [(address.hostname, address.port or 26379) for address in addresses], sentinel_kwargs=sentinel_options
    )
    # `hostname` would fold the name to lower case.
    master_name = urlsplit(settings.redis_url).netloc.rpartition("@")[2].partition(":")[0]
    return sentinels.master_for(master_name, **options | _access_options(settings.redis_url))


def _access_options(url: str) -> dict[str, Any]:
    """The credentials, database and TLS options in a URL, without its address."""
    options: dict[str, Any] = dict(parse_url(_without_ignored_options(url)))  # type: ignore[no-untyped-call]
    for name in ("host", "port", "connection_class"):
        options.pop(name, None)
    return options | ({"ssl": True} if url.startswith("rediss:") else {})


def _without_ignored_options(url: str) -> str:
    address, _, query = url.partition("?")
    kept = [(name, value) for name, value in parse_qsl(query) if name not in _IGNORED_URL_OPTIONS]
    return f"{address}?{urlencode(kept)}" if kept else address
