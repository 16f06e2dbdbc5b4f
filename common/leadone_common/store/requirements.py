"""What leadone needs of a store, checked without writing to it, so that a refusal is named at the start."""

import asyncio
from typing import Any

import orjson
import redis
import redis.asyncio
from redis.asyncio.sentinel import MasterNotFoundError

from leadone.errors import InputError
from leadone_common.settings.service import Settings
from leadone_common.store import layout
from leadone_common.store.connection import connect_async, describe_store_error
from leadone_common.store.errors import StoreUnavailableError
from leadone_common.store.scripts import script_source

ACL_RULES = "~leadone:* &leadone:* +@all -@dangerous +info"

_MIN_MAJOR_VERSION = 7
# Each command that leadone sends, with arguments of the right shape. None of them is run.
COMMANDS = (
    *(f"{name} KEY" for name in ("DEL", "EXISTS", "GET", "HGETALL", "HKEYS", "PEXPIRETIME", "XLEN", "ZCARD")),
    *(
        f"{name} KEY 0"
        for name in ("HDEL", "HEXISTS", "HGET", "HMGET", "PEXPIRE", "SET", "XDEL", "ZREM", "ZSCORE")
    ),
    *(f"{name} KEY 0 0" for name in ("HINCRBY", "HSET", "XACK", "XRANGE")),
    *(f"{name} KEY 0 0" for name in ("ZADD", "ZCOUNT", "ZRANGE", "ZREMRANGEBYSCORE")),
    "XADD KEY * id 0",
    "XAUTOCLAIM KEY group consumer 0 0",
    "XCLAIM KEY group consumer 0 0",
    "XGROUP CREATE KEY group 0",
    "XPENDING KEY group",
    "XREADGROUP GROUP group consumer STREAMS KEY >",
    "PUBLISH CHANNEL 0",
    "SUBSCRIBE CHANNEL",
    "PING",
    "SCAN 0",
    "TIME",
)
_KEYED_COMMANDS = {command.split()[0] for command in COMMANDS if "KEY" in command.split()}
_CHANNEL_COMMANDS = {"PUBLISH", "SUBSCRIBE"}
_REPLICA_COMMAND = "WAIT 0 0"
_KEYS = (
    *(f"{prefix}0" for prefix in (layout.ANALYSIS, layout.RECORDING, layout.IDEMPOTENCY, layout.SCHEDULE)),
    *(f"{prefix}0" for prefix in (layout.LISTING, layout.RATE, layout.STREAM, layout.PARTS)),
    *(f"{prefix}0" for prefix in (layout.STREAMING, layout.UPLOADING, layout.AUDIT, layout.REVIEW)),
    *(f"{prefix}0" for prefix in (layout.PENDING_SINCE, layout.STALLED, layout.TEMPORARY_ROOM)),
    *(layout.UNFINISHED, layout.IDLE_STREAMS, layout.ERASURES, layout.ERASURES_BEGUN),
    *(layout.QUEUE + queue for queue in layout.QUEUES),
    *(layout.WORKERS, layout.COUNTERS, layout.WEBHOOKS, layout.EXPIRIES, layout.SIGNED),
)
# Refusals that say nothing of how the store is set up, as during a restart or a failover.
_TRANSIENT_REFUSALS = (
    redis.ReadOnlyError,
    redis.exceptions.MasterDownError,
    redis.exceptions.OutOfMemoryError,
)
_TRANSIENT_CODES = ("BUSY", "MISCONF", "NOREPLICAS")


def check_store(settings: Settings) -> None:
    """Raises InputError if the store can never serve. One that is away may yet come, so it passes."""

    async def check() -> str | None:
        async with connect_async(settings) as client:
            try:
                return await unmet_requirement(client, settings)
            except StoreUnavailableError:
                return None

    try:
        fault = asyncio.run(check())
    except TypeError, ValueError:  # Their messages could quote the URL.
        fault = "LEADONE_REDIS_URL has an option after its ? that the Redis client cannot use."
    if fault:
        raise InputError(fault)


async def unmet_requirement(client: redis.asyncio.Redis, settings: Settings) -> str | None:
    """The cause and the fix, or None if all is well. Raises StoreUnavailableError if it cannot tell."""
    try:
        return await _unfit_server(client) or await _missing_rights(client, settings)
    except redis.AuthenticationError:
        return "The store refuses the user or password in LEADONE_REDIS_URL."
    except MasterNotFoundError:
        if fault := await _sentinels_refusal(client):
            return fault
        raise StoreUnavailableError("The store is unreachable.") from None
    except redis.RedisError as error:
        is_transient = isinstance(error, _TRANSIENT_REFUSALS) or str(error).startswith(_TRANSIENT_CODES)
        if is_transient or not isinstance(error, redis.ResponseError):
            raise StoreUnavailableError("The store is unreachable.") from None
        cause = describe_store_error(error)
        if isinstance(error, redis.exceptions.NoPermissionError):
            return f"The store refuses its user a command ({cause}). Give the user these rules: {ACL_RULES}"
        return (
            f"The store refuses leadone's commands or scripts ({cause}). It must be a single Redis 7 or "
            "Valkey server that runs Lua scripts, which rules out serverless and clustered ones."
        )


