"""Finds the tracks among named arrays."""

from __future__ import annotations

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError, option, some_of
from etec._io.formats.arrays import AXES, axis_order, from_array, from_columns, third_coordinate
from etec._io.options import Clock, Fixes, Grid, Request
from etec._io.spelling.names import meaning, plain
from etec._io.spelling.units import known_unit
from etec._tracks.validate import as_doubles

POSITIONS = ("xy", "positions", "position", "pos", "trajectories", "traj", "tracks")


def _is_vector(values: Array) -> bool:
    return 1 < values.size == max(values.shape, default=0)


def _pick(variables: dict[str, Array], role: str, found: list[str], request: Request) -> str | None:
    wanted = getattr(request, role)
    if wanted is not None:
        if wanted not in variables:
            raise InputError(
                f"no variable is called {wanted!r}; there are {some_of(list(variables), 12)}"
            )
        return str(wanted)
    if len(found) > 1:
        raise InputError(f"the {role} could be any of {some_of(found)}; choose with {option(role)}")
    return found[0] if found else None


def from_variables(
    variables: dict[str, Array], request: Request, usual: tuple[str, ...]
) -> Fixes | Grid:
    variables = {name: values for name, values in variables.items() if values.size > 1}
    short = {name: name.rpartition(".")[2] for name in variables}

    def named(*roles: str) -> list[str]:
        return [name for name in variables if meaning(short[name]).role in roles]

    cubes = [name for name, values in variables.items() if values.ndim == 3]
    likely = [name for name in cubes if plain(short[name]) in POSITIONS]
    x = _pick(variables, "x", likely or named("x", "lon") or cubes, request)
    if x is None and len(variables) == 1:
        return from_array(next(iter(variables.values())), request)
    y = None if x in cubes else _pick(variables, "y", named("y", "lat"), request)
    if x is None or (y is None and x not in cubes):
        raise InputError(
            f"found no positions among the variables ({some_of(list(variables), 12)}); name them "
            f"with {option('x')} and {option('y')}"
        )
    if _is_vector(variables[x]):
        size = variables[x].size
        return from_columns({n: v.ravel() for n, v in variables.items() if v.size == size}, request)
    if named("z"):
        request.note(f"Ignored the z variable {named('z')[0]!r}: etec works in two dimensions.")
    time = _pick(variables, "time", named("time") or named("frame"), request)
    frames = variables[time].size if time and _is_vector(variables[time]) else None
    shape = variables[x].shape
    if y is None:
        usual = AXES if shape[2] == 2 and shape[1] != 2 and frames == shape[0] else usual
        order = axis_order(x, shape, frames, usual, request)
        whole = variables[x].transpose(order)
        positions, z = whole[:, :, :2], third_coordinate(whole)
    else:
        if variables[y].shape != shape or len(shape) != 2:
            raise InputError(
                f"{x} and {y} must be matrices of one shape, not {shape} and {variables[y].shape}"
            )
        by_the_authors = plain(short[x]) == "x_coordinates"
        order = axis_order(x, shape, frames, ("track", "time") if by_the_authors else None, request)
        positions = np.stack([variables[x].transpose(order), variables[y].transpose(order)], axis=2)
        depths = (variables[name] for name in named("z") if variables[name].shape == shape)
        z = next((depth.transpose(order) for depth in depths if depth.dtype.kind in "fiu"), None)
    request.note(
        f"Took the positions from {' and '.join(filter(None, (x, y)))}, and "
        f"{f'the time from {time}' if time else 'found no times'}."
    )
    grid = Grid(positions, lonlat=y is not None and meaning(short[x]).role == "lon", z=z)
    sized = [name for name in named("id") if variables[name].size == positions.shape[1]]
    ids = _pick(variables, "id", sized, request)
    if ids:
        from etec._io.spelling.cells import to_ids

        distinct, index = to_ids(variables[ids].ravel())
        grid.ids = distinct[index]
    if time:
        values = variables[time].ravel() if frames else variables[time].transpose(order[:2])
        grid.clock = _clock(short[time], values)
    return grid


def _clock(name: str, values: Array) -> Clock:
    if values.dtype.kind in "mM":
        from etec._io.spelling.dates import clock_of_dates

        return clock_of_dates(values)
    named = meaning(name)
    return Clock(
        as_doubles(values, name), "frame" if named.role == "frame" else known_unit(named.unit)
    )
