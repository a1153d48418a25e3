"""A whole run in one call."""

from __future__ import annotations

import math
import os
from collections.abc import Container, Iterable, Iterator
from dataclasses import replace
from itertools import chain, count, islice
from typing import Any

import numpy as np

from etec._band.interval import with_reruns
from etec._band.job import Job, followed
from etec._band.reruns import Rerun
from etec._band.segment import Options
from etec._band.summary import Context, breaks, must_close, summarise
from etec._base.dates import holds_dates
from etec._base.errors import InputError, warn
from etec._base.options.selection import Selection, given_in
from etec._base.options.syntax import with_options
from etec._base.progress import progress_bar
from etec._io.read import needs_reading
from etec._kernel.boxes.box import as_box
from etec._mesh.loops import parse_band
from etec._results.diagnose import warn_of_collision
from etec._results.fit import Window, parse_window, require_frames
from etec._results.result import Result
from etec._tracks.frames import single_frame
from etec._tracks.names import Names
from etec._tracks.validate import as_frame, as_next_time, as_times
from etec.flows._prepare import Prepared, prepare
from etec.flows._tracers import QUARTER, Tracers


@with_options
def run(
    positions: Any,
    times: Any = None,
    *,
    band: Any = None,
    fit: tuple[float | None, float | None] | None = None,
    measure: str | None = None,
    on_collision: str = "warn",
    snapshots: Iterable[int] | str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = False,
    view: str = "auto",
    uncertainty: bool = False,
    **reading: Any,
) -> Result:
    """Measures the topological entropy of a flow, from its tracks or its velocities.

    It lays a rubber band among the points, lets their motion stretch it, and fits its rate of
    exponential growth. Print the result, and read its verdict, before you quote the number.

    Parameters
    ----------
    positions : Trajectories, array, path, table, flow or iterable
        The tracks: an array of shape (frames, points, 2), which may be memory mapped; an iterable
        of frames; or anything that `etec.read` takes. NaN or a mask marks a point as absent. Or a
        velocity field: its file, or a `Field`, `FromTracks` or `Velocity` of `etec.flows`.
    snapshots : iterable of int, or "all", optional
        The numbers of the frames at which to keep the band, for pictures.
    checkpoint : path, optional
        A file to save to as the run goes, and to resume from if it exists.
    uncertainty : bool, default False
        Whether to measure the ±, which the result then has as `.interval`. It takes ten more runs,
        each on half of the tracks, and holds an iterable's frames in memory.

    Returns
    -------
    Result
        The rate as `.entropy`, per unit of `times`; the verdict as `.reliable`; the growth curve;
        and the band.

    Raises
    ------
    InputError
        The data or an option cannot be used.

    See Also
    --------
    check : Also tests whether the rate has settled.
    report : Puts the result, its checks and its pictures on one page.

    Examples
    --------
    >>> import etec
    >>> tracks = etec.flows.Cavity().trajectories(300, duration=15, seed=0)
    >>> result = etec.run(tracks)
    >>> print(result.reliable, round(result.entropy, 1))
    True 1.0
    """
    options, window = Options(parse_band(band), measure, on_collision, view=view), parse_window(fit)
    is_one_pass = not uncertainty and given_in(Selection(**reading)).keys() <= {"box", "wrapped"}
    if _is_stream(positions):
        positions, is_flat = _peeked(positions)
        is_one_pass &= is_flat
    if _is_stream(positions) and is_one_pass:
        if checkpoint is not None:
            raise InputError("an iterable cannot be resumed; use Tracker.save, or an array")
        options = replace(options, box=as_box(reading.get("box"), reading.get("wrapped")))
        job = _run_stream(positions, times, options, _frames_wanted(snapshots, None), progress)
        unit = "frame" if times is None else "second" if holds_dates(times) else None
        return _finish(job, window, unit, None)

    prepared = prepare(iter(positions) if _is_stream(positions) else positions, times, **reading)
    if checkpoint and os.path.exists(checkpoint):
        from etec._band.checkpoint import as_saved

        prepared = as_saved(prepared, checkpoint)
    rerun, tracers = Rerun(replace(options, loops=prepared.loops(band)), window), prepared.moving
    if isinstance(tracers, Tracers) and (uncertainty or tracers.was_scattered):
        tracers.keep(tracers.shape[1] >> (0 if uncertainty else QUARTER))  # for the reruns
    result = stretched(prepared, rerun, progress, snapshots, checkpoint)
    if uncertainty or isinstance(tracers, Tracers):
        return with_reruns(result, prepared, rerun, progress, uncertainty)
    return result


