"""Figures and axes. matplotlib is imported only on use."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from etec._base.errors import printable, require

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
    from matplotlib.figure import Figure as Figure
else:
    Axes = Figure = Any


def matplotlib(module: str) -> Any:
    return require(f"matplotlib.{module}", "plot", "Plotting")


def as_label(text: str) -> str:
    """The user's words, which are not to be taken as mathematics."""
    return printable(text).replace("$", r"\$")


def axes_or_new(ax: Axes | None) -> Any:
    return ax if ax is not None else matplotlib("pyplot").subplots(layout="constrained")[1]


def sized_figure(figure: Figure | None, size: tuple[float, float]) -> Any:
    if figure is None:
        return matplotlib("pyplot").figure(figsize=size, layout="constrained")
    figure.set_size_inches(*size)
    return figure


def offscreen() -> Figure:
    """A figure that needs no screen, and that pyplot never hears of."""
    return matplotlib("figure").Figure(layout="constrained")  # type: ignore[no-any-return]
