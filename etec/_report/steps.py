"""Follows the advice in etec's own warnings, where that is safe."""

from __future__ import annotations

from dataclasses import dataclass, replace

from etec._band.run import run
from etec._base.errors import InputError
from etec._report.recipe import Recipe
from etec._results.result import Result
from etec._tracks.faults.diagnosis import CLEAN
from etec.flows._carried import USUAL_TRACERS
from etec.flows._tracers import TRACERS

GIVEN, CLEANED, CARRIED = "as given", "cleaned", "with virtual tracers"


@dataclass(frozen=True)
class Step:
    name: str
    outcome: Result | InputError
    is_advised: bool = False

    def says(self, advice: str) -> bool:
        found = self.outcome
        return advice in (str(found) if isinstance(found, InputError) else " ".join(found.warnings))

    def calls_for(self, advice: str) -> bool:
        """Tracks that lack their box would be mended into something else."""
        stands = isinstance(self.outcome, Result) and self.outcome.reliable
        return not stands and self.says(advice) and not self.says("(--box")


def _step(name: str, recipe: Recipe, progress: bool, is_advised: bool = False) -> Step:
    method = {option: value for option, value in recipe.method.items() if option != "seed"}
    try:
        return Step(name, run(recipe.data(), **method, progress=progress), is_advised)
    except InputError as error:
        return Step(name, error, is_advised)


def taken(asked: Recipe, follows_advice: bool, progress: bool) -> tuple[Recipe, dict[str, Step]]:
    """The recipe to report on, and the number at each step towards it."""
    if not asked.is_of_tracks:
        return asked, {}
    method = {name: value for name, value in asked.method.items() if name != "tracers"}
    recipe = replace(asked, cures=None, method=method)
    steps = [_step(GIVEN, recipe, progress)]

    def take(name: str, changed: Recipe, is_asked: bool, advice: str) -> Recipe:
        if not (is_asked or (follows_advice and steps[-1].calls_for(advice))):
            return recipe
        step = _step(name, changed, progress, not is_asked)
        if not is_asked and isinstance(step.outcome, InputError):
            return recipe
        steps.append(step)
        return changed

    recipe = take(CLEANED, replace(recipe, cures=asked.cures or {}), asked.cures is not None, CLEAN)
    if "tracers" in asked.method or "band" not in method:  # a band is of the tracks' own ids
        carried = replace(recipe, method={"tracers": USUAL_TRACERS} | asked.method)
        recipe = take(CARRIED, carried, "tracers" in asked.method, TRACERS)
    if isinstance(steps[-1].outcome, InputError):
        raise steps[-1].outcome
    return recipe, {step.name: step for step in steps}
