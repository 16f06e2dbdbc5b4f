"""Flattens any JSON document into fields: all the values that share a path, whatever lists lie on it."""

import re
from array import array
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from leadone.errors import InputError
from leadone.formats.json.values import MAX_DEPTH, too_deep
from leadone.formats.names import names_ecg, names_other_measure, standard_lead, words_of

Path = tuple[str, ...]

_MAX_FIELDS = 2000
# A list of lists this short is a table's rows; longer ones are its columns.
_MAX_ROW_CELLS = 40
_KIND_KEY = re.compile(
    r"(?i)(?:data|sensor|signal|stream)?[ _]?(?:type|kind)|sensor|signal|stream|name|label"
)
_CHANNEL_KEY = re.compile(r"(?i)(?:lead|channel|ch)[ _]?(?:name|id|index|number)?")


@dataclass(eq=False)
class Field:
    """`values` come in runs: a whole list, or a lone value.

    Objects are numbered in the order in which they open. Run `i` starts at `values[starts[i]]` and
    belongs to object `owners[i]`.
    """

    path: Path
    values: list[Any] = field(default_factory=list)
    starts: array[int] = field(default_factory=lambda: array("q"))
    owners: array[int] = field(default_factory=lambda: array("q"))


class Fields:
    """Object `n` holds the objects numbered from `n` up to, but without, `ends[n]`."""

    def __init__(self, document: Any) -> None:
        self.by_path: dict[Path, Field] = {}
        self.ends = array("q", [0])
        self._add(document, (), 0, 0)
        self.ends[0] = len(self.ends)

    def _add(self, node: Any, path: Path, owner: int, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise too_deep()
        if isinstance(node, dict):
            self._add_object(node, path, depth)
        elif not isinstance(node, list):
            self._add_run(path, [node], owner)
        elif (kinds := set(map(type, node))) == {list}:
            self._add_matrix(node, path, owner, depth)
        elif kinds & {dict, list}:
            for child in node:
                if isinstance(child, dict | list):
                    self._add(child, path, owner, depth + 1)
        elif node:
            self._add_run(path, node, owner)

    def _add_object(self, node: dict[str, Any], path: Path, depth: int) -> None:
        number = len(self.ends)
        self.ends.append(0)
        for key, value in node.items():
            if type(value) in (str, int) and _tells_kind(key) and (kind := _kind(key, value)):
                path = (*path, kind)
        for key, value in node.items():
            self._add(value, (*path, key), number, depth + 1)
        self.ends[number] = len(self.ends)

    def _add_matrix(self, lists: list[list[Any]], path: Path, owner: int, depth: int) -> None:
        width = max(map(len, lists))
        if any(isinstance(cell, dict | list) for cells in lists for cell in cells[:_MAX_ROW_CELLS]):
            for cells in lists:
                self._add(cells, path, owner, depth + 1)
            return
        if width <= _MAX_ROW_CELLS:
            lists = [[cells[i] if i < len(cells) else None for cells in lists] for i in range(width)]
        names = [cells[0] if cells else None for cells in lists]
        has_header = all(isinstance(name, str) and re.match(r"[^\W\d]", name) for name in names)
        for number, cells in enumerate(lists, 1):
            name = cells[0] if has_header else f"column {number}"
            self._add_run((*path, name), cells[has_header:], owner)

    def _add_run(self, path: Path, values: list[Any], owner: int) -> None:
        if not values:
            return
        if path not in self.by_path:
            if len(self.by_path) == _MAX_FIELDS:
                raise InputError(
                    f"The JSON has over {_MAX_FIELDS:,} different keys. Send the samples as a list."
                )
            self.by_path[path] = Field(path)
        found = self.by_path[path]
        found.starts.append(len(found.values))
        found.owners.append(owner)
        found.values += values


@lru_cache(maxsize=256)
def _tells_kind(key: str) -> bool:
    return bool(_KIND_KEY.fullmatch(key) or _CHANNEL_KEY.fullmatch(key))


def _kind(key: str, value: str | int) -> str | None:
    """What keeps the packets of two sensors or leads apart when they use the same keys."""
    text = str(value)[:40]
    if lead := standard_lead(text):
        return f"lead {lead}"
    if _CHANNEL_KEY.fullmatch(key):
        return f"channel {text}"
    return " ".join(words_of(text)) if names_ecg(text) or names_other_measure(text) else None
