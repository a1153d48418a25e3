"""From whatever the caller has, and the option `tracers`, to trajectories."""

from __future__ import annotations

import math
from typing import Any

from etec._base.arrays import Array
from etec._base.dates import as_time, span_text
from etec._base.errors import InputError
from etec._io.options import IsField, Request
from etec._io.read import as_tracks
from etec._kernel.boxes.box import as_box
from etec._results.fit import frames_in
from etec._tracks.tracks import Tracks
from etec._tracks.validate import as_times
from etec.flows._carried import USUAL_TRACERS, CarriedFlow, gathered, streamed
from etec.flows._flow import Flow
from etec.flows._swarm import Swarm

SEED = 0
TRACERS = f"tracers={USUAL_TRACERS} (--tracers {USUAL_TRACERS})"


def opened(
    source: Any,
    times: Any,
    box: Any,
    wrapped: bool | None,
    tracers: Any,
    on_demand: bool = False,
    span: tuple[Any, Any] = (None, None),
) -> Tracks | Swarm:
    """Tracks; or tracers, not yet carried, if they are asked for or the source has no tracks."""
    if isinstance(source, Swarm):
        return source
    if not isinstance(source, Flow):
        try:
            data = as_tracks(source, times, box, wrapped, on_demand and tracers is None)
        except IsField:
            from etec.flows._fields.field import read_field

            source, box = read_field(source, Request(box=as_box(box))), None
        else:
            data = data if span == (None, None) else data.subset(data.between(*span))
            if tracers is None:
                return data
            from etec.flows._from_tracks import FromTracks

            source, times, box = FromTracks(data), None, None
    if not isinstance(source, CarriedFlow):
        raise InputError("a model flow has no tracks yet; pass its .trajectories(points, duration)")
    if box is not None:
        raise InputError("give the box to the flow itself, when you make it")
    if times is None:
        return swarm_in(source, tracers, span_of(source, *span))
    times = as_times(times)
    return swarm_in(source, tracers, times[frames_in(times, _as_times(source, *span))])


def as_flow(source: Any) -> CarriedFlow:
    """Of a field, or of tracks."""
    from etec.flows._fields.field import read_field
    from etec.flows._from_tracks import FromTracks

    try:
        return FromTracks(source)
    except IsField:
        return read_field(source, Request())


def _as_times(flow: CarriedFlow, start: Any, end: Any) -> tuple[float | None, float | None]:
    return as_time(start, flow._epoch, "start"), as_time(end, flow._epoch, "end")


def span_of(flow: CarriedFlow, start: Any = None, end: Any = None) -> Array:
    """The flow's own frames. As with tracks, ends beyond the data are the data's."""
    first, last = _as_times(flow, start, end)
    first = max(flow._first_time() if first is None else first, flow._span[0])
    if not min(flow._span[1], math.inf if last is None else last) > first:
        raise InputError(
            f"no frame lies between start={start} and end={end}: the times run from "
            + span_text(*flow._span, flow._epoch).removeprefix("t = ")
        )
    return flow._times(first, None if last is None or last >= flow._span[1] else last - first, None)


def swarm_in(flow: CarriedFlow, tracers: Any, times: Array, seed: Any = SEED) -> Swarm:
    if len(times) < 2:
        raise InputError(f"at least 2 frames are needed, and there are {len(times)}")
    flow._require_within(times[0], times[-1])
    return Swarm(flow, tracers, times, seed)


def quarter_of(source: Tracks | Swarm) -> Tracks | None:
    """A quarter as many tracers, if they were scattered over a field."""
    if not (isinstance(source, Swarm) and source.was_scattered):
        return None
    from etec.flows._fields.field import Field

    if not isinstance(source.flow, Field):
        return None
    count = source.shape[1] // 4
    return streamed(swarm_in(source.flow, count, source.times)) if count >= 10 else None


def for_one_pass(source: Tracks | Swarm) -> Tracks:
    return streamed(source) if isinstance(source, Swarm) else source


def in_memory(source: Tracks | Swarm, progress: bool = False) -> Tracks:
    return gathered(source, progress) if isinstance(source, Swarm) else source


def could_carry_tracers(data: Tracks) -> bool:
    """Whether they are worth advising."""
    from etec.flows._from_tracks import FromTracks

    try:
        return not data.provenance.virtual and FromTracks(data)._is_promising()
    except InputError:
        return False
