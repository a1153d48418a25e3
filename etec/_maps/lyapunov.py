"""The field of finite-time Lyapunov exponents. docs/eddies.md gives the method."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from etec._band.controls import of_levels
from etec._band.judge import assess
from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._base.findings import Finding, as_fields, rules
from etec._base.options.syntax import with_options
from etec._base.progress import progress_bar
from etec._maps.found import Found
from etec._maps.spans import FEW, choice_of_span
from etec._record.lasting import LEAST_SHARE
from etec._results.printed import Rows
from etec._tracks.export import Column, Columns, Lattice, columns_of, place_columns, rate_unit
from etec._tracks.plane import Plane, pixel_centres
from etec._tracks.region import Region
from etec._tracks.validate import one_of, positive
from etec.flows._advecting import AdvectingFlow
from etec.flows._deformation import Advector, Deformation
from etec.flows._flow import Flow
from etec.flows._from_tracks import FromTracks
from etec.flows._prepare import Prepared, prepare
from etec.flows._tracers import SCOUTS, Tracers

FINER = 3  # than a grid
FEWEST_POINTS, MOST_POINTS = 60_000, 10**6  # by default
LIMIT = 10**8
FRAMES_AT_ONCE = 16
CLEAREST = 5  # the usual point's stretching


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FTLE(Found):
    """A map of the finite-time Lyapunov exponent. `etec.ftle` makes one.

    Attributes
    ----------
    x, y : array
        The coordinates of the points, evenly spaced; in degrees if the data are.
    values : array of shape (y, x)
        The logarithm of the greatest stretching at each point, divided by the length of the span.
        NaN on land, and where there are no data.
    left : array of bool, of shape (y, x)
        True for a point that left the data. It has the stretching that it had by then, so its value
        is too low.
    direction : str
        "forward", from the first time, or "backward", from the last.
    span : (float, float)
        The first and the last time.
    time_unit : str or None
        The unit of the times, such as "second"; rates are per this unit.
    findings : list of Finding
        What was found in the data, and done to them. `reliable`, `warnings` and `notes` follow from
        these.

    Examples
    --------
    >>> import etec
    >>> field = etec.ftle(etec.flows.DoubleGyre(), end=10, spacing=0.05)
    >>> field.values.shape == (len(field.y), len(field.x))
    True
    """

    x: Array
    y: Array
    values: Array
    left: Array
    direction: str
    _stages: Callable[[int], Iterator[tuple[float, Array, Array]]] | None

    @property
    def mean(self) -> float:
        """Of `values`, by area, without the points that left; with them, if none stayed."""
        areas = np.cos(np.radians(self.y)) if self._plane.lonlat else np.ones(len(self.y))
        values = self._counted
        return float(np.nansum(values, 1) @ areas / (np.isfinite(values).sum(1) @ areas))

    @property
    def _any_stayed(self) -> bool:
        return bool(np.isfinite(self.values[~self.left]).any())

    @property
    def _counted(self) -> Array:
        return np.where(self.left & self._any_stayed, np.nan, self.values)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_stages": None}

    def _lattice(self) -> Lattice:
        results = {
            "ftle": Column(self.values, f"{self.direction} FTLE", rate_unit(self.time_unit)),
            "left": Column(self.left, "whether the point left the data"),
        }
        return Lattice(place_columns(self.x, self.y, self._plane), results, self.to_dict())

    def _columns(self) -> Columns:
        return columns_of(self._lattice())

    def to_xarray(self) -> Any:
        """Converts to xarray, from which `.to_netcdf` writes a file.

        Returns
        -------
        xarray.Dataset
            The variables "ftle" and "left" on the grid of points, with the summary as attributes.
        """
        return self._lattice().to_xarray()

    def to_dict(self) -> dict[str, Any]:
        low, usual, high = np.nanquantile(self._counted, (0.1, 0.5, 0.9)).tolist()
        return {
            "direction": self.direction,
            "points": [len(self.x), len(self.y)],
            "mean": self.mean,
            "rates": {"10%": low, "median": usual, "90%": high},
            "left": float(self.left.sum() / np.isfinite(self.values).sum()),
            **super().to_dict(),
        }

    def _extent(self) -> str:
        return f"{len(self.x)} × {len(self.y)} points"

    def _answer(self) -> str:
        (low, _, high), units = self.to_dict()["rates"].values(), self._plane.units
        rates = f"{units.rate(self.mean)} on average; 80% lie from {units.rates(low, high)}"
        return f"Finite-time Lyapunov exponent, {self.direction}: {rates}"

    def _table(self) -> Rows:
        left = f"{self.to_dict()['left']:.0%} of the points, which the average leaves out"
        left = left if self._any_stayed else "all the points"
        return [("left the data", left)] * bool(self.left.any())


def growing(field: FTLE, count: int) -> Iterator[FTLE]:
    """The field over ever more of its span."""
    if (stages := field._stages) is None:  # noqa: SLF001
        raise InputError("a movie needs the flow, which a copy of the result does not keep")
    for time, values, left in stages(count):
        span = (field.span[0], time) if field.direction == "forward" else (time, field.span[1])
        yield replace(field, values=values, left=left, span=span)


def _lattice(limits: Array, grid: Array | None, spacing: float | None) -> tuple[Array, Array]:
    sides = np.diff(limits).ravel()
    if spacing is None:
        counts = sides / (1 if grid is None else grid / FINER)
        usual = FEWEST_POINTS if grid is None else np.clip(counts.prod(), 1, MOST_POINTS)
        counts *= math.sqrt(max(usual, FEWEST_POINTS) / counts.prod())
    else:
        counts = sides / positive(spacing, "spacing")
    if counts.prod() > LIMIT:
        raise InputError(
            f"spacing={spacing:g} gives {counts.prod():.2g} points, and the most is {LIMIT:.0g}; "
            "give a wider one, or a region"
        )
    return pixel_centres(limits, tuple(np.rint(counts[::-1]).clip(2).astype(int)))


def _stages(
    advector: Advector, inner: Array, times: Array, progress: bool, count: int
) -> Iterator[tuple[float, Array, Array]]:
    """At so many times up to the last: the time, the values, and which points have left."""
    known, steps = ~np.isnan(inner[..., 0]), len(times) - 1
    deformation = Deformation(advector, inner[known])
    wanted = np.linspace(0, steps, min(count, steps) + 1).astype(int)
    frames = np.union1d(wanted, np.arange(0, steps, FRAMES_AT_ONCE)).tolist()
    with progress_bar(progress, steps) as show:
        for first, last in pairwise(frames):
            deformation.advance(float(times[first]), float(times[last]))
            show(last)
            if last in wanted:
                values, left = np.full(known.shape, np.nan), np.zeros(known.shape, bool)
                values[known] = deformation.log_stretch() / abs(times[last] - times[0])
                left[known] = deformation.left
                yield float(times[last]), values, left


def _of_speckle(values: Array, times: Array, plane: Plane) -> list[Finding]:
    span = times[-1] - times[0]
    usual = float(np.nanmedian(values)) if np.isfinite(values).any() else 0
    if usual * abs(span) < math.log(rules.speckled.factor):
        return []
    time = times[0] + float(f"{math.copysign(math.log(CLEAREST) / usual, span):.2g}")
    date = plane.epoch and plane.epoch.date(time)
    value = date.replace(" ", "T") if date else float(f"{time:.10g}")
    return [rules.speckled(remedy={"end" if span > 0 else "start": value})]


@with_options
def ftle(
    flow: Any,
    *,
    direction: str = "forward",
    spacing: float | None = None,
    progress: bool = False,
    **reading: Any,
) -> FTLE:
    """Maps the finite-time Lyapunov exponent (FTLE): how fast the flow stretches at each place.

    Parameters
    ----------
    flow : path, Dataset or flow
        A velocity field's file, or any of `etec.flows`. Tracks will do, with a warning.
    direction : {"forward", "backward"}, default "forward"
        "forward" shows, at the first time, what is about to be pulled apart. "backward" shows, at
        the last, the lines along which things have gathered.
    spacing : float, optional
        The distance between the points of the map. By default a third of the grid's, within 60,000
        to a million points.
    start : float, str or date, optional
        With `end`, the span of time. By default the whole record, or if few points last that long,
        a span that half of them last. A model flow needs an `end`.
    tracers : None
        Not used: `spacing` sets the number of points.

    Returns
    -------
    FTLE
        The exponent on a regular grid.

    Examples
    --------
    >>> import etec
    >>> field = etec.ftle(etec.flows.DoubleGyre(), end=10, spacing=0.05)
    >>> field.to_xarray().ftle.dims
    ('y', 'x')
    """
    one_of(direction, "direction", ("forward", "backward"))
    prepared = prepare(flow, **reading)
    if prepared.selection.tracers is not None:
        raise InputError("an FTLE has points in place of tracers; choose them with --spacing D")
    return ftle_of(prepared, direction, spacing, progress)


def _clearest(advector: Advector, inner: Array, times: Array) -> int:
    """How many frames it takes for a sample's usual point to stretch as a picture shows best."""
    known = inner[~np.isnan(inner[:, 0])]
    sample = known[None, :: 1 + len(known) // SCOUTS]
    for time, values, left in _stages(advector, sample, times, False, len(times) // 4 + 1):
        if left.all() or np.median(values[~left]) * (time - times[0]) > math.log(CLEAREST):
            return 1 + int(np.searchsorted(times, time))
    return len(times)


def ftle_of(
    prepared: Prepared,
    direction: str = "forward",
    spacing: float | None = None,
    progress: bool = False,
    while_clear: bool = False,
) -> FTLE:
    """`while_clear` ends a forward one before it turns speckled."""
    asked = prepared.selection
    region = asked.crop if asked.region is None else asked.region
    is_field = isinstance(prepared.given, Flow) and not isinstance(prepared.given, FromTracks)
    # Its points may leave the region, and its ends lie between frames, so tracks stay whole.
    flow = prepared.changed(start=None, end=None, region=region if is_field else None).flow
    advector, chosen = Advector(flow, asked.start, asked.end), []
    may_choose = asked.end is None and isinstance(flow, AdvectingFlow)
    if may_choose and (
        last := Tracers(flow, SCOUTS, advector.times, 0).frames_lasted(FEW, LEAST_SHARE)
    ):
        advector.times = advector.times[:last]
        span = advector.plane.span_text(advector.times[0], advector.times[-1])
        chosen = [rules.note("selection", choice_of_span(span, "points"))]
    times = advector.times if direction == "forward" else advector.times[::-1]
    limits, grid = advector.cover(float(times[0]))
    window = None if region is None else Region.of(region)
    x, y = _lattice(window.within(limits) if window else limits, grid, spacing)
    shown = np.dstack(np.meshgrid(x, y)).reshape(-1, 2)
    inner = advector.placed(shown, float(times[0]))
    if window:
        inner[~window.holds(shown)] = np.nan
    if np.isnan(inner).all():
        (west, east), (south, north) = limits
        raise InputError(
            f"none of the points lies where there are data: x runs from {west:g} to {east:g}, "
            f"and y from {south:g} to {north:g}"
        )
    if while_clear and (frames := _clearest(advector, inner, times)) < len(times) / 2:
        times = advector.times = times[:frames]
        span = advector.plane.span_text(times[0], times[-1])
        chosen = [rules.note("selection", f"The span is {span}, since a longer one is speckled.")]
    stages = partial(_stages, advector, inner.reshape(len(y), len(x), 2), times)
    ((_, values, left),) = stages(progress, 1)
    found = [
        *advector.findings(),
        *of_levels(prepared),
        *chosen,
        *_of_speckle(values[~left], times, advector.plane),
    ]
    found += [rules.all_left()] * (not np.isfinite(values[~left]).any())
    found += [rules.fitted_gradients()] * isinstance(flow, FromTracks)
    return FTLE(
        x=x,
        y=y,
        values=values,
        left=left,
        direction=direction,
        span=(float(advector.times[0]), float(advector.times[-1])),
        time_unit=advector.time_unit,
        _plane=advector.plane,
        _stages=partial(stages, False),
        **as_fields(
            assess(found, advector.times, advector.plane.units, prepared.accepts, what="FTLE")
        ),
    )
