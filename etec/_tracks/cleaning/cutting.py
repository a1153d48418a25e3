"""Takes jumps out of tracks."""

from __future__ import annotations

from dataclasses import replace
from itertools import compress

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import count_of
from etec._kernel.boxes.box import partway
from etec._tracks.cleaning.rows import Rows, between
from etec._tracks.faults.findings import Sightings, inspected
from etec._tracks.faults.jumps import LONGEST_SPIKE, Jumps
from etec._tracks.faults.scales import Scales

MARGIN = 0.8
PASSES = 12  # the outer jumps of a burst hide the inner ones


def cut_jumps(rows: Rows, found: Sightings, least: float | None) -> tuple[Sightings, list[str]]:
    """Returns the findings in what is left, and notes. Wraps are left as they are."""
    fill_values = strays = spikes = cuts = 0
    smallest, data = 0.0, rows.source
    for attempt in range(PASSES):
        scales = Scales.of(found)
        jumps = Jumps.of(found, replace(scales, least_jump=least or scales.least_jump))
        if not len(jumps.without_starts(None if least else data).errors):
            break
        # Taking errors out lowers the threshold a little, so those just under it go now.
        scales = replace(scales, least_jump=(smallest := least or MARGIN * scales.least_jump))
        erratic = _erratic(rows, jumps := Jumps.of(found, scales))
        jumps = jumps.without_starts(None if least else data)
        if len(jumps.fill_values):
            fill_values += _clear_fill_values(rows, jumps.places)
        elif len(erratic):
            strays += len(erratic)
            rows.log("jump", gone := rows.of_tracks(erratic))
            rows.drop(gone)
        else:
            before = rows.find(jumps.outward["track"], jumps.outward["frame"] - 1)
            after = rows.find(jumps.homeward["track"], jumps.homeward["frame"])
            whole = after - before == jumps.homeward["frame"] - jumps.outward["frame"] + 1
            whole &= attempt < PASSES // 2  # by now, bridges have made jumps of their own
            spikes += int(np.count_nonzero(whole))
            cuts += len(jumps.mislinks) + 2 * int(np.count_nonzero(~whole))
            _bridge(rows, before[whole], after[whole], "spike")
            _cut(
                rows,
                np.concatenate([jumps.mislinks, jumps.outward[~whole], jumps.homeward[~whole]]),
            )
        found = inspected(data := rows.as_tracks(), bounded=False).findings()
    notes = [
        f"Cleaning took out {count_of(fill_values, 'fill value')} for no position, and bridged the "
        f"gaps of up to {LONGEST_SPIKE} frames.",
        f"Cleaning emptied {count_of(strays, 'track')} with jumps at most steps, as under an id "
        "that stands for no track.",
        f"Cleaning cut {count_of(spikes, 'spike')}, and bridged each with a straight line.",
        f"Cleaning cut tracks at {count_of(cuts, 'jump')} of over {smallest:.2g}; there "
        "the point leaves and rejoins.",
    ]
    return found, list(compress(notes, (fill_values, strays, spikes, cuts)))


def cut_blurred_jumps(rows: Rows, window: int) -> list[str]:
    """Smoothing spreads a jump that the noise hid over its window, and shows the two ends."""
    found = inspected(rows.as_tracks(), bounded=False).findings()
    jumps = Jumps.of(found, Scales.of(found)).errors
    frames, owner = between(jumps["frame"] - window, jumps["frame"] + window)
    inside = (frames >= 0) & (frames < len(rows.source.times))
    gone = np.setdiff1d(rows.find(jumps["track"][owner[inside]], frames[inside]), -1)
    rows.log("jump", gone)
    rows.drop(gone)
    note = f"Cleaning cut {count_of(len(gone), 'position')} round jumps that the noise had hidden."
    return [note] if len(gone) else []


def _erratic(rows: Rows, jumps: Jumps) -> Array:
    tracks = jumps.errors["track"]
    lives = rows.lives()
    return np.flatnonzero(np.bincount(tracks, minlength=len(lives)) > np.maximum(lives / 2, 10))


def _bridge(rows: Rows, before: Array, after: Array, kind: str) -> Array:
    """Puts the rows between these on a straight line, and returns them."""
    inner, hole = between(before + 1, after)
    rows.log(kind, inner)
    start, now, end = (rows.source.times[rows.frame[k]] for k in (before[hole], inner, after[hole]))
    shares = (now - start) / (end - start)
    rows.xy[inner] = partway(rows.xy[before[hole]], rows.xy[after[hole]], shares, rows.space)
    return inner


def _cut(rows: Rows, jumps: Array) -> None:
    """Either end of a jump may be the wrong one, so both go."""
    ends = rows.find(np.tile(jumps["track"], 2), np.r_[jumps["frame"] - 1, jumps["frame"]])
    rows.log("jump", ends := np.unique(ends))
    rows.drop(ends)


def _clear_fill_values(rows: Rows, places: list[Array]) -> int:
    is_fill_value = np.logical_or.reduce([(rows.xy == place).all(axis=1) for place in places])
    real, chains = np.flatnonzero(~is_fill_value), np.cumsum(~rows.continues())
    before, after = real[:-1], real[1:]
    short = (after - before > 1) & (after - before <= LONGEST_SPIKE + 1)
    short &= chains[before] == chains[after]
    bridged = _bridge(rows, before[short], after[short], "fill value")
    rest = np.setdiff1d(np.flatnonzero(is_fill_value), bridged)
    rows.log("fill value", rest)
    rows.drop(rest)
    return len(bridged) + len(rest)
