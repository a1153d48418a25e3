"""What `etec.check` returns, in words and as a picture."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

import etec
from etec._base.arrays import Array
from etec._base.figures import Figure
from etec._base.findings import rules
from etec._results.printed import Printed, Rows
from etec._results.result import Result, plane_of
from etec._tracks.export import Column, Columns, rate_unit

VARIED = {
    "tracks": "the number of tracks",
    "tracers": "the number of tracers",
    "duration": "the length of the record",
    "stride": "the frame rate",
    "band": "the first band",
    "view": "the size of the view",
    "errors": "cleaning",
    "gaps": "the gaps",
}


@dataclass(frozen=True, eq=False)
class Study:
    """The entropy as one thing is changed. `Check.studies` holds these.

    Attributes
    ----------
    values : list
        What was tried: numbers of tracks, durations, strides, or the names of bands.
    entropies : array
        The entropy at each; NaN where a run was not possible.
    settled : bool or None
        Whether it has stopped changing; None if the data cannot tell.
    verdict : str
        That in words, with what to do.
    change : float
        How far it moves in the comparison that decides the verdict.

    Examples
    --------
    >>> import etec
    >>> tracks = etec.flows.Cavity().trajectories(100, duration=10, seed=0)
    >>> etec.check(tracks).studies["stride"].settled
    True
    """

    values: list[Any]
    entropies: Array
    settled: bool | None
    verdict: str
    change: float = math.nan


@dataclass(frozen=True, eq=False, repr=False)
class Check(Printed):
    """Whether an entropy has settled. `etec.check` makes one.

    Attributes
    ----------
    result : Result
        The run on all the data.
    interval : (float, float)
        The entropy less and plus its uncertainty, as `Growth.interval` describes it.
    studies : dict of Study
        By name: "tracks", "duration", "stride", "band", "errors" and "gaps". Tracers have "tracers"
        and no "gaps"; a field has no "tracks" and no "errors" either. An open view also has "view".
    extrapolated : float
        An estimate of the entropy with unlimited tracks; NaN if they are too few to tell.
    extrapolated_interval : (float, float)
        The interval of that estimate.
    findings : list of Finding
        Those of the run, and a note for each study that has not settled.

    Examples
    --------
    >>> import etec
    >>> tracks = etec.flows.Cavity().trajectories(100, duration=10, seed=0)
    >>> list(etec.check(tracks).studies)
    ['tracks', 'duration', 'stride', 'band', 'errors', 'gaps']
    """

    result: Result
    interval: tuple[float, float]
    studies: dict[str, Study]
    extrapolated: float = math.nan
    extrapolated_interval: tuple[float, float] = (math.nan, math.nan)

    def __post_init__(self) -> None:
        vars(self)["findings"] = self.result.findings + [
            rules.unsettled(
                study=name, varied=VARIED[name], change=study.change, verdict=study.verdict
            )
            for name, study in self.studies.items()
            if study.settled is False
        ]

    @property
    def entropy(self) -> float:
        """That of `result`."""
        return self.result.entropy

    @property
    def verdicts(self) -> dict[str, str]:
        """The verdict of each study, in words, by its name."""
        return {name: study.verdict for name, study in self.studies.items()}

    @property
    def passed(self) -> bool:
        """Whether the run has no warning and no study is unsettled."""
        unsettled = any(study.settled is False for study in self.studies.values())
        return not (unsettled or self.result.warnings)

    def plot(self) -> Figure:
        """Draws one panel for each study, as `etec.plot.check` does.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure.
        """
        return etec.plot.check(self)

    def to_dict(self) -> dict[str, Any]:
        """Sums it up in plain values, as `--json` prints them.

        Returns
        -------
        dict
            The keys of `Result.to_dict`, and "studies", "passed" and the extrapolated entropy.
        """
        studies = {
            name: {**vars(study), "entropies": study.entropies.tolist()}
            for name, study in self.studies.items()
        }
        summary = {"interval": list(self.interval), "passed": self.passed, "studies": studies}
        limit = {
            "extrapolated": self.extrapolated,
            "extrapolated_interval": list(self.extrapolated_interval),
        }
        return {**self.result.to_dict(), **self._judgement(), **summary, **limit}

    def _columns(self) -> Columns:
        rows = [
            (name, str(value), entropy, study.verdict)
            for name, study in self.studies.items()
            for value, entropy in zip(study.values, study.entropies, strict=True)
        ]
        names, values, entropies, verdicts = map(np.array, zip(*rows, strict=True))
        return {
            "run": Column(np.arange(len(rows)), "run"),
            "study": Column(names, "what is varied"),
            "value": Column(values, "its value"),
            "entropy": Column(entropies, "entropy", rate_unit(self.result.time_unit)),
            "verdict": Column(verdicts, "verdict of the study"),
        }

    def _answer(self) -> str:
        return self.result._answer()

    def _standing(self) -> tuple[str, str]:
        return self.result._standing()

    def _opening(self, in_command: bool) -> list[str]:
        answer, _, *rest = self.result._opening(in_command)
        return [answer, self._verdict(), *rest]

    def _table(self) -> Rows:
        units, rows = plane_of(self.result).units, []
        if self.reliable:
            text = "cannot tell: the tracks are too few, or the rate rises too steeply with them"
            if not math.isnan(self.extrapolated):
                ends = units.rates(*self.extrapolated_interval, 3)
                text = (
                    f"about {units.rate(self.extrapolated)} ({ends.removesuffix(' ' + units.per)})"
                )
            rows.append(("with unlimited tracks", text))
        return rows + [(VARIED[n].removeprefix("the "), text) for n, text in self.verdicts.items()]

    def _details(self) -> Rows:
        return self.result._details()
