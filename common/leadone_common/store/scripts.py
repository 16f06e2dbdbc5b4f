"""The Lua scripts of `lua/`, as the store gets them."""

from collections.abc import Awaitable, Callable
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import redis
import redis.asyncio

from leadone_common.store import layout

RunScript = Callable[..., Awaitable[Any]]

_LUA_DIR = Path(__file__).parent / "lua"


@cache
def script_source(name: str) -> str:
    """A script, with the names of `layout` and all of `common.lua` put in after its first line."""
    first_line, _, body = (_LUA_DIR / f"{name}.lua").read_text().partition("\n")
    names = [
        f"local {key} = '{value}'"
        for key, value in vars(layout).items()
        if key.isupper() and isinstance(value, str)
    ]
    return "\n".join([first_line, *names, (_LUA_DIR / "common.lua").read_text(), body])


def run_script(client: redis.Redis | redis.asyncio.Redis, name: str, *arguments: str | bytes | float) -> Any:
    """The reply, or from an asynchronous client its awaitable. Every script is safe to repeat."""
    return _registered(client, name)(args=arguments)


@lru_cache(maxsize=256)
def _registered(client: redis.Redis | redis.asyncio.Redis, name: str) -> Any:
    """Registering hashes the whole source."""
    return client.register_script(script_source(name))
