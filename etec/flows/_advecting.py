"""What flows that rest on data share: tracers that can leave, and are replaced."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from etec._base.arrays import Array
from etec._base.dates import Epoch, as_time, no_frame
from etec._base.errors import InputError
from etec._base.findings import Finding, rules
from etec._base.options.syntax import both_ways
from etec._base.progress import progress_bar
from etec._base.units import NO_UNITS, Units
from etec._kernel.boxes.box import Box
from etec._tracks.frames import DenseFrames, ReusedRows
from etec._tracks.plane import Coast, Plane
from etec._tracks.projections import Projection, Sphere
from etec._tracks.region import Region
from etec._tracks.tracks import Tracks
from etec._tracks.trajectories import Trajectories
from etec._tracks.validate import positive
from etec.flows._flow import Flow, frame_times, limits_of
from etec.flows._tracers import Tracers

USUAL_TRACERS = 1000
WITH_TRACERS: dict[str, Any] = {"tracers": USUAL_TRACERS}
TRACERS = both_ways(WITH_TRACERS)

Copied = TypeVar("Copied")


class AdvectingFlow(Flow):
    """`advect` gives NaN for a point that leaves the data.

    The hooks that advect tracers take inner coordinates, which by default are those of `advect`.
    """

    time_unit: str | None = None
    notes: list[str]
    _known: Sequence[Finding] = ()  # from its making; `notes` has the notes among them
    _box: Box | None = None
    _is_wrapped = False  # trajectories jump at the box's seam
    _region: Region | None = None  # where tracers start, unless that is wherever there are data
    _crop: Region | None = None  # tracers end when they leave it
    _epoch: Epoch | None = None
    _coast: Coast | None = None
    _units: Units = NO_UNITS
    _projection: Projection | None = None  # of the positions that trajectories hold
    _projects_by_library = False  # slowly, with the last bits that older checkpoints expect
    _span: tuple[float, float] = (-math.inf, math.inf)

    @property
    def box(self) -> tuple[Any, Any] | None:
        """The periodic box, as `Trajectories.box` gives it."""
        return self._box.given if self._box else None

    @property
    def _sphere(self) -> Sphere | None:  # type: ignore[override]
        return Plane(projection=self._projection).sphere

    def _void(self, times: Array) -> Array | None:
        """On a sphere, a place with no data near it."""
        return None

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return self._outer(self._scatter(count, self._first_time(), rng))

    def _inner(self, xy: Array) -> Array:
        return xy

    def _outer(self, inner: Array) -> Array:
        return inner

    def _apart(self, inner: Array) -> Array:
        """Coordinates in which to measure distances."""
        return inner - self._box.whole_periods(inner) if self._box else inner

    def _moved(self, inner: Array, start: float, end: float) -> Array:
        return self._kept_in_crop(self.advect(inner, start, end))

    def _kept_in_crop(self, inner: Array, west: float | None = None) -> Array:
        if self._crop:
            inner[~self._crop.holds(self._seen(inner), west)] = np.nan
        return inner

    def _moved_in_trios(self, inner: Array, start: float, end: float) -> Array:
        """Each point is followed by two that are all but on it."""
        return self._moved(inner, start, end)

    def _seen(self, inner: Array) -> Array:
        """As pictures show them."""
        return Plane(projection=self._projection).shown(inner)

    def _unseen(self, xy: Array) -> Array:
        return Plane(projection=self._projection).unshown(xy)

    def _cover(self, time: float) -> tuple[Array, Array | None]:
        """The limits of what is seen, and the spacing of any grid."""
        return limits_of(self._seen(self._scatter(10_000, time, np.random.default_rng(0)))), None

    def _usual_end(self, start: float) -> float:
        return self._span[1]

    def _usual_tracers(self, times: Array) -> tuple[int, str | None]:
        """And a note of why."""
        return USUAL_TRACERS, None

    def _scatter(self, count: int, time: float, rng: np.random.Generator) -> Array:
        """None, if there are no data at that time."""
        raise NotImplementedError

    def _are_beached(self, points: Array, start: float, end: float) -> Array:
        """Of points that leave the data in this step, those that do so on land."""
        return np.zeros(len(points), bool)

    def _is_sealed(self) -> bool:
        """Whether the data show that nothing leaves, so that a tracer that does is in error."""
        return False

    def _own_times(self, start: float, end: float) -> Array:
        raise NotImplementedError

    def _shown(self, xy: Array) -> Array:
        """From inner coordinates to those that trajectories hold."""
        return xy

    def _with(self: Copied, **changes: Any) -> Copied:
        other = object.__new__(type(self))
        vars(other).update(vars(self), **changes)
        return other

    def _within(self, region: Any) -> AdvectingFlow:
        """A copy whose tracers start in the region."""
        return self._with(_region=Region.of(region))

    def _confined_to(self, crop: Any) -> AdvectingFlow:
        if self._box and self._box.open_axis is None:
            raise InputError("a crop has edges, and a periodic box has none; leave out the box")
        return self._with(_crop=Region.of(crop))

    def _made_with(self) -> tuple[Finding, ...]:
        return rules.with_notes(self._known, self.notes)

    def _findings(self, times: Array) -> list[Finding]:
        """Once tracers have been advected through these times."""
        return []

    def _first_time(self) -> float:
        return self._span[0] if math.isfinite(self._span[0]) else 0.0

    def _require_within(self, *times: float) -> None:
        for time in times:
            if not (self._span[0] <= time <= self._span[1] and math.isfinite(time)):
                raise InputError(
                    f"there are no data at t = {time:.10g}: the times run from "
                    f"{self._span[0]:.10g} to {self._span[1]:.10g}"
                )

    def _times(self, first: Any, duration: float | None, dt: float | None) -> Array:
        given = as_time(first, self._epoch, "start")
        start = self._first_time() if given is None else given
        end = self._usual_end(start) if duration is None else start + positive(duration, "duration")
        if math.isinf(end):
            raise InputError(
                "this flow has no span of time of its own, as when a file has one time only. A "
                "steady flow in two dimensions has entropy 0, and `etec ftle FILE --end T` maps "
                "its stretching. To run it, give --end T, times= to etec.run, or a duration to "
                ".trajectories"
            )
        if math.isclose(end - start, self._span[1] - start, rel_tol=1e-9):
            end = self._span[1]
        self._require_within(start, end)
        if dt is not None:
            return np.minimum(start + frame_times(end - start, dt), end)
        times = self._own_times(start, end) if end > start else np.array([start])
        if len(times) < 2:
            raise InputError(f"at least 2 frames are needed from t = {start:g} to {end:g}")
        return times

    def _between(self, start: Any, end: Any) -> Array:
        """Its own frames. As with tracks, ends beyond the data are the data's."""
        first, last = as_time(start, self._epoch, "start"), as_time(end, self._epoch, "end")
        first = max(self._first_time() if first is None else first, self._span[0])
        if not min(self._span[1], math.inf if last is None else last) > first:
            raise no_frame(start, end, self._span, self._epoch)
        duration = None if last is None or last >= self._span[1] else last - first
        return self._times(first, duration, None)

    def frames(
        self, points: Any, duration: float | None = None, dt: float | None = None, seed: Any = 0
    ) -> Iterator[Array]:
        """Gives the frames of `trajectories` one by one, for more tracers than memory holds.

        Parameters
        ----------
        points, duration, dt, seed
            As for `trajectories`.

        Returns
        -------
        iterator of arrays of shape (N, 2)
            The frames. A tracer's row is NaN for one frame before it is replaced.
        """
        tracers = Tracers(self, points, self._times(None, duration, dt), seed)
        return (tracers[k : k + 1][0] for k in range(len(tracers.times)))

    def trajectories(
        self,
        points: Any,
        duration: float | None = None,
        dt: float | None = None,
        seed: Any = 0,
        *,
        lifetime: float | None = None,
        start: Any = None,
    ) -> Trajectories:
        """Advects tracers. One that leaves the data ends, and one with a new id takes its place.

        Parameters
        ----------
        points : int or array of shape (N, 2)
            How many points to start at random, or where to start them.
        duration : float, optional
            For how long. By default, to the end of the data.
        dt : float, optional
            The time between frames. By default it suits the data.
        seed : int or numpy.random.Generator, optional
            Picks the random starts.
        lifetime : float, optional
            If given, tracers also end at random, after this long on average.
        start : float, str or date, optional
            When they start. By default, when the data do.

        Returns
        -------
        Trajectories
            The tracers' paths.
        """
        tracers = Tracers(self, points, self._times(start, duration, dt), seed, lifetime)
        tracers.keep(in_memory=True)
        data = gathered(tracers)
        return Trajectories(replace(data, frames=data.frames.detached()))


