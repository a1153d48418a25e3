"""C grids, which have u and v on the faces of cells."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._io.fields.geometry import resampled
from etec._io.fields.gridded import ELSEWHERE
from etec._io.fields.places import Places


@dataclass(frozen=True)
class Faces:
    """Along one axis. Cells are numbered as the other component's nodes are."""

    count: int
    cell_count: int
    first: float  # where face 0 lies among the cells' centres, such as -0.5

    @cached_property
    def kept(self) -> Array:
        """Those with a whole cell between each and the next."""
        shift = round(self.first + 0.5)
        return np.arange(max(0, -shift), min(self.count, self.cell_count - shift + 1))

    @property
    def cells(self) -> Array:
        """After each face. After the last comes the one that would close a periodic grid."""
        return np.asarray((self.kept + round(self.first + 0.5)) % self.cell_count)


@dataclass(frozen=True)
class Staggering:
    x: Faces
    y: Faces

    def shape_at(self, point: str) -> tuple[int, int]:
        return (
            self.y.count if point in ("v", "corner") else self.y.cell_count,
            self.x.count if point in ("u", "corner") else self.x.cell_count,
        )

    def corners(self, mesh: Array, point: str) -> Array:
        rows = self.y.kept + self.y.first * (point not in ("v", "corner"))
        return resampled(mesh, rows, self.x.kept + self.x.first * (point not in ("u", "corner")))

    def from_centres(self, mesh: Array, point: str) -> Array:
        height, width = self.shape_at(point)
        rows = np.arange(height) + self.y.first * (point == "v")
        columns = np.arange(width) + self.x.first * (point == "u")
        return resampled(mesh, rows.clip(0, len(mesh) - 1), columns.clip(0, mesh.shape[1] - 1))

    def by_corner(self, values: Array, point: str) -> Array:
        """Values on the last two axes, as `Gridded` has them."""
        rows = self.y.kept if point == "v" else self.y.cells
        return values.take(rows, -2).take(self.x.kept if point == "u" else self.x.cells, -1)


def offsets_between(u: Places, v: Places) -> tuple[float, float]:
    """How far u's nodes lie past v's along x, and v's past u's along y, in cells."""
    rows, columns = np.minimum(u.points.shape[:2], v.points.shape[:2])
    at_u, at_v = u.points[:rows, :columns], v.points[:rows, :columns]
    found = []
    for apart, axis in ((at_u - at_v, 1), (at_v - at_u, 0)):
        step = np.gradient(at_u + at_v, axis=axis) / 2
        shares = (apart * step).sum(axis=-1) / (step * step).sum(axis=-1)
        found.append(float(np.median(shares[np.isfinite(shares)])))
    return found[0], found[1]


def _usual_first(count: int, cell_count: int, dim: Any, coordinates: Any) -> float:
    """ROMS and NEMO start after the first cell; WRF and MITgcm before it."""
    if count != cell_count:
        return (cell_count - count) / 2
    stated = coordinates[dim].attrs.get("c_grid_axis_shift") if dim in coordinates else None
    is_before = re.search("_g$|^[xy]g$|stag|left", str(dim).lower())
    return float(stated) if stated is not None else -0.5 if is_before else 0.5


def staggering_of(u: Any, v: Any, offsets: tuple[float, float] | None) -> Staggering:
    """`u` and `v` are each a `Component`."""
    counts = (u.shape[1], v.shape[1]), (v.shape[0], u.shape[0])
    firsts = offsets or (
        _usual_first(*counts[0], u.plane[1], u.file.variables),
        _usual_first(*counts[1], v.plane[0], v.file.variables),
    )
    if not all(abs(first % 1 - 0.5) < 0.25 for first in firsts):
        raise InputError(
            f"its grid is staggered, but not as a C grid is: u has the shape {u.shape} and v "
            f"{v.shape}, {ELSEWHERE}"
        )
    x, y = (Faces(*n, np.floor(first) + 0.5) for n, first in zip(counts, firsts, strict=True))
    if min(len(x.kept), len(y.kept)) < 2:
        raise InputError("its staggered grid has no cell with a velocity on every face")
    return Staggering(x, y)
