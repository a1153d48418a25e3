"""The pictures and tables below the first screen."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from etec import plot
from etec._base.dates import moment_text
from etec._base.errors import InputError
from etec._base.figures import offscreen
from etec._maps.eddies import eddies
from etec._maps.found import Found, Groups
from etec._maps.sets import coherent_sets
from etec._maps.stretching import stretching
from etec._results.result import Result, plane_of, rows_of
from etec._studies.outcome import Check
from etec.flows._prepare import Prepared
from etec.plot._band import tile_of
from etec.plot._chart import true_size
from etec.plot._maps import fit_figure
from etec.plot._movie import bands_in_turn
from etec.plot._summary import extent_of

DPI = 120
MOST_LISTED = 8
LARGEST = 350_000  # bytes: twenty pictures of this size fill 9.4 MB


@dataclass(frozen=True)
class Picture:
    address: str  # which holds the picture itself
    width: int
    height: int
    caption: str


@dataclass(frozen=True)
class Part:
    lead: str
    pictures: list[Picture]  # several are frames, for a slider
    rows: list[tuple[str, str]] = field(default_factory=list)


def picture_of(figure: Any, caption: str) -> Picture:
    dpi: float = DPI
    while True:
        figure.savefig(file := io.BytesIO(), format="webp", dpi=dpi, pil_kwargs={"method": 1})
        if file.tell() <= LARGEST:
            break
        dpi *= 0.8
    width, height = (figure.get_size_inches() * DPI).astype(int).tolist()
    address = f"data:image/webp;base64,{base64.b64encode(file.getvalue()).decode()}"
    return Picture(address, width, height, caption)


def of_growth(result: Result) -> Part:
    (figure := offscreen()).set_size_inches(6.4, 5)
    upper, lower = figure.subplots(2, 1, sharex=True, height_ratios=[2.4, 1])
    plot.growth(result, upper).set_xlabel("")
    for verdict in plot.rates(result, lower).texts:
        verdict.remove()
    lead = "The number is the slope of the dashed line. The rate below it should be level."
    return Part(lead, [picture_of(figure, "The growth of the band, and its rate, against time")])


def of_band(result: Result) -> Part:
    bands = [band for _, band in sorted(result.snapshots.items()) if len(band.edges)]
    if not bands:
        raise InputError("the band was lost at once")
    plane = plane_of(result)
    width, height = true_size(plane, extent_of(bands, tile_of(bands[0])))
    shape = float(np.clip(height / width if width > 0 else 1, 0.3, 1.1))
    (figure := offscreen()).set_size_inches(7, 5.4 * shape + 0.9)
    pictures = [
        picture_of(figure, f"The band at {moment_text(band.time, plane.epoch)}")
        for band in bands_in_turn(bands, figure.subplots())
    ]
    lead = "The colour counts the strands of the band that lie between two points."
    if len(result.web_times) > 1:
        lead += " A new web is laid as the old one washes out of view."
    return Part(lead, pictures)


def of_check(found: Check) -> Part:
    lead = "The estimate as one thing is varied. The grey strip is its interval."
    caption = f"The entropy against {', '.join(found.studies)}"
    picture = picture_of(plot.check(found, offscreen()), caption)
    return Part(lead, [picture], list(found.verdicts.items()))


def _is_minor(name: str) -> bool:
    """Of a row for one set or eddy, which are numbered by size."""
    number = name.partition(" ")[2]
    return number.isdecimal() and int(number) >= MOST_LISTED


def _of_found(found: Found, draw: Callable[..., Any], lead: str, known: list[str]) -> Part:
    draw(found, fit_figure(figure := offscreen(), found))
    rows = [row for row in rows_of(found) if row[1] not in known and not _is_minor(row[0])]
    return Part(lead, [picture_of(figure, lead)], rows)


def of_map(prepared: Prepared, known: list[str]) -> Part:
    lead = "How fast the flow stretches round each track."
    return _of_found(stretching(prepared), plot.stretching, lead, known)


def _some(found: Groups) -> Groups:
    if not len(found):
        why = [finding.message for finding in found.findings if finding.code == "grouping"][-1:]
        raise InputError(" ".join(["none was found.", *why]))
    return found


def of_sets(prepared: Prepared, known: list[str]) -> Part:
    lead = "Groups of tracks that stay together while the flow mixes the rest."
    return _of_found(_some(coherent_sets(prepared)), plot.coherent_sets, lead, known)


def of_eddies(prepared: Prepared, known: list[str]) -> Part:
    lead = "Groups of tracks that wind round a common centre, with their paths."
    return _of_found(_some(eddies(prepared)), plot.eddies, lead, known)
