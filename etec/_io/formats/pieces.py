"""Tracks that are kept apart: in arrays of structs or cells, or in groups."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._io.formats.arrays import POSITIONS, as_table
from etec._io.options import Request
from etec._io.parsing.names import meaning, plain

DATENUMS = (693962, 767011)  # the years 1900 and 2100


def _named(fields: dict[Any, Any], *roles: str) -> list[str]:
    return [name for name in fields if meaning(name).role in roles]


def _by_track(lists: dict[str, list[Any]]) -> dict[str, list[Any]]:
    """A struct whose x, y and so on each have a cell for each track, as an array of structs."""
    groups: dict[str, dict[str, list[Any]]] = {}
    for name, items in lists.items():
        group, _, field = name.rpartition(".")
        groups.setdefault(group, {})[field] = items
    found = {}
    for group, fields in groups.items():
        if (xs := _named(fields, "x", "lon")) and _named(fields, "y", "lat"):
            fields = {n: items for n, items in fields.items() if len(items) == len(fields[xs[0]])}
            rows = zip(*fields.values(), strict=True)
            found[group or "cells"] = [dict(zip(fields, row, strict=True)) for row in rows]
            found |= {f"{group}.{name}".lstrip("."): [] for name in fields}
    return found


def from_pieces(lists: dict[str, list[Any]], request: Request) -> Any:
    """From arrays of structs or cells, with one for each track; None if none is such."""
    lists = lists | _by_track(lists)
    found = {
        name: table
        for name, items in lists.items()
        if (table := stacked(items, [str(k + 1) for k in range(len(items))], request)) is not None
    }
    if not found:
        return None
    from etec._io.tables.join import one_of_several

    if len(found) == 1:
        request.note(f"Took the tracks from the elements of {next(iter(found))!r}.")
    return one_of_several(found, "variable", request)


def _columns_of(item: Any) -> dict[Any, Array]:
    if isinstance(item, np.ndarray):
        return dict(enumerate(item.T)) if item.ndim == 2 and item.size else {}
    fields = (
        {n: v for n, v in item.items() if isinstance(v, np.ndarray) and v.size}
        if isinstance(item, dict)
        else {}
    )
    for name in [n for n in fields if plain(n) in POSITIONS and {2, 3} & set(fields[n].shape)]:
        matrix = fields.pop(name)
        fields |= zip("xyz", matrix.T if matrix.shape[-1] in (2, 3) else matrix, strict=False)
    xs = _named(fields, "x", "lon")
    if not xs:
        return _columns_of(next(iter(fields.values()))) if len(fields) == 1 else {}
    length = fields[xs[0]].size
    columns = {n: np.resize(v, length) for n, v in fields.items() if v.size in (1, length)}
    start = next((n for n in columns if re.fullmatch("(first|start)_?frame", plain(n))), None)
    if start and not _named(columns, "frame"):
        columns["frame"] = columns.pop(start) + np.arange(length)
    return columns


def stacked(items: list[Any], labels: list[str], request: Request) -> Any:
    from etec._io.tables.join import with_origin

    shapes = [
        item.shape
        for item in items
        if isinstance(item, np.ndarray) and item.ndim == 2 and item.size
    ]
    if len({rows for rows, _ in shapes}) == 1 and 1 < shapes[0][0] < max(
        width for _, width in shapes
    ):
        items = [item.T if isinstance(item, np.ndarray) else item for item in items]
    pieces = {
        label: c for label, item in zip(labels, items, strict=True) if (c := _columns_of(item))
    }
    if len(pieces) < 2:
        return None
    names = [
        name for name in next(iter(pieces.values())) if all(name in c for c in pieces.values())
    ]
    if len(names) < 2:
        return None
    whole = {n: np.concatenate([c[n] for c in pieces.values()]) for n in names}
    if "num" in whole and DATENUMS[0] < np.fmin.reduce(whole["num"]) < DATENUMS[1]:
        whole["datenum"] = whole.pop("num")  # as jLab calls it
    table = as_table(whole, request)
    lengths = [len(columns[names[0]]) for columns in pieces.values()]
    return with_origin(table, list(pieces), lengths, "element", request)
