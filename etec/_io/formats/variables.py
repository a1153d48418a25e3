"""Finds the tracks among named arrays."""

from __future__ import annotations

from typing import Any

import numpy as np

from etec._base.errors import InputError, option, some_of
from etec._base.options.syntax import both_ways
from etec._io.field_signs import line_of
from etec._io.formats.arrays import (
    POSITIONS,
    as_table,
    from_array,
    third_coordinate,
    without_labels,
)
from etec._io.formats.pieces import stacked
from etec._io.framing.axes import AXES, axis_order
from etec._io.likeness import FEW
from etec._io.options import ROLES, Grid, Request
from etec._io.parsing.names import meaning, plain
from etec._io.parsing.times import clock_of_numbers
from etec._io.parsing.units import stated_unit

Variables = dict[str, Any]  # arrays, or what becomes one when it is read


def _is_vector(values: Any) -> bool:
    return bool(1 < values.size == max(values.shape, default=0))


def _short(name: str) -> str:
    """H5MD keeps each quantity in a group, as its `value`."""
    return name.removesuffix(".value").rpartition(".")[2]


def _without_lone_axes(name: str, values: Any) -> Any:
    """An array of positions keeps three, since it may be of one track or one frame."""
    least = 2 if meaning(_short(name)).role else 3
    while values.ndim > least and 1 in values.shape:
        values = np.squeeze(values, values.shape.index(1))
    return values


def _named(variables: Variables, *roles: str) -> list[str]:
    return [name for name in variables if meaning(_short(name)).role in roles]


def _pick(variables: Variables, role: str, found: list[str], request: Request) -> str | None:
    wanted = getattr(request, role)
    if wanted is not None:
        name = str(wanted).strip("/").replace("/", ".")
        if wanted not in variables and name not in variables:
            raise InputError(
                f"no variable is called {wanted!r}; there are {some_of(list(variables), 12)}"
            )
        return str(wanted) if wanted in variables else name
    if len(found) > 1:
        ways = (both_ways({role: name}) for name in found[:3])
        raise InputError(
            f"the {role} could be any of {some_of(found)}; choose with {' or '.join(ways)}"
        )
    return found[0] if found else None


def _beside(name: str, others: list[str]) -> list[str]:
    """Those in the same struct or group, if any are."""
    group = name.rpartition(".")[0]
    return [other for other in others if other.rpartition(".")[0] == group] or others


def _xs(variables: Variables, request: Request) -> list[str]:
    cubes = [
        n for n, values in variables.items() if values.ndim == 3 and {2, 3} & set(values.shape)
    ]
    likely = [name for name in cubes if plain(_short(name)) in POSITIONS]
    kinds = ("x", "lon") if request.lonlat is False else ("lon", "x")
    return likely or _named(variables, kinds[0]) or _named(variables, kinds[1]) or cubes


def has_positions(variables: Variables, request: Request) -> bool:
    return request.x in variables or bool(
        _xs({n: v for n, v in variables.items() if v.size > 1}, request)
    )


def from_variables(
    variables: Variables,
    request: Request,
    usual: tuple[str, ...],
    units: dict[str, str] | None = None,
) -> Any:
    variables = {n: _without_lone_axes(n, v) for n, v in variables.items() if v.size > 1}
    if request.table is not None:
        name = str(request.table).strip("/").replace("/", ".")
        inside = {n: v for n, v in variables.items() if f"{n}.".startswith(f"{name}.")}
        if not inside:
            raise InputError(
                f"nothing is called {request.table!r}; there are {some_of(list(variables), 12)}"
            )
        variables = inside
    xs = _xs(variables, request)
    if request.x is None and len(xs) > 2 and all("." in x and _is_vector(variables[x]) for x in xs):
        groups: dict[str, Variables] = {x.rpartition(".")[0]: {} for x in xs}
        for name, values in variables.items():
            groups.get(name.rpartition(".")[0], {})[_short(name)] = np.asarray(values)
        labels = [group.rpartition(".")[2] for group in groups]
        if (table := stacked(list(groups.values()), labels, request)) is not None:
            return table
    if not xs and (request.x is None or str(request.x) not in variables):
        return _from_matrix(variables, request)
    x = str(_pick(variables, "x", xs, request))
    if _is_vector(variables[x]):
        names = _beside(x, [n for n, v in variables.items() if v.size == variables[x].size])
        spell = (
            _short
            if all(getattr(request, r) in (None, *map(_short, names)) for r in ROLES)
            else str
        )
        table = as_table({spell(n): np.ravel(variables[n]) for n in names}, request)
        table.units = {k: units[n] for k, n in enumerate(names) if units and units.get(n)}
        return table
    return _as_grid(variables, x, usual, units or {}, request)


