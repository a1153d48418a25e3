"""The first screen: what was measured, what it means, and what the reader must still give."""

from __future__ import annotations

import math
from dataclasses import dataclass

from etec._base.errors import InputError
from etec._maps.lyapunov import FTLE
from etec._report.steps import Step, lacks_its_box
from etec._results.answer import FINITE_TIME, IN_VIEW, Answer
from etec._results.printed import Rows
from etec._results.result import INDIVIDUALS, Result, answer_of, cause_of, plane_of
from etec._studies.outcome import Check

BAND = "Picture a rubber band laid among the {points}. As they move, they stretch it."
MEASURED = {
    FINITE_TIME: "The finite-time rate is how fast it grew, on average, in this one record.",
    IN_VIEW: "This is its rate of growth while in view, which estimates the topological entropy.",
}
OF_ENTROPY = "The topological entropy is its rate of exponential growth, and is 0 without mixing."


@dataclass(frozen=True)
class FirstScreen:
    name: str
    number: str
    explained: Rows


def _meaning(result: Result, answer: Answer) -> str:
    if not answer.has_number:
        return f"There is no number, since {answer.meaning}."
    if not answer.may_be_quoted:
        return "Nothing yet. Do not quote it; the warnings below say why, and what to do."
    if answer.name == FINITE_TIME:
        compared = "Compare it only with records as long as this, and with as many tracks."
        return f"{answer.meaning.capitalize()}. {compared}"
    if answer.changes:
        return f"The mixing is not steady: {answer.meaning}. Each phase has a rate of its own."
    doubling = answer.units.span(math.log(2) / answer.rate, 2)
    if result.motion == INDIVIDUALS:
        return (
            f"These individuals weave round each other enough to double the band every {doubling}."
        )
    return f"A line of dye would double in length every {doubling}. Larger means faster mixing."


def _trust(result: Result, answer: Answer, found: Check | None) -> str:
    if not math.isfinite(answer.margin):
        return "The data are too few to give an uncertainty."
    text = (
        "The ± is how far the number might move if other points had been tracked (a 95% interval). "
        "It does not cover errors in the tracks."
    )
    if answer.changes:
        return text
    if result.reliable and (ends := result.entropy_range):
        return f"{text} The whole flow's may be {answer.units.rates(*ends)}."
    if result.reliable and found and found.extrapolated > found.interval[1]:
        return f"{text} Unlimited tracks would give about {answer.units.rate(found.extrapolated)}."
    return text


def first_screen(result: Result, found: Check | None, field: FTLE | None) -> FirstScreen:
    """A `field` leads, if there is one."""
    answer = answer_of(result)
    if field:
        span = answer.units.span(field.span[1] - field.span[0])
        factor = math.exp(field.mean * (field.span[1] - field.span[0]))
        measured = "The FTLE is how fast neighbouring parcels of fluid move apart, place by place."
        meaning = f"In {span}, a typical pair ends {factor:.2g} times as far apart as it began."
        rate = f"It depends on the span. Whole lines grow at a finite-time rate of {answer.number}."
        return FirstScreen(
            "Finite-time Lyapunov exponent (FTLE), on average",
            plane_of(field).units.rate(field.mean, digits=2),
            [
                ("What was measured", measured),
                ("What it means", meaning),
                ("How far to trust it", rate),
            ],
        )
    points = "tracers" if any(each.code == "tracers" for each in result.findings) else "tracks"
    measured = f"{BAND.format(points=points)} {MEASURED.get(answer.name, OF_ENTROPY)}"
    explained = [("What was measured", measured), ("What it means", _meaning(result, answer))]
    if answer.has_number and answer.may_be_quoted:
        explained.append(("How far to trust it", _trust(result, answer, found)))
    return FirstScreen(answer.name, answer.number, explained)


def step_rows(steps: dict[str, Step]) -> Rows:
    def outcome(found: Result | InputError) -> str:
        if isinstance(found, InputError):
            return f"no number: {found}"
        verdict = "reliable" if found.reliable else f"not reliable: {cause_of(found)}"
        return f"{answer_of(found).number}; {verdict}"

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
