"""C grids, which have u and v on the faces of cells."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._io.fields.component import Component
from etec._io.fields.geometry import resampled
from etec._io.fields.gridded import ELSEWHERE
from etec._io.fields.places import Places
from etec._io.formats.netcdf import File
from etec._io.models import topologies

MOST_MEASURED = 200  # rows and columns
_PAIRS = re.compile(r"([^\s:]+)\s*:\s*([^\s(]+)\s*(?:\(\s*padding\s*:\s*(\w+)\s*\))?|(\S+)")
_LOCATIONS = {"node": "corner", "face": "centre", "edge1": "u", "edge2": "v"}


@dataclass(frozen=True)
class Stated:
    """A grid as SGRID describes it."""

    dims: tuple[set[str], set[str]]  # along y, and along x
    points: dict[str, str]  # of each coordinate
    firsts: dict[str, float]  # by dimension; as in `Faces`

    @classmethod
    def of(cls, u: Component, files: list[File]) -> Stated | None:
        for attrs in (each for f in files for each in topologies(f.data, "grid_topology")):
            dims: list[set[str]] = [set(), set()]
            firsts: dict[str, float] = {}
            points: dict[str, str] = {}
            is_swapped = u.variable.attrs.get("location") == "edge2"
            for location, point in _LOCATIONS.items():
                listed = _PAIRS.findall(str(attrs.get(f"{location}_dimensions", "")))
                for axis, (face, node, padding, lone) in zip(dims, listed, strict=False):
                    axis |= {face, node, lone} - {""}
                    if padding and location == "face":
                        firsts[node] = 0.5 if padding in ("low", "both") else -0.5
                point = {"u": "v", "v": "u"}.get(point, point) if is_swapped else point
                points |= dict.fromkeys(
                    str(attrs.get(f"{location}_coordinates", "")).split(), point
                )
            firsts = {d: firsts[n] for axis in dims for n in axis & firsts.keys() for d in axis}
            if all(len(axis & set(u.variable.dims)) == 1 for axis in dims):
                return cls((dims[not is_swapped], dims[is_swapped]), points, firsts)
        return None

    def plane_of(self, dims: Any) -> tuple[Any, ...]:
        return tuple(dim for axis in self.dims for dim in dims if dim in axis)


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


def shapes_of(u: Component, v: Component) -> dict[str, tuple[int, ...]]:
    centre, corner = (u.shape[0], v.shape[1]), (v.shape[0], u.shape[1])
    return {"corner": corner, "centre": centre, "u": u.shape, "v": v.shape}


@dataclass(frozen=True)
class Staggering:
    x: Faces
    y: Faces

    def corners(self, mesh: Array, point: str) -> Array:
        rows = self.y.kept + self.y.first * (point not in ("v", "corner"))
        return resampled(mesh, rows, self.x.kept + self.x.first * (point not in ("u", "corner")))

    def from_centres(self, mesh: Array, point: str) -> Array:
        """On the first two axes, to the points of u or of v."""
        rows = np.arange(self.y.count) + self.y.first if point == "v" else np.arange(len(mesh))
        width = mesh.shape[1]
        columns = np.arange(self.x.count) + self.x.first if point == "u" else np.arange(width)
        return resampled(mesh, rows.clip(0, len(mesh) - 1), columns.clip(0, width - 1))

    def by_corner(self, values: Array, point: str) -> Array:
        """Values on the last two axes, as `Gridded` has them."""
        rows = self.y.kept if point == "v" else self.y.cells
        return values.take(rows, -2).take(self.x.kept if point == "u" else self.x.cells, -1)


def offset(first: Places, second: Places, axis: int) -> float:
    """How far the nodes of the first lie past those of the second along this axis, in cells."""
    shape = np.minimum(first.points.shape[:2], second.points.shape[:2])
    every = np.s_[:: 1 + shape[1 - axis] // MOST_MEASURED]
    one, other = (
        np.moveaxis(places.points[: shape[0], : shape[1]], axis, 1)[every]
        for places in (first, second)
    )
    step = np.gradient(one + other, axis=1) / 2
    shares = ((one - other) * step).sum(axis=-1) / (step * step).sum(axis=-1)
    return float(np.median(shares[np.isfinite(shares)]))


def _firsts(component: Component, axis: int, cell_count: int, stated: Stated | None) -> list[float]:
    """Where no coordinates show it, the likelier first. ROMS and NEMO start after the first cell;
    WRF and MITgcm before it."""
    dim, count = component.plane[axis], component.shape[axis]
    if count != cell_count:
        return [(cell_count - count) / 2]
    attrs = getattr(component.file.variables.get(dim), "attrs", {})
    first = -0.5 if re.search("_g$|^[xy]g$|stag|left", str(dim).lower()) else 0.5
    first = float(np.ravel(attrs.get("c_grid_axis_shift", first))[0])
    first = stated.firsts.get(dim, first) if stated else first
    return [first, -first]


def staggerings_of(
    u: Component, v: Component, known: dict[str, Places], stated: Stated | None = None
) -> list[Staggering]:
    """The likeliest first. `known` has the places of some of a cell's points."""
    found = []
    for axis, own, other, on, off in ((1, u, v, "u", "v"), (0, v, u, "v", "u")):
        pairs = product((on, "corner"), (off, "centre"))
        measured = (offset(known[a], known[b], axis) for a, b in pairs if {a, b} <= known.keys())
        cell_count = other.shape[axis]
        firsts = next(([first] for first in measured), None)
        firsts = firsts or _firsts(own, axis, cell_count, stated)
        if not abs(firsts[0] % 1 - 0.5) < 0.25:
            raise InputError(
                f"its grid is staggered, but not as a C grid is: u has the shape {u.shape} and v "
                f"{v.shape}, {ELSEWHERE}"
            )
        found.append([Faces(own.shape[axis], cell_count, np.floor(k) + 0.5) for k in firsts])
    staggerings = [Staggering(x, y) for x, y in product(*found)]
    if not (staggerings := [s for s in staggerings if min(len(s.x.kept), len(s.y.kept)) > 1]):
        raise InputError("its staggered grid has no cell with a velocity on every face")
    return staggerings