def paths_from(flow: AdvectingFlow, places: Array, times: Array) -> Array:
    """Of places as trajectories hold them. None is replaced."""
    frames = [flow._unseen(Plane(projection=flow._projection).shown(places))]
    for start, end in pairwise(times.tolist()):
        frames.append(flow._moved(frames[-1], start, end))
    return flow._shown(np.array(frames))


def _described(tracers: Tracers, frames: Any, ids: Array) -> Tracks:
    flow = tracers.flow
    data = Tracks(frames, tracers.times, ids, flow.time_unit, flow._made_with())
    data = data.in_box(flow.box, wrapped=flow._is_wrapped)
    return data.knowing(
        projection=flow._projection,
        epoch=flow._epoch,
        coast=flow._coast,
        units=flow._units,
        virtual=True,
        ends_are_exits=tracers.lifetime is None,
        void=flow._void(tracers.times),
        is_sealed=flow._is_sealed(),
        beached=tracers.beached,
        pending=tracers.findings,
    )


def streamed(tracers: Tracers) -> Tracks:
    """For one pass in order, frame by frame: a new tracer has the id of the one it replaces."""
    return _described(
        tracers, DenseFrames(tracers, range(len(tracers.times))), np.arange(tracers.shape[1])
    )


def thinned(tracers: Tracers, halvings: int) -> Tracks:
    """A half of them, a quarter or so on, as `streamed` gives them."""
    count = tracers.shape[1] >> halvings
    paths = (
        tracers.paths(count)
        if tracers.was_scattered
        else tracers.paths()[:, :: 2**halvings][:, :count]
    )
    return _described(tracers, DenseFrames(paths, range(len(paths))), np.arange(count))


def gathered(tracers: Tracers, progress: bool = False) -> Tracks:
    """With their paths kept, and an id for each tracer."""
    with progress_bar(progress, len(tracers.times)) as show:
        frames = ReusedRows.of(tracers.paths(show=show))
    ids = np.arange(frames.width)
    return _described(tracers, frames.select(slice(None), None), ids).with_findings()
