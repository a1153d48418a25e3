"""Fields as text, with a row for each vector: from OpenPIV, PIVlab, DaVis and Insight."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._base.findings import rules
from etec._io.choice import velocity_names
from etec._io.field_signs import DAVIS, INSIGHT
from etec._io.fields.gridded import (
    ELSEWHERE,
    Gridded,
    in_memory,
    joined,
    same_nodes,
    units_of_field,
)
from etec._io.options import Clock, Request
from etec._io.parsing.lengths import known_length
from etec._io.parsing.names import is_longitude, meaning, plain
from etec._io.parsing.times import clock_of_numbers
from etec._io.parsing.units import stated_unit
from etec._io.recognise import Member
from etec._io.tables.table import Table, candidates

LEAST_FILLED = 0.2  # of the grid's nodes
_PIVLAB = re.compile(r"filenames: (?:A: )?(.*?) & (?:B: )?(.*?), conversion factor")
NO_VECTOR = 9e9
_PULSES = re.compile(r'MicrosecondsPerDeltaT="(\d+\.?\d*)"')
_FACTORS = re.compile(r"\(px -> m\): (\d[\d.eE+-]*).*\(px/frame -> m/s\): -?(\d[\d.eE+-]*)")


def _stated_rate(preamble: str) -> float | None:
    """Frames per second, from PIVlab's two conversion factors, if they are sound."""
    factors = _FACTORS.search(preamble)
    try:
        rate = float(factors[2]) / float(factors[1]) if factors else 0
    except (ValueError, ZeroDivisionError):
        return None
    return rate if 0 < rate < np.inf else None


def _columns(table: Table, request: Request) -> list[int]:
    """Of x, y, u and v."""
    roles = candidates(table.names, request)
    if not table.has_header and len(table.names) < 4:
        raise InputError(f"it has {len(table.names)} columns, and a field needs x, y, u and v")
    if table.has_header and not {"x", "y"} <= roles.keys():
        raise InputError(f"no columns are x and y among {table.listed(range(len(table.names)))}")
    place = [roles.get(axis, [k])[0] for k, axis in enumerate("xy")]
    if not table.has_header and request.u is None:
        return [*place, 2, 3]
    return [*place, *map(table.names.index, velocity_names(dict.fromkeys(table.names), request))]


def _are_masked(table: Table, u: Array, v: Array) -> Array:
    masked = (u == 0) & (v == 0) & bool(DAVIS.search(table.preamble))
    for k, name in enumerate(map(plain, table.names)):
        if name in ("mask", "flags"):
            masked |= table.any_numbers(k) == 1  # OpenPIV's flag 2 marks a vector that it replaced
        elif name.startswith(("vector type", "typevector")):
            masked |= table.any_numbers(k) == 0
        elif name in ("chc", "isvalid"):
            masked |= table.any_numbers(k) <= 0
    return np.asarray(masked)


def _unit(table: Table, column: int) -> str | None:
    """With its case, which a name's meaning does not keep."""
    name = str(table.names[column])
    if (unit := meaning(name).unit) and (place := name.lower().rfind(unit)) >= 0:
        return name[place : place + len(unit)]
    return unit or table.units.get(column)


def _units(table: Table, x: int, u: int, request: Request) -> tuple[str | None, str | None, float]:
    """Of lengths and velocities, and a factor to that. Insight may give shifts between pulses."""
    length, speed, pulses = _unit(table, x), _unit(table, u), _PULSES.search(table.preamble)
    if pulses and float(pulses[1]) > 0 and known_length(speed) and not request.velocity_unit:
        request.note(f"The vectors are shifts in the {float(pulses[1]):g} μs between two pulses.")
        return length, f"{speed}/s", 1e6 / float(pulses[1])
    return length, speed, 1


def _clock(table: Table, request: Request) -> Clock | None:
    roles = candidates(table.names, request)
    column = next(iter(roles.get("time", []) + roles.get("frame", [])), None)
    if column is None:
        return None
    cells, stated = table.column(column), stated_unit(table.units.get(column))
    is_text = cells.dtype.kind not in "fiu" and np.isnan(table.any_numbers(column)).any()
    values = cells.astype(object).to_numpy() if is_text else table.numbers(column)
    return clock_of_numbers(values, table.names[column], stated, request)


