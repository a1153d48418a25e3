"""Which way u and v point on a mesh, and a check of the whole reading.

Nearly every flow of interest has little divergence, and a wrong reading turns its vorticity and
strain into divergence. So where the file leaves a choice, the reading with the least is taken; and
where another has far less than the file's own, that is a finding.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from etec._base.arrays import Array
from etec._base.findings import Finding, rules
from etec._io.fields.component import Component
from etec._io.fields.geometry import cross, handedness, in_space, on_both_faces, sides_of
from etec._io.fields.grids import Layout
from etec._io.fields.places import counts
from etec._io.formats.netcdf import File, coordinates_of, units_of
from etec._io.models import counts_backward
from etec._io.options import Request

_EAST = re.compile(r"(?<!grid_)(?<!grid )eastward|earth.relative")
_ALONG = re.compile(
    r"(^|[ _-])(x|xi|i)[ _-](vel|wind|curr|dir|comp|axis|sea)|grid.(x|east|rel)|momentum"
)
BLOCKS = 100  # of 4 rows, and of 4 columns, that stand for a large mesh
ALIGNED = 0.02  # radians; a grid that is turned by less runs east
ROUNDING = 1e-3  # of the speed; less divergence across a cell tells nothing
COMPASS = ("east", "northeast", "north", "northwest", "west", "southwest", "south", "southeast")

Signs = tuple[int, int]  # of u along the rows, and of v along the columns


def stated_directions(u: Component) -> str | None:
    attrs = u.variable.attrs
    if "GRIB_uvRelativeToGrid" in attrs:  # which cfgrib calls eastward either way
        return "grid" if int(attrs["GRIB_uvRelativeToGrid"]) else "east"
    if _EAST.search(u.description):
        return "east"
    return "grid" if "stagger" in attrs or _ALONG.search(u.description) else None


def _sampled(count: int) -> tuple[Array, slice]:
    """Rows or columns, and which of the cells among them are true ones with their neighbours."""
    if count <= 4 * BLOCKS:
        return np.arange(count), np.s_[:]
    return (np.linspace(0, count - 4, BLOCKS, dtype=int)[:, None] + range(4)).ravel(), np.s_[1::4]


def _usual_size(values: Array) -> float:
    sizes = np.abs(values[np.isfinite(values)])
    return float(np.minimum(sizes, np.quantile(sizes, 0.98)).mean()) if sizes.size else 0.0


def _without_land(values: Array) -> Array:
    """A value that many nodes share is the land's, and so is one that no flow has."""
    values = np.where(np.abs(values) < 9e9, values, np.nan)
    distinct, repeats = np.unique(values, return_counts=True)
    return np.where(np.isin(values, distinct[repeats > 0.02 * values.size + 4]), np.nan, values)


class Sample:
    """Some cells of a layout, with a few levels of u and v as the file has them."""

    def __init__(self, layout: Layout, u: Array, v: Array) -> None:
        self.layout = layout
        x, y = layout.x, layout.y
        x, y = np.meshgrid(x, y, copy=False) if x.ndim == 1 else (x, y)
        (rows, true_rows), (columns, true_columns) = map(_sampled, x.shape)
        nodes, self._cells = np.ix_(rows, columns), (true_rows, true_columns)
        self._left, self._lower = sides_of(in_space(x[nodes], y[nodes], layout.places.lonlat))
        self._levels = [
            [_without_land(layout.arranged(c, at)[nodes]) for c, at in ((across, "u"), (up, "v"))]
            for across, up in zip(u, v, strict=True)
        ]
        self._rounding = ROUNDING * _usual_size(np.array(self._levels)) + 1e-300
        self._true = [self._of_cells(side) for side in (self._left, self._lower)]
        self.hand = handedness(*self._true)

    def _of_cells(self, values: Array) -> Array:
        return values[:-1, :-1][self._cells]

    @cached_property
    def middle(self) -> tuple[Array, Array]:
        """The directions to the next column and the next row, in the known cell nearest that."""
        left, lower = self._true
        known = np.argwhere(np.isfinite(cross(left, lower)))
        cell = tuple(known[np.abs(known - np.divide(left.shape[:2], 2)).sum(axis=1).argmin()])
        return lower[cell] / np.hypot(*lower[cell]), left[cell] / np.hypot(*left[cell])

    def exchanged(self) -> Sample:
        """With u in the place of v."""
        other = copy(self)
        other._levels = [pair[::-1] for pair in self._levels]  # noqa: SLF001
        return other

    def is_turned(self, signs: Signs) -> bool:
        left, lower = self._true
        ways = (signs[0] * lower, (signs[1] * left)[..., ::-1])
        return any(np.nanmax(np.abs(np.arctan2(w[..., 1], w[..., 0]))) > ALIGNED for w in ways)

    def _on_sides(self, u: Array, v: Array) -> tuple[Array, Array]:
        if self.layout.staggering:
            return on_both_faces(u, v)
        both = np.dstack([u, v])
        return (both + np.roll(both, -1, 0)) / 2, (both + np.roll(both, -1, 1)) / 2

    def divergence(self, signs: Signs, along: bool) -> float:
        """As a change of speed across a cell."""
        found, (left, lower) = [], (self._left, self._lower)
        for u, v in self._levels:
            at_left, at_lower = self._on_sides(signs[0] * u, signs[1] * v)
            across, up = cross(at_left, left), cross(lower, at_lower)
            if along:
                across = at_left[..., 0] * np.hypot(left[..., 0], left[..., 1])
                up = at_lower[..., 1] * np.hypot(lower[..., 0], lower[..., 1])
            net = np.roll(across, -1, 1) - across + np.roll(up, -1, 0) - up
            found.append(self._of_cells(net / np.sqrt(np.abs(cross(left, lower)))))
        return _usual_size(np.array(found)) + self._rounding

    @property
    def gradient(self) -> float:
        """In the same unit."""
        changes = [[np.roll(c, -1, k) - c for c in pair for k in (0, 1)] for pair in self._levels]
        return _usual_size(np.array([self._of_cells(np.hypot.reduce(c)) for c in changes]))


