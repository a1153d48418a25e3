"""The first screen's number, what the reader must still give, and the methods."""

from __future__ import annotations

import math

from etec._base.errors import InputError
from etec._base.version import __version__
from etec._base.wording import per
from etec._report.steps import Step, lacks_its_box
from etec._results.result import (
    IN_VIEW,
    MEASURE_NAMES,
    Result,
    cause_of,
    headline,
    in_all,
    is_too_short,
)
from etec._studies.check import LEAST_TO_SPLIT
from etec._studies.outcome import Check
from etec.flows._prepare import Prepared

CITATION = (
    "E. Roberts, S. Sindi, S. Smith and K. A. Mitchell, Ensemble-based topological entropy "
    "calculation (E-tec), Chaos (2019), doi:10.1063/1.5045060."
)


def _figure(value: float) -> str:
    """To three digits, which may be zeros."""
    return f"{value:#.3g}".rstrip(".")


def _range(found: Check) -> str:
    return " to ".join(map(_figure, found.interval))


def _has_interval(found: Check | None) -> bool:
    return found is not None and all(map(math.isfinite, found.interval)) and found.entropy >= 0


def number(result: Result, found: Check | None) -> tuple[str, str, str]:
    """What it is, its value, and a line on how far to trust it."""
    if is_too_short(result):
        return (
            "Finite-time rate",
            f"{_figure(result.finite_time_rate)} {per(result.time_unit)}",
            "This is no entropy. Compare it only with records of equal length and number.",
        )
    what = "Stretching while in view" if result.view == "open" else "Topological entropy"
    if math.isnan(result.entropy):
        return what, "none", "There is no rate to fit."
    if result.entropy < 0:
        return what, "none", f"The band shrinks, at {-result.entropy:.2g} {per(result.time_unit)}."
    trust = "The data are too few to give an interval."
    if found and _has_interval(found):
        trust = f"95% interval between ensembles: {_range(found)}."
        if result.reliable and math.isfinite(found.extrapolated):
            trust += f" With unlimited tracks, about {_figure(found.extrapolated)}."
    if not result.reliable:
        trust = f"Do not quote it. {trust}"
    elif result.view == "open":
        trust += f" It is no strict bound{in_all(result) or '.'}"
    return what, f"{_figure(result.entropy)} {per(result.time_unit)}", trust


def step_rows(steps: dict[str, Step]) -> list[tuple[str, str]]:
    def outcome(found: Result | InputError) -> str:
        if isinstance(found, InputError):
            return f"no number: {found}"
        verdict = "reliable" if found.reliable else f"not reliable: {cause_of(found)}"
        return f"{headline(found.entropy, found.time_unit, 4)}; {verdict}"

    return [
        (name + ", as advised" * step.is_advised, outcome(step.outcome))
        for name, step in (steps.items() if len(steps) > 1 else ())
    ]


def to_give(result: Result) -> list[str]:
    """What only the owner of the data knows."""
    wanted = []
    if lacks_its_box(result):
        wanted.append(
            "The data look periodic, and etec does not guess a box. A warning says which to give."
        )
    if result.time_unit in ("frame", "timestep"):
        wanted.append(
            f"The rate is per {result.time_unit}. For one per unit of time, give fps= (--fps "
            "RATE), or dt= and time_unit= (--dt T --time-unit UNIT)."
        )
    elif result.time_unit is None:
        wanted.append("The times have no unit. Name it with time_unit= (--time-unit UNIT).")
    return wanted


def methods(prepared: Prepared, has_band: bool, result: Result, found: Check | None) -> str:
    data = prepared.data
    unit = f"{result.time_unit}s" if result.time_unit else "time units"
    span = f"{len(result.times)} frames"
    if result.time_unit != "frame":
        span += f" over {result.times[-1] - result.times[0]:.4g} {unit}"
    points = f"{result.tracks} trajectories"
    if data.provenance.virtual:
        flow = "a velocity fitted to the tracks" if prepared.tracks else "the velocity field"
        points = f"{len(data.ids)} virtual tracers, carried by {flow}"
    what = IN_VIEW.partition(",")[0] if result.view == "open" else "the topological entropy"
    text = [
        f"We estimated {what} with the E-tec method (Roberts et al., 2019), as implemented in etec "
        f"{__version__}, from {points}, in {span}."
    ]
    text += [finding.message for finding in result.findings if finding.code == "cleaning"]
    if data.box:
        text.append(f"The domain was periodic, with the box {data.box.given}.")
    if data.plane.projection:
        text.append("Longitude and latitude were projected stereographically.")
    if result.view == "open":
        anew = ", and it was laid anew as it washed out" * (len(result.web_times) > 1)
        text.append(f"Band that left the view was not counted{anew}.")
    start = "the given band" if has_band else "a band on every Delaunay edge"
    if math.isfinite(result.entropy):
        text.append(
            f"Starting from {start}, we fitted a line to the logarithm of its "
            f"{MEASURE_NAMES[result.measure]} from t = {result.fit_window[0]:.4g} to "
            f"{result.fit_window[1]:.4g}, whose slope was {_figure(result.entropy)} "
            f"{per(result.time_unit)}."
        )
    if found and _has_interval(found):
        halves = "random halves of the trajectories and from " * (result.tracks >= LEAST_TO_SPLIT)
        text.append(
            f"Its 95% interval, {_range(found)}, comes from {halves}quarters of the fitted span."
        )
    if not result.reliable:
        text.append(f"The value is not reliable, because {cause_of(result)}.")
    elif result.is_lower_bound and result.view == "closed" and not data.provenance.virtual:
        text.append("It estimates a lower bound on the entropy of the flow.")
    if found and (open_ := [n for n, study in found.studies.items() if study.settled is False]):
        text.append(f"It had not settled in these checks: {', '.join(open_)}.")
    return " ".join(text)
