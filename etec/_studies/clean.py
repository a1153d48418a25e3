"""`etec.clean`."""

from __future__ import annotations

from typing import Any

from etec._base.options.spelling import taking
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
    """A copy of the tracks with their errors mended, and a line in `.notes` for each thing done.

    Each option is True to go by the data, False to turn that cure off, or a number. The tracks
    are held in memory. `etec.plot.cleaning` shows what was cut.

    Args:
        positions: As in `etec.run`.
        times: As in `etec.run`.
        jumps: Bridges spikes and stand-ins, and cuts a track where it jumps and stays. A number
            is the least departure from the track's own course that counts as a jump.
        duplicates: Keeps one of any tracks that stay together. A number is how close that is.
        smooth: Smooths as much as the measured noise needs. A number is the window, in frames:
            odd, and at least 5.
        box: As in `etec.run`.
        wrapped: As in `etec.run`.

    Examples:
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
