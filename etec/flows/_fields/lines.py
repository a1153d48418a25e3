"""A rectilinear grid, whose inner coordinates are x and y themselves."""

from __future__ import annotations

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._io.fields.gridded import Gridded
from etec._kernel.boxes.box import Box, as_box
from etec._tracks.projections import Projection, Sphere, unit_vectors
from etec._tracks.validate import as_doubles
from etec.flows._fields.grid import Draw, Structured, periods_of, require_latitudes

WIDEST_PROJECTED = 180  # degrees of longitude
POLAR, NEAR_POLE = 89.9, 80  # degrees
MOST_REPEATED = 4  # columns, as in a model's halo
SEAM = 3  # times the next widest gap between longitudes


def _is_monotonic(nodes: Array) -> bool:
    return bool(abs(np.sign(np.diff(nodes)).sum()) == len(nodes) - 1)


def _line(
    nodes: Array, name: str, period: float | None, is_longitude: bool
) -> tuple[Array, Array, float | None]:
    """The nodes rising, their places in the file, and their period."""
    nodes = as_doubles(nodes, name)
    if nodes.ndim != 1 or len(nodes) < 2 or not np.isfinite(nodes).all():
        raise InputError(f"{name} must be a vector of at least 2 finite values")
    if is_longitude and not _is_monotonic(nodes):
        nodes = np.unwrap(nodes, period=360)
    if not _is_monotonic(nodes):
        raise InputError(f"{name} must rise or fall all the way")
    order = np.argsort(nodes)
    nodes = nodes[order]
    if is_longitude and len(nodes) > 2:
        gaps = np.diff(nodes, append=nodes[0] + 360)
        cut = int(np.argmax(gaps)) + 1
        if cut < len(nodes) and gaps[-1] > 0 and gaps.max() > SEAM * np.sort(gaps)[-2]:
            nodes, order = np.append(nodes[cut:] - 360, nodes[:cut]), np.roll(order, -cut)
            nodes += 360 * (nodes[0] < -180)
    widest = np.diff(nodes).max()
    if is_longitude and nodes[-1] - nodes[0] > 360 - 1.5 * widest:
        period = 360.0
    if period is None:
        return nodes, order, None
    repeats = np.abs(nodes[-MOST_REPEATED:] - nodes[0] - period).min() < 0.01 * widest
    if not (is_longitude or repeats or 0 < (period - np.ptp(nodes)) / widest < 2):
        raise InputError(
            f"the box has a period of {period:g} in {name}, but the grid spans "
            f"{np.ptp(nodes):g} in steps of {widest:g}"
        )
    distinct = nodes < nodes[0] + period - 0.01 * widest
    return (
        np.append(nodes[distinct], nodes[0] + period),
        np.append(order[distinct], order[0]),
        period,
    )


class Lines(Structured):
    is_rectilinear = True

    def __init__(self, field: Gridded, box: Box | None) -> None:
        given, self.lonlat, self.notes = periods_of(box), field.lonlat, []
        self.x, self.columns, across = _line(field.x, "x", given[0], field.lonlat)
        self.y, self.rows, up = _line(field.y, "y", given[1], False)
        self._set_nodes(self.x, self.y, (across is not None, up is not None))
        self.box = as_box((across, up), False) if across or up else None
        self.kernel_nodes = self.nodes
        self.sizes = np.ones((len(self.y), 1, 2))
        if self.lonlat:
            self._measure_in_degrees()

    def _measure_in_degrees(self) -> None:
        require_latitudes(self.y)
        self.sizes[:, 0, 0] = np.cos(np.radians(self.y))
        self.sizes[np.abs(self.y) > POLAR] = np.nan
        if np.ptp(self.x) <= WIDEST_PROJECTED:
            self.projection = Projection(*(float(n[0] + n[-1]) / 2 for n in (self.x, self.y)))
        if np.abs(self.y).max() > NEAR_POLE and self.box:
            ends = (self.y[[k, k + way]] for k, way in ((0, 1), (-1, -1)))
            limits = [pair.mean() if abs(pair[0]) > POLAR else pair[0] for pair in ends]
            self.notes.append(
                f"Nothing crosses a pole: a tracer that passes latitude {limits[0]:g} or "
                f"{limits[1]:g} ends, and is replaced."
            )

    def put_on_the_sphere(self) -> None:
        super().put_on_the_sphere()
        self.notes = []

    def apart(self, inner: Array) -> Array:
        if isinstance(self.projection, Sphere):
            return unit_vectors(inner[..., 0], inner[..., 1])
        return super().apart(inner)

    def prepared(self, values: Array, factors: Array) -> Array:
        return np.asarray(values * (factors / self.sizes))

    def inner(self, xy: Array) -> Array:
        if not self.lonlat or self.periodic[0]:
            return xy
        laps = np.rint((xy[:, 0] - (self.x[0] + self.x[-1]) / 2) / 360)
        return np.asarray(xy - laps[:, None] * (360, 0))

    def evenly(self) -> Draw:
        ends = self.kernel_nodes[1][[0, -1]]
        low, high = np.sin(np.radians(ends)) if self.lonlat else ends
        corner, sides = np.array([(self.x[0], low), (np.ptp(self.x), high - low)]).tolist()

        def draw(count: int, rng: np.random.Generator) -> Array:
            places = rng.random((count, 2))
            for along, start, side in zip(places.T, corner, sides, strict=True):
                along[:] = start + along * side
            if self.lonlat:
                places[:, 1] = np.degrees(np.arcsin(places[:, 1].copy()))
            return places

        return draw
