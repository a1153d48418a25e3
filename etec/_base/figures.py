"""Figures and axes. matplotlib is imported only on use."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

from etec._base.errors import printable, require
from etec._base.files import replacing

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


def settled(figure: Any) -> Any:
    """Axes of a fixed shape need a second pass of the layout, or their labels may stick out."""
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    return figure


def save_figure(figure: Any, path: str | os.PathLike[str]) -> None:
    """Text stays text, in fonts that journals accept and that a drawing program can edit."""
    fonts = {"pdf.fonttype": 42, "ps.fonttype": 42, "svg.fonttype": "none"}
    is_vector = os.fspath(path).lower().endswith((".pdf", ".svg", ".eps"))
    with require("matplotlib", "plot", "Plotting").rc_context(fonts), replacing(path) as temporary:
        settled(figure).savefig(temporary, dpi=300 if is_vector else 150)
