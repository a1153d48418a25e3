"""Arrays in .npy, .npz and Matlab files."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np

from etec._errors import InputError, require, some_of
from etec._io.clock import known_unit
from etec._io.names import meaning, plain
from etec._io.options import Clock, Fixes, Grid, Request, option
from etec._state import Array
from etec._validate import as_array, as_doubles

AXES = ("time", "track", "xy")
_SYNONYMS = {
    "time": "t times frame frames",
    "track": "tracks id point points particle",
    "xy": "coord",
}
_POSITIONS = ("xy", "positions", "position", "pos", "trajectories", "traj", "tracks")


@dataclass(frozen=True)
class NpyFile:
    """Reads frames from disk when sliced. Pickled, it is only a path."""

    path: Path
    order: tuple[int, ...]
    shape: tuple[int, ...]

    def __getitem__(self, frames: slice) -> Array:
        mapped = np.load(self.path, mmap_mode="r", allow_pickle=False).transpose(self.order)
        if mapped.shape[:2] != self.shape[:2]:
            raise InputError(f"{self.path} has changed since it was opened")
        return np.array(mapped[frames, :, :2])


def parse_axes(text: str, dimensions: int) -> list[str]:
    words = re.findall(r"[a-z]+", str(text).lower())
    axes = [a for word in words for a in AXES if word in (a, *_SYNONYMS[a].split())]
    if len(axes) != len(words) or sorted(axes) != sorted(AXES[:dimensions]):
        raise InputError(
            f"axes must put {', '.join(AXES[:dimensions])} in the file's order, not {text!r}"
        )
    return axes


def ambiguous_axes(name: str, shape: tuple[int, ...]) -> InputError:
    example = "track,time" if len(shape) == 2 else "time,xy,track"
    return InputError(
        f"the order of the axes of {name}, of shape {shape}, is ambiguous; give it with "
        f"{option('axes', example)}"
    )


def _axis_order(
    name: str,
    shape: tuple[int, ...],
    frames: int | None,
    usual: tuple[str, ...] | None,
    request: Request,
) -> tuple[int, ...]:
    """The file's axes for time, track and xy. `usual` is what the format has by convention."""
    axes = parse_axes(request.axes, len(shape)) if request.axes else None

    def fits(names: Any, widths: tuple[int, ...]) -> bool:
        sizes = dict(zip(names, shape, strict=True))
        return sizes.get("xy", 2) in widths and frames in (None, sizes["time"])

    if axes is None:
        possible = [list(p) for p in permutations(AXES[: len(shape)]) if fits(p, (2,))]
        if usual and fits(usual, (2,) if possible else (2, 3)):
            axes = list(usual)
        elif len(possible) == 1:
            axes = possible[0]
        elif possible:
            raise ambiguous_axes(name, shape)
    if axes is None or not fits(axes, (2, 3)):
        times = "" if frames is None else f" with {frames} frames, one for each time"
        raise InputError(f"{name} has shape {shape}, which is not (frames, points, 2){times}")
    if len(shape) == 3 and shape[axes.index("xy")] == 3:
        request.note("Ignored the third coordinate, z: etec works in two dimensions.")
    return tuple(axes.index(axis) for axis in AXES[: len(shape)])


def _from_table(columns: Any, request: Request) -> Fixes | Grid:
    import pandas as pd

    from etec._io.table import from_frame

    return from_frame(pd.DataFrame(columns), request)


def from_array(array: Any, request: Request, path: Path | None = None) -> Fixes | Grid:
    if array.dtype.names or (array.ndim == 2 and array.shape[1] > 3):
        return _from_table(np.asarray(array), request)
    if array.ndim != 3:
        raise InputError(f"the array must have shape (frames, points, 2), not {array.shape}")
    order = _axis_order("the array", as_array(array, "positions").shape, None, AXES, request)
    ordered = array.transpose(order)[:, :, :2]
    if not request.axes and _looks_transposed(ordered):
        request.note(
            "The array was read as (frames, points, 2), but it changes far less along its second "
            f"axis than its first. If that is time, say so with {option('axes', 'track,time,xy')}."
        )
    return Grid(ordered if path is None else NpyFile(path.resolve(), order, ordered.shape))


