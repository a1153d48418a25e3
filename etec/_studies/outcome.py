"""What `etec.check` returns, in words and as a picture."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.figures import Figure, as_label, sized_figure
from etec._base.findings import rules
from etec._base.wording import per
from etec._results.result import Printed, Result, cause_of, rows_of
from etec._tracks.export import Column, Columns, rate_unit


@dataclass(frozen=True, eq=False)
class Study:
    """The estimate as one thing is varied.

    Attributes:
        values: Numbers of tracks, durations, strides, or the names of bands.
        entropies: The estimate at each; NaN where a run was not possible.
        settled: Whether the estimate has stopped changing; None if the data cannot tell.
        verdict: That in words, with what to do.
        change: How far the estimate moves in the comparison that decides it.
    """

    values: list[Any]
    entropies: Array
    settled: bool | None
    verdict: str
    change: float = math.nan


@dataclass(frozen=True, eq=False, repr=False)
class Check(Printed):
    """How far to trust an estimate.

    Attributes:
        result: The run on all the data.
        interval: Where other ensembles of this size would put the mean estimate, at about 95%.
            It does not cover the gap between a lower bound and the true entropy.
        studies: By name: "tracks", "duration", "stride", "band", "errors" and "gaps". Tracers have
            "tracers" and no "gaps"; a field has no "tracks" and no "errors" either. An open view
            also has "view".
        extrapolated: An estimate of the entropy with unlimited tracks; NaN if the rate rises too
            steeply with their number to tell, or they are too few.
        extrapolated_interval: Its interval.
        findings: The run's, and a note for each study that has not settled.
    """

    result: Result
    interval: tuple[float, float]
    studies: dict[str, Study]
    extrapolated: float = math.nan
    extrapolated_interval: tuple[float, float] = (math.nan, math.nan)

    def __post_init__(self) -> None:
        vars(self)["findings"] = self.result.findings + [
            rules.unsettled(study=name, change=study.change, verdict=study.verdict)
            for name, study in self.studies.items()
            if study.settled is False
        ]

    @property
    def entropy(self) -> float:
        return self.result.entropy

    @property
    def verdicts(self) -> dict[str, str]:
        return {name: study.verdict for name, study in self.studies.items()}

    @property
    def passed(self) -> bool:
        """Whether the run has no warning and no study is unsettled."""
        unsettled = any(study.settled is False for study in self.studies.values())
        return not (unsettled or self.result.warnings)

    def plot(self) -> Figure:
        """One panel for each study."""
        return draw_check(self)

    def to_dict(self) -> dict[str, Any]:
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

    def _rows(self) -> list[tuple[str, str]]:
        low, high = self.interval
        rows = [row for row in rows_of(self.result) if row[0] not in ("fit interval", "band")]
        rows[0] = "verdict", self._verdict()
        interval = (
            f"{low:.4g} to {high:.4g} {per(self.result.time_unit)} (spread between ensembles; the "
            "true entropy may be higher)"
        )
        studies = [(f"{n} study" if n == "view" else n, text) for n, text in self.verdicts.items()]
        shown = [("interval", interval), *self._limit()] if self.entropy >= 0 else []
        names = [name for name, _ in rows]
        first, last = names.index("entropy") + 1, names.index("data") + 1 + ("view" in names)
        return [*rows[:first], *shown, *rows[first:last], *studies, *rows[last:]]

    def _limit(self) -> list[tuple[str, str]]:
        if not self.result.reliable:
            return []
        low, high = self.extrapolated_interval
        text = f"{self.extrapolated:.3g} ({low:.3g} to {high:.3g}) with unlimited tracks"
        if math.isnan(self.extrapolated):
            text = "cannot tell: the tracks are too few, or the rate rises too steeply with them"
        return [("extrapolated", text)]


def draw_check(report: Check, figure: Figure | None = None) -> Figure:
    drawing = sized_figure(figure, (14, 3.3))
    panels = drawing.subplots(1, len(report.studies), sharey=True, squeeze=False)[0]
    labels = [
        {"stride": "frame stride", "band": "first band", "view": "width of view"}.get(n, n)
        for n in report.studies
    ]
    for axes, label, study in zip(panels, labels, report.studies.values(), strict=False):
        if np.isfinite(report.interval).all():
            axes.axhspan(*report.interval, color="0.9")
        axes.axhline(report.entropy, color="0.5", linewidth=0.8)
        names = [f"{v:.3g}" if isinstance(v, float) else as_label(str(v)) for v in study.values]
        style = "o" if label in ("first band", "errors", "gaps") else "o-"
        axes.plot(study.entropies, style, color="C3" if study.settled is False else "C0")
        axes.set_xticks(range(len(names)), names, rotation=30 if style == "o" else 0)
        axes.set(xlabel=label, title=study.verdict.partition(":")[0])
    if not report.result.reliable:
        drawing.suptitle(as_label(f"NOT RELIABLE: {cause_of(report.result)}"), color="C3")
    what = "stretching in view" if report.result.view == "open" else "entropy"
    panels[0].set_ylabel(as_label(f"{what} {per(report.result.time_unit)}"))
    return drawing  # type: ignore[no-any-return]