def risks_to_jobs(client: redis.Redis) -> list[str]:
    """What about the store's own set-up could lose accepted jobs. Such a store still serves."""
    try:
        info: Any = client.info()
    except redis.RedisError:
        return []  # Some hosted stores forbid INFO.
    checks = {
        "maxmemory-policy is not noeviction": info.get("maxmemory_policy", "noeviction") != "noeviction",
        "appendonly is off": not info.get("aof_enabled", 1),
    }
    return [risk for risk, is_found in checks.items() if is_found]


async def _sentinels_refusal(client: redis.asyncio.Redis) -> str | None:
    """None while no Sentinel answers, or if one knows the master, which is then only down."""
    pool: Any = client.connection_pool
    fault = None
    for sentinel in list(pool.sentinel_manager.sentinels):
        try:
            if pool.service_name in await sentinel.sentinel_masters():
                return None
            fault = (
                "The Sentinels know no master by the name in LEADONE_REDIS_URL. Check it, and its capitals."
            )
        except redis.AuthenticationError:
            fault = "The Sentinels refuse the user or password in the first of LEADONE_REDIS_SENTINELS, or need one."
        except redis.ResponseError as error:
            fault = (
                "LEADONE_REDIS_SENTINELS names a server that refuses SENTINEL MASTERS "
                f"({describe_store_error(error)}). It must be a Sentinel, and allow its user that."
            )
        except redis.RedisError:
            continue
    return fault


async def _unfit_server(client: redis.asyncio.Redis) -> str | None:
    try:
        reply: Any = await client.execute_command("HELLO")  # type: ignore[no-untyped-call]
    except redis.ResponseError:
        return None  # Some proxies lack HELLO. The scripts will tell.
    server = dict(zip(reply[::2], reply[1::2], strict=True))
    if server.get(b"mode") == b"cluster":
        return (
            "The store runs in cluster mode, as serverless ones do too, and leadone's scripts cannot run "
            "there. Use a single server, with replicas and Sentinel if you need failover."
        )
    if server.get(b"mode") == b"sentinel":
        return "LEADONE_REDIS_URL names a Sentinel. Put that in LEADONE_REDIS_SENTINELS, and the master's name here."
    version = server.get(b"version", b"").decode()
    major = version.partition(".")[0]
    if major.isdecimal() and int(major) < _MIN_MAJOR_VERSION:
        return (
            f"The store is version {version}. leadone needs Redis {_MIN_MAJOR_VERSION} or later, or Valkey."
        )
    return None


async def _missing_rights(client: redis.asyncio.Redis, settings: Settings) -> str | None:
    script = client.register_script(script_source("denied"))

    async def denied(probes: dict[str, list[str]]) -> list[str]:
        names = list(probes)
        return [names[number - 1] for number in await script(args=[orjson.dumps([*probes.values()])])]

    commands = (*COMMANDS, _REPLICA_COMMAND) if settings.redis_min_replicas else COMMANDS
    names = await denied({command.split()[0]: _filled(command, _KEYS[0]) for command in commands})
    keys = await denied({key: _filled("HINCRBY KEY 0 0", key) for key in _KEYS})
    if not names and not keys:
        return None
    missing = []
    # A refusal does not say whether the command or its key was at fault.
    if 0 < len(keys) < len(_KEYS) or set(names) >= {"HINCRBY", "SET", "XADD"}:
        missing.append("read and write all the keys leadone:*")
        names = [name for name in names if name not in _KEYED_COMMANDS]
    if set(names) >= _CHANNEL_COMMANDS:
        missing.append(f"PUBLISH or SUBSCRIBE on the channel {layout.FINISHED}")
        names = [name for name in names if name not in _CHANNEL_COMMANDS]
    if names:
        missing.append(f"run {', '.join(names)}")
    return f"The store does not let its user {', nor '.join(missing)}. Give the user these rules: {ACL_RULES}"


def _filled(command: str, key: str) -> list[str]:
    return [{"KEY": key, "CHANNEL": layout.FINISHED}.get(word, word) for word in command.split()]
