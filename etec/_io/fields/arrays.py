"""Fields among named arrays: .npz, Matlab and plain HDF5."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from itertools import permutations
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError, option, some_of
from etec._io.choice import velocity_names
from etec._io.field_signs import line_of, role_of, stacked
from etec._io.fields.gridded import Gridded, in_memory
from etec._io.fields.volume import in_arrays, upward_name
from etec._io.formats.pieces import DATENUMS
from etec._io.options import Clock, FieldArrays, Request
from etec._io.parsing.times import clock_of_numbers
from etec._io.parsing.units import Unit, known_unit

ROLES = {"x": ("x", "lon"), "y": ("y", "lat"), "time": ("time", "frame")}
UNIX_DATENUM = 719529
SESSION = {0: "x", 1: "y", 2: "u", 3: "v", 4: "typevector", 6: "u_filtered", 7: "v_filtered"}
_PIVLAB_UNITS = re.compile(r"\[(\w+)\] respectively \[([\w/]+)\]")


def _named(arrays: dict[str, Any], role: str, request: Request) -> str | None:
    wanted = getattr(request, role)
    found = [n for n in arrays if (role_of(n) in ROLES[role] if wanted is None else n == wanted)]
    if role == "time" and found[1:]:  # beside a table of years, months and days, say
        found = [n for n in found if np.squeeze(arrays[n]).ndim < 2] or found
    if len(found) > 1 or (not found and (role != "time" or wanted is not None)):
        raise InputError(
            f"cannot tell the grid's {role} among {some_of(found or list(arrays), 12)}; name it "
            f"with {option(role)}"
        )
    return found[0] if found else None


def _nodes(values: Any) -> tuple[Array, int | None]:
    """And, for a mesh of a rectilinear grid, the axis along which they run."""
    mesh = np.squeeze(np.asarray(values, float))
    if mesh.ndim < 2:
        return mesh.ravel(), None
    for axis in range(mesh.ndim):
        if (line := line_of(mesh, axis)) is not None:
            return line, axis
    return mesh, None


def _grid(arrays: dict[str, Any], names: list[str]) -> tuple[Array, Array, list[str]]:
    """x and y, and the order in which the meshes have their axes."""
    (x, x_axis), (y, y_axis) = (_nodes(arrays[name]) for name in names)
    if x.ndim == y.ndim == 1:
        is_x_first = None not in (x_axis, y_axis) and (x_axis or 0) < (y_axis or 0)
        return x, y, ["x", "y"] if is_x_first else ["y", "x"]
    x, y = (np.squeeze(np.asarray(arrays[name], float)) for name in names)
    if x.ndim != 2 or x.shape != y.shape:
        raise InputError(
            f"its grid moves, or x and y differ in shape: they are {x.shape} and {y.shape}"
        )
    return x, y, ["y", "x"]


def _axes(
    shape: tuple[int, ...], sizes: dict[str, int], usual: list[str], request: Request
) -> list[str]:
    names = sorted(usual) if len(shape) == 3 else ["x", "y"]
    fitting = [
        list(order)
        for order in permutations(names)
        if all(sizes.get(name, size) == size for name, size in zip(order, shape, strict=True))
    ]
    if request.axes is not None:
        given = [name.strip().lower() for name in request.axes.split(",")]
        given = ["time" if name == "t" else name for name in given]
        fitting = [order for order in fitting if order == given]
    if not fitting:
        lengths = ", ".join(f"{size} of {name}" for name, size in sizes.items())
        way = f" in the order {request.axes}" if request.axes else ""
        raise InputError(f"u has the shape {shape}, which does not fit {lengths}{way}")
    # Where the lengths tie, as on a square grid, the habit of the format decides.
    return max(fitting, key=lambda order: _likeness(order, usual))


def _likeness(order: list[str], usual: list[str]) -> tuple[bool, bool]:
    plane = [[name for name in names if name != "time"] for names in (order, usual)]
    return "time" in order and order.index("time") == usual.index("time"), plane[0] == plane[1]


def read(arrays: dict[str, Any], request: Request, time_first: bool) -> Gridded:
    names = velocity_names({n: None for n, array in arrays.items() if array.ndim > 1}, request)
    u, v = (np.squeeze(np.asarray(arrays[name])) for name in names)
    if u.ndim > 2 and (w := upward_name(names[0], dict.fromkeys(arrays))):
        heights = [n for n in arrays if role_of(n) == "z" and np.ptp(arrays[n]) > 0]
        if request.in_space and heights:
            *places, time = (_named(arrays, role, request) for role in ROLES)
            meshes = [np.squeeze(np.asarray(arrays[str(n)], float)) for n in (*places, heights[0])]
            clock = (
                clock_of_numbers(np.ravel(arrays[time]), time, Unit(), request) if time else None
            )
            parts, usual = [u, v, np.squeeze(arrays[w])], "tzyx" if time_first else "yxzt"
            return in_arrays(parts, meshes, clock, usual, request)
    if u.shape != v.shape:
        raise InputError(
            f"its grid is staggered: u is {u.shape} and v is {v.shape}. Save it as NetCDF, with "
            "the x and y of each, or average them onto the same nodes"
        )
    if u.ndim not in (2, 3):
        raise InputError(
            f"u has the shape {u.shape}; save one layer, with axes time, y and x. With z and w, "
            "etec.lyapunov (etec lyapunov) takes all the layers"
        )
    x_name, y_name, t_name = (_named(arrays, role, request) for role in ROLES)
    x, y, plane = _grid(arrays, [str(x_name), str(y_name)])
    clock = clock_of_numbers(np.ravel(arrays[t_name]), t_name, Unit(), request) if t_name else None
    sizes = {"x": x.shape[-1], "y": len(y)} | ({"time": len(clock.values)} if clock else {})
    axes = _axes(u.shape, sizes, ["time", *plane] if time_first else [*plane, "time"], request)
    request.note(f"Took the velocity from {names[0]!r}, {names[1]!r}, with axes {','.join(axes)}.")
    kinds = [name for name in arrays if name.startswith("typevector")]
    mask = arrays[min(kinds, key=lambda n: n[10:] != names[0][1:])] if kinds else None
    if mask is not None and np.squeeze(mask).shape == u.shape:  # PIVlab's 0 is masked
        u = np.where(np.squeeze(mask) == 0, np.nan, u)
    order = [axes.index(name) for name in ("time", "y", "x") if name in axes]
    u, v = (c.transpose(order).reshape(-1, len(y), x.shape[-1]) for c in (u, v))
    if clock and len(clock.values) != len(u):
        raise InputError(f"{t_name} has {len(clock.values)} values, but u has {len(u)} levels")
    lonlat = role_of(str(x_name)) == "lon" if request.lonlat is None else request.lonlat
    if x.ndim > 1:
        request.note(
            "The grid is curvilinear; u and v were taken along x and y, not along its lines."
        )
    return Gridded(x, y, len(u), in_memory(u, v), clock, lonlat=lonlat)


def _from_session(cells: list[Any], request: Request) -> Gridded:
    """PIVlab keeps a column of cells for each pair of images, always in pixels."""
    starts = (k for k in range(5, len(cells)) if np.array_equal(cells[k], cells[0]))
    height = math.gcd(len(cells), *starts)
    rows = stacked({name: cells[k::height] for k, name in SESSION.items() if k < height})
    if {"u_filtered", "v_filtered"} <= rows.keys():
        if rows["u_filtered"].shape == rows["u"].shape:
            rows["u"], rows["v"] = rows["u_filtered"], rows["v_filtered"]
        del rows["u_filtered"], rows["v_filtered"]
    rows |= {name: rows[name][..., 0] for name in "xy" if name in rows}
    field = read(rows, request, time_first=False)
    return replace(field, length_unit="px", velocity_unit="px/frame")


def from_arrays(contents: FieldArrays, request: Request) -> Gridded:
    found, lists = contents.arrays, contents.cells
    if lists is None:
        return read(found, request, time_first=True)
    if "resultslist" in lists:
        return _from_session(lists["resultslist"], request)
    field = read(found | stacked(lists), request, time_first=False)
    clock = field.clock
    if clock and clock.unit in (None, "day") and field.lonlat and clock.since is None:
        is_in_days = known_unit(request.time_unit or "day") == "day" or clock.unit == "day"
        if is_in_days and DATENUMS[0] < clock.values.min() <= clock.values.max() < DATENUMS[1]:
            request.note("Took the times as Matlab's date numbers.")
            field.clock = Clock(clock.values - UNIX_DATENUM, "day", True, since="1970-01-01")
    if stated := _PIVLAB_UNITS.search(contents.units):
        field.length_unit, field.velocity_unit = stated[1], stated[2]
        scales = [abs(float(np.ravel(found.get(name, 0))[0])) for name in ("calu", "calxy")]
        if not clock and stated[2].endswith("/s") and all(scales):
            request.note("Took each field to start on the image at which the one before ends.")
            field.clock = Clock(
                np.arange(field.count, dtype=float), "frame", fps=scales[0] / scales[1]
            )
    return field
