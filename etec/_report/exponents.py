"""The Lyapunov exponents on the page: beside the entropy, or in three dimensions instead of it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from etec._base.version import __version__
from etec._maps.spectrum.measure import lyapunov_of
from etec._maps.spectrum.result import Lyapunov, largest_of
from etec._report import methods, words
from etec._report.repeat import command_for, python_for
from etec._results.printed import mattering
from etec._results.result import cause_of, plane_of
from etec.flows._prepare import Prepared

TRACERS = 300  # in a plane, where the exponent is an aside


def measured(prepared: Prepared, progress: bool) -> Lyapunov:
    return lyapunov_of(prepared if prepared.solid else prepared.changed(tracers=TRACERS), progress)


def beside(first: words.FirstScreen, found: Lyapunov) -> words.FirstScreen:
    text = (
        f"{largest_of(found)}, from {TRACERS} tracers: the mean rate at which close neighbours "
        "part. It is usually below the entropy, since a long line grows at the pace of its fastest "
        "pieces."
    )
    return replace(first, explained=[*first.explained, ("Lyapunov exponent", text)])


def alone(found: Lyapunov, prepared: Prepared) -> dict[str, Any]:
    """What takes the place of the entropy's contents."""
    plane, summary = plane_of(found), found.to_dict()
    measure = (
        "These tracks move in three dimensions, where points do not braid, so they give no "
        "entropy. The largest Lyapunov exponent is the mean rate at which close neighbours part."
    )
    meaning = "Nothing yet. Do not quote it; the warnings below say why, and what to do."
    closing = f"They are not reliable, because {cause_of(found)}."
    if found.reliable:
        meaning = closing = "The flow is chaotic."
        if found.entropy_bound > 0:
            bound = plane.units.rate(found.entropy_bound, digits=2)
            meaning = closing = f"{meaning} Its topological entropy is at least {bound}."
    paragraph = (
        f"We computed the Lyapunov exponents with etec {__version__}, from "
        f"{len(prepared.data.ids)} trajectories over {plane.span_text(*found.span)}. The gradient "
        "of each step was fitted to neighbouring trajectories, and the gradients were multiplied "
        "along tracers by QR factorisation. The largest exponent was "
        f"{largest_of(found)} (95% interval). {closing}"
    )
    explained = [("What was measured", measure), ("What it means", meaning)]
    return {
        "verdict": summary["verdict"],
        "state": "good" if found.reliable else "bad",
        "first": words.FirstScreen("Largest Lyapunov exponent", largest_of(found), explained),
        "lead": None,
        "steps": [],
        "findings": mattering(found.findings),
        "rows": [("note", note) for note in found.notes],
        "methods": paragraph,
        "taken": methods.steps_taken(found),
        "command": command_for("lyapunov", prepared, {}) if prepared.read_with else None,
        "python": python_for("lyapunov", prepared, {}),
    }
