"""The methods, for a paper: a paragraph, and then every step that was taken with the data."""

from __future__ import annotations

import math

from etec._band.interval import LEAST_TO_SPLIT, SPLITS
from etec._base.findings import NOTE, Judged
from etec._base.options.forms import plain
from etec._base.version import __version__
from etec._base.wording import listed
from etec._maps.lyapunov import FTLE
from etec._results.answer import FINITE_TIME, record_text
from etec._results.phases import fitted_spans
from etec._results.printed import is_only_short
from etec._results.result import MEASURE_NAMES, Result, answer_of, cause_of, plane_of
from etec._studies.outcome import VARIED, Check
from etec._tracks.region import Region
from etec.flows._prepare import Prepared
from etec.flows._tracers import Tracers

CITATION = (
    "E. Roberts, S. Sindi, S. Smith and K. A. Mitchell, Ensemble-based topological entropy "
    "calculation (E-tec), Chaos (2019), doi:10.1063/1.5045060."
)
OF_STEPS = ["reading", "selection", "cleaning", "tracers", "in_degrees", "directions_guessed"]
OF_STEPS += ["ignored_z", "on_sphere"]


def _region_text(region: object, names: tuple[str, str]) -> str:
    shape = Region.of(region)
    if shape.corners is not None:
        return f"the polygon with the corners {plain(region)}"
    sides = (
        f"{low:g} ≤ " * math.isfinite(low) + name + f" ≤ {high:g}" * math.isfinite(high)
        for name, (low, high) in zip(names, shape.limits.tolist(), strict=True)
        if math.isfinite(low) or math.isfinite(high)
    )
    return f"the region {' and '.join(sides)}"


def _of_the_data(prepared: Prepared, result: Result) -> list[str]:
    asked, plane, times = prepared.selection, plane_of(result), prepared.data.times
    points = f"{len(prepared.data.ids)} trajectories"
    if isinstance(tracers := prepared.moving, Tracers):
        flow = "the velocity field"
        if prepared.tracks:
            flow = f"a velocity fitted to {len(prepared.tracks.ids)} trajectories"
        points = f"{tracers.shape[1]} virtual tracers, advected by {flow}"
    text = [f"The data were {points}: {record_text(plane, len(times), times[0], times[-1])}."]
    if asked.start is not None or asked.end is not None or len(result.times) < len(times):
        text.append(f"We used only {plane.span_text(result.times[0], result.times[-1])}.")
    if asked.region is not None:
        how = "We kept only positions in" if prepared.tracks else "The tracers started in"
        names = ("longitude", "latitude") if plane.lonlat else ("x", "y")
        text.append(f"{how} {_region_text(asked.region, names)}.")
    if asked.crop is not None:
        names = ("longitude", "latitude") if plane.lonlat else ("x", "y")
        text.append(f"We kept only positions in {_region_text(asked.crop, names)}.")
    if plane.box:
        text.append(f"The domain was periodic, with the box {plane.box.given}.")
    if plane.sphere:
        text.append("They were followed on a sphere, with lengths along great circles.")
    return text


def _of_the_rate(result: Result, has_band: bool) -> list[str]:
    answer, units = answer_of(result), plane_of(result).units
    start = "the given band" if has_band else "a band on every edge of their Delaunay triangulation"
    text = [f"We laid {start}, and followed its {MEASURE_NAMES[result.measure]}."]
    if result.view == "open":
        anew = ", and a new band was laid as each washed out" * (len(result.web_times) > 1)
        text.append(f"Band that left the view was not counted as lost{anew}.")
    if answer.name == FINITE_TIME:
        how = "The change in its logarithm, over the length of the record,"
        text.append(f"{how} gave a finite-time rate of {answer.number}.")
    elif answer.changes:
        spans = [units.between(*span) for span in fitted_spans(result.findings)]
        how = "The rate changed during the record, so we fitted a straight line to its logarithm in"
        text.append(f"{how} each phase ({'; '.join(spans)}). The slopes were {answer.number}.")
    elif answer.has_number:
        how = f"The slope of its logarithm over {units.between(*result.fit_window)}"
        text.append(f"{how} was {answer.number}.")
    if answer.has_number and math.isfinite(answer.margin):
        sources = [f"{SPLITS} random splits of the points into halves"]
        sources *= result.tracks >= LEAST_TO_SPLIT
        sources += ["the slopes of the fit's four quarters"] * (answer.name != FINITE_TIME)
        text.append(f"The ± is a 95% interval, from {listed(sources)}.")
    return text


def paragraph(
    prepared: Prepared, has_band: bool, result: Result, found: Check | None, field: FTLE | None
) -> str:
    text = [
        "We measured mixing with the E-tec method (Roberts et al., 2019), as implemented in etec "
        f"{__version__}.",
        *_of_the_data(prepared, result),
        *_of_the_rate(result, has_band),
    ]
    if is_only_short(result):
        text.append("The band grew too little to give a topological entropy.")
    elif not result.reliable:
        text.append(f"The value is not reliable, because {cause_of(result)}.")
    elif result.view == "open":
        text.append("It is the rate at which material lines stretch while they are in view.")
    else:
        kind = "a lower bound on" if result.is_lower_bound else "an estimate of"
        text.append(f"It is {kind} the topological entropy.")
    studies = found.studies.items() if found and result.reliable else ()
    if changing := [VARIED[name] for name, study in studies if study.settled is False]:
        text.append(f"It still changed with {listed(changing)}.")
    if field:
        text.append(
            f"The forward FTLE was computed on {len(field.x)} × {len(field.y)} points, over "
            f"{plane_of(field).span_text(*field.span)}."
        )
    return " ".join(text)


def steps_taken(result: Judged) -> list[str]:
    return [f.message for f in result.findings if f.severity == NOTE and f.code in OF_STEPS]
