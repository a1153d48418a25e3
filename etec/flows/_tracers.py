"""A fixed number of tracers, advected on demand and kept evenly spread."""

from __future__ import annotations

import math
from collections.abc import Callable
from copy import copy
from itertools import pairwise
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.cores import memory_size
from etec._base.errors import InputError, count_of, option
from etec._base.findings import Finding, rules
from etec._tracks.frames import BLOCK_ROWS, DenseFrames
from etec._tracks.validate import as_frame, positive, whole
from etec.flows._keeping.emptiest import emptiest
from etec.flows._keeping.paths import Paths

CANDIDATES = 32  # places tried for each new tracer
WAYPOINTS = 16  # frames kept, from which any other is reached again
SCOUTS = 500
QUARTER = 2  # halvings
BYTES_EACH = 800  # at the peak of a run


def _require_room(count: int, bytes_each: int) -> None:
    if count * bytes_each > (memory := memory_size()):
        raise InputError(
            f"{count:,} tracers would not fit in the {memory / 1e9:.0f} GB of memory; give "
            f"fewer with {option('tracers', 'N')}"
        )


class Tracers:
    """Slices like a (frames, tracers, 2) array.

    A tracer that leaves is NaN for a frame, and then another starts in its row. What is drawn
    at random depends only on the seed and the frame, so any frame can be made again.
    """

    def __init__(
        self, flow: Any, points: Any, times: Array, seed: Any, lifetime: float | None = None
    ) -> None:
        self.flow, self.times, self._asked = flow, times, (points, seed)
        self.lifetime = None if lifetime is None else positive(lifetime, "lifetime")
        rng, self.choice = np.random.default_rng(seed), None  # a note, if the flow chose how many
        if points is None:
            points, self.choice = flow._usual_tracers(times)
        first = self._first_frame(points, rng)
        self.shape = (len(times), len(first), 2)
        self._seed, self.was_scattered = int(rng.integers(2**63)), np.ndim(points) == 0
        self._kept, self._latest = {0: first}, (0, first)
        self._ended = np.zeros(len(times), np.int64)
        self.beached: list[Array] = []  # as in `Provenance`
        self._paths: Paths | None = None
        self._furthest, self._grounded = 0, list[Array]()  # since the last slice was taken

    def varied(self, flow: Any) -> Tracers:
        """In another flow, and otherwise the same."""
        points, seed = self._asked
        return Tracers(
            flow, self.shape[1] if points is None else points, self.times, seed, self.lifetime
        )

    def until(self, frames: int) -> Tracers:
        """The same tracers for fewer frames, with any paths that are kept."""
        other = copy(self)
        other.times, other.shape = self.times[:frames], (frames, *self.shape[1:])
        other._ended, other._kept = self._ended[:frames].copy(), dict(self._kept)
        other.beached, other._grounded = list(self.beached), list(self._grounded)
        other._paths = self._paths if self._has_paths() else None
        return other

    def frames_lasted(self, few: float, share: float) -> int | None:
        """How many frames this share of a sample lasts, if only `few` last them all."""
        xy, found = self._kept[0][:: 1 + self.shape[1] // SCOUTS], 2
        for frame, (start, end) in enumerate(pairwise(self.times.tolist()), 2):
            xy = self.flow._moved(xy, start, end)
            if (left := np.mean(~np.isnan(xy[:, 0]))) < few:
                return found
            found = frame if left >= share else found
        return None

    def staying(self, first: int, stop: int, most: int) -> Array:
        """The paths of a sample, less any that leave. Replacing those is most of the tracers'
        cost."""
        count = self.shape[1]
        count >>= QUARTER if self.was_scattered and count >= 2 * most else 0  # as a run keeps
        sample = np.arange(0, count, 1 + count // most)
        if self._has_paths(count):
            paths = DenseFrames(self.paths(count), range(first, stop), sample).dense()
            return np.asarray(paths[:, ~np.isnan(paths[..., 0]).any(axis=0)])
        frames = [self._frame(first)[sample]]
        for start, end in pairwise(self.times[first:stop].tolist()):
            frames.append(self.flow._moved(frames[-1], start, end))
        paths = np.array(frames)
        return np.asarray(self.flow._shown(paths[:, ~np.isnan(paths[-1, :, 0])]))

    def _first_frame(self, points: Any, rng: np.random.Generator) -> Array:
        time = float(self.times[0])
        if np.ndim(points) == 0:
            count = whole(points, f"the number of tracers, {option('tracers', 'N')},")
            _require_room(count, BYTES_EACH)
            first = self.flow._scatter(count, time, rng)
            if not len(first):
                where = " in the region" if self.flow._region else ""
                raise InputError(
                    f"there are too few data{where} at t = {time:g} to place tracers among"
                )
            return np.asarray(first)
        given = as_frame(points, "the starting points").copy()
        first = np.asarray(self.flow._inner(given))
        lost = np.flatnonzero(np.isnan(self.flow._moved(first, time, time)).any(axis=1))
        if len(lost) or not len(first):
            where = f"point {lost[0]} starts at {given[lost[0]].tolist()}" if len(lost) else "none"
            raise InputError(f"tracers must start where there are data, and {where}")
        return first

    def _rng(self, frame: int, purpose: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, frame, purpose])

    def _after(self, xy: Array, frame: int) -> Array:
        start, end = self.times[frame - 1 : frame + 1].tolist()
        moved: Array = self.flow._moved(xy, start, end)
        if frame > self._furthest:
            self._furthest, left = frame, np.isnan(moved[:, 0]) & ~np.isnan(xy[:, 0])
            if left.any():
                self._grounded.append(xy[left][self.flow._are_beached(xy[left], start, end)])
        if self.lifetime:
            staying = math.exp((start - end) / self.lifetime)
            moved[self._rng(frame, 0).random(len(xy)) >= staying] = np.nan
        absent = np.isnan(moved[:, 0])
        if absent.any():
            vacant = np.flatnonzero(np.isnan(xy[:, 0]))
            self._ended[frame] = np.count_nonzero(absent) - len(vacant)
            if len(vacant):
                places = self._emptiest(moved, len(xy) - absent.sum(), len(vacant), frame)
                moved[vacant[: len(places)]] = places
        return moved

    def _distances(self, places: Array, tracers: Array) -> Array:
        """From each place to the nearest tracer."""
        from scipy.spatial import cKDTree

        places, tracers = self.flow._apart(places), self.flow._apart(tracers)
        return np.asarray(cKDTree(tracers, balanced_tree=False).query(places)[0])

    def _emptiest(self, tracers: Array, present: int, count: int, frame: int) -> Array:
        """Places drawn evenly would leave bare the side where the flow comes in."""
        tries = CANDIDATES if count < present else 1
        places = self.flow._scatter(tries * count, float(self.times[frame]), self._rng(frame, 1))
        if tries == 1 or not len(places):
            return np.asarray(places)
        apart = (np.ascontiguousarray(self.flow._apart(xy)) for xy in (places, tracers))
        best = emptiest(next(apart).reshape(count, tries, -1), next(apart))
        return np.asarray(places.reshape(count, tries, 2)[np.arange(count), best])

    def _frame(self, wanted: int) -> Array:
        frame, xy = self._latest
        if not 0 <= wanted - frame <= 1:
            known = {**self._kept, frame: xy}
            frame = max(k for k in known if k <= wanted)
            xy = known[frame]
        while frame < wanted:
            frame += 1
            xy = self._after(xy, frame)
            if frame % (1 + len(self.times) // WAYPOINTS) == 0 or frame == len(self.times) - 1:
                self._kept[frame] = xy
        self._latest = frame, xy
        return xy

    def _has_paths(self, count: int | None = None) -> bool:
        kept = self._paths
        return bool(kept and kept.is_whole and kept.count >= (count or self.shape[1]))

    def keep(self, count: int | None = None, in_memory: bool = False) -> Paths:
        """The paths of the first so many, as they are made, so that a second pass costs nothing."""
        if in_memory:
            _require_room(self.shape[1], 16 * self.shape[0] + BYTES_EACH)
        if self._paths is None or self._paths.count < (count or self.shape[1]):
            self._paths = Paths(self.shape[0], count or self.shape[1], in_memory)
        return self._paths

    def paths(self, count: int | None = None, show: Callable[[int], Any] = int) -> Array:
        kept, (frames, width, _) = self.keep(count), self.shape
        size = max(1, min(BLOCK_ROWS // width, frames // 100))
        while not kept.is_whole:
            kept.add(self._advected(range(kept.known, min(kept.known + size, frames))))
            show(kept.known)
        return kept.whole[:frames, :count]

    def __getitem__(self, frames: slice) -> Array:
        wanted = range(len(self.times))[frames]
        if self._has_paths():
            return (
                DenseFrames(self.paths(), wanted)
                .block(0, len(wanted))
                .xy.reshape(len(wanted), *self.shape[1:])
            )
        block, kept = self._advected(wanted), self._paths
        if kept and wanted.step == 1 and kept.known in wanted:
            try:
                kept.add(block[kept.known - wanted.start :])
            except InputError:  # the run can do without
                self._paths = None
        return block

    def _advected(self, wanted: range) -> Array:
        block = np.empty((len(wanted), *self.shape[1:]))
        for row, frame in enumerate(wanted):
            block[row] = self._frame(frame)
        if self._grounded:
            places, self._grounded = np.concatenate(self._grounded), []
            self.beached.append(self.flow._shown(places) @ (1, 1j))
        return np.asarray(self.flow._shown(block))

    def findings(self) -> list[Finding]:
        last = self._frame(len(self.times) - 1)
        found = self.flow._findings(self.times)
        ended = int(self._ended.sum())
        fate = f"{ended} left the data and were replaced" if ended else "none left the data"
        if self.lifetime:
            fate = f"{ended} ended and were replaced"
        summary = (
            f"Advected {count_of(self.shape[1], 'virtual tracer')} with interpolated velocities; "
            f"{fate}."
        )
        notes = [rules.note("tracers", text) for text in (self.choice, summary) if text]
        return [*found, *notes, *self._of_the_cover(last[~np.isnan(last[:, 0])])]

    def _of_the_cover(self, tracers: Array) -> list[Finding]:
        if not self.was_scattered or self.flow._region or len(tracers) < 50:
            return []
        rng, time = self._rng(len(self.times), 0), float(self.times[-1])
        places, even = (self.flow._scatter(n, time, rng) for n in (500, len(tracers)))
        if not len(places):
            return []
        spacing = np.median(self._distances(places, even)) / math.sqrt(math.log(2) / math.pi)
        bare = np.mean(self._distances(places, tracers) > rules.tracers_gather.spacings * spacing)
        return [rules.tracers_gather(share=bare)] if bare > rules.tracers_gather.share else []
