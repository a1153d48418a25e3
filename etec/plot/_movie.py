"""The band in motion."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from etec._band.run import run
from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._base.figures import matplotlib, offscreen, settled
from etec._base.files import replacing
from etec._base.options.selection import Selection, flags_of
from etec._io.ensemble import would_overwrite
from etec._maps.found import Groups
from etec._maps.lyapunov import FTLE, growing
from etec._results.result import Growth, plane_of
from etec._results.snapshot import Band
from etec._tracks.validate import positive, whole
from etec.flows._prepare import prepare
from etec.plot._atlas import as_drawn
from etec.plot._band import WEIGHT, draw_band, tile_of
from etec.plot._groups import draw_groups, shown_at
from etec.plot._growth import growth
from etec.plot._maps import fit_figure, ftle
from etec.plot._scale import LOG_TEN, in_powers_of_ten
from etec.plot._summary import extent_of, side_by_side


def movie_writer(path: str | os.PathLike[str], fps: float) -> Any:
    animation, suffix = matplotlib("animation"), Path(path).suffix.lower()
    if suffix == ".gif":
        return animation.PillowWriter(fps=fps)
    if suffix != ".mp4":
        raise InputError(f"a movie must be a .gif or an .mp4 file, not {os.fspath(path)!r}")
    if not animation.FFMpegWriter.isAvailable():
        raise InputError("an .mp4 movie needs ffmpeg, which is not installed; a .gif does not")
    return animation.FFMpegWriter(fps=fps)


def movie_frames(times: Array, count: int) -> list[int]:
    return list(np.unique(np.linspace(0, len(times) - 1, count).astype(int)).tolist())


def _map_movie(
    found: Groups | FTLE,
    path: str | os.PathLike[str],
    count: int,
    writer: Any,
    projection: str | None,
) -> None:
    axes = fit_figure(figure := offscreen(), found, projection)
    drawings: Iterable[Callable[[], Any]]
    if isinstance(found, FTLE):
        drawings = (
            partial(ftle, field, axes, projection=projection) for field in growing(found, count)
        )
    else:
        frames = movie_frames(found.times, count)
        shown = (shown_at(found, frame) for frame in frames)
        reach = np.vstack([(xy.min(axis=0), xy.max(axis=0)) for xy in shown])
        drawings = (
            partial(draw_groups, found, axes, frame, True, projection, reach) for frame in frames
        )
    with replacing(path) as temporary, writer.saving(figure, temporary, dpi=90):
        for draw in drawings:
            axes.clear()
            draw()
            writer.grab_frame()
            figure.set_layout_engine("none")


def movie(
    source: Any,
    path: str | os.PathLike[str],
    *,
    frames: int = 60,
    fps: float = 12,
    projection: str | None = None,
    **options: Any,
) -> None:
    """Writes a movie of the band beside its growth curve.

    Parameters
    ----------
    source : Result, CoherentSets, Eddies, FTLE, or data to run
        A result must have snapshots. Sets and eddies are shown as the flow moves them, and an FTLE
        over ever more of its span.
    path : str or path
        A .gif file, or .mp4 if ffmpeg is installed.
    frames : int, default 60
        How many pictures it has.
    fps : float, default 12
        How many it shows each second.
    projection : {"world", "north", "south", "globe"}, optional
        As for `etec.plot.band`.
    **options
        Options of `etec.run`, if `source` is data.

    Returns
    -------
    None
        The movie is in the file.

    Examples
    --------
    >>> import etec
    >>> tracks = etec.flows.Cavity().trajectories(50, duration=5, seed=0)
    >>> etec.plot.movie(tracks, "band.gif", frames=3)
    """
    writer = movie_writer(path, positive(fps, "fps"))
    if isinstance(source, (Groups, FTLE)):
        return _map_movie(source, path, whole(frames, "frames"), writer, projection)
    result = source
    if not isinstance(source, Growth):
        chosen = {name: options.pop(name) for name in flags_of(Selection) if name in options}
        prepared = prepare(source, options.pop("times", None), **chosen)
        if would_overwrite(path, source, prepared.selection.grid):
            raise InputError(f"{path} is an input; it would be overwritten")
        kept = movie_frames(prepared.data.times, whole(frames, "frames"))
        result = run(prepared, snapshots=kept, **options)
    if not getattr(result, "snapshots", None):
        raise InputError(
            "a movie needs the band at several frames: run with snapshots=, or pass the data"
        )
    bands = [result.snapshots[frame] for frame in sorted(result.snapshots)]
    extent = extent_of(bands, tile_of(bands[0]))
    figure, left, right = side_by_side(offscreen(), as_drawn(plane_of(result), projection), extent)
    growth(result, right)
    cursor = right.axvline(result.times[0], color="0.3", linewidth=1)
    with replacing(path) as temporary, writer.saving(figure, temporary, dpi=90):
        for shown in bands_in_turn(bands, left, projection):
            cursor.set_xdata([shown.time] * 2)
            writer.grab_frame()


def bands_in_turn(bands: list[Band], axes: Any, projection: str | None = None) -> Iterator[Band]:
    """Draws each before yielding it, all with the same limits and colours."""
    tile, figure = tile_of(bands[0]), axes.figure
    heaviest = max(1, *(shown.log_weights.max(initial=0) / LOG_TEN for shown in bands))
    draw_band(bands[-1], axes, plane := as_drawn(plane_of(bands[0]), projection), tile)
    axes.update_datalim(extent_of(bands, tile))
    axes.autoscale_view()
    axes.set_autoscale_on(False)
    axes.collections[0].set_clim(0, heaviest)
    bar = figure.colorbar(
        axes.collections[0], cax=axes.inset_axes([1.02, 0, 0.025, 1]), label=WEIGHT
    )
    in_powers_of_ten(bar.ax.yaxis, 0, heaviest)
    settled(settled(figure)).draw_without_rendering()
    figure.set_layout_engine("none")
    strands = axes.collections[0]
    for shown in bands:
        for artist in (strands, *axes.lines):  # the land stays
            artist.remove()
        draw_band(shown, axes, plane, tile, is_dressed=True)
        (strands := axes.collections[-1]).set_clim(0, heaviest)
        yield shown
