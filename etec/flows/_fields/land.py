"""Where there is never any fluid: by the file's masks, and by what a sample of levels shows."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._io.fields.gridded import Gridded
from etec._tracks.plane import Raster, pixel_centres
from etec.flows._fields.grid import Grid, Structured
from etec.flows._fields.mesh import CGrid
from etec.flows._fields.triangles import Triangles

FILLS = (-999.0, -9999.0, -32767.0, 9999.0)  # as both u and v
HUGE = 9e9  # likewise, as Insight's 9.99e9
SAMPLED_NODES, LEAST_LEVELS, MOST_LEVELS = 10**7, 8, 60
PIXELS_PER_NODE, FEWEST_PIXELS, MOST_PIXELS = 4, 400, 1200  # along each axis


def read_levels(field: Gridded, start: int, stop: int) -> list[Array]:
    """Each is (y, x, 2) in the file's order, with NaN for every kind of missing value."""
    found = []
    for u, v in zip(*field.levels(start, stop), strict=True):
        u, v = (np.atleast_2d(np.ma.filled(np.ma.asarray(c, float), np.nan)) for c in (u, v))
        with np.errstate(all="ignore"):
            is_apart = field.on_faces and field.cells is None
            sizes = (np.abs(u), np.abs(v)) if is_apart else (np.abs(u) + np.abs(v),) * 2
            if (same := (u == v) & (u != 0)).any():
                same[same] = np.isin(u[same], FILLS) | (np.abs(u[same]) >= HUGE)
        both: Any = zip(sizes, (u, v), strict=True)
        found.append(np.dstack([np.where((s < 1e19) & ~same, own, np.nan) for s, own in both]))
    return found


@dataclass(frozen=True)
class Land:
    """As the grid arranges its nodes."""

    dry: Array  # nodes, or a C grid's cells
    shut: Array  # as `dry`; on a C grid (y, x, 2), for its faces
    zeros: Array  # the part of `dry` that only its zeros gave away
    drawn: Array  # `dry`, and larger holes that never have data; or a mesh's dry triangles
    has_dropouts: bool = False  # a small hole is one, and no dry place


def _never_moving(field: Gridded) -> tuple[Array, Array]:
    """Of each component: where it is always absent, and where always absent or zero."""
    count = min(max(SAMPLED_NODES // field.nodes, LEAST_LEVELS), MOST_LEVELS)
    # At random, so as not to keep step with a period of the flow.
    chosen = [0, field.count - 1, *np.random.default_rng(0).permutation(field.count).tolist()]
    absent = still = np.array(True)
    for level in list(dict.fromkeys(chosen))[:count]:
        (values,) = read_levels(field, level, level + 1)
        absent, still = absent & np.isnan(values), still & ~(np.abs(values) > 0)
        if not (still if field.on_faces else still[..., 0] & still[..., 1]).any():
            break
    return absent, still


def _in_blocks(marked: Array) -> Array:
    """Without lone nodes and lines, which are stagnation points and walls."""
    blocks = np.pad(marked[1:, 1:] & marked[1:, :-1] & marked[:-1, 1:] & marked[:-1, :-1], 1)
    return np.asarray(blocks[1:, 1:] | blocks[1:, :-1] | blocks[:-1, 1:] | blocks[:-1, :-1])


def _on_every_face(faces: Array) -> Array:
    u, v = faces[..., 0], faces[..., 1]
    return np.asarray(u & v & np.roll(u, -1, axis=1) & np.roll(v, -1, axis=0))


def _of_cells(grid: CGrid, masked: Array, absent: Array, still: Array) -> Land:
    known = masked | grid.dry_cells | _on_every_face(absent)
    dry = known | _on_every_face(still)
    shut = np.zeros_like(still)
    for k, axis in enumerate((1, 0)):
        cells, faces, edges = (np.moveaxis(a, axis, 0) for a in (dry, shut[..., k], still[..., k]))
        faces[:-1] = cells[:-1]
        faces[1:] |= cells[:-1]
        faces[[0, -1]] |= faces[[-1, 0]] if grid.periodic[k] else edges[[0, -1]]
    zeros = dry & ~known
    zeros[-1], zeros[:, -1] = False, False
    return Land(dry, shut, zeros, dry[:-1, :-1])


def land_of(field: Gridded, grid: Grid) -> Land:
    absent, still = map(grid.arranged, _never_moving(field))
    if still.all():  # a fluid at rest
        still = absent
    if isinstance(grid, Triangles):
        zeros = grid.amid(still[..., 0] & still[..., 1]) & ~absent[..., 0]
        sample = np.where((zeros | absent[..., 0])[..., None], np.nan, np.zeros(2))
        return Land(zeros, zeros, zeros, grid.dry_triangles(grid.prepared(sample, np.ones(2))))
    masked = np.zeros(still.shape[:2], bool) if field.land is None else grid.arranged(field.land)
    if isinstance(grid, CGrid):
        return _of_cells(grid, masked, absent, still)
    # In a level or two of PIV, a dropout looks like an island.
    has_islands = field.has_islands and (field.lonlat or field.count > 2)
    zeros = _in_blocks(still.all(axis=2) | masked) & ~masked & ~absent[..., 0]
    dry = masked | zeros | (absent[..., 0] if has_islands else False)
    return Land(dry, dry, zeros, dry | _in_blocks(absent[..., 0]), True)


def raster_of(land: Land, grid: Grid) -> Raster:
    """Dry where a tracer would be beached."""
    from scipy.ndimage import map_coordinates

    if isinstance(grid, Triangles):
        pixels = np.dstack(np.meshgrid(*pixel_centres(grid.limits, (MOST_PIXELS,) * 2)))
        found = grid.find(grid.inner(pixels.reshape(-1, 2))).reshape(pixels.shape[:2])
        return grid.limits, np.append(land.drawn, True)[found]
    assert isinstance(grid, Structured)
    limits, nodes = grid.limits, np.array(land.dry.shape)
    nodes = nodes if grid.x.ndim == 1 else np.full(2, nodes.max())
    shape = np.clip(PIXELS_PER_NODE * nodes, FEWEST_PIXELS, MOST_PIXELS)
    shape = tuple(shape if grid.x.ndim == 1 else shape.clip(max=MOST_PIXELS // 2))
    places = grid.inner(np.dstack(np.meshgrid(*pixel_centres(limits, shape))).reshape(-1, 2))
    indices = [
        np.interp(at % line[-1] if laps else at, line, np.arange(len(line)), np.nan, np.nan)
        for at, line, periodic in zip(places.T, grid.nodes, grid.periodic, strict=True)
        for laps in [periodic and grid.x.ndim > 1]
    ]
    known = ~np.isnan(indices[0] + indices[1])
    at = np.nan_to_num(indices[::-1]) - 0.5 * grid.on_faces
    share = map_coordinates(land.drawn, at, float, order=1 - grid.on_faces, mode="nearest")
    return limits, (known & (share > 0.5)).reshape(shape)
