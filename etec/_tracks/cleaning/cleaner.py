"""The three cures, in order."""

from __future__ import annotations

from dataclasses import astuple

import numpy as np

from etec._base.errors import Doubt, InputError, count_of, option, some_of
from etec._tracks.cleaning import smoothing
from etec._tracks.cleaning.cutting import cut_blurred_jumps, cut_jumps
from etec._tracks.cleaning.rows import Rows
from etec._tracks.cleaning.thinning import NOISES_APART, staying_together, thin
from etec._tracks.faults import twins
from etec._tracks.faults.findings import inspected
from etec._tracks.faults.jumps import Jumps
from etec._tracks.faults.scales import Scales
from etec._tracks.provenance import Change
from etec._tracks.tracks import Tracks
from etec._tracks.validate import first_out_of_range

NOISE_LEFT = 2  # times the harmless level, past which smoothed noise still braids


def cleaned(
    data: Tracks, jumps: bool | float, duplicates: bool | float, smooth: bool | int
) -> Tracks:
    rows, found = Rows.of(data), inspected(data, bounded=False).findings()
    beyond = first_out_of_range(rows.xy, rows.box)
    if beyond is not None:
        row, fault = beyond
        raise InputError(f"point {data.ids[rows.track[row]]} is {fault} in frame {rows.frame[row]}")
    notes, doubts = list[str](), list[Doubt]()
    if jumps:
        found, notes = cut_jumps(rows, found, None if jumps is True else jumps)
    scales = Scales.of(found)
    noise = scales.noise
    if len(rows.track) and (scales.noise_braids if smooth is True else smooth):
        window, share = _smooth(rows, Jumps.of(found, scales), scales, smooth, notes)
        noise *= share
        if window and jumps is True:
            notes += cut_blurred_jumps(rows, window)
        if NOISE_LEFT * scales.harmless_noise < noise < scales.noise:
            doubts.append(_of_noise_left(noise, scales))
    dropped = np.empty(0, np.int64)
    if duplicates and len(rows.track):
        # Past the harmless level the cure is smoothing, and not to drop most of the tracks.
        reach = NOISES_APART * float(np.fmin(noise, scales.harmless_noise))
        pairs = [staying_together(rows, reach if duplicates is True else duplicates)]
        if duplicates is True and noise == scales.noise:  # some may be noisier than the rest
            pairs += [twins.knots(found, 0), twins.duplicates(found, data)]
        dropped = thin(rows, np.concatenate(pairs))
    if len(dropped):
        notes.append(
            f"Cleaning dropped {count_of(len(dropped), 'track')} that stayed close to another, as "
            f"a duplicate does: {some_of(data.ids[dropped])}."
        )

    if notes:
        tidy = rows.as_tracks(np.delete(np.arange(len(data.ids)), dropped))
    else:
        tidy, notes = data, ["Cleaning found nothing to change."]
    changes = {
        kind: Change(*map(np.concatenate, zip(*map(astuple, parts), strict=True)))
        for kind, parts in rows.changes.items()
    }
    return tidy.noting(*notes).doubting(*doubts).knowing(changes=changes)


def _smooth(
    rows: Rows, left: Jumps, scales: Scales, window: bool | int, notes: list[str]
) -> tuple[int, float]:
    """Returns the window, and the share of the noise that is left."""
    starts = ~rows.continues()
    for jumps in (left.wraps, left.errors):
        ends = rows.find(jumps["track"], jumps["frame"])
        starts[ends[ends >= 0]] = True  # a jump that stays must not be blurred out of sight
    chains = np.cumsum(starts)
    window = smoothing.choose_window(rows, chains, scales) if window is True else window
    if not window:
        return 0, 1
    share = smoothing.smooth(rows, chains, window)
    notes.append(
        f"Cleaning smoothed {count_of(int(np.count_nonzero(rows.lives())), 'track')} "
        f"over {window} frames, which takes the noise from {scales.noise:.2g} to "
        f"{share * scales.noise:.2g}."
    )
    return window, share


def _of_noise_left(noise: float, scales: Scales) -> Doubt:
    return Doubt(
        "noise that smoothing left is large enough to braid",
        f"Smoothing left noise of about {noise:.2g}, where the nearest neighbour is typically "
        f"{scales.nearest:.2g} away, which is still enough to braid. Fewer tracks are further "
        f"apart; or see whether a longer window, with {option('smooth', 'N')}, lowers the "
        "estimate.",
    )
