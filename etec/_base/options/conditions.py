"""The option `where`, which chooses rows."""

from __future__ import annotations

import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError, some_of

ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_TEXT = re.compile(r"\s*([^<>=!]+?)\s*(<=|>=|!=|==|=|<|>)\s*(\S.*?)\s*")


def _as_number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return {"true": 1, "false": 0}.get(str(value).lower(), np.nan)


@dataclass(frozen=True)
class Condition:
    name: str
    sign: str
    values: tuple[Any, ...]

    def __str__(self) -> str:
        return f"{self.name}{self.sign}{','.join(map(str, self.values))}"

    def holds(self, cells: Array) -> Array:
        """Numbers are compared as numbers, and all else as text."""
        wanted = np.array(list(map(_as_number, self.values)))
        if cells.dtype.kind in "fiub":
            numbers, is_named = cells, np.zeros(len(cells), bool)
            wanted = wanted.astype(cells.dtype) if cells.dtype.kind == "f" else wanted
        else:
            words, index = np.unique(np.char.strip(cells.astype(str)), return_inverse=True)
            numbers = np.array(list(map(_as_number, words)), float)[index]
            is_named = np.isin(words, list(map(str, self.values)))[index]
        if self.sign in ORDERS:
            return np.asarray(ORDERS[self.sign](numbers, wanted[0]))
        return np.asarray((is_named | np.isin(numbers, wanted)) != (self.sign == "!="))


def conditions_of(where: Any) -> tuple[Condition, ...]:
    if isinstance(where, Mapping):
        return tuple(Condition(str(n), "=", tuple(np.ravel(v).tolist())) for n, v in where.items())
    found = []
    for text in where if isinstance(where, (list, tuple)) else [] if where is None else [where]:
        if isinstance(text, Condition):
            found.append(text)
            continue
        match = _TEXT.fullmatch(text[:1000]) if isinstance(text, str) else None
        if not match or (match[2] in ORDERS and np.isnan(_as_number(match[3]))):
            raise InputError(f'where must be such as "type=1,2", "z>0.5" or a dict, not {text!r}')
        found.append(Condition(match[1], match[2], tuple(map(str.strip, match[3].split(",")))))
    return tuple(found)


def chosen(conditions: tuple[Condition, ...], column: Callable[[str], Array]) -> Array:
    return np.asarray(np.all([each.holds(column(each.name)) for each in conditions], axis=0))


def no_such(name: str, names: Any) -> InputError:
    return InputError(f"nothing is called {name!r}; there are {some_of(list(names), 12)}")


def outcome(conditions: tuple[Condition, ...], kept: int, rows: int) -> str:
    text = " and ".join(map(str, conditions))
    if not kept:
        raise InputError(f"no row has {text}")
    return f"Kept the {kept} of {rows} rows that have {text}."
