"""Pictures. They need matplotlib: pip install "etec[plot]".

Each function draws on the Axes given, or on a new one, and returns it.
"""

from __future__ import annotations

import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from etec._errors import InputError, require
from etec._result import MEASURE_NAMES, Growth, Result, per
from etec._run import run
from etec._snapshot import Band
from etec._state import Array
from etec._storage import replacing
from etec._trajectories import as_trajectories
from etec._validate import positive, whole

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from etec._check import Check

__all__ = ["band", "check", "growth", "movie", "summary", "trajectories"]

LOG_TEN = math.log(10)
SHADES = 64
MOST_PLOTTED_ROWS = 2 * 10**6


def _matplotlib(module: str) -> Any:
    return require(f"matplotlib.{module}", "plot", "Plotting")


def _axes(ax: Axes | None) -> Any:
    return ax if ax is not None else _matplotlib("pyplot").subplots(layout="constrained")[1]


def _power_of_ten(exponent: float, _position: Any = None) -> str:
    return f"$10^{{{exponent:g}}}$"


def _in_powers_of_ten(axis: Any, low: float, high: float) -> None:
    """Labels an axis of decimal logarithms, whose powers may be past the range of floats."""
    ticker = _matplotlib("ticker")
    if high - low >= 2 or max(-low, high) > 300:
        axis.set_major_locator(ticker.MaxNLocator(6, integer=high - low >= 2))
        axis.set_major_formatter(ticker.FuncFormatter(_power_of_ten))
        return
    if high - low > 0.8:
        values = np.outer(10.0 ** np.arange(math.floor(low), high + 1), (1, 2, 5)).ravel()
    else:
        values = ticker.MaxNLocator(5).tick_values(10**low, 10**high)
    axis.set_major_locator(ticker.FixedLocator(np.log10(values[values > 0])))
    axis.set_major_formatter(ticker.FuncFormatter(lambda power, _: f"{10**power:.6g}"))


def _strokes(points: Array, edges: Array) -> Array:
    """Many edges as one line broken by NaN, which draws far quicker than many lines."""
    line = np.full((len(edges), 3, 2), np.nan)
    line[:, :2] = points[edges]
    return line.reshape(-1, 2)


def _add_lines(ax: Any, points: Array, groups: list[Array], **style: Any) -> Any:
    lines = _matplotlib("collections").LineCollection([], **style)
    lines.set_segments([_strokes(points, edges) for edges in groups])
    return ax.add_collection(lines, autolim=False)