def _looks_transposed(positions: Array) -> bool:
    corner = as_doubles(positions[:20, :20])
    with np.errstate(all="ignore"):
        first, second = (np.abs(np.diff(corner, axis=axis)).sum(axis=2) for axis in (0, 1))
    first, second = first[first > 0], second[second > 0]
    return bool(len(first) and len(second) and np.median(first) / 3 > np.median(second))


def read_npy(path: Path, request: Request) -> Fixes | Grid:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except ValueError as error:
        if "Python objects" in str(error):
            raise InputError("it holds pickled Python objects, which etec never loads") from None
        raise
    return from_array(array, request, path)


def read_npz(path: Path, request: Request) -> Fixes | Grid:
    variables = {}
    with np.load(path, allow_pickle=False) as archive:
        for name in archive.files:
            try:
                variables[name] = np.asarray(archive[name])
            except ValueError as error:
                if "allow_pickle" not in str(error):
                    raise
                if meaning(name).role or plain(name) in _POSITIONS or len(archive.files) == 1:
                    raise InputError(
                        f"{name} holds pickled objects, which etec never loads"
                    ) from None
                request.note(f"Ignored {name}, which holds pickled objects.")
    return from_variables(variables, request, AXES)


def read_mat(path: Path, request: Request, hdf5: bool) -> Fixes | Grid:
    variables: dict[str, Array] = {}

    def gather(name: str, value: Any) -> None:
        if isinstance(value, Mapping):
            for field in value:
                if not field.startswith(("#", "__")):
                    gather(f"{name}.{field}".lstrip("."), value[field])
        elif getattr(getattr(value, "dtype", None), "names", None) and value.size == 1:
            gather(name, {field: value[field].item() for field in value.dtype.names})
        elif hasattr(value, "dtype") and value.dtype.kind in "fiu":
            variables[name] = np.asarray(value).T if hdf5 else value

    if hdf5:
        with require("h5py", "matlab", "Reading a Matlab v7.3 file").File(path, "r") as file:
            gather("", file)
    else:
        import scipy.io

        gather("", scipy.io.loadmat(path, appendmat=False))
    return from_variables(variables, request, ("time", "xy", "track"))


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
    likely = [name for name in cubes if plain(short[name]) in _POSITIONS]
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
        return _from_table({n: v.ravel() for n, v in variables.items() if v.size == size}, request)
    if named("z"):
        request.note(f"Ignored the z variable {named('z')[0]!r}: etec works in two dimensions.")
    time = _pick(variables, "time", named("time") or named("frame"), request)
    frames = variables[time].size if time and _is_vector(variables[time]) else None
    shape = variables[x].shape
    if y is None:
        usual = AXES if shape[2] == 2 and shape[1] != 2 and frames == shape[0] else usual
        order = _axis_order(x, shape, frames, usual, request)
        positions = variables[x].transpose(order)[:, :, :2]
    else:
        if variables[y].shape != shape or len(shape) != 2:
            raise InputError(
                f"{x} and {y} must be matrices of one shape, not {shape} and {variables[y].shape}"
            )
        by_the_authors = plain(short[x]) == "x_coordinates"
        order = _axis_order(
            x, shape, frames, ("track", "time") if by_the_authors else None, request
        )
        positions = np.stack([variables[x].transpose(order), variables[y].transpose(order)], axis=2)
    request.note(
        f"Took the positions from {' and '.join(filter(None, (x, y)))}, and "
        f"{f'the time from {time}' if time else 'found no times'}."
    )
    grid = Grid(positions, lonlat=y is not None and meaning(short[x]).role == "lon")
    sized = [name for name in named("id") if variables[name].size == positions.shape[1]]
    ids = _pick(variables, "id", sized, request)
    if ids:
        from etec._io.cells import to_ids

        distinct, index = to_ids(variables[ids].ravel())
        grid.ids = distinct[index]
    if time:
        values = variables[time].ravel() if frames else variables[time].transpose(order[:2])
        grid.clock = _clock(short[time], values)
    return grid


def _clock(name: str, values: Array) -> Clock:
    if values.dtype.kind in "mM":
        from etec._io.dates import clock_of_dates

        return clock_of_dates(values)
    named = meaning(name)
    return Clock(
        as_doubles(values, name), "frame" if named.role == "frame" else known_unit(named.unit)
    )
