"""Several tables as one, with columns that say where each row came from."""

from __future__ import annotations

import re
from bisect import bisect_right
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from etec._base.arrays import Array
from etec._base.errors import InputError, count_of, some_of
from etec._base.options.syntax import both_ways
from etec._io.options import Request
from etec._io.parsing.names import plain
from etec._io.tables.pairs import linked
from etec._io.tables.table import Table, candidates, names_a_time


def numbers_in(labels: list[str]) -> Array:
    """The number that tells these names apart, or else their order."""
    groups = [re.findall(r"\d+(?:\.\d+)?", label) for label in labels]
    if len({len(group) for group in groups}) == 1:
        varying = [column for column in zip(*groups, strict=True) if len(set(column)) > 1]
        whole = ["".join(group) for group in groups]
        if (
            {len(digits) for digits in whole} in ({8}, {10}, {12}, {14})
            and whole[0][:2] in ("19", "20")
            and "." not in "".join(whole)
        ):
            varying = [tuple(whole)]  # a date
        if len(varying) == 1 and len(set(map(float, varying[0]))) == len(labels):
            return np.array(varying[0], float)
    return np.arange(len(labels), dtype=float)


def with_origin(
    table: Table, labels: list[str], lengths: Any, noun: str, request: Request
) -> Table:
    """A piece may be a track or a frame, so its name may be the id or the time."""
    piece = np.repeat(np.arange(len(labels)), lengths)
    added = {
        f"{noun} label": pd.Series(pd.Categorical.from_codes(piece, labels)),
        f"{noun} order": pd.Series(numbers_in(labels)[piece]),
    }
    if len(set(lengths)) == 1:
        added[f"row in {noun}"] = pd.Series(np.arange(len(piece)) % lengths[0])
    for k in candidates(table.names, request).get("id", [])[:1]:
        codes, found = pd.factorize(table.columns[k], use_na_sentinel=False)
        both, pairs = pd.factorize(piece * len(found) + codes)
        if len(found) < len(pairs) < len(piece) / 2:
            names = [f"{labels[p // len(found)]}:{found[p % len(found)]}" for p in pairs]
            added[f"{noun} and track"] = pd.Series(np.array(names, object)[both])
    columns = table.columns | dict(enumerate(added.values(), len(table.names)))
    return replace(table, names=[*table.names, *added], columns=columns, added=len(added))


def joined(tables: list[Table], labels: list[str], noun: str, request: Request) -> Table:
    first = tables[0]
    orders = [
        _order_like(first, t, labels[0], label, noun)
        for t, label in zip(tables, labels, strict=True)
    ]
    starts = np.cumsum([0, *map(len, tables)]).tolist()

    def locate(row: int) -> str:
        k = bisect_right(starts, row) - 1
        return f"{labels[k]}, {tables[k].locate(row - starts[k])}"

    def stacked() -> Table:
        columns, faults = {}, dict[int, str]()
        for k in first.columns:
            pieces = [table.columns[order[k]] for table, order in zip(tables, orders, strict=True)]
            if len({str(piece.dtype) for piece in pieces} - {"int64", "float64"}):
                pieces = [p.astype(object) if p.dtype == "category" else p for p in pieces]
            columns[k] = pd.concat(pieces, ignore_index=True)
            for table, order, label in zip(tables, orders, labels, strict=True):
                if order[k] in table.faults:
                    faults.setdefault(k, f"{label}, {table.faults[order[k]]}")
        return replace(first, columns=columns, locate=locate, faults=faults, reread=None)

    def reread() -> Table:
        for table in tables:
            table.complete()
        return stacked()

    whole = replace(stacked(), reread=reread if first.reread else None)
    return with_origin(whole, labels, np.diff(starts).tolist(), noun, request)


def _order_like(first: Table, other: Table, first_label: str, label: str, noun: str) -> list[int]:
    """The other table's column for each of the first's."""
    wanted, names = ([plain(name) for name in table.names] for table in (first, other))
    if wanted != names and (sorted(wanted) != sorted(names) or len(set(names)) < len(names)):
        advice = "pick files of one kind with a quoted pattern"
        if noun != "file":
            advice = f"choose one with {_ways([first_label, label])}"
        raise InputError(
            f"{label} has the columns {other.listed(range(len(names)))}, but {first_label} has "
            f"{first.listed(range(len(wanted)))}; {advice}"
        )
    order = list(range(len(names))) if wanted == names else [names.index(name) for name in wanted]
    if any(first.units.get(k) != other.units.get(at) for k, at in enumerate(order)):
        raise InputError(f"{label} and {first_label} give their columns in different units")
    return order


def _ways(names: list[str]) -> str:
    return " or ".join(both_ways({"table": name}) for name in names[:3])


def chosen_names(names: list[str], noun: str, request: Request) -> list[str]:
    """Those of a file's tables that the caller leaves open."""
    if request.table is None:
        return names
    chosen = [name for name in names if name.strip("/") == str(request.table).strip("/")]
    if not chosen:
        raise InputError(f"no {noun} is called {request.table!r}; there are {some_of(names, 12)}")
    return chosen


def one_of_several(tables: dict[str, Table], noun: str, request: Request) -> Table:
    """The one of a file's tables that has tracks, or all if each has a track or a frame."""
    if (found := linked(list(tables.values()), list(tables), request)) is not None:
        return found
    roles = {name: candidates(table.names, request) for name, table in tables.items()}
    placed = [name for name in tables if {"x", "y"} <= roles[name].keys()]
    whole = [name for name in placed if "id" in roles[name] and names_a_time(roles[name])]
    if len(placed) > 1 and not whole:
        request.note(f"Joined {count_of(len(placed), noun)}: {some_of(placed)}.")
        return joined([tables[name] for name in placed], placed, noun, request)
    names = whole or placed or list(tables)
    if len(names) > 1:
        raise InputError(
            f"the tracks could be in any {noun} of {some_of(names, 12)}; choose with {_ways(names)}"
        )
    if len(tables) > 1:
        request.note(f"Took the {noun} {names[0]!r}.")
    return tables[names[0]]
