"""From fixes in any order to frames on one clock."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from etec._base.arrays import Array
from etec._base.errors import InputError, count_of, option, some_of
from etec._io.framing.clock import Timing, timing_for
from etec._io.framing.depth import doubt_depth
from etec._io.framing.gaps import SLACK, longest_gap, note_gaps
from etec._io.framing.positions import cleared, note_reach, project, projection_about
from etec._io.options import Fixes, Request
from etec._kernel.box import Box, step_between
from etec._tracks.frames import ragged
from etec._tracks.trajectories import Trajectories

MOST_FRAMES = 10**6  # a resampled clock may exceed these only as far as the file's own size
MOST_POSITIONS = 5 * 10**7


@dataclass
class _Rows:
    """Fixes sorted by track and then by tick, which indexes the distinct times."""

    track: Array
    tick: Array
    x: Array
    y: Array
    z: Array | None = None

    def keep(self, rows: Array) -> None:
        if rows.dtype != bool or not rows.all():
            for name in ("track", "tick", "x", "y", "z"):  # one at a time, to spare memory
                if getattr(self, name) is not None:
                    setattr(self, name, getattr(self, name)[rows])

    @property
    def continues(self) -> Array:
        """For each row but the last, whether the next is of the same track."""
        same: Array = self.track[1:] == self.track[:-1]
        return same


def _sorted_rows(fixes: Fixes, request: Request) -> tuple[_Rows, Array]:
    x, y = cleared(fixes.x, request), cleared(fixes.y, request)
    time = cleared(fixes.clock.values, request, large_only=True)
    usable = ~(np.isnan(x) | np.isnan(y))
    for what, lacking in (("an id", fixes.track < 0), ("a time", np.isnan(time))):
        count = int(np.count_nonzero(usable & lacking))
        if count:
            request.note(f"Left out {count_of(count, 'row')} without {what}.")
        usable &= ~lacking
    unplaced = int(np.count_nonzero(~usable & (fixes.track >= 0) & ~np.isnan(time)))
    if unplaced:
        request.note(f"Left out {count_of(unplaced, 'row')} without a position.")
    if not usable.any():
        raise InputError("no row has an id, a time and a position")
    rows = _Rows(fixes.track, time, x, y, fixes.z)
    fixes.z = None
    fixes.track = fixes.x = fixes.y = fixes.clock.values = np.empty(0)
    del x, y, time
    rows.keep(usable)
    for name, values in (("time", rows.tick), ("x", rows.x), ("y", rows.y)):
        if np.isinf(values).any():
            track = rows.track[np.argmax(np.isinf(values))]
            raise InputError(f"track {fixes.ids[track]} has an infinite {name}")
    ticks, times = pd.factorize(rows.tick, sort=True)
    rows.tick = ticks.astype(np.int32)
    ticks += rows.track * np.int64(len(times))
    if (ticks[1:] < ticks[:-1]).any():
        rows.keep(np.argsort(ticks))
    return rows, times


def _settle_repeats(rows: _Rows, ids: Array, request: Request) -> None:
    again = rows.continues & (rows.tick[1:] == rows.tick[:-1])
    if not again.any():
        return
    moved = again & ((rows.x[1:] != rows.x[:-1]) | (rows.y[1:] != rows.y[:-1]))
    repeats = int(np.count_nonzero(again & ~moved))
    if repeats:
        request.note(f"Dropped {count_of(repeats, 'exact repeat')} of a row.")
    kept = np.append(True, ~again)
    if moved.any():
        end = np.full(len(ids), np.iinfo(np.int32).max)
        np.minimum.at(end, rows.track[1:][moved], rows.tick[1:][moved])
        past = rows.tick >= end[rows.track]
        forked = ids[np.unique(rows.track[1:][moved])]
        request.note(
            f"{count_of(len(forked), 'track')} had two positions at one time, as when a cell "
            f"branches, and end there, which leaves out {count_of(int(past.sum()), 'row')}: "
            f"{some_of(forked)}."
        )
        kept &= ~past
    rows.keep(kept)
    if not len(rows.track):
        raise InputError(f"every track has two positions at its first time; check {option('id')}")


def _typical(values: Array, tracks: Array) -> float:
    """The median over tracks of each one's median, so that no busy track outvotes the rest."""
    if values.min() == values.max():
        return float(values[0])
    return float(pd.Series(values).groupby(tracks).median().median())


def _resampled_clock(times: Array, step: float, rows: int, timing: Timing) -> Array:
    frames = (times[-1] - times[0]) / step + 1
    if frames > max(MOST_FRAMES, rows):
        raise InputError(
            f"resampling {timing.describe(times[-1] - times[0])} at steps of "
            f"{timing.describe(step)} would take {frames:.3g} frames, past the limit of "
            f"{max(MOST_FRAMES, rows)}. The longest pause is "
            f"{timing.describe(np.diff(times).max())}: look for a mistyped date, or set a longer "
            f"step with {option('dt', 'T')}"
        )
    clock = times[0] + step * np.arange(int(frames + SLACK))
    nearest = times[np.minimum(np.searchsorted(times, clock - SLACK * step), len(times) - 1)]
    return np.asarray(np.where(np.abs(nearest - clock) <= SLACK * step, nearest, clock))