def band(
    source: Band | Result,
    ax: Axes | None = None,
    *,
    triangulation: bool = False,
    colorbar: bool = True,
    cmap: str = "viridis_r",
) -> Axes:
    """Draws a band, or a result's last, coloured by weight on a log scale."""
    shown, axes = source.band if isinstance(source, Result) else source, _axes(ax)
    if not isinstance(shown, Band):
        raise InputError(f"there is no band to draw in a {type(source).__name__}")
    present = shown.points[~np.isnan(shown.points[:, 0])]
    width = float(np.clip(25 / math.sqrt(len(present)), 0.15, 1.8))
    if triangulation:
        sides = np.stack([shown.triangles, np.roll(shown.triangles, 1, axis=1)], axis=2)
        groups = np.array_split(sides.reshape(-1, 2), 1 + len(sides) // 2000)
        _add_lines(axes, shown.points, groups, colors="0.82", linewidths=width / 2, zorder=1)
    powers = shown.log_weights / LOG_TEN
    low = math.floor(powers.min()) if len(powers) else 0
    high = max(powers.max(initial=0), low + 1)
    order = np.argsort(powers)  # the heaviest on top
    if len(order) > 100 * SHADES:
        steps = np.searchsorted(powers[order], np.linspace(low, high, SHADES)[1:-1])
        runs = np.split(order, np.union1d(steps, np.arange(0, len(order), 5000)))
        runs = [run for run in runs if len(run)]
    else:
        runs = list(order[:, None])
    lines = _add_lines(
        axes,
        shown.points,
        [shown.edges[run] for run in runs],
        cmap=cmap,
        linewidths=width,
        zorder=2,
    )
    lines.set_array([powers[run].mean() for run in runs])
    lines.set_clim(low, high)
    if len(present) <= 5000:
        axes.plot(*present.T, ".", color="0.15", markersize=2.2 * width, zorder=3)
    axes.update_datalim([present.min(axis=0), present.max(axis=0)])
    axes.autoscale_view()
    axes.set(aspect="equal", xlabel="x", ylabel="y", title=f"The band at t = {shown.time:.4g}")
    if colorbar:
        bar = axes.figure.colorbar(lines, cax=axes.inset_axes([1.02, 0, 0.025, 1]), label="weight")
        _in_powers_of_ten(bar.ax.yaxis, low, high)
    return axes  # type: ignore[no-any-return]


def growth(result: Growth, ax: Axes | None = None) -> Axes:
    """Draws the growth curve with its fitted line and the window of the fit."""
    axes, powers = _axes(ax), result.log_measure / LOG_TEN
    axes.plot(result.times, powers, color="C0", linewidth=1.4)
    if not math.isnan(result.entropy):
        window = np.array(result.fit_window)
        inside = (result.times >= window[0]) & (result.times <= window[1])
        line = powers[inside].mean() + result.entropy / LOG_TEN * (
            window - result.times[inside].mean()
        )
        axes.axvspan(*window, color="0.94", zorder=0, label="fit window")
        label = f"{result.entropy:.4g} {per(result.time_unit)}"
        axes.plot(window, line, "--", color="C3", linewidth=1.4, label=label)
        axes.legend(loc="upper left" if result.entropy >= 0 else "lower left", frameon=False)
    _in_powers_of_ten(axes.yaxis, *axes.get_ylim())
    unit = f" ({result.time_unit}s)" if result.time_unit else ""
    axes.set(xlabel=f"time{unit}", ylabel=MEASURE_NAMES[result.measure], title="Growth")
    return axes  # type: ignore[no-any-return]


def trajectories(data: Any, ax: Axes | None = None, *, most: int = 200) -> Axes:
    """Draws up to `most` tracks, evenly chosen, each with a dot where it ends."""
    tracks, axes = as_trajectories(data), _axes(ax)
    count = min(len(tracks.ids), whole(most, "most"))
    stride = 1 + count * len(tracks.times) // MOST_PLOTTED_ROWS
    chosen = np.linspace(0, len(tracks.ids) - 1, count).astype(int)
    for path in tracks._subset(slice(None, None, stride), chosen).positions.transpose(1, 0, 2):
        (line,) = axes.plot(*path.T, linewidth=0.6, alpha=0.8)
        axes.plot(*path[~np.isnan(path).any(axis=1)][-1:].T, ".", color=line.get_color())
    share = "" if count == len(tracks.ids) else f" of {len(tracks.ids)}"
    axes.set(aspect="equal", xlabel="x", ylabel="y", title=f"{count}{share} tracks")
    return axes  # type: ignore[no-any-return]


def _figure(figure: Figure | None, size: tuple[float, float]) -> Any:
    if figure is None:
        return _matplotlib("pyplot").figure(figsize=size, layout="constrained")
    figure.set_size_inches(*size)
    return figure


def _side_by_side(figure: Figure | None, low: Array, high: Array) -> tuple[Any, Any, Any]:
    width, height = high - low
    shape = float(np.clip(width / height if height > 0 else 3, 0.7, 3))
    depth = 3.6 if shape < 1.8 else 2.6
    drawing = _figure(figure, (depth * shape + 5.6, depth + 0.9))
    left, right = drawing.subplots(1, 2, width_ratios=[depth * shape, 3.4])
    return drawing, left, right


def _extent(bands: Any) -> tuple[Array, Array]:
    corners = [[np.nanmin(b.points, axis=0), np.nanmax(b.points, axis=0)] for b in bands]
    return np.min(corners, axis=(0, 1)), np.max(corners, axis=(0, 1))


def summary(result: Growth, figure: Figure | None = None) -> Figure:
    """A figure of the last band beside the growth curve; of the curve alone if there is no band."""
    if isinstance(result, Result):
        drawing, left, right = _side_by_side(figure, *_extent([result.band]))
        band(result, left)
    else:
        drawing = _figure(figure, (5.5, 3.8))
        right = drawing.subplots()
    growth(result, right)
    return drawing  # type: ignore[no-any-return]


def check(report: Check, figure: Figure | None = None) -> Figure:
    """A figure of the four studies of `etec.check`, with its interval in grey."""
    drawing = _figure(figure, (12, 3.3))
    panels = drawing.subplots(1, 4, sharey=True)
    labels = ("tracks", "duration", "frame stride", "first band")
    for axes, label, study in zip(panels, labels, report.studies.values(), strict=True):
        if np.isfinite(report.interval).all():
            axes.axhspan(*report.interval, color="0.9")
        axes.axhline(report.entropy, color="0.5", linewidth=0.8)
        names = [f"{v:.4g}" if isinstance(v, float) else str(v) for v in study.values]
        style = "o" if label == "first band" else "o-"
        axes.plot(study.entropies, style, color="C3" if study.settled is False else "C0")
        axes.set_xticks(
            range(len(names)), names, rotation=30 if style == "o" else 0, parse_math=False
        )
        axes.set(xlabel=label, title=study.verdict.partition(":")[0])
    panels[0].set_ylabel(f"entropy {per(report.result.time_unit)}")
    return drawing  # type: ignore[no-any-return]


def _offscreen() -> Figure:
    """A figure that needs no screen, and that pyplot never hears of."""
    return _matplotlib("figure").Figure(layout="constrained")  # type: ignore[no-any-return]


def _movie_writer(path: str | os.PathLike[str], fps: float) -> Any:
    animation, suffix = _matplotlib("animation"), Path(path).suffix.lower()
    if suffix == ".gif":
        return animation.PillowWriter(fps=fps)
    if suffix != ".mp4":
        raise InputError(f"a movie must be a .gif or an .mp4 file, not {os.fspath(path)!r}")
    if not animation.FFMpegWriter.isAvailable():
        raise InputError("an .mp4 movie needs ffmpeg, which is not installed; a .gif does not")
    return animation.FFMpegWriter(fps=fps)


def _movie_frames(times: Array, count: int) -> list[int]:
    return list(np.unique(np.linspace(0, len(times) - 1, count).astype(int)).tolist())


def movie(
    source: Any, path: str | os.PathLike[str], *, frames: int = 60, fps: float = 12, **options: Any
) -> None:
    """Writes a GIF or MP4 of the band beside its growth curve.

    `source` is a result that has snapshots, or data to run with these options of `etec.run`.
    """
    writer = _movie_writer(path, positive(fps, "fps"))
    result = source
    if not isinstance(source, Growth):
        data = as_trajectories(source, options.pop("times", None))
        result = run(data, snapshots=_movie_frames(data.times, whole(frames, "frames")), **options)
    if not getattr(result, "snapshots", None):
        raise InputError(
            "a movie needs the band at several frames: run with snapshots=, or pass the data"
        )
    bands = [result.snapshots[frame] for frame in sorted(result.snapshots)]
    low, high = _extent(bands)
    figure, left, right = _side_by_side(_offscreen(), low, high)
    growth(result, right)
    cursor = right.axvline(result.times[0], color="0.3", linewidth=1)
    heaviest = max(1, *(shown.log_weights.max(initial=0) / LOG_TEN for shown in bands))
    band(bands[-1], left, colorbar=False)
    left.update_datalim([low, high])
    left.autoscale_view()
    left.set_autoscale_on(False)
    left.collections[0].set_clim(0, heaviest)
    bar = figure.colorbar(
        left.collections[0], cax=left.inset_axes([1.02, 0, 0.025, 1]), label="weight"
    )
    _in_powers_of_ten(bar.ax.yaxis, 0, heaviest)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    with replacing(path) as temporary, writer.saving(figure, temporary, dpi=90):
        for shown in bands:
            for artist in (*left.collections, *left.lines):
                artist.remove()
            band(shown, left, colorbar=False)
            left.collections[0].set_clim(0, heaviest)
            cursor.set_xdata([shown.time] * 2)
            writer.grab_frame()
