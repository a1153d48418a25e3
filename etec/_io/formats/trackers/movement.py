"""Positions as one variable, with a dimension of x and y, as the package movement has them."""

from __future__ import annotations

from typing import Any

import numpy as np

from etec._base.errors import InputError, some_of
from etec._io.formats.netcdf import clock_of, values_of
from etec._io.options import Grid, Request
from etec._io.parsing.cells import to_ids
from etec._io.parsing.names import meaning
from etec._io.parsing.units import known_unit
from etec._io.tables.poses import from_poses


def _labels(data: Any, dim: Any) -> list[str]:
    values = data.variables[dim].values if dim in data.variables else np.arange(data.sizes[dim])
    return [v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in values.tolist()]


def from_dataset(data: Any, request: Request) -> Grid:
    position = data.variables["position"]
    others = [dim for dim in position.dims if dim not in ("time", "space")]
    parts = [dim for dim in others if meaning(dim).role == "part"]
    animals, axes = [dim for dim in others if dim not in parts], _labels(data, "space")
    if len(parts) > 1 or len(animals) > 1 or not {"x", "y"} <= set(axes):
        raise InputError(
            f"its positions run along {some_of(position.dims)}; keep one of each but time, space, "
            "keypoints and individuals"
        )
    values = values_of(position.transpose("time", *animals, *parts, "space"))
    names = [_labels(data, dims[0]) if dims else ["0"] for dims in (animals, parts)]
    values = values.reshape(len(values), *map(len, names), -1)
    clock = clock_of(data.variables["time"], request) if "time" in data.variables else None
    if clock and clock.unit is None:
        clock.unit = known_unit(data.attrs.get("time_unit"))
    request.note("Took the positions from 'position'.")
    request.state_lengths(data.attrs.get("space_unit"), position.attrs.get("units"))
    xy = values[..., [axes.index("x"), axes.index("y")]]
    if parts:
        grid = from_poses(xy, names[0], names[1], clock, request)
    else:
        ids, order = to_ids(np.array(names[0], object))
        grid = Grid(xy[:, :, 0], clock, ids[order])
    if "z" in axes:
        request.note_z()
        z = values[..., axes.index("z")]
        is_each = grid.positions.shape[1] > z.shape[1]
        grid.z = z.reshape(len(z), -1) if is_each else np.ma.masked_invalid(z).mean(axis=2)
    return grid
