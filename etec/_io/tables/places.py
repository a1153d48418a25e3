"""A long table's position, from the columns that are named for it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._io.options import Request
from etec._io.parsing.names import is_longitude, meaning, paired_columns
from etec._io.tables.boxes import centres, is_centre, sides_in
from etec._io.tables.clocks import are_one_measure
from etec._io.tables.poses import centroid
from etec._io.tables.suggest import ambiguous
from etec._io.tables.table import Roles, Table


@dataclass
class Place:
    columns: list[int]
    x: Array
    y: Array
    lonlat: bool = False


def at_columns(table: Table, x: int, y: int, request: Request) -> Place:
    if x == y:
        raise InputError(f"x and y are both the column {table.listed([x])}")
    kinds = tuple(meaning(table.names[k]).role for k in (x, y))
    if kinds == ("lat", "lon") and request.lonlat is not False:
        raise InputError("x must be the longitude and y the latitude")
    lonlat = kinds == ("lon", "lat") or (kinds == (None, None) and is_longitude(table.names[x]))

    def values(k: int) -> Array:
        in_radians = table.unit_of(k).lower().startswith("rad")
        in_radians = in_radians and lonlat and request.lonlat is not False
        return np.degrees(table.numbers(k)) if in_radians else table.numbers(k)

    return Place([x, y], values(x), values(y), lonlat)


def named_place(table: Table, roles: Roles, request: Request) -> Place | None:
    if "x" in roles and "y" in roles:
        xs, ys = _one_kind(table, roles, request)
        middles = [[k for k in own if is_centre(table.names[k])] for own in (xs, ys)]
        if len(xs) > 1 and len(middles[0]) == len(middles[1]) == 1:  # the others may be a corner
            xs, ys = middles
        for role, columns, along in (("x", xs, {"y": ys}), ("y", ys, {"x": xs})):
            first = table.numbers(columns[0])
            if not all(are_one_measure(first, table.numbers(k)) for k in columns[1:]):
                raise ambiguous(table, role, columns, **along)
        return at_columns(table, xs[0], ys[0], request)
    pairs = {} if request.x is not None else paired_columns(table.own_names)
    middle = [axes for label, axes in pairs.items() if is_centre(label)]
    if request.x is None and (box := centres(table, request) if not middle else None):
        return Place(*box)
    if len(middle) == 1 and sides_in(table.own_names)[0] is not None:
        pairs = {"": middle[0]}
    if len(pairs) == 1:
        (axes,) = pairs.values()
        return at_columns(table, axes["x"], axes["y"], request)
    return _of_body(table, pairs, request) if pairs else None


def _one_kind(table: Table, roles: Roles, request: Request) -> tuple[list[int], list[int]]:
    """Of x and y beside longitude and latitude, the latter unless they say far less."""
    degrees = [[k for k in roles[a] if meaning(table.names[k]).role != a] for a in "xy"]
    plane = [[k for k in roles[a] if meaning(table.names[k]).role == a] for a in "xy"]
    if not (all(degrees) and all(plane)):
        chosen = request.x is not None or request.y is not None
        kind = next((kind for kind in (degrees, plane) if all(kind) and not chosen), None)
        return (kind[0], kind[1]) if kind else (roles["x"], roles["y"])
    lon, x = table.any_numbers(degrees[0][0]), table.any_numbers(plane[0][0])
    use_degrees = request.lonlat
    if use_degrees is None:
        is_coarse = 2 * len(pd.unique(lon[:100_000])) < len(pd.unique(x[:100_000]))
        use_degrees = not (is_coarse or np.array_equal(lon, x, equal_nan=True))
        other = "lonlat=False (--no-lonlat)" if use_degrees else "lonlat=True (--lonlat)"
        request.note(f"There are both x, y and longitude, latitude; {other} takes the other pair.")
    xs, ys = degrees if use_degrees else plane
    return xs, ys


def _of_body(table: Table, pairs: dict[str, dict[str, int]], request: Request) -> Place:
    xs, ys = ([axes[axis] for axes in pairs.values()] for axis in "xy")
    parts = np.stack([np.stack([table.numbers(k) for k in ks], axis=1) for ks in (xs, ys)], axis=2)
    if request.part is None and not are_one_body(parts[:, None]):
        raise ambiguous(table, "x", xs, y=ys)
    x, y = centroid(parts, list(pairs), request).T
    return Place(sorted(xs + ys), x, y)


def are_one_body(parts: Array) -> bool:
    """Of (rows, bodies, parts, 2): whether parts keep closer than bodies range."""
    some = parts[:: 1 + len(parts) // 200, :200]
    size = np.abs(np.diff(some, axis=2)).sum(axis=3)
    places = some[:, :, 0].reshape(-1, 2)
    places, size = places[np.isfinite(places).all(axis=1)], size[np.isfinite(size)]
    return (
        not len(size)
        or not len(places)
        or bool(np.median(size) < 0.25 * np.ptp(places, axis=0).sum())
    )
