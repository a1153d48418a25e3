"""Rectilinear fields with u, v and w."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import permutations
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError, option
from etec._io.field_signs import line_of
from etec._io.fields.component import Component, Series
from etec._io.fields.gridded import Gridded, Levels
from etec._io.fields.grids import Layout
from etec._io.fields.layers import is_vertical, vertical_of
from etec._io.formats.netcdf import File
from etec._io.options import Clock, Request
from etec._io.parsing.lengths import METRES, known_length

SWAPS = {"u": "w", "U": "W", "x": "z", "X": "Z"}
IN_A_LAYER = f"or take one layer, with {option('depth', 'Z')}"
PLAINLY = 0.5  # of the usual order's divergence, below which another order is taken


def upward_name(u: Any, standard_names: dict[Any, Any]) -> Any:
    """The variable that is to z what `u` is to x, if there is one."""
    name, known = str(u), {str(other): other for other in standard_names}
    swapped = (name[:k] + SWAPS[c] + name[k + 1 :] for k, c in enumerate(name) if c in SWAPS)
    stated = (n for n, said in standard_names.items() if re.match("upward_.*velocity", str(said)))
    return next((known[other] for other in swapped if other in known), next(stated, None))


def upright_of(component: Component, plane: tuple[Any, ...], request: Request) -> Any:
    """Its dimension along z, unless the caller has chosen a layer."""
    sizes, variables = component.variable.sizes, component.file.variables
    free = (d for d in sizes if sizes[d] > 1 and d not in (*plane, *(request.select or ())))
    return next((d for d in free if is_vertical(d, variables.get(d))), None)


def _moved_onto(values: Array, own: list[Array], nodes: list[Array]) -> Array:
    """From a staggered component's nodes, in straight lines along each axis in turn."""
    for axis, (old, new) in enumerate(zip(own, nodes, strict=True), 1):
        if not np.array_equal(old, new):
            order = np.argsort(old)
            at = np.interp(new, old[order], np.arange(len(old)))
            low = np.minimum(at.astype(int), len(old) - 2)
            share = (at - low).reshape(-1, *[1] * (3 - axis))
            below, above = (values.take(order[k], axis) for k in (low, low + 1))
            values = below + share * (above - below)
    return values


def in_dataset(
    layout: Layout, w: Component, files: list[File], request: Request
) -> tuple[list[Series], list[Levels], dict[str, Any]]:
    """Of u, v and w, on the same nodes; and those nodes, with z upward."""
    places, u, v = layout.places, layout.u, layout.v
    if not layout.is_straight:
        raise InputError(
            f"in three dimensions the grid must be rectilinear; regrid it, {IN_A_LAYER}"
        )
    if w.unit != u.unit or w.variable.ndim != u.variable.ndim:
        raise InputError(
            f"{w.name} must have the unit and the axes of {u.name}; mend that, {IN_A_LAYER}"
        )
    like_u = dict(zip(u.variable.dims, w.variable.dims, strict=True))
    w = replace(w, plane=tuple(d if d in w.variable.dims else like_u[d] for d in u.plane))
    parts = [replace(c, plane=(upright_of(c, c.plane, request), *c.plane)) for c in (u, v, w)]
    if any(c.plane[0] is None for c in parts):
        raise InputError(f"v and w must have layers as u does; mend that, {IN_A_LAYER}")
    lines = [[vertical_of([c.file, *files], d) for d in c.plane] for c in parts]
    upright, unit = lines[0][0], "m" if places.lonlat else known_length(places.unit)
    if upright.follows_terrain or upright.unit == "hPa" or (upright.are_indices and unit):
        raise InputError(
            f"its layers along {upright.dim!r} are not at fixed heights; interpolate it to those, "
            + IN_A_LAYER
        )
    own = [[line.values for line in each] for each in lines]
    nodes = [own[0][0], own[0][1], own[1][2]]  # the centres of a C grid's cells
    x = (
        layout.x
        if layout.staggering is None
        else np.interp(nodes[2], *_sorted(own[0][2], places.x))
    )
    is_down = upright.attrs.get("positive") == "down" or "depth" in str(upright.name).lower()
    is_down = is_down and upright.attrs.get("positive") != "up" and float(np.nanmean(nodes[0])) > 0
    z = nodes[0] * (-1 if is_down else 1) / (METRES.get(str(unit), 1) if upright.unit else 1)
    request.note(f"Took {w.name!r} as the upward velocity, on {upright.name!r}.")
    series = [Series(c, places, files, request) for c in parts]

    def reader(one: Series, lines: list[Array]) -> Levels:
        levels = one.levels()
        return lambda start, stop: (_moved_onto(levels(start, stop)[0], lines, nodes),)

    return series, list(map(reader, series, own)), {"x": x, "y": places.y, "z": z}


def _sorted(own: Array, true: Array) -> tuple[Array, Array]:
    """With a node more at each end."""
    order = np.argsort(own)
    first, second = (np.pad(v[order], 1, "reflect", reflect_type="odd") for v in (own, true))
    return first, second


def _divergence(parts: list[Array], nodes: dict[str, Array]) -> float:
    """Its mean size, at the last level."""
    terms = (
        np.gradient(part[-1].astype(float), nodes[name], axis=2 - k)
        for k, (part, name) in enumerate(zip(parts, "xyz", strict=True))
    )
    return float(np.nanmean(np.abs(sum(terms))))


def in_arrays(
    parts: list[Array], meshes: list[Array], clock: Clock | None, usual: str, request: Request
) -> Gridded:
    """`usual` is the format's order of the axes, as in "tzyx". Where sizes and meshes leave it
    open, as in a cube, an order that conserves volume far better is taken instead."""
    nodes, shape, known = dict[str, Array](), parts[0].shape, dict[str, int]()
    for name, mesh in zip("xyz", meshes, strict=True):
        lines = {k: line for k in range(mesh.ndim) if (line := line_of(mesh, k)) is not None}
        if len(lines) != 1 or len(nodes.setdefault(name, *lines.values())) < 2:
            raise InputError("in three dimensions the grid must be rectilinear; regrid it")
        known |= {name: next(iter(lines))} if mesh.ndim == 3 else {}
    sizes = {name: len(line) for name, line in nodes.items()}
    sizes |= {"t": len(clock.values)} if clock else {}
    given = request.axes and "".join(name.strip().lower()[:1] for name in request.axes.split(","))
    orders = [
        order
        for order in map(
            "".join, permutations(usual if len(shape) == 4 else usual.replace("t", ""))
        )
        if all(sizes.get(name, size) == size for name, size in zip(order, shape, strict=True))
        if all(order.replace("t", "").index(name) == k for name, k in known.items())
        if order == (given or order)
    ]
    if not orders or any(part.shape != shape for part in parts):
        raise InputError(f"u, v and w must each have one value for each node, and u has {shape}")

    def arranged(order: str) -> list[Array]:
        axes = [order.index(name) for name in "tzyx" if name in order]
        return [part.transpose(axes)[(None,) * (4 - len(shape))] for part in parts]

    if len(orders) > 1:
        errors = [_divergence(arranged(order), nodes) for order in orders]
        orders = [orders[int(np.argmin(errors))]] if min(errors) < PLAINLY * errors[0] else orders
    request.note(f"The axes of u, v and w are {','.join(orders[0])}.")
    found = arranged(orders[0])

    def levels(start: int, stop: int) -> tuple[Array, ...]:
        return tuple(part[start:stop] for part in found)

    return Gridded(nodes["x"], nodes["y"], len(found[0]), levels, clock, z=nodes["z"])
