"""Keeps what takes minutes to make, under a key of all that went into it: code, settings and data."""

import ast
import hashlib
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).parent.parent.parent


def checkpointed(folder: Path, name: str, key: str, make: Callable[[], bytes]) -> bytes:
    path = folder / f"{name}-{key}"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        (unfinished := folder / f"{path.name}.part").write_bytes(make())
        unfinished.replace(path)
    return path.read_bytes()


def digest(*parts: object) -> str:
    summed = hashlib.sha256()
    for part in parts:
        summed.update(hashlib.sha256(part if isinstance(part, bytes) else repr(part).encode()).digest())
    return summed.hexdigest()[:16]


def code_digest(*modules: str, root: Path = _ROOT) -> str:
    """Of these modules and all of ours that they import. Comments, docstrings and layout do not count."""
    trees: dict[str, str] = {}
    waiting = [*modules]
    while waiting:
        if (module := waiting.pop()) not in trees and (
            path := root / f"{module.replace('.', '/')}.py"
        ).is_file():
            trees[module], imported = _parsed(path.read_text("utf-8"))
            waiting += imported
    if missing := {*modules} - {*trees}:
        raise ValueError(f"no such module: {', '.join(missing)}")
    return digest(*sorted(trees.items()))


@cache
def _parsed(source: str) -> tuple[str, list[str]]:
    tree = ast.parse(source)
    for node in ast.walk(tree):
        if (
            isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef)
            and ast.get_docstring(node) is not None
        ):
            del node.body[0]
    return ast.dump(tree), [*_imports(tree)]


def _imports(tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module:
            yield from (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
