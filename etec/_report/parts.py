"""The report's figures, each with its caption and its table."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from etec import plot
from etec._base.errors import InputError
from etec._base.figures import offscreen, settled
from etec._maps.eddies import eddies
from etec._maps.found import Found, Groups, why_none
from etec._maps.lyapunov import FTLE
from etec._maps.sets import coherent_sets
from etec._maps.spans import Span
from etec._maps.spectrum.result import Lyapunov
from etec._maps.stretching import stretching
from etec._results.answer import FINITE_TIME
from etec._results.printed import Rows, answer_line, mattering, table_of
from etec._results.result import MEASURE_NAMES, Result, answer_of, plane_of
from etec._results.snapshot import Band
from etec._studies.outcome import Check
from etec.plot._atlas import as_drawn
from etec.plot._band import tile_of
from etec.plot._chart import true_size
from etec.plot._maps import fit_figure
from etec.plot._movie import bands_in_turn
from etec.plot._summary import extent_of, growth_and_rate

DPI = 120
MOST_LISTED = 8
LARGEST = 350_000  # bytes: twenty pictures of this size fill 9.4 MB

Drawing = Callable[[Any], Any]  # fills an empty figure


@dataclass(frozen=True)
class Picture:
    address: str  # which holds the picture itself
    width: int
    height: int
    alt: str


@dataclass(frozen=True)
class Part:
    file: str  # the name of its figure, when that is saved
    draw: Drawing
    caption: str
    pictures: list[Picture]  # several are frames, for a slider
    rows: Rows = field(default_factory=list)


def picture_of(figure: Any, alt: str) -> Picture:
    dpi: float = DPI
    while True:
        figure.savefig(file := io.BytesIO(), format="webp", dpi=dpi, pil_kwargs={"method": 1})
        if file.tell() <= LARGEST:
            break
        dpi *= 0.8
    width, height = (figure.get_size_inches() * DPI).astype(int).tolist()
    address = f"data:image/webp;base64,{base64.b64encode(file.getvalue()).decode()}"
    return Picture(address, width, height, alt)


def part_of(file: str, draw: Drawing, alt: str, caption: str, rows: Rows | None = None) -> Part:
    draw(figure := offscreen())
    return Part(file, draw, caption, [picture_of(settled(figure), alt)], rows or [])


def _draw_growth(result: Result, figure: Any) -> None:
    figure.set_size_inches(6.4, 5)
    growth_and_rate(result, figure.subplots())


def of_growth(result: Result) -> Part:
    size, answer = MEASURE_NAMES[result.measure], answer_of(result)
    size += ", which counts its strands," if result.measure == "weight" else ""
    size += ", with what leaves the view added back," if result.view == "open" else ""
    caption = (
        f"Above: the band's {size} on a logarithmic scale, where steady mixing is a straight line."
    )
    if answer.name == FINITE_TIME:
        caption += " The dashed line joins its two ends, and its slope is the finite-time rate."
    elif answer.changes:
        caption += " The rate changes, so each phase has a dashed line, whose slope is its rate."
    elif answer.has_number:
        caption += " The number is the slope of the dashed line, which was fitted in the grey span."
    caption += " Below: the curve's slope at each time, which is level if the mixing is steady."
    alt = "The growth of the band, and its rate, against time"
    return part_of("growth", partial(_draw_growth, result), alt, caption)


def _axes_for(bands: list[Band], figure: Any) -> Any:
    width, height = true_size(as_drawn(plane_of(bands[0])), extent_of(bands, tile_of(bands[0])))
    shape = float(np.clip(height / width if width > 0 else 1, 0.3, 1.1))
    figure.set_size_inches(7, 5.4 * shape + 1)
    return figure.subplots()


def _draw_band(band: Band, figure: Any) -> None:
    plot.band(band, _axes_for([band], figure))


def of_band(result: Result) -> Part:
    bands = [band for _, band in sorted(result.snapshots.items()) if len(band.edges)]
    if not bands:
        raise InputError("the band was lost at once")
    axes = _axes_for([bands[0], bands[-1]], figure := offscreen())
    pictures = [
        picture_of(figure, f"The band at {plane_of(result).moment_text(band.time)}")
        for band in bands_in_turn(bands, axes)
    ]
    caption = (
        "The rubber band, pulled taut round the points. Its colour, the weight, counts the strands "
        "that lie between two of them, so dark lines show where stretched band has piled up."
    )
    if len(result.web_times) > 1:
        caption += " A new band is laid whenever the old one has washed out of view."
    return Part("band", partial(_draw_band, bands[-1]), caption, pictures)


def of_check(found: Check) -> Part:
    caption = (
        "The slope of the growth curve, found again with one thing changed in each panel. The grey "
        "strip is its ±. A panel is red if the slope still changes by more than chance would."
    )
    alt = f"The slope against {', '.join(found.studies)}"
    return part_of("checks", partial(plot.check, found), alt, caption, table_of(found))


def _is_minor(name: str) -> bool:
    """Of a row for one set; they are numbered by size."""
    number = name.removeprefix("set ")
    return number.isdecimal() and int(number) >= MOST_LISTED


def _draw_found(name: str, found: Found, figure: Any) -> None:
    getattr(plot, name)(found, figure if isinstance(found, Lyapunov) else fit_figure(figure, found))


def _of_found(found: Found, name: str, caption: str, result: Result) -> Part:
    own = [each for each in found.findings if each not in result.findings]
    shown = [each for each in own if each.code == "selection"] + mattering(own)
    rows = [("result", answer_line(found)), ("verdict", found.to_dict()["verdict"])]
    rows += [row for row in table_of(found) if not _is_minor(row[0])]
    rows += [("note" if each.severity == "note" else "warning", each.message) for each in shown]
    return part_of(name, partial(_draw_found, name, found), answer_line(found), caption, rows)


def of_ftle(field: FTLE, result: Result) -> Part:
    caption = (
        "The finite-time Lyapunov exponent (FTLE): how fast fluid that starts at each place is "
        "pulled apart. Bright ridges divide fluid that goes different ways."
    )
    return _of_found(field, "ftle", caption, result)


def of_map(span: Span, result: Result) -> Part:
    caption = (
        "How fast short lines between neighbouring points are stretched, drawn where they start. "
        "Bright places mix, and dark ones stay together. It is blank where no point lasts the span."
    )
    return _of_found(stretching(span), "stretching", caption, result)


def _some(found: Groups) -> Groups:
    if not len(found):
        raise InputError(" ".join(["none was found.", *why_none(found)]))
    return found


def of_sets(span: Span, result: Result) -> Part:
    caption = "Each colour is a group of points that stay together while the flow mixes the rest."
    return _of_found(_some(coherent_sets(span)), "coherent_sets", caption, result)


def of_eddies(span: Span, result: Result) -> Part:
    caption = (
        "Groups of points that wind round a common centre, numbered by size. A line is the path of "
        "that centre."
    )
    return _of_found(_some(eddies(span)), "eddies", caption, result)


def of_exponents(found: Lyapunov, result: Result) -> Part:
    caption = (
        "Left: the Lyapunov exponents, as tracers are followed for longer; they level off if the "
        "record is long enough. The dashed line is the largest again, from a quarter of any "
        "tracks. Right: how fast each tracer's neighbourhood was stretched."
    )
    return replace(_of_found(found, "lyapunov", caption, result), file="exponents")