def _interpolated(rows: _Rows, times: Array, clock: Array, linked: Array, box: Box | None) -> _Rows:
    """A row for each tick of the clock that falls on a fix, or between two linked ones."""
    first = np.searchsorted(clock, times).astype(np.int32)
    on_clock = clock[np.minimum(first, len(clock) - 1)] == times
    first = first[rows.tick]
    counts = on_clock[rows.tick].astype(np.int32)
    counts[:-1] = np.where(linked, np.diff(first), counts[:-1])
    total, limit = int(counts.sum(dtype=np.int64)), max(MOST_POSITIONS, 2 * len(counts))
    if total > limit:
        raise InputError(
            f"resampling would make {total:.3g} positions, past the limit of {limit}; set a longer "
            f"step with {option('dt', 'T')}, or a shorter {option('max_gap', 'T')}"
        )
    if on_clock.all() and total == len(counts):
        return _Rows(rows.track, first, rows.x, rows.y)
    source = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
    tick = np.arange(total, dtype=np.int32)
    tick += (first - (np.cumsum(counts, dtype=np.int32) - counts))[source]
    out = _Rows(rows.track[source], tick, rows.x[source], rows.y[source])
    between = np.flatnonzero(clock[tick] != times[rows.tick[source]])
    before = source[between]
    start, end = times[rows.tick[before]], times[rows.tick[before + 1]]
    share = (clock[tick[between]] - start) / (end - start)
    ends = (np.stack([rows.x[k], rows.y[k]], axis=1) for k in (before, before + 1))
    steps = step_between(next(ends), next(ends), box)
    out.x[between] += share * steps[:, 0]
    out.y[between] += share * steps[:, 1]
    return out


def _on_one_clock(
    rows: _Rows, times: Array, timing: Timing, counted: bool, request: Request
) -> tuple[_Rows, Array]:
    continues = rows.continues
    if not continues.any():
        raise InputError(
            f"no track has more than one fix; check {option('id')} and {option('time')}"
        )
    gaps, skips = np.diff(times[rows.tick]), np.diff(rows.tick)
    tracks = rows.track[1:][continues]
    step = _typical(gaps[continues], tracks)
    shared = timing.step is None and (counted or _typical(skips[continues], tracks) < 1.5)
    longest = longest_gap(step, timing, request)
    linked = continues & (gaps <= longest)
    if not shared:
        step = timing.step or step
        clock = _resampled_clock(times, step, len(gaps), timing)
        why = "The tracks share no clock, and" if timing.step is None else "The tracks"
        request.note(f"{why} were resampled in straight lines to steps of {timing.describe(step)}.")
    else:
        clock = times
        pauses = np.flatnonzero(np.diff(times) > max(longest, 1.5 * step))
        if request.max_gap is not None:  # an empty frame makes every track leave
            clock = np.insert(times, pauses + 1, times[pauses] / 2 + times[pauses + 1] / 2)
        elif len(pauses):
            request.note(
                f"No track has a fix during {count_of(len(pauses), 'pause')} of up to "
                f"{timing.describe(np.diff(times).max())}; points cross in straight lines. To cut "
                f"the tracks there, set {option('max_gap', 'T')}."
            )
        if len(pauses) == 0 or request.max_gap is None:
            linked |= continues & (skips == 1)
        else:
            linked |= continues & (skips == 1) & ~np.isin(rows.tick[:-1], pauses)
    bridged = linked & (skips > 1 if shared else gaps > 1.5 * step)
    left = continues & ~linked
    note_gaps(int(bridged.sum()), int(left.sum()), timing.describe(longest), request)
    del gaps, skips, tracks
    for values in (rows.x, rows.y):
        request.note_stride(np.abs(np.diff(values)).max(where=linked, initial=0), np.ptp(values))
    return _interpolated(rows, times, clock, linked, request.box), clock


def align(fixes: Fixes, request: Request) -> Trajectories:
    rows, times = _sorted_rows(fixes, request)
    _settle_repeats(rows, fixes.ids, request)
    if fixes.lonlat if request.lonlat is None else request.lonlat:
        starts = np.append(True, ~rows.continues)
        projection = projection_about(rows.x[starts], rows.y[starts], request)
        rows.x, rows.y = project(projection, rows.x, rows.y)
        note_reach(rows.x, rows.y, request)
    used = np.bincount(rows.tick, minlength=len(times)) > 0
    if not used.all():
        times, rows.tick = times[used], (np.cumsum(used, dtype=np.int32) - 1)[rows.tick]
    fixes.clock.values = times
    timing = timing_for(fixes.clock, request)
    fixed = rows if rows.z is not None else None
    rows, clock = _on_one_clock(rows, times, timing, fixes.clock.unit == "frame", request)
    if fixed is not None:
        xyz, present = (fixed.x, fixed.y, fixed.z), len(rows.track) / len(clock)
        doubt_depth(fixed.track, timing.apply(times)[fixed.tick], xyz, present, fixes.ids, request)

    unused = fixes.ids[np.bincount(rows.track, minlength=len(fixes.ids)) == 0]
    if len(unused):
        request.note(
            f"{count_of(len(unused), 'track')} had no position in any frame: {some_of(unused)}."
        )
    ticks = rows.tick.astype(np.uint16) if len(clock) <= 2**16 else rows.tick  # for a radix sort
    rows.keep(np.argsort(ticks, kind="stable"))
    frames = ragged(
        rows.tick, rows.track, np.stack([rows.x, rows.y], axis=1), len(clock), len(fixes.ids)
    )
    return Trajectories(frames, timing.apply(clock), fixes.ids, time_unit=timing.unit)
