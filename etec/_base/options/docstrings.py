"""Parameters that several public functions share. Each is described here once."""

from __future__ import annotations

import inspect
import re
from typing import Any, TypeVar

Public = TypeVar("Public")

SHARED = """\
positions : Trajectories, array, path, table or flow
    The tracks: an array of shape (frames, points, 2), in which NaN or a mask marks a point as
    absent; one of shape (frames, points, 3), on a sphere; or anything that `etec.read` takes. Or a
    velocity field: its file, or a `Field`, `FromTracks` or `Velocity` of `etec.flows`.
times : array, optional
    One increasing value for each frame. By default those of the data, or 0, 1, 2, ...
band : list, optional
    Where the rubber band starts: round the ids of two points, of a simple polygon, or of several
    such loops that do not touch. By default it is the web, which joins all neighbouring points.
fit : (start, end), optional
    The times between which the rate is fitted; None leaves an end open. By default the last three
    quarters of the record, or more in an open view.
measure : {"weight", "length"}, optional
    How the band's size is measured: by its number of strands, or by its length. By default weight,
    or length if tracks start and end.
view : {"auto", "open", "closed"}, default "auto"
    "open" is for a window on a larger flow: band that leaves the view is not counted as lost.
    "closed" counts every loss. "auto" is open if that matters, unless there is a `band` or the
    measure is "weight".
on_collision : {"warn", "raise"}, default "warn"
    What to do if two points meet exactly, so that the data do not say on which side they pass.
progress : bool, default False
    Whether to show a progress bar.
chunks : int, default 1
    Into how many pieces to cut the record, for several cores to share. It changes no result.
executor : concurrent.futures.Executor or dask.distributed.Client, optional
    What runs the chunks. By default, threads.
every : int, default 1
    Measure curves only once in so many frames, and at the last, which is quicker. The points are
    still followed through every frame.
start : float, str or date, optional
    Leave out all before this time, or this date if the data have dates.
end : float, str or date, optional
    Leave out all after it.
region : ((x_low, x_high), (y_low, y_high)) or array of shape (corners, 2), optional
    Keep only positions in this rectangle, with None for no limit, or in this polygon. It is in
    degrees if the data are. In a velocity field, tracers start there.
crop : ((x_low, x_high), (y_low, y_high)) or array of shape (corners, 2), optional
    As `region`, but a velocity field's tracers also end when they leave it, so that the rate is
    that region's own.
clean : bool or dict, default False
    Take errors out of the tracks first, with `etec.clean`. A dict holds its options.
drop_held : bool, default False
    Leave out tracks that stand still while the others move, such as beached drifters.
box : (Lx, Ly) or array of shape (2, 2), optional
    A periodic domain: its periods, with None for an open direction, or two lattice vectors as
    rows. Its origin does not matter. By default that of the data, if they have one.
wrapped : bool, optional
    In a box, each step goes to the nearest image. False takes the steps as they are.
tracers : int or array of shape (N, 2), optional
    How many virtual tracers to advect with the motion, and to use in place of the tracks; or where
    they start. By default a velocity field gets about two for each grid node with data.
time : str or int, optional
    The column or variable that holds the time, if its name does not give it away. Columns may be
    given by number, from 0.
x : str or int, optional
    Likewise for x.
y : str or int, optional
    Likewise for y.
lonlat : bool, optional
    Whether x and y are longitude and latitude. By default their names and units decide.
sphere : bool, optional
    Whether to work on a sphere. True takes x, y and z on any closed surface that every ray from its
    centre crosses once. By default a sphere is used if x, y and z plainly lie on one, or if
    longitudes and latitudes spread beyond a hemisphere.
dayfirst : bool, optional
    Whether 01/02/2024 is in February. Needed only if the dates leave it open.
decimal : {".", ","}, optional
    The decimal mark. Needed only if the numbers leave it open.
encoding : str, optional
    The encoding of a text file. By default it is detected.
pixel_size : str or float, optional
    The length of a pixel, for positions in pixels: "0.65um", or a number of `length_unit`.
ax : matplotlib.axes.Axes, optional
    Where to draw. By default, a new figure.
figure : matplotlib.figure.Figure, optional
    An empty figure to draw in. By default, a new one.
colorbar : bool, default True
    Whether to add a colour bar.
cmap : str, optional
    The name of a Matplotlib colour map.
projection : {"world", "north", "south", "globe"}, optional
    For data on a sphere, or in degrees: an equal-area map of the world, a view of one pole, or
    both halves of a globe. It needs cartopy, whose own axes may be given instead.
frame : int, default 0
    The number of the frame to draw.
legend : bool, default True
    Whether to add a legend.
**reading
    Options of `etec.read` or `etec.flows.Field.read`, such as ``fps=25``.
"""
HEADING = "Parameters\n----------\n"


def _entries(section: str) -> dict[str, str]:
    return {found[1]: found[0] for found in re.finditer(r"(?m)^\**(\w+).*\n(?: .*\n)+", section)}


SHARED_ENTRIES = _entries(SHARED)


def documented(public: Public) -> Public:
    """Completes a numpydoc section of Parameters from `SHARED`, in the signature's order."""
    described: Any = public
    before, heading, rest = inspect.cleandoc(described.__doc__ or "").partition(HEADING)
    if heading:  # python -OO leaves no docstrings
        own, _, after = rest.partition("\n\n")
        entries = SHARED_ENTRIES | _entries(f"{own}\n")
        listed = (entries.get(name, "") for name in inspect.signature(described).parameters)
        described.__doc__ = f"{before}{heading}{''.join(listed)}\n{after}"
    return public
