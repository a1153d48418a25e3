"""From whatever the caller has, and the option `tracers`, to trajectories."""

from __future__ import annotations

from typing import Any

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._io.options import IsField, Request
from etec._io.read import as_tracks
from etec._kernel.boxes.box import as_box
from etec._results.fit import frames_in
from etec._tracks.tracks import Tracks
from etec._tracks.validate import as_times
from etec.flows._carried import CarriedFlow, gathered, streamed
from etec.flows._flow import Flow
from etec.flows._swarm import Swarm

USUAL_TRACERS = 1000
SEED = 0
TRACERS = f"tracers={USUAL_TRACERS} (--tracers {USUAL_TRACERS})"


def opened(
    source: Any,
    times: Any,
    box: Any,
    wrapped: bool | None,
    tracers: Any,
    on_demand: bool = False,
    span: tuple[float | None, float | None] = (None, None),
) -> Tracks | Swarm:
    """Tracks; or tracers, not yet carried, if they are asked for or the source has no tracks."""
    if isinstance(source, Swarm):
        return source
    if not isinstance(source, Flow):
        try:
            data = as_tracks(source, times, box, wrapped, on_demand and tracers is None)
        except IsField:
            from etec.flows._field import read_field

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
    return swarm_in(source, tracers, times[frames_in(times, span)])


def span_of(flow: CarriedFlow, start: float | None = None, end: float | None = None) -> Array:
    """The flow's own frames. As with tracks, ends beyond the data are the data's."""
    first = max(flow._first_time() if start is None else start, flow._span[0])
    if end is not None and not min(end, flow._span[1]) > first:
        raise InputError(
            f"no frame lies between start={start} and end={end}: the times run from "
            f"{flow._span[0]:g} to {flow._span[1]:g}"
        )
    return flow._times(first, None if end is None or end >= flow._span[1] else end - first, None)


def swarm_in(flow: CarriedFlow, tracers: Any, times: Array, seed: Any = SEED) -> Swarm:
    if len(times) < 2:
        raise InputError(f"at least 2 frames are needed, and there are {len(times)}")
    flow._require_within(times[0], times[-1])
    return Swarm(flow, USUAL_TRACERS if tracers is None else tracers, times, seed)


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
