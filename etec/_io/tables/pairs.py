"""Tables that make tracks only together: x and y, or objects and their links."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from etec._base.errors import InputError
from etec._io.framing.axes import axis_order
from etec._io.framing.links import follow_links, rows_named
from etec._io.options import Grid, Request
from etec._io.parsing.cells import to_ids
from etec._io.parsing.names import meaning, paired_columns, plain
from etec._io.tables.clocks import read_clock
from etec._io.tables.table import Table, candidates

_AXES = {"x": "y", "lon": "lat", "long": "lat", "longitude": "latitude"}


def _are_x_and_y(first: str, second: str) -> str | None:
    """The word in the first name that says x, if the second has y in its place."""
    for x, y in _AXES.items():
        for found in re.finditer(x, first.lower()):
            if f"{first[: found.start()]}{y}{first[found.end() :]}".lower() == second.lower():
                return x
    return None


def as_matrices(tables: list[Table], labels: list[str], request: Request) -> Grid | None:
    """A column that both have is the time, if it rises, or else the tracks' ids."""
    order = [0, 1] if labels[1:] and _are_x_and_y(labels[0], labels[1]) else [1, 0]
    if len(tables) != 2 or not (word := _are_x_and_y(labels[order[0]], labels[order[1]])):
        return None
    across, up = (tables[k] for k in order)
    if {"x", "y"} <= candidates(across.names, request).keys():
        return None
    names = " and ".join(labels[k] for k in order)
    if (len(across), len(across.names)) != (len(up), len(up.names)):
        raise InputError(f"{names} seem to hold x and y, but they differ in shape")
    shared = [k for k in range(2) if across.columns[k].equals(up.columns[k])]
    own = [k for k in range(len(across.names)) if k not in shared]
    x, y = (np.stack([table.numbers(k) for k in own], axis=1) for table in (across, up))
    axes = axis_order(names, x, None, None, request)
    request.note(
        f"Took x and y from {names}, with a row for each {'track' if axes[0] else 'frame'}."
    )
    grid = Grid(np.stack([x.transpose(axes), y.transpose(axes)], axis=2), lonlat=word != "x")
    if shared and not axes[0]:
        grid.clock = read_clock(across, shared[-1], request)
    ids: Any = across.columns[shared[-1]] if shared and axes[0] else None
    if across.has_header and not axes[0]:
        ids = np.array([across.names[k] for k in own], object)
    if ids is not None and len((found := to_ids(ids))[0]) == len(ids):
        grid.ids = found[0][found[1]]
    return grid


def _has_places(table: Table, request: Request) -> bool:
    return {"x", "y"} <= candidates(table.names, request).keys() or bool(
        paired_columns(table.names)
    )


def linked(tables: list[Table], labels: list[str], request: Request) -> Table | None:
    """The links give each object's track, or else each joins two objects."""
    placed = [table for table in tables if _has_places(table, request)]
    if len(tables) != 2 or len(placed) != 1:
        return None
    objects, links = tables if placed[0] is tables[0] else tables[::-1]
    objects.complete()
    links.complete()
    for key, column in objects.columns.items():
        if not (meaning(objects.names[key]).role in ("id", "maybe id") and column.is_unique):
            continue
        names, index = to_ids(column)
        named = {
            k: found[0][found[1]] for k, c in links.columns.items() if len((found := to_ids(c))[0])
        }
        named = {k: ids for k, ids in named.items() if np.isin(ids, names).all()}
        ends = [
            k
            for k in named
            if re.search("source|target|from|to$|parent|child", plain(links.names[k]))
        ]
        same = [k for k in named if plain(links.names[k]) == plain(objects.names[key])]
        others = [
            k
            for k in links.columns
            if k not in same and meaning(links.names[k]).role in ("id", "maybe id")
        ]
        if len(ends) == 2:
            pairs = rows_named(names[index], np.stack([named[k] for k in ends], axis=1))
            rows, tracks = _along_edges(objects, pairs, request)
        elif same and others:
            rows, tracks = rows_named(names[index], named[same[0]]), links.columns[others[0]]
        else:
            continue
        request.note(f"Linked the objects by {objects.names[key]!r}, from {' and '.join(labels)}.")
        table = objects.take(rows)
        own = ["track" if k == key else name for k, name in enumerate(table.names)]
        return replace(table, names=own, columns=table.columns | {key: pd.Series(tracks)})
    return None


def _along_edges(objects: Table, pairs: Any, request: Request) -> tuple[Any, Any]:
    roles = candidates(objects.names, request)
    if not ({"x", "y"} <= roles.keys() and roles.keys() & {"frame", "time"}):
        raise InputError("to follow links, name the objects' columns with --time, --x and --y")
    times = read_clock(objects, (roles.get("frame") or roles["time"])[0], Request()).values
    xy = np.stack([objects.numbers(roles[axis][0]) for axis in "xy"], axis=1)
    rows, ids, track = follow_links(pairs, times, xy, None, request)
    return rows, ids[track]