@dataclass(frozen=True)
class Reading:
    sample: Sample
    along: bool  # the grid; or else along x and y, or east and north
    signs: Signs = (1, 1)
    odds: float = 1  # how many times less divergence it needs to be taken
    is_mirrored: bool = False  # and nothing says how

    @cached_property
    def divergence(self) -> float:
        return self.sample.divergence(self.signs, self.along)


def _falling(layout: Layout) -> Signs:
    """Indices that count down show that rows or columns were put in reverse order."""
    falls = layout.falls or counts_backward(layout.u.file.data, layout.u.variable)
    falls = list(falls)
    for k, dim in enumerate(() if layout.falls else layout.u.plane):
        variable = layout.u.file.variables.get(dim)
        if variable is not None and variable.ndim == 1 and units_of(variable) in ("", "1"):
            values = np.asarray(variable.values)
            if values.dtype.kind in "fiu" and counts(values := values.astype(float), False):
                falls[k] ^= bool(values[-1] < values[0])
    return 1 - 2 * falls[1], 1 - 2 * falls[0]


def _stated_direction(sample: Sample, files: list[File]) -> Array | None:
    """Of u in the middle of the grid, by the angle from east that ROMS and POP give."""
    layout = sample.layout
    for file, name, variable in ((f, n, v) for f in files for n, v in f.variables.items()):
        words = str(name).lower(), variable.attrs.get("standard_name")
        if {"angle", "angle_of_rotation_from_east_to_x"} & {*words} and variable.ndim == 2:
            if np.abs(np.sort(variable.shape) - np.sort(layout.u.shape)).max() > 2:
                continue
            with file.reading():
                angle = coordinates_of(variable[tuple(n // 2 for n in variable.shape)], False)
            angle = np.radians(angle) if "deg" in units_of(variable) else angle
            return np.array([np.cos(angle), np.sin(angle)])
    return None


def _along_the_grid(sample: Sample, files: list[File]) -> Iterator[Reading]:
    """A model's v is a quarter turn counterclockwise from its u, however its rows are stored."""
    layout, hand, less = sample.layout, sample.hand, 1 / rules.v_reversed.left
    signs, (across, up) = _falling(layout), sample.middle
    if layout.is_straight or layout.falls:
        yield Reading(sample, True, signs)
        return
    stated = _stated_direction(sample, files) if layout.places.lonlat or hand < 0 else None
    if stated is not None and abs(cosine := across @ stated) > 0.9:
        yield Reading(sample, True, (way := int(np.sign(cosine)), way * hand), 1 / less)
    elif signs[0] * signs[1] == hand:
        is_belied = stated is not None and abs(up @ stated) > 0.9
        yield Reading(sample, True, signs, less if is_belied else 1)
    else:
        way = -1 if hand < 0 and across[0] < -np.sqrt(0.5) else 1
        odds = 1 if layout.is_oriented else less
        yield Reading(sample, True, (way, way * hand), odds, True)
    if hand < 0:  # as a model of its own kind might count
        yield Reading(sample, True, (1, 1), less, True)


def _readings(samples: list[Sample], files: list[File]) -> Iterator[Reading]:
    """Every one that a layout allows, whatever the file says of east."""
    first, less = samples[0].layout, 1 / rules.v_reversed.left
    for sample in samples:
        layout = sample.layout
        is_other = layout.u.plane != first.u.plane
        odds = (1 if layout.is_usual else less) * (less if is_other else 1)
        if not (first.is_oriented or first.is_straight) and sample.hand > 0 and layout.is_usual:
            odds = 1
        shows_east = first.is_straight and not (layout.is_straight or is_other)
        if not shows_east:
            yield from (replace(r, odds=r.odds * odds) for r in _along_the_grid(sample, files))
        if shows_east or not (first.is_straight or (is_other and not layout.staggering)):
            yield Reading(sample, False, odds=1 if layout.is_usual else less)


def _best(readings: list[Reading]) -> Reading:
    return min(readings, key=lambda reading: reading.divergence * reading.odds)


def _mirrored(reading: Reading) -> Reading:
    return replace(reading, signs=(reading.signs[0], -reading.signs[1]))


def _swapped(taken: Reading, samples: list[Sample]) -> list[Reading]:
    """As if u and v had each other's names."""
    layout = taken.sample.layout
    if not layout.staggering:
        return [replace(taken, sample=taken.sample.exchanged())]
    others = [sample for sample in samples if sample.layout.u.plane != layout.u.plane]
    return [Reading(sample, True, taken.signs[::-1]) for sample in others[: taken.along]]


def _doubt(taken: Reading, other_way: Reading | None, samples: list[Sample]) -> Finding | None:
    """Of a reading that has much divergence, where one that the file rules out has far less."""
    rule = rules.v_reversed
    if taken.divergence <= rule.divergence * taken.sample.gradient:
        return None
    far_less = rule.left * taken.divergence
    swapped = [r for r in _swapped(taken, samples) if _mirrored(r).divergence > far_less]
    others = [_mirrored(taken), *([other_way, _mirrored(other_way)] if other_way else [])]
    least = min(others + swapped, key=lambda reading: reading.divergence)
    if not least.divergence < far_less:
        return None
    if least is other_way:
        remedy = {"directions": "grid" if least.along else "east"}
        return rules.directions_misread(remedy=remedy, along=least.along)
    return rules.field_transposed() if least in swapped else rule()


def _compass(direction: Array, lonlat: bool) -> str:
    degrees = np.degrees(np.arctan2(direction[1], direction[0]))
    return COMPASS[round(degrees / 45) % 8] if lonlat else f"{degrees:.0f}° from x"


def _east_or_along(east: Reading, along: Reading, stated: str | None, request: Request) -> Reading:
    """On a grid that is turned. On the faces of cells, or on a flat map, along it is the rule."""
    layout, ratio = along.sample.layout, east.divergence / along.divergence
    tie, far_less = rules.directions_guessed.tie, rules.v_reversed.left
    if request.directions or stated == "grid" or (stated and not layout.staggering):
        return east if stated == "east" else along
    if stated:
        if ratio > far_less:
            request.add(rules.directions_mislabelled(along=ratio > tie))
        return along if ratio > tie else east
    is_rule, is_close = layout.staggering or layout.is_straight, min(ratio, 1 / ratio) > tie
    taken = east if ratio < (far_less if is_rule else 1) else along
    runs_west = along.signs[0] * along.sample.middle[0][0] < 0
    if taken is east or not is_rule or (is_close and runs_west):
        request.add(rules.directions_guessed(stands=is_close, along=taken.along))
    return taken


def chosen(samples: list[Sample], files: list[File], request: Request) -> Reading:
    """The first sample is of the likeliest layout."""
    first = samples[0].layout
    stated = request.directions or stated_directions(first.u)
    is_oriented = first.is_oriented or (first.is_straight and stated == "east")
    allowed = [s for s in samples if s.layout.u.plane == first.u.plane or not is_oriented]
    readings = list(_readings(allowed, files))
    taken, other_way = _best([reading for reading in readings if reading.along]), None
    if easts := [reading for reading in readings if not reading.along]:
        along, east = taken, _best(easts)
        if east.sample is not along.sample or east.sample.is_turned(along.signs):
            taken = _east_or_along(east, along, stated, request)
            other_way = east if taken.along else along
        elif stated == "east" and not first.staggering:
            taken = east
    if doubt := _doubt(taken, other_way, samples):
        request.add(doubt)
    if taken.is_mirrored and taken.sample.is_turned(taken.signs):
        ways = [sign * way for sign, way in zip(taken.signs, taken.sample.middle, strict=True)]
        runs_east = ways[0][0] > np.cos(np.radians(rules.grid_mirrored.turn))
        u, v = (_compass(way, first.places.lonlat) for way in ways)
        request.add(rules.grid_mirrored(stands=runs_east, u=u, v=v))
    if not taken.along:
        request.note("Turned the east and north components onto the grid.")
    return taken