def from_table(table: Table, request: Request, nodes: Gridded | None = None) -> Gridded:
    """With `nodes`, vectors go onto that grid, since a file may leave out its masked ones."""
    table.drop_summary(request)
    columns = _columns(table, request)
    x, y, u, v = (table.numbers(k) for k in columns)
    clock = _clock(table, request)
    time = np.zeros(len(x)) if clock is None else clock.values
    placed = np.isfinite(x + y + time)
    (times, level), (xs, i), (ys, j) = (
        np.unique(values[placed], return_inverse=True) for values in (time, x, y)
    )
    if not placed.any() or len(i) < LEAST_FILLED * len(xs) * len(ys) * len(times):
        raise InputError(
            f"its {len(i)} vectors are scattered, or on a curvilinear grid, {ELSEWHERE}. If they "
            "are particles, the table needs a column of ids"
        )
    if nodes and not (same_nodes(nodes.x, xs) and same_nodes(nodes.y, ys)):
        if not (np.isin(xs, nodes.x).all() and np.isin(ys, nodes.y).all()):
            raise InputError("its grid is not that of the first file")
        i, j = np.searchsorted(nodes.x, xs)[i], np.searchsorted(nodes.y, ys)[j]
        xs, ys = nodes.x, nodes.y
    length, speed, factor = _units(table, columns[0], columns[2], request)
    masked = _are_masked(table, u, v) | (np.abs(u) >= NO_VECTOR) & bool(
        INSIGHT.search(table.preamble)
    )
    rows = factor * np.stack([np.where(masked, np.nan, u), v])[:, placed]
    grid = np.full((2, len(times), len(ys), len(xs)), np.nan)
    grid[:, level, j, i] = rows
    if not np.array_equal(grid[:, level, j, i], rows, equal_nan=True):
        raise InputError(
            "it has several vectors at one place and time; keep one layer, and name any column of "
            "times"
        )
    lonlat = is_longitude(table.names[columns[0]]) if request.lonlat is None else request.lonlat
    if request.fps is None and (fps := _stated_rate(table.preamble)):
        clock = clock or Clock(np.zeros(1), "frame", fps=fps)
    images = _PIVLAB.search(table.preamble)
    return Gridded(
        xs,
        ys,
        len(times),
        in_memory(*grid),
        clock and replace(clock, values=times),
        length,
        speed,
        lonlat,
        images and (images[1], images[2]),
        has_islands=not (DAVIS.search(table.preamble) or INSIGHT.search(table.preamble)),
    )


def read(table: Table, files: list[Member], labels: list[str], request: Request) -> Gridded:
    """`table` is the first file's. Others with no time of their own are read only when their level
    is wanted."""
    with files[0].naming():
        first = from_table(table, request)

    def one(file: Member) -> Gridded:
        found = file.read(asked := request.trial())
        with file.naming():
            return from_table(found, asked, first)

    stated = first.clock.fps if first.clock else None
    if first.clock and not stated:
        pieces = [first, *map(one, files[1:])]
        return joined(pieces, labels, request) if files[1:] else first

    def lazily(file: Member) -> Gridded:
        def levels(start: int, stop: int) -> tuple[Array, ...]:
            piece = one(file)
            if units_of_field(piece) != units_of_field(first):
                raise InputError(f"{file.path.name} and {files[0].path.name} have different units")
            return piece.levels(start, stop)

        return replace(first, levels=levels, clock=None)

    if not files[1:]:
        return replace(first, clock=None)
    field = joined(list(map(lazily, files)), labels, request)
    if first.images and (second := one(files[1]).images) and first.images[1] != second[0]:
        if request.dt is None:
            raise InputError(
                f"the first field ends on the image {first.images[1]!r} and the next starts on "
                f"{second[0]!r}, so they are not one frame apart; give the time between fields "
                "with dt= (--dt T), in seconds for m/s and in frames for px/frame"
            )
        if "frame" in str(first.velocity_unit) and not request.time_unit:
            request.log.stated["time_unit"] = "frame"
        stated = None
    counts = _numbers(labels, request)
    if "frame" in str(first.velocity_unit):
        stated = None
    return replace(field, clock=Clock(counts, "frame", fps=stated))


def _numbers(labels: list[str], request: Request) -> Array:
    """The place of each file in the series, where its name shows that some are missing."""
    rows = [re.findall(r"\d+", label) for label in labels]
    varying = [c for c in zip(*rows, strict=False) if len(set(c)) > 1]
    steps = [int(b) - int(a) for a, b in pairwise(varying[0])] if len(varying) == 1 else [1]
    if len(set(steps)) == 1 or min(steps) < 1 or any(step % min(steps) for step in steps):
        if len(set(steps)) == 1 and steps[0] > 1:
            request.note(f"The files' numbers rise by {steps[0]}, and were taken as consecutive.")
        return np.arange(len(labels), dtype=float)
    counts = np.cumsum([0, *steps]) / min(steps)
    missing = int(counts[-1]) + 1 - len(labels)
    request.add(rules.levels_left_out("files", count=missing))
    return np.asarray(counts)