def _from_matrix(variables: Variables, request: Request) -> Any:
    """One array that is a whole table."""
    tables = [
        n
        for n, v in variables.items()
        if v.dtype.names or (v.ndim == 2 and min(v.shape) > 3 - 2 * request.joining)
    ]
    if len(variables) == 1:
        return from_array(np.asarray(next(iter(variables.values()))), request)
    if not tables:
        raise InputError(
            f"found no positions among the variables ({some_of(list(variables), 12)}); name them "
            f"with {option('x')} and {option('y')}"
        )
    from etec._io.tables.join import one_of_several

    largest = max(variables[name].size for name in tables)
    tables = [name for name in tables if variables[name].size > largest / 10]
    if len(tables) == 1:
        request.note(f"Took the tracks from the variable {tables[0]!r}.")
    found = {name: as_table(np.asarray(variables[name]), request) for name in tables}
    return one_of_several(found, "variable", request)


def _runs_one_way(values: Any) -> bool:
    """Along some axis, but for a few steps. Padding does not count."""
    if values.dtype.kind not in "fiu":
        return True
    corner = np.array(values[tuple(slice(2000) for _ in values.shape)], float)
    corner[corner == 0] = np.nan
    steps = [np.diff(corner, axis=axis) for axis in range(corner.ndim)]
    counts = [sorted(((each > 0).sum(), (each < 0).sum())) for each in steps]
    return any(less < FEW * more for less, more in counts) or not np.any(counts)


def _is_lattice(x: Any, y: Any) -> bool:
    ways = ((line_of(x, k), line_of(y, 1 - k)) for k in (0, 1) if x.dtype.kind in "fiu")
    return any(across is not None and up is not None for across, up in ways)


def _as_grid(
    variables: Variables, x: str, usual: tuple[str, ...], units: dict[str, str], request: Request
) -> Grid:
    values, lonlat = np.asarray(variables[x]), meaning(_short(x)).role == "lon"
    ys = _named(variables, "lat" if lonlat else "y") or _named(variables, "y", "lat")
    y = None if values.ndim == 3 else _pick(variables, "y", _beside(x, ys), request)
    if y is None and values.ndim != 3:
        raise InputError(f"found no y beside {x}; name it with {option('y')}")
    depths = _named(variables, "z")
    if depths:
        request.note_z(f"the z variable {depths[0]!r}")
    clocks = _named(variables, "time") or _named(variables, "frame")
    if request.time is None and (stray := [n for n in clocks if not _runs_one_way(variables[n])]):
        others = [*clocks, *_named(variables, "frame")]
        if others := [n for n in dict.fromkeys(others) if _runs_one_way(variables[n])]:
            request.note(f"The variable {stray[0]!r} rises and falls within tracks: it is no time.")
            clocks = [n for n in others if n in clocks] or others
        elif all(plain(_short(n)) == "t" for n in clocks):
            raise InputError(
                f"{stray[0]!r} rises and falls within the tracks, so it is no time; name the time "
                f"with {option('time')}, or save the positions without it"
            )
    clocks = [n for n in clocks if variables[n].size in (*values.shape, values.size)] or clocks
    time = _pick(variables, "time", _beside(x, clocks), request)
    frames = variables[time].size if time and _is_vector(variables[time]) else None
    shape = values.shape
    if y is None:
        usual = AXES if shape[2] == 2 and shape[1] != 2 and frames == shape[0] else usual
        order = axis_order(x, values, frames, usual, request)
        whole = without_labels(values.transpose(order), request)
        positions, z = whole[:, :, :2], third_coordinate(whole)
    else:
        if variables[y].shape != shape or len(shape) != 2:
            raise InputError(
                f"{x} and {y} must be matrices of one shape, not {shape} and {variables[y].shape}"
            )
        if time is None and request.axes is None and _is_lattice(values, np.asarray(variables[y])):
            raise InputError(
                f"{x} and {y} are the nodes of a grid, and no tracks. If it is a velocity field, "
                f"name its velocities with {option('u')} and {option('v')}"
            )
        by_the_authors = plain(_short(x)) == "x_coordinates"
        order = axis_order(
            x, values, frames, ("track", "time") if by_the_authors else None, request
        )
        positions = np.stack([np.transpose(variables[name], order) for name in (x, y)], axis=2)
        fitting = (variables[name] for name in depths if variables[name].shape == shape)
        z = next((np.transpose(z, order) for z in fitting if z.dtype.kind in "fiu"), None)
    request.note(
        f"Took the positions from {' and '.join(filter(None, (x, y)))}, and "
        f"{f'the time from {time}' if time else 'found no times'}."
    )
    request.state_lengths(units.get(x), units.get(str(y)))
    grid = Grid(positions, lonlat=y is not None and lonlat, z=z)
    sized = [name for name in _named(variables, "id") if variables[name].size == positions.shape[1]]
    if ids := _pick(variables, "id", sized, request):
        from etec._io.parsing.cells import to_ids

        distinct, index = to_ids(np.ravel(variables[ids]))
        grid.ids = distinct[index]
    if time:
        times = np.ravel(variables[time]) if frames else np.transpose(variables[time], order[:2])
        grid.clock = clock_of_numbers(times, _short(time), stated_unit(units.get(time)), request)
    return grid
