"""Whether an eddy or a set comes back with other tracers, or was the luck of these."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._kernel.boxes.box import Space
from etec._maps.smoothing import Neighbours
from etec._maps.winding import FEWEST, Whirl, first_mesh, whirls_in
from etec._record.lasting import lasting
from etec._tracks.frames import DenseFrames
from etec._tracks.projections import Sphere
from etec._tracks.tracks import Tracks
from etec.flows._advecting import AdvectingFlow, gathered, paths_from
from etec.flows._from_tracks import FromTracks, is_smooth
from etec.flows._prepare import Prepared
from etec.flows._tracers import Tracers

DISC = 20  # tracks, whose area is seeded afresh; an eddy with as many is no chance
DENSER = 3  # than the tracks
AROUND = 32  # tracks, which give the area that each has
CLUSTER = 12  # tracks
GOLDEN_ANGLE = np.pi * (3 - 5**0.5)
NEEDED = 4  # new tracers for each of the fewest tracks


def other_tracers(prepared: Prepared, times: Array) -> Tracks | None:
    """As many again, from another seed; unless the caller gave the tracks, or their starts."""
    own = prepared.moving
    if not (isinstance(own, Tracers) and own.was_scattered):
        return None
    others = gathered(Tracers(own.flow, own.shape[1], times, 1))
    return lasting(others, 3) if np.count_nonzero(others.lives() == len(times)) >= 3 else None


def _flow_of(prepared: Prepared, data: Tracks) -> AdvectingFlow | None:
    """None if the tracks imply no smooth flow."""
    try:
        flow = prepared.flow
    except InputError:
        return None
    if isinstance(flow, FromTracks) and not is_smooth(flow, data.times):
        return None
    return flow if isinstance(flow, AdvectingFlow) else None


def _discs(centres: Array, tracks: Array, space: Space | None) -> tuple[Array, Array]:
    """Points that evenly fill a disc round each centre, and whose they are."""
    turn, apart = np.arange(DISC * DENSER), Neighbours(tracks, space).of(centres, AROUND)[0]
    spiral = np.sqrt((turn + 0.5) / len(turn)) * np.exp(1j * GOLDEN_ANGLE * turn)
    areas = apart**2 / np.arange(1, AROUND + 1)
    # Drifters that were put into an eddy together are denser there than luck could make them.
    arms = np.sqrt(DISC * np.minimum(areas[:, -1], 4 * areas[:, CLUSTER - 1]))[:, None] * spiral
    owners = np.repeat(np.arange(len(centres)), len(turn))
    places = arms.view(float).reshape(-1, 2)
    places = (
        space.about(-centres[owners], places)
        if isinstance(space, Sphere)
        else centres[owners] + places
    )
    is_own = Neighbours(centres, space).of(places, 1)[1][:, 0] == owners
    return places[is_own], owners[is_own]


def coming_back(
    whirls: list[Whirl], prepared: Prepared, data: Tracks, fewest: int
) -> list[Whirl] | None:
    """The large ones, and those that new tracers show too. None if there can be no such tracers."""
    small = [whirl for whirl in whirls if len(whirl.tracks) < DISC]
    if not small or len(data.ids) < 2 * AROUND or not (flow := _flow_of(prepared, data)):
        return None if small else whirls
    centres = np.array([whirl.centre[0] for whirl in small])
    places, owners = _discs(centres, data.frame(0)[1], data.space)
    paths = paths_from(flow, places, data.times)
    stay = np.flatnonzero(~np.isnan(paths[-1, :, 0]))
    counts = np.zeros(len(small), int)
    if len(stay) > FEWEST:
        new = replace(data, frames=DenseFrames(paths, range(len(paths)), stay), ids=stay)
        senses = np.sign([whirl.usual_turns for whirl in small])
        for whirl in whirls_in(new, first_mesh(new)):
            held = np.bincount(owners[stay[whirl.tracks]], minlength=len(small))
            counts = np.maximum(counts, held * (senses * whirl.usual_turns > 0))
    if isinstance(flow, FromTracks):  # where the tracks do not surround it, nothing can be said
        lasted, placed = (np.bincount(own, minlength=len(small)) for own in (owners[stay], owners))
        counts[2 * lasted < placed] = DISC * DENSER
    kept = [
        w for w, count in zip(small, counts, strict=True) if count >= NEEDED * min(fewest, FEWEST)
    ]
    return [whirl for whirl in whirls if len(whirl.tracks) >= DISC] + kept