def as_asked(
    of: Prepared, band: Any = None, fit: Any = None, measure: Any = None, view: str = "auto"
) -> Rerun:
    return Rerun(Options(of.loops(band), measure, "warn", view=view), parse_window(fit))


def stretched(
    prepared: Prepared, how: Rerun, progress: bool, snapshots: Any = None, checkpoint: Any = None
) -> Result:
    data, saver = prepared.data, None
    data.require_enough()
    require_frames(data.times, how.window)
    wanted = _frames_wanted(snapshots, len(data.times))
    if checkpoint is not None:
        if wanted:
            raise InputError("snapshots cannot be kept in a checkpoint; ask for one or the other")
        from etec._band.checkpoint import Checkpointer

        options = replace(how.options, box=data.box, provenance=data.provenance)
        saver = Checkpointer(checkpoint, data, options, how.window)
    with progress_bar(progress, len(data.times)) as show:
        job = followed(data, how.options, show, wanted, saver)
        if how.options.view == "auto" and must_close(job.longest_segment(), how.window, prepared):
            job = followed(data, replace(how.options, view="closed"), show, wanted)
    return _finish(job, how.window, data.time_unit, prepared)


def _is_stream(source: Any) -> bool:
    return (
        isinstance(source, Iterable)
        and not isinstance(source, (list, tuple, bytes, dict))
        and not hasattr(source, "shape")
        and not needs_reading(source)
    )


def _peeked(frames: Iterable[Any]) -> tuple[Iterator[Any], bool]:
    """And whether they lack a z, with which they are held in memory, to find their sphere."""
    first = list(islice(rest := iter(frames), 1))
    return chain(first, rest), not first or getattr(first[0], "shape", ())[1:] != (3,)


def _frames_wanted(snapshots: Iterable[int] | str | None, frames: int | None) -> Container[int]:
    if snapshots is None:
        return ()
    if isinstance(snapshots, str) and snapshots == "all":
        return range(frames or 2**62)
    try:
        return {range(frames or 2**62)[k] for k in snapshots}  # type: ignore[index]
    except (TypeError, IndexError):
        raise InputError(
            f'snapshots must be "all" or the numbers of frames in the data, not {snapshots!r}'
        ) from None


def _run_stream(
    frames: Iterable[Any], times: Any, options: Options, wanted: Container[int], progress: bool
) -> Job:
    if times is not None and not isinstance(times, Iterator):
        times = as_times(times)
    clock, time, job = iter(count() if times is None else times), -math.inf, None
    with progress_bar(progress, len(times) if isinstance(times, np.ndarray) else None) as show:
        for number, frame in enumerate(frames):
            xy = as_frame(frame, f"frame {number}")
            if job is None:
                options.require_points(len(xy))
                names = Names(np.arange(len(xy)))
                job = Job(names, options, wanted, None, options.measure != "weight")
            if len(xy) != len(job.names.ids):
                raise InputError(
                    f"frame {number} has shape {xy.shape}, but the first had "
                    f"{len(job.names.ids)} points; mark absent points with NaN"
                )
            following = next(clock, None)
            if following is None:
                raise InputError(f"times has {number} values, but there are more frames")
            time = as_next_time(following, time)
            job.take(single_frame(xy), [time])
            show(number + 1)
    taken = job.state.frames if job else 0
    if job is None or taken < 2:
        raise InputError(f"at least 2 frames are needed, and there are {taken}")
    if isinstance(times, np.ndarray) and len(times) != taken:
        raise InputError(f"times has {len(times)} values, but there are {taken} frames")
    return job


def _finish(job: Job, window: Window | None, unit: str | None, prepared: Prepared | None) -> Result:
    segment, names = job.longest_segment(), job.names
    kept = range(segment.first_frame, segment.first_frame + segment.kernel.series.frames)
    snapshots = {k: band for k, band in job.snapshots.items() if k in kept}
    accepts = prepared.accepts if prepared else bool  # an iterable can be read into memory
    context = Context(names, names.ids_of, window, accepts, unit, prepared, job.state)
    if segment.collision:
        warn_of_collision(segment.collision)
    if ended := breaks(segment, context):
        warn(" ".join(finding.message for finding in ended))
    return summarise(segment, context, snapshots)
