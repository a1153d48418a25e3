"""The motion that tracks imply."""

from __future__ import annotations

from functools import cached_property, partial
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.cores import in_pieces, side_by_side
from etec._base.errors import InputError
from etec._base.findings import Finding, rules
from etec._base.options.docstrings import documented
from etec._io.read import as_tracks
from etec._tracks.faults.diagnosis import diagnose
from etec._tracks.outflow import tracks_leave
from etec._tracks.projections import degrees_near, degrees_of, unit_vectors
from etec._tracks.sphere.turning import void_of
from etec._tracks.trajectories import Trajectories
from etec._tracks.validate import as_frame
from etec.flows._advecting import AdvectingFlow
from etec.flows._fitting.links import WINDOW, Links, lengths_of
from etec.flows._fitting.local_fit import FEWEST_TRACKS, Step

FEWEST_BY_WALLS = 250  # tracks; with fewer, tracers stray through the walls
WORTH_A_THREAD = 400  # tracers


@documented
class FromTracks(AdvectingFlow):
    """The flow that tracks imply, however short they are.

    In each step a point moves as a quadratic fitted to the displacements of about 16 tracks round
    it, less any that plainly do not fit. That holds only where neighbours move alike.

    Parameters
    ----------
    data : Trajectories, array, path or table
        The tracks, as `etec.run` takes them. Positions are those of the data as read, as its
        `Trajectories` has them.

    Attributes
    ----------
    tracks : Trajectories
        The data.

    Examples
    --------
    >>> import etec
    >>> short = etec.flows.Cavity().trajectories(300, duration=1, seed=0, lifetime=0.1)
    >>> len(etec.flows.FromTracks(short).trajectories(50).times)
    101
    """

    def __init__(
        self, data: Any, times: Any = None, *, box: Any = None, wrapped: bool | None = None
    ) -> None:
        self._data = as_tracks(data, times, box, wrapped)
        self._data.require_enough()
        self.tracks = Trajectories(self._data)
        self.time_unit, self.notes = self._data.time_unit, list(self.tracks.notes)
        self._known = self._data.findings
        self._box, self._projection = self._data.box, self._data.provenance.projection
        self._epoch, self._coast = self._data.provenance.epoch, self._data.provenance.coast
        self._units = self._data.provenance.units
        self._span = float(self._data.times[0]), float(self._data.times[-1])
        self._links = Links(self._data)
        if len(self._data.ids) < FEWEST_TRACKS:
            raise InputError(
                f"too few tracks to advect tracers: at least {FEWEST_TRACKS} are needed, and there "
                f"are {len(self._data.ids)}"
            )

    def __repr__(self) -> str:
        return f"FromTracks({self.tracks!r})"

    def _own_times(self, start: float, end: float) -> Array:
        times = self._data.times
        times = times[(times >= start) & (times <= end + 1e-9 * (end - start))]
        steps = range(len(times) - 1)
        first = int(np.searchsorted(self._data.times, start))
        opening = next((k for k in steps if len(self._links.of(first + k)[0]) >= FEWEST_TRACKS), 0)
        return times[opening:]

    def _step_at(self, time: float, backward: bool = False) -> tuple[int, float]:
        """The step that leads on from this time, and the share of it that lies behind."""
        times = self._data.times
        step = int(np.searchsorted(times, time, "left" if backward else "right")) - 1
        step = min(max(step, 0), len(times) - 2)
        return step, (time - times[step]) / (times[step + 1] - times[step])

    def advect(self, points: Array, start: float, end: float) -> Array:
        xy = as_frame(points, "points")
        return self._outer(self._carried(self._inner(xy), start, end))

    # On a sphere the inner coordinates are degrees, and the fit takes points in space.
    def _inner(self, xy: Array) -> Array:
        plane = self._data.plane
        return plane.shown(xy) if plane.sphere and not plane.gives_degrees else xy

    def _outer(self, inner: Array) -> Array:
        plane = self._data.plane
        return plane.unshown(inner) if plane.sphere and not plane.gives_degrees else inner

    def _seen(self, inner: Array) -> Array:
        return inner if self._sphere else super()._seen(inner)

    def _unseen(self, xy: Array) -> Array:
        return xy if self._sphere else super()._unseen(xy)

    def _shown(self, xy: Array) -> Array:
        return self._data.plane.unshown(xy) if self._sphere else xy

    def _apart(self, inner: Array) -> Array:
        sphere = self._sphere
        return unit_vectors(*inner.T) * (sphere.diameter / 2) if sphere else super()._apart(inner)

    def _void(self, times: Array) -> Array | None:
        return void_of(self._data)

    def _moved(self, inner: Array, start: float, end: float) -> Array:
        west = -180 if self._sphere else None
        return self._kept_in_crop(self._carried(inner, start, end), west)

    def _carried(self, inner: Array, start: float, end: float) -> Array:
        if self._sphere:
            return degrees_near(self._stepped(self._apart(inner), start, end), inner)
        return self._stepped(inner.copy(), start, end)

    def _stepped(self, xy: Array, start: float, end: float) -> Array:
        self._require_within(start, end)
        times = self._data.times
        while True:
            step, done = self._step_at(start, end < start)
            start = min(max(end, times[step]), times[step + 1])
            share = (start - times[step]) / (times[step + 1] - times[step]) - done
            _, before, moves = self._links.of(step)
            fitted = self._links.fitted(before + done * moves if done else before, share * moves)
            if fitted is None:
                return np.full_like(xy, np.nan)
            in_pieces(partial(self._displace, xy, fitted), len(xy), WORTH_A_THREAD)
            if start == end:
                return xy

    def _displace(self, xy: Array, fitted: Step, rows: slice) -> None:
        xy[rows] += fitted.twin().displacements(self._links.home(xy[rows]))

    def _scatter(self, count: int, time: float, rng: np.random.Generator) -> Array:
        step, done = self._step_at(time)
        _, before, moves = self._links.of(step)
        anchors, found = before + done * moves, np.empty((0, moves.shape[1]))
        fitted = self._links.fitted(anchors, moves)
        while fitted and len(found) < count:
            tries = 2 * count + 50
            places = anchors[rng.integers(len(anchors), size=tries)]
            places += rng.normal(0, fitted.spacing, places.shape)
            if sphere := self._sphere:
                places *= sphere.diameter / 2 / lengths_of(places)[:, None]
            # Places come in proportion to the tracks, so keep fewer where those crowd.
            room = fitted.room(self._links.home(places))
            if not room.any():
                return np.empty((0, 2))
            ample = np.quantile(room[room > 0], 0.9)
            found = np.vstack([found, places[rng.random(tries) * ample < room]])
        return np.stack(degrees_of(found[:count]), axis=1) if self._sphere else found[:count]

    @cached_property
    def misfits(self) -> Array:
        """For each of `tracks.ids`, how badly the other tracks predict it; NaN if they cannot.

        It is the error over four steps at a time, as a share of how far the track's neighbours
        move against each other: near 0 in a resolved flow, and over 0.5 for random walkers.
        """
        steps, sums = len(self._data.times) - 1, np.zeros((2, len(self._data.ids)))
        for first in range(0, steps, WINDOW):
            tracks, *found = self._links.errors(first, min(first + WINDOW, steps), None)
            sums[:, tracks] += found
        with np.errstate(all="ignore"):
            return np.asarray(sums[0] / sums[1])

    def _of_the_box(self) -> list[Finding]:
        """The fit shrugs off jumps and duplicates, but not a wrong box."""
        return [f for f in diagnose(self._data).findings if f.code in ("wrapped", "box_misfit")]

    def _is_sealed(self) -> bool:
        return self._keeps_its_tracks

    @cached_property
    def _keeps_its_tracks(self) -> bool:
        return not tracks_leave(self._data)

    def _is_promising(self, misfit: float | None = None) -> bool:
        """With room to spare, since a run tests more than this."""
        is_endless = self._sphere or (self._box and self._box.open_axis is None)
        has_walls = self._is_sealed() and not is_endless
        usual = self._misfit_quantiles(self._data.times)[0] if misfit is None else misfit + 1e-9
        present = len(self._links.of((len(self._data.times) - 1) // 2)[0])
        fewest = FEWEST_BY_WALLS if has_walls else 50
        return 0 < usual < rules.no_smooth_flow.misfit / 2 and present >= fewest

    def _misfit_quantiles(self, times: Array) -> tuple[float, float]:
        first, last = self._step_at(times[0])[0], self._step_at(times[-1], True)[0]
        return self._links.misfit_quantiles(first, last + 1)

    def _findings(self, times: Array) -> list[Finding]:
        jobs = partial(self._misfit_quantiles, times), self._of_the_box
        rows = 0 if self._data.is_slow_to_read else self._data.frames.rows
        (usual, poor), found = side_by_side(lambda job: job(), jobs, rows)
        note = (
            f"The other tracks predict each to within {usual:.1%} of its neighbours' "
            f"relative motion at the median, and {poor:.0%} at the 90th percentile."
        )
        if usual > rules.no_smooth_flow.misfit:
            found.append(rules.no_smooth_flow(misfit=usual))
        return [rules.note("tracers", note), *found]


def is_smooth(flow: FromTracks, times: Array) -> bool:
    return 0 < flow._misfit_quantiles(times)[0] <= rules.no_smooth_flow.misfit  # noqa: SLF001
