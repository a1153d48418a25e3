"""`etec.clean`."""

from __future__ import annotations

from typing import Any

from etec._base.options.syntax import taking
from etec._io.read import as_tracks
from etec._tracks.cleaning.cleaner import cleaned
from etec._tracks.trajectories import Trajectories


@taking()
def clean(
    positions: Any,
    times: Any = None,
    *,
    jumps: bool | float = True,
    duplicates: bool | float = True,
    smooth: bool | int = True,
    box: Any = None,
    wrapped: bool | None = None,
) -> Trajectories:
    """Takes stray positions, swapped ids, duplicates and noise out of tracks.

    Each of the three steps is True to go by the data, False to skip it, or a number. The tracks are
    held in memory. `etec.plot.cleaning` shows what was cut.

    Parameters
    ----------
    positions : Trajectories, array, path or table
        The tracks, as `etec.run` takes them.
    jumps : bool or float, default True
        Bridges spikes and fill values, and cuts a track where it jumps and stays. A number is the
        least distance from the track's own course that counts as a jump.
    duplicates : bool or float, default True
        Keeps one of any tracks that stay together. A number is how close that is.
    smooth : bool or int, default True
        Smooths as much as the measured noise needs. A number is the window, in frames: odd, and at
        least 5.

    Returns
    -------
    Trajectories
        A copy, with a line in `.notes` for each thing that was done.

    Examples
    --------
    >>> import etec
    >>> tracks = etec.flows.Cavity().trajectories(100, duration=5, seed=0)
    >>> positions = tracks.positions.copy()
    >>> positions[200, 7] += 2
    >>> print(*etec.clean(positions).notes)
    Cleaning cut 1 spike, and bridged each with a straight line.
    """
    return Trajectories(
        cleaned(as_tracks(positions, times, box, wrapped), jumps, duplicates, smooth)
    )
