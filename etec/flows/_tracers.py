"""When tracers are carried, and whether they are worth advising."""

from __future__ import annotations

import math
from typing import Any

from etec._base.arrays import Array
from etec._base.dates import as_time, span_text
from etec._base.errors import InputError
from etec._base.options.spelling import both_ways
from etec._tracks.tracks import Tracks
from etec.flows._carried import USUAL_TRACERS, CarriedFlow
from etec.flows._swarm import Swarm

SEED = 0
WITH_TRACERS: dict[str, Any] = {"tracers": USUAL_TRACERS}
TRACERS = both_ways(WITH_TRACERS)


def span_of(flow: CarriedFlow, start: Any = None, end: Any = None) -> Array:
    """The flow's own frames. As with tracks, ends beyond the data are the data's."""
    first, last = as_time(start, flow._epoch, "start"), as_time(end, flow._epoch, "end")
    first = max(flow._first_time() if first is None else first, flow._span[0])
    if not min(flow._span[1], math.inf if last is None else last) > first:
        raise InputError(
            f"no frame lies between start={start} and end={end}: the times run from "
            + span_text(*flow._span, flow._epoch).removeprefix("t = ")
        )
    return flow._times(first, None if last is None or last >= flow._span[1] else last - first, None)


def swarm_in(flow: CarriedFlow, tracers: Any, times: Array) -> Swarm:
    if len(times) < 2:
        raise InputError(f"at least 2 frames are needed, and there are {len(times)}")
    flow._require_within(times[0], times[-1])
    return Swarm(flow, tracers, times, SEED)


def could_carry_tracers(data: Tracks) -> bool:
    """Whether they are worth advising."""
    from etec.flows._from_tracks import FromTracks

    try:
        return not data.provenance.virtual and FromTracks(data)._is_promising()
    except InputError:
        return False
