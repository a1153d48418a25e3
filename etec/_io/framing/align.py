"""From fixes in any order to frames on one clock."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from etec._base.arrays import Array
from etec._base.cores import side_by_side
from etec._base.errors import InputError, count_of, option, some_of
from etec._io.framing import extents, strays
from etec._io.framing.clock import Timing, timing_for
from etec._io.framing.depth import has_depth, judge_depth
from etec._io.framing.gaps import longest_gap, note_gaps
from etec._io.framing.positions import (
    cleared,
    map_about,
    needs_the_sphere,
    note_reach,
    project,
    take_map,
)
from etec._io.framing.repeats import settle_repeats
from etec._io.framing.rows import Rows, by_frame, sorted_rows
from etec._io.options import Fixes, Request
from etec._io.parsing.units import COUNTS
from etec._kernel.boxes.box import Space, partway
from etec._tracks.cleaning.gaps import SLACK
from etec._tracks.frames import Frames, ragged
from etec._tracks.projections import Sphere
from etec._tracks.provenance import Depth
from etec._tracks.sorting import tally
from etec._tracks.tracks import Tracks

MOST_FRAMES = 10**6  # a resampled clock may exceed these only as far as the file's own size
MOST_POSITIONS = 5 * 10**7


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


def _interpolated(
    rows: Rows, times: Array, clock: Array, linked: Array, space: Space | None
) -> Rows:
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
        return Rows(rows.track, first, rows.x, rows.y, rows.z)
    source = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
    tick = np.arange(total, dtype=np.int32)
    tick += (first - (np.cumsum(counts, dtype=np.int32) - counts))[source]
    out = Rows(rows.track[source], tick, rows.x[source], rows.y[source])
    between = np.flatnonzero(clock[tick] != times[rows.tick[source]])
    before = source[between]
    start, end = times[rows.tick[before]], times[rows.tick[before + 1]]
    share = (clock[tick[between]] - start) / (end - start)
    ends = (np.stack([rows.x[k], rows.y[k]], axis=1) for k in (before, before + 1))
    out.x[between], out.y[between] = partway(next(ends), next(ends), share, space).T
    if rows.z is not None:
        out.z = rows.z[source].astype(float)
        out.z[between] += share * (rows.z[before + 1] - rows.z[before])
    return out


def _needs_no_filling(rows: Rows, times: Array, timing: Timing, request: Request) -> bool:
    """The usual case: evenly spaced frames, and no gap in any track."""
    if timing.step is not None or request.max_gap is not None:
        return False
    steps = np.diff(times)
    is_unbroken = ((np.diff(rows.tick) == 1) | ~rows.continues).all()
    return bool(is_unbroken and steps.max() < 1.4 * steps.min())


def _note_strides(rows: Rows, linked: Array, request: Request) -> None:
    def measure(values: Array) -> tuple[float, float]:
        return extents.span_and_stride(np.asarray(values, float), linked.view(np.uint8))

    for span, stride in side_by_side(measure, (rows.x, rows.y), len(linked)):
        request.note_stride(stride, span)


def _on_one_clock(
    rows: Rows, times: Array, timing: Timing, counted: bool, request: Request
) -> tuple[Rows, Array]:
    continues = rows.continues
    if not continues.any():
        raise InputError(
            f"no track has more than one fix; check {option('id')} and {option('time')}"
        )
    if _needs_no_filling(rows, times, timing, request):
        _note_strides(rows, continues, request)
        return rows, times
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
    _note_strides(rows, linked, request)
    space = own if isinstance(own := request.log.projection, Sphere) else request.periodic
    return _interpolated(rows, times, clock, linked, space), clock


def _in_space(rows: Rows, frames: int, tracks: int) -> Frames:
    assert rows.z is not None
    order = np.argsort(rows.tick, kind="stable")
    xyz = np.stack([values.take(order) for values in (rows.x, rows.y, rows.z)], 1, dtype=float)
    return ragged(rows.tick.take(order), rows.track.take(order), xyz, frames, tracks)


def align(fixes: Fixes, request: Request) -> Tracks:
    request.log.rows = request.log.rows or int(
        len(fixes.x) if fixes.is_listed else np.count_nonzero(~np.isnan(fixes.x))
    )
    lonlat = fixes.lonlat if request.lonlat is None else request.lonlat
    rows, times = sorted_rows(fixes, request)
    strays.drop_fill_values(rows, request)
    if lonlat:
        strays.drop_impossible(rows, request)
    fixes.ids = strays.drop_untracked(rows, fixes.ids, request)
    strays.drop_stray_times(rows, times, request)
    fixes.ids = settle_repeats(rows, times, fixes.clock, fixes.ids, request)
    if lonlat:
        starts = np.append(True, ~rows.continues)
        flat = map_about(rows.x[starts], rows.y[starts], request)
        projection = take_map(flat, needs_the_sphere(flat, rows.x, rows.y, request), request)
        if isinstance(projection, Sphere):
            rows.x, rows.y = projection(rows.x, rows.y)
        else:
            strays.drop_far_side(rows, projection, request)
            rows.x, rows.y = project(projection, rows.x, rows.y)
            note_reach(rows.x, rows.y, request)
    used = tally(rows.tick, len(times)) > 0
    if not used.all():
        times, rows.tick = times[used], (np.cumsum(used, dtype=np.int32) - 1)[rows.tick]
    if fixes.frames is not None:
        every = np.union1d(times, fixes.frames[np.isfinite(fixes.frames)])
        times, rows.tick = every, np.searchsorted(every, times).astype(np.int32)[rows.tick]
    fixes.clock.values = times
    timing = timing_for(fixes.clock, request)
    if rows.z is not None:
        rows.z = cleared(rows.z, Request())
    fixed, rows = rows, rows if has_depth(rows.z, lonlat, request) else replace(rows, z=None)
    rows, clock = _on_one_clock(rows, times, timing, fixes.clock.unit in COUNTS, request)
    if fixed.z is not None:
        xyz, present = (fixed.x, fixed.y, fixed.z), len(rows.track) / len(clock)
        judge_depth(fixed.track, timing.apply(times)[fixed.tick], xyz, present, fixes.ids, request)

    unused = fixes.ids[tally(rows.track, len(fixes.ids)) == 0]
    if len(unused):
        request.note(
            f"{count_of(len(unused), 'track')} had no position in any frame: {some_of(unused)}."
        )
    frames = by_frame(rows, len(clock), len(fixes.ids))
    data = Tracks.checked(frames, timing.apply(clock), fixes.ids, timing.unit)
    depth = None if rows.z is None else Depth(_in_space(rows, len(clock), len(fixes.ids)))
    return data.knowing(epoch=timing.epoch, depth=depth)
