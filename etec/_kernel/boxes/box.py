"""A periodic domain: a torus, or a cylinder as a torus whose other period is vast."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import product
from typing import Any, Protocol

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError

VAST = 2.0**50  # periods: the cylinder's second one, so that its Delaunay circles never reach round
FURTHEST = 2.0**46  # periods from the origin; a double there resolves a 64th of one
THINNEST = 1e-9
PERIODS = (1e-100, 1e100)

Given = tuple[Any, Any]


class Space(Protocol):
    """Where points lie, if that is no plane: a box, or a sphere."""

    def gap(self, one: Array, other: Array) -> Array: ...

    def step(self, start: Array, end: Array) -> Array: ...

    def partway(self, start: Array, end: Array, shares: Array) -> Array: ...

    def places(self, xy: Array) -> Array:
        """In which to look for neighbours."""


@dataclass(frozen=True)
class Box:
    given: Given  # (Lx, Ly) with None for an open direction, or two rows
    wrapped: bool = True  # each step goes to the nearest image

    @classmethod
    def of(cls, given: Any, wrapped: bool = True) -> Box:
        return cls._checked(_parsed(given), bool(wrapped))

    @classmethod
    @lru_cache(64)  # so that the exact reduction is not done again for every run
    def _checked(cls, given: Given, wrapped: bool) -> Box:
        box = cls(given, wrapped)
        with np.errstate(all="ignore"):
            sides = np.hypot(*box.periods.T)[[k != box.open_axis for k in range(2)]]
            if not PERIODS[0] <= sides.min() <= sides.max() <= PERIODS[1]:
                raise InputError(
                    f"the box {given!r} is empty or out of range: each period must lie between "
                    f"{PERIODS[0]:g} and {PERIODS[1]:g}"
                )
            if len(sides) == 2 and abs(np.linalg.det(box.periods / sides.max())) < THINNEST:
                raise InputError(f"the box {given!r} is degenerate: it has next to no area")
        return box

    @cached_property
    def open_axis(self) -> int | None:
        return self.given.index(None) if None in self.given else None

    @cached_property
    def periods(self) -> Array:
        """The lattice vectors, as rows; 0 for an open direction."""
        if isinstance(self.given[0], tuple):
            return np.array(self.given)
        return np.diag([side or 0.0 for side in self.given])

    @cached_property
    def vectors(self) -> Array:
        """As `periods`, with the vast one for an open direction."""
        if self.open_axis is None:
            return self.periods
        return np.diag([side or VAST * self.periods.max() for side in self.given])

    @cached_property
    def exact(self) -> Array:
        return np.array([[Fraction(value) for value in row] for row in self.vectors.tolist()])

    @cached_property
    def reduced(self) -> Array:
        """In periods, the two shortest vectors that span the lattice (Lagrange's reduction), at
        an obtuse angle and counterclockwise, and then their sum. Only these three, either way,
        can bring a point nearer."""

        def dot(p: Array, q: Array) -> Any:
            return (p @ self.exact) @ (q @ self.exact)

        a, b = np.array([1, 0], object), np.array([0, 1], object)
        while True:
            b = b - round(dot(a, b) / dot(a, a)) * a
            if dot(b, b) >= dot(a, a):
                break
            a, b = b, a
        b = -b if dot(a, b) > 0 else b
        (ax, ay), (bx, by) = a @ self.exact, b @ self.exact
        return np.array([a, b, a + b] if ax * by > ay * bx else [b, a, a + b], np.int64)

    @cached_property
    def short(self) -> Array:
        """The vectors of `reduced`."""
        return np.array(self.reduced.astype(object) @ self.exact, float)

    @cached_property
    def dual(self) -> Array:
        """`xy @ dual` are coordinates along the first two of `short`."""
        return np.linalg.inv(self.short[:2])

    @cached_property
    def largest(self) -> float:
        """Of a coordinate."""
        return float(FURTHEST / np.abs(self.dual @ self.reduced[:2]).max())

    @cached_property
    def images(self) -> Array:
        """The shifts to a tile and to those round it."""
        return np.unique(np.array([*product((-1, 0, 1), repeat=2)]) @ self.periods, axis=0)

    def for_kernel(self) -> dict[str, Any]:
        """The fields of `Lattice`, in `types.pxd`."""
        reach = np.abs(self.short[:2]).sum(axis=0) * 1.04
        return {
            "vectors": self.vectors.ravel().tolist(),
            "reduced": [{"i": i, "j": j} for i, j in self.reduced.tolist()],
            "shortest": self.short.ravel().tolist(),
            "dual": self.dual.T.ravel().tolist(),
            "reach": [0 if k == self.open_axis else reach[k] for k in range(2)],
            "least_square": float((self.short**2).sum(axis=1).min()),
            "largest": self.largest,
            "open_axis": -1 if self.open_axis is None else self.open_axis,
            "wrapped": self.wrapped,
        }

    def whole_periods(self, gaps: Array) -> Array:
        """The lattice vectors that leave these short. It rounds, so it decides no geometry."""
        return np.asarray(np.nan_to_num(np.rint(gaps @ self.dual)) @ self.short[:2])

    def places(self, xy: Array) -> Array:
        """Folded into one tile. Any z stays as it is."""
        if xy.shape[-1] == 3:
            return np.concatenate([self.places(xy[..., :2]), xy[..., 2:]], axis=-1)
        return np.asarray(xy - self.whole_periods(xy))

    def gap(self, one: Array, other: Array) -> Array:
        return self.places(other - one)

    def step(self, start: Array, end: Array) -> Array:
        return self.gap(start, end) if self.wrapped else end - start

    def partway(self, start: Array, end: Array, shares: Array) -> Array:
        return np.asarray(start + shares[:, None] * self.step(start, end))


def as_box(given: Any, wrapped: bool | None = True) -> Box | None:
    return None if given is None else Box.of(given, wrapped is None or wrapped)


def split_box(given: Any) -> tuple[Any, float | None]:
    """Of a box that may have three sides: that in the plane, and the period along z."""
    if np.shape(np.array(given, object)) != (3,):
        return given, None
    *sides, height = given
    height = None if height is None else Box.of((height, None)).given[0]
    return (None if height and all(side is None for side in sides) else sides), height


def step_between(start: Array, end: Array, space: Space | None) -> Array:
    """The way that points go from one position to the next."""
    return space.step(start, end) if space else end - start


def gap_between(one: Array, other: Array, space: Space | None) -> Array:
    return space.gap(one, other) if space else other - one


def partway(start: Array, end: Array, shares: Array, space: Space | None) -> Array:
    """So far along each step."""
    return space.partway(start, end, shares) if space else start + shares[:, None] * (end - start)


def fewest_points(box: Box | None) -> int:
    return 2 if box else 3


def _parsed(given: Any) -> Given:
    def number(value: Any) -> float:
        if isinstance(value, (str, bytes, bool)) or np.ndim(value):
            raise TypeError
        return float(value)

    try:
        first, second = given
        if np.ndim(first) or np.ndim(second):
            (a, b), (c, d) = first, second
            values = [number(value) for value in (a, b, c, d)]
            parsed: Given = (values[0], values[1]), (values[2], values[3])
        else:
            parsed = (
                None if first is None else number(first),
                None if second is None else number(second),
            )
            values = [side for side in parsed if side is not None]
            if not values or any(side <= 0 for side in values):
                raise InputError(f"the box {given!r} is empty: it needs a positive period")
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            "box must be (Lx, Ly), with None for an open direction, or two lattice vectors as "
            f"rows, not {given!r}"
        ) from None
    if not all(map(math.isfinite, values)):
        raise InputError(f"the box {given!r} is not finite; None marks an open direction")
    return parsed
