"""The Lua scripts of `lua/`, as the store gets them."""

import re
from collections.abc import Awaitable, Callable
from functools import cache
from hashlib import sha1
from pathlib import Path
from typing import Any

from leadone_common.store import layout

RunScript = Callable[..., Awaitable[Any]]

_LUA_DIR = Path(__file__).parent / "lua"


@cache
def script_source(name: str) -> str:
    """A script, with what it uses of `layout` and `common.lua` put in after its first line.

    The store builds each of those anew at every call, so the rest are left out.
    """
    first_line, _, body = (_LUA_DIR / f"{name}.lua").read_text().partition("\n")
    for defined, definition in reversed(_definitions()):
        if re.search(rf"\b{defined}\b", body):
            body = f"{definition}\n{body}"
    return f"{first_line}\n{body}"


@cache
def script_digest(name: str) -> str:
    return sha1(script_source(name).encode(), usedforsecurity=False).hexdigest()


@cache
def _definitions() -> list[tuple[str, str]]:
    """Each name and the Lua that defines it, which uses only earlier names."""
    texts = {name: text for name, text in vars(layout).items() if name.isupper() and isinstance(text, str)}
    functions = re.finditer(r"(?ms)^local function (\w+).*?^end$", (_LUA_DIR / "common.lua").read_text())
    return [
        *((name, f"local {name} = '{text}'") for name, text in texts.items()),
        *((function[1], function[0]) for function in functions),
    ]
