"""The three remedies, in order."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import astuple
from functools import partial
from typing import Any

import numpy as np

from etec._base.errors import InputError, count_of, some_of
from etec._base.findings import rules
from etec._tracks.cleaning import smoothing
from etec._tracks.cleaning.cutting import cut_blurred_jumps, cut_jumps
from etec._tracks.cleaning.rows import Rows
from etec._tracks.cleaning.thinning import NOISES_APART, staying_together, thin
from etec._tracks.faults import duplicate_tracks
from etec._tracks.faults.findings import inspected
from etec._tracks.faults.jumps import Jumps
from etec._tracks.faults.scales import Scales
from etec._tracks.provenance import Change
from etec._tracks.tracks import Tracks
from etec._tracks.validate import first_out_of_range, positive, whole


def _switch_or(value: Any, name: str, as_number: Callable[[Any, str], Any]) -> Any:
    if value is None or isinstance(value, (bool, np.bool_)) or (np.isscalar(value) and value == 0):
        return bool(value)
    return as_number(value, name)


def cleaned(data: Tracks, jumps: Any = True, duplicates: Any = True, smooth: Any = True) -> Tracks:
    """As `etec.clean` documents it."""
    jumps = _switch_or(jumps, "jumps", positive)
    duplicates = _switch_or(duplicates, "duplicates", positive)
    smooth = _switch_or(smooth, "smooth", partial(whole, least=5))
    if not isinstance(smooth, bool) and smooth % 2 == 0:
        raise InputError(f"smooth must be an odd number of frames, not {smooth}")
    data.require_enough()
    rows, found = Rows.of(data), inspected(data, bounded=False).findings()
    beyond = first_out_of_range(rows.xy, rows.box)
    if beyond is not None:
        row, fault = beyond
        raise InputError(f"point {data.ids[rows.track[row]]} is {fault} in frame {rows.frame[row]}")
    notes, left = list[str](), []
    if jumps:
        found, notes = cut_jumps(rows, found, None if jumps is True else jumps)
    scales = Scales.of(found)
    noise = scales.noise
    if len(rows.track) and (scales.noise_braids if smooth is True else smooth):
        window, share = _smooth(rows, Jumps.of(found, scales), scales, smooth, notes)
        noise *= share
        if window and jumps is True:
            notes += cut_blurred_jumps(rows, window)
        if rules.noise_left.harmless * scales.harmless_noise < noise < scales.noise:
            left.append(rules.noise_left(noise=noise, nearest=scales.nearest))
    dropped = np.empty(0, np.int64)
    if duplicates and len(rows.track):
        # Past the harmless level the remedy is smoothing, and not to drop most of the tracks.
        reach = NOISES_APART * float(np.fmin(noise, scales.harmless_noise))
        pairs = [staying_together(rows, reach if duplicates is True else duplicates)]
        if duplicates is True and noise == scales.noise:  # some may be noisier than the rest
            pairs += [duplicate_tracks.clusters(found, 0), duplicate_tracks.duplicates(found, data)]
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
    return tidy.noting("cleaning", *notes).adding(*left).knowing(changes=changes)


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
