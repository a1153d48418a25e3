"""A run that takes one frame at a time."""

from __future__ import annotations

import math
import os
from dataclasses import fields
from typing import Any

import numpy as np

from etec._band import checkpoint
from etec._band.segment import Options, Segment
from etec._band.summary import Context, summarise
from etec._base.arrays import Array
from etec._base.errors import CollisionError, InputError, warn
from etec._base.options.docstrings import documented
from etec._kernel.boxes.box import as_box, fewest_points
from etec._mesh.loops import look_up, parse_band
from etec._results.diagnose import warn_of_collision
from etec._results.fit import parse_window
from etec._results.result import Result
from etec._results.snapshot import Band
from etec._tracks.frames import single_frame
from etec._tracks.names import Names
from etec._tracks.validate import as_frame, as_ids, as_next_time

LABELS = 1024
STATE = [f"_{each.name}" for each in fields(checkpoint.TrackerState)]


@documented
class Tracker:
    """Stretches a band while frames arrive, as from a camera or a running simulation.

    It keeps the growth curve, and only the last five frames. If the first frame has too few
    distinct points, the band is laid on the first that has enough.

    Parameters
    ----------
    points : array of shape (N, 2)
        The first frame.
    time : float, default 0
        Its time.
    ids : sequence, optional
        The name of each point. By default 0, 1, 2, ...

    Examples
    --------
    >>> import etec
    >>> tracks = etec.flows.Rods([1, -2]).trajectories(10)
    >>> tracker = etec.Tracker(tracks.positions[0])
    >>> for points, time in zip(tracks.positions[1:], tracks.times[1:]):
    ...     tracker.step(points, time)
    >>> print(round(tracker.result().entropy, 1))
    1.0
    """

    def __init__(
        self,
        points: Any,
        band: Any = None,
        time: float = 0.0,
        *,
        ids: Any = None,
        measure: str | None = None,
        on_collision: str = "warn",
        box: Any = None,
        wrapped: bool = True,
        view: str = "auto",
    ) -> None:
        self._options = Options(parse_band(band), measure, on_collision, as_box(box, wrapped), view)
        if getattr(points, "shape", ())[1:] == (3,):
            raise InputError(
                "a Tracker works in a plane, and these points have x, y and z. If they lie on a "
                "sphere, give their frames to etec.run, one by one if you like, with sphere=True"
            )
        xy = as_frame(points, "points")
        if ids is None:
            self._options.require_points(len(xy))
        self._names = Names(np.arange(len(xy)))
        self._next_track: int | None = None  # None while the ids serve as track numbers
        self._labels: dict[int, str] = {}  # by track, once the ids do not serve
        self._most_labels = LABELS
        self._segment: Segment | None = None
        self._skipped, self._skipped_time = 0, -math.inf
        if ids is None and self._options.loops is not None:
            look_up(self._options.loops, self._names.numbers())
        self.step(xy, time, ids=ids)

    @property
    def time(self) -> float:
        """The time of the last frame."""
        return self._segment.times[-1] if self._segment else self._skipped_time

    @property
    def total_weight(self) -> int:
        """The exact total weight now; 0 before the band is laid and after it is lost."""
        return self._segment.kernel.total_weight if self._segment else 0

    @property
    def band(self) -> Band:
        """The band now. Its rows are those of the last frame."""
        return self._started().band(self._names)

    def result(self, fit: tuple[float | None, float | None] | None = None) -> Result:
        """Fits the rate to the frames so far. The tracker can go on afterwards.

        Parameters
        ----------
        fit : (start, end), optional
            The times between which the rate is fitted. By default the last three quarters of the
            record.

        Returns
        -------
        Result
            As from `etec.run`, but for the tests that need to read the frames twice.
        """
        context = Context(self._names, self._name_of, parse_window(fit), lambda r: "fit" in r)
        return summarise(self._started(), context, {})

    def _name_of(self, track: int) -> Any:
        return self._labels.get(track, track)

    def _remember(self, names: Names) -> None:
        """Keeps the ids of new tracks, for warnings about them after they have left."""
        assert names.tracks is not None
        new = np.flatnonzero(names.tracks >= (self._next_track or np.iinfo(np.int64).min))
        self._labels.update(zip(names.tracks[new].tolist(), map(str, names.ids[new]), strict=True))
        if self._segment and len(self._labels) > self._most_labels:
            kept = np.union1d(self._segment.inspector.tracks_of_interest(), names.tracks).tolist()
            self._labels = {track: self._labels[track] for track in kept if track in self._labels}
            self._most_labels = 2 * len(self._labels) + LABELS

    def _started(self) -> Segment:
        if self._segment is None:
            least = fewest_points(self._options.box)
            raise InputError(f"too few points: no frame so far has had {least} that are apart")
        return self._segment

    def step(self, points: Any, time: float | None = None, *, ids: Any = None) -> None:
        """Moves the points in straight lines to their new positions.

        Parameters
        ----------
        points : array of shape (N, 2)
            The next frame. NaN or a mask marks a point as absent.
        time : float, optional
            Its time. By default one more than the last.
        ids : sequence, optional
            The name of each row, so that each frame may hold other points, in any order. By default
            the rows are those of the last frame.

        Raises
        ------
        InputError
            The frame cannot be used. The tracker is left as it was.
        """
        segment, xy = self._segment, as_frame(points, "points")
        last = self._skipped_time if segment is None else segment.times[-1]
        time = as_next_time(last + 1 if time is None else time, last)
        names, next_track = self._names, self._next_track
        if ids is not None:
            names, next_track = self._name_rows(as_ids(ids, len(xy)))
            if next_track is not None:
                self._remember(names)
        elif len(xy) != len(names.ids):
            raise InputError(
                f"points must have shape ({len(names.ids)}, 2) like the last frame, not "
                f"{xy.shape}; mark absent points with NaN, or pass ids="
            )
        tracks = names.tracks
        if tracks is not None:
            order = np.argsort(tracks, kind="stable")
            xy, tracks = xy.take(order, axis=0), tracks[order]
        if segment is None:
            block, length = single_frame(xy, tracks), self._options.measure != "weight"
            self._segment = Segment.begin(block, time, self._skipped, names, self._options, length)
            self._names, self._next_track = names, next_track
            if self._segment is None:
                self._skipped, self._skipped_time = self._skipped + 1, time
            return
        frames, collision = len(segment.times), segment.collision
        try:
            if self._options.on_collision == "raise":
                self._advance_or_undo(segment, xy, tracks, time, names)
            else:
                segment.advance(xy, tracks, None, (time,), names)
        finally:
            if len(segment.times) > frames:
                self._names, self._next_track = names, next_track
        if segment.refusal:
            raise InputError(segment.refusal)
        if segment.collision and not collision:
            warn_of_collision(segment.collision)
        if segment.kernel.series.frames == frames:
            warn(f"The series stops here: {segment.loss}.")

    @staticmethod
    def _advance_or_undo(
        segment: Segment, xy: Array, tracks: Array | None, time: float, names: Names
    ) -> None:
        kernel = segment.kernel
        state, late, frames = kernel.state().copy(), set(segment.late_tracks), len(segment.times)
        since_loss, sampled, exits = kernel.points_since_loss, kernel.series.frames, segment.exits()
        try:
            segment.advance(xy, tracks, None, (time,), names)
        except CollisionError:
            kernel.restore(state)
            kernel.series.drop_from(sampled)
            segment.restore_exits(exits)
            kernel.steps, segment.late_tracks = frames - 1, late
            kernel.points_since_loss = since_loss
            del segment.times[frames:]
            raise

    def _name_rows(self, named: Array) -> tuple[Names, int | None]:
        if self._next_track is None and (np.can_cast(named.dtype, np.int64) or not len(named)):
            return Names(named, named.astype(np.int64)), None
        known = self._names.numbers()
        start = self._next_track or max(known.values(), default=0) + 1
        tracks = np.array([known.get(name, -1) for name in named.tolist()], np.int64)
        new = np.array([name not in known for name in named.tolist()], bool)
        tracks[new] = start + np.arange(np.count_nonzero(new))
        return Names(named, tracks), start + int(np.count_nonzero(new))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a checkpoint. A run that is resumed from it equals an unbroken one.

        Parameters
        ----------
        path : str or path
            The file. It is replaced whole or not at all.
        """
        checkpoint.save_tracker(path, checkpoint.TrackerState(*(vars(self)[n] for n in STATE)))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Tracker:
        """Opens a checkpoint.

        Parameters
        ----------
        path : str or path
            A file that `save` wrote.

        Returns
        -------
        Tracker
            The tracker as it was saved.

        Raises
        ------
        InputError
            The file is cut short or altered.
        """
        tracker, saved = cls.__new__(cls), vars(checkpoint.load_tracker(path)).values()
        vars(tracker).update(zip(STATE, saved, strict=True), _most_labels=LABELS)
        return tracker

    def __repr__(self) -> str:
        present = self._segment.kernel.present if self._segment else 0
        return f"<Tracker at t = {self.time:g}: {present} points>"
