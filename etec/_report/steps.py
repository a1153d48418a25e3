"""Follows the remedies of etec's own findings, where that is safe."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from etec._band.run import run
from etec._base.errors import InputError
from etec._base.findings import NOTE, codes_of
from etec._base.options.selection import Given
from etec._results.result import Result
from etec._tracks.tracks import Tracks
from etec.flows._prepare import Prepared

STEPS = {"clean": "cleaned", "tracers": "with virtual tracers"}


@dataclass(frozen=True)
class Step:
    outcome: Result | InputError
    is_advised: bool = False


def lacks_its_box(result: Result) -> bool:
    return bool(codes_of(result.findings) & {"wrapped", "box_misfit"})


def _advised(found: Result | InputError, option: str) -> Any:
    """The value that a remedy gives to this option alone, if any. Tracks that lack their box would
    be cleaned into something else."""
    if isinstance(found, InputError) or found.reliable or lacks_its_box(found):
        return None
    remedies = (each.remedy or {} for each in found.findings if each.severity != NOTE)
    return next((remedy[option] for remedy in remedies if remedy.keys() == {option}), None)


def taken(
    asked: Prepared, method: Given, follows_advice: bool, progress: bool
) -> tuple[Prepared, dict[str, Step]]:
    """What to report on, and the number at each step towards it."""

    def outcome_of(prepared: Prepared) -> Result | InputError:
        try:
            return run(prepared, **method, progress=progress)
        except InputError as error:
            return error

    if not isinstance(asked.given, Tracks):
        return asked, {}
    prepared = asked.changed(clean=False, tracers=None)
    steps = {"as given": Step(last := outcome_of(prepared))}
    for option, name in STEPS.items():
        value = getattr(asked.selection, option)
        if is_advised := value is None or value is False:
            value = _advised(last, option) if follows_advice else None
        if value is not None:
            outcome = outcome_of(changed := prepared.changed(**{option: value}))
            if not (is_advised and isinstance(outcome, InputError)):
                prepared, steps[name] = changed, Step(last := outcome, is_advised)
    if isinstance(last, InputError):
        raise last
    return prepared, steps
