"""What a run returns."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any, cast

from etec._base.arrays import Array
from etec._base.dates import span_text, span_values
from etec._base.errors import InputError, printable
from etec._base.findings import Finding, Judged, first_serious, remarks
from etec._base.wording import per
from etec._results.fit import Line
from etec._results.openness import describe_view
from etec._results.snapshot import Band
from etec._results.trend import local_rates
from etec._results.webs import Webs
from etec._tracks.export import Column, Columns, Tabular, rate_unit, time_columns
from etec._tracks.plane import FLAT, Plane
from etec._tracks.validate import positive

MEASURE_NAMES = {
    "weight": "total weight",
    "length": "Euclidean length",
    "crossings": "crossings of the Delaunay edges",
}
OWN_NUMBER = "if these are all there are, as in a herd or a team, the number is that group's own"
FLOW, INDIVIDUALS = "smooth flow", "individuals"
IN_VIEW = "the rate at which lines stretch while in view, and no strict bound"


def headline(entropy: float, unit: str | None, digits: int = 5) -> str:
    """No entropy is negative."""
    if entropy < 0:
        return f"none: the band shrinks, at {-entropy:.2g} {per(unit)}"
    return f"{entropy:.{digits}g} {per(unit)}"


class Printed(Judged, Tabular):
    """Prints as a table, in a terminal and in a notebook."""

    def _rows(self) -> list[tuple[str, str]]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return as_table(self._rows())

    def _repr_html_(self) -> str:
        import html

        cell = '<{0} style="text-align:left">{1}</{0}>'
        rows = (
            f"<tr>{cell.format('th', html.escape(name))}{cell.format('td', html.escape(text))}</tr>"
            for name, text in self._rows()
        )
        return f"<table>{''.join(rows)}</table>"


def rows_of(report: Printed) -> list[tuple[str, str]]:
    return report._rows()


def as_table(rows: list[tuple[str, str]]) -> str:
    width = max(len(name) for name, _ in rows)
    return "\n".join(f"{name:<{width}}  {printable(text)}" for name, text in rows)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Growth(Printed):
    """A growth curve and the rate fitted to it.

    Attributes:
        measure: "weight", "length" or, from a record, "crossings".
        log_weights: The natural logarithm of the total weight, or crossings, at each time.
        tracks: How many tracks took part.
        collisions: How many times two points met.
        findings: What was found in the data and done to them, each a `Finding`. `reliable`,
            `warnings` and `notes` follow from these.
    """

    _line: Line
    measure: str
    times: Array
    time_unit: str | None
    log_weights: Array
    tracks: int
    collisions: int
    findings: list[Finding] = field(default_factory=list)
    warnings: list[str] = field()
    notes: list[str] = field()
    _cause: str | None = None
    _rise: float | None = None  # of the rate from a quarter of the tracks, if that was measured
    _tracers: int = 0  # how many were carried at once, if they stand for tracks
    _plane: Plane = FLAT

    @property
    def entropy(self) -> float:
        """The slope of the natural logarithm of the measure, per unit of `times`."""
        return self._line.slope

    @property
    def fit_interval(self) -> tuple[float, float]:
        """The 95% least-squares interval of that slope, as in the paper.

        It is far narrower than the estimate's uncertainty, which `etec.check` gives.
        """
        return self._line.interval

    @property
    def fit_window(self) -> tuple[float, float]:
        """The first and last time fitted."""
        return self._line.window

    @property
    def log_measure(self) -> Array:
        """The series that was fitted."""
        return self.log_weights

    @property
    def finite_time_rate(self) -> float:
        """The growth over the whole series, per unit time: exact for the data, however short.

        Compare it only between records of equal length and number of tracks.
        """
        logs, span = self.log_measure, float(self.times[-1]) - float(self.times[0])
        return (float(logs[-1]) - float(logs[0])) / span if span else math.nan

    def rates(self, window: float | None = None) -> Array:
        """The rate round each of `times`, over a window this long; NaN where that does not fit.

        By default the window is an eighth of the series.
        """
        span = float(self.times[-1] - self.times[0])
        if window is not None and not positive(window, "window") < span:
            raise InputError(
                f"window={window} must be shorter than the series, which spans {span:g}"
            )
        return local_rates(self.times, self.log_measure, window or span / 8)

    def to_dict(self) -> dict[str, Any]:
        """The summary, as plain values."""
        return {
            "entropy": self.entropy,
            "finite_time_rate": self.finite_time_rate,
            "rise": self._rise,
            "time_unit": self.time_unit,
            "measure": self.measure,
            "fit_interval": list(self.fit_interval),
            "fit_window": list(self.fit_window),
            "tracks": self.tracks,
            "frames": len(self.times),
            **span_values(self.times[0], self.times[-1], self._plane.epoch),
            "collisions": self.collisions,
            **self._judgement(),
        }

    def _series(self) -> Columns:
        return {"log_crossings": Column(self.log_weights, "logarithm of the crossings")}

    def _columns(self) -> Columns:
        rates = Column(self.rates(), "rate over an eighth of the series", rate_unit(self.time_unit))
        times = time_columns(self.times, self.time_unit, self._plane)
        return {**times, **self._series(), "rate": rates}

    def _headline(self) -> str:
        return headline(self.entropy, self.time_unit)

    def _for_a_short_record(self) -> list[tuple[str, str]]:
        if not is_too_short(self):
            return []
        text = (
            f"{self.finite_time_rate:.3g} {per(self.time_unit)} over the whole record. That is "
            "exact for these tracks; compare it only with records of equal length and number."
        )
        return [("finite-time rate", text)]

    def _of_the_rise(self) -> list[tuple[str, str]]:
        if self._rise is None:
            return []
        text = f"{self._rise:+.0%} from a quarter of the {'tracers' if self._tracers else 'tracks'}"
        if math.isnan(self._rise):
            text = "too few tracks to tell, so the flow's entropy may be far higher"
            text += f"; {OWN_NUMBER}" * (getattr(self, "motion", None) != FLOW)
        return [
            ("rise", next((f.message for f in self.findings if f.code == "still_rising"), text))
        ]

    def _details(self) -> list[tuple[str, str]]:
        return []

    def _rows(self) -> list[tuple[str, str]]:
        (low, high), (start, end) = self.fit_interval, self.fit_window
        span = span_text(self.times[0], self.times[-1], self._plane.epoch)
        return [
            ("verdict", self._verdict()),
            *self._for_a_short_record(),
            ("entropy", self._headline()),
            *self._of_the_rise(),
            ("measure", f"{MEASURE_NAMES[self.measure]}, fitted over t = {start:g} to {end:g}"),
            ("fit interval", f"{low:.5g} to {high:.5g} (95% least squares, not the uncertainty)"),
            ("data", f"{self.tracks} tracks, {len(self.times)} frames, {span}"),
            *self._details(),
            *remarks(self, ["still_rising"]),
        ]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Growth):
    """The outcome of `etec.run`: everything in `Growth`, and the band.

    Attributes:
        band: The band at the last frame.
        snapshots: The band at the frames asked for, by frame number.
        log_lengths: The natural logarithm of the length at each time; None if not measured.
        events: Counts of "core", "outer" and "combined" collapses, "births", "deaths" and
            "collisions".
        is_lower_bound: False if points came or went, which makes the entropy an estimate.
        stopped: When and why the series ends before the data do; None if it does not.
        view: "open" or "closed". In an open view the entropy is the rate at which lines stretch
            while they are in view, and the band, its weights and its lengths are those of the
            latest web.
        outflow: The rate at which band leaves the view; 0 in a closed one.
        entropy_range: The growth that stays in view, and the entropy, if the stretching in view
            may be undone outside it; otherwise None.
        motion: "smooth flow" if neighbours move alike; "individuals" if not, which includes tracks
            too sparse for their flow; None if etec cannot tell.
        web_times: When each web was laid. A closed view has only the first.
    """

    band: Band
    snapshots: dict[int, Band]
    log_lengths: Array | None
    events: dict[str, int]
    is_lower_bound: bool
    stopped: str | None
    _total_limbs: Array
    _total_ends: Array
    outflow: float = 0.0
    motion: str | None = None
    _webs: Webs | None = None
    _aground: float = 0.0  # the share of the outflow

    @property
    def view(self) -> str:
        return "open" if self._webs else "closed"

    @property
    def entropy_range(self) -> tuple[float, float] | None:
        floors = (each.values["floor"] for each in self.findings if each.code == "may_be_undone")
        return next(((floor, self.entropy) for floor in floors), None)

    @property
    def web_times(self) -> Array:
        return self.times[self._webs.starts if self._webs else [0]]

    @cached_property
    def total_weights(self) -> list[int]:
        """The total weight at each time, exactly."""
        raw = self._total_limbs.astype("<u8").tobytes()
        bounds = pairwise([0, *(8 * self._total_ends).tolist()])
        return [int.from_bytes(raw[start:stop], "little") for start, stop in bounds]

    @property
    def coverage(self) -> float:
        """The share of the last frame's points that the band touches."""
        return self.band.coverage

    @property
    def log_measure(self) -> Array:
        """The series that was fitted. In an open view it sums the growth of web after web."""
        if self._webs:
            return self._webs.logs
        if self.measure == "length" and self.log_lengths is not None:
            return self.log_lengths
        return self.log_weights

    def to_dict(self) -> dict[str, Any]:
        return {
            **super().to_dict(),
            "total_weight": self.total_weights[-1],
            "coverage": self.coverage,
            "events": self.events,
            "is_lower_bound": self.is_lower_bound,
            "stopped": self.stopped,
            "view": self.view,
            "meaning": IN_VIEW if self._webs else "the rate at which the band grows",
            "motion": self.motion,
            "entropy_range": self.entropy_range and list(self.entropy_range),
            "outflow": self.outflow,
            "outflow_aground": self.outflow * self._aground,
            "webs": len(self.web_times),
        }

    def _series(self) -> Columns:
        series = {"log_weight": Column(self.log_weights, "logarithm of the total weight")}
        if self.log_lengths is not None:
            series["log_length"] = Column(self.log_lengths, "logarithm of the length")
        if self._webs:
            series["log_stretch"] = Column(self.log_measure, "logarithm of the stretching in view")
            series["web"] = Column(self.web_times.searchsorted(self.times, "right") - 1, "web")
        return series

    def _headline(self) -> str:
        text = super()._headline() + f": {IN_VIEW}" * (self.view == "open" and self.entropy >= 0)
        return text + in_all(self)

    def _details(self) -> list[tuple[str, str]]:
        if not len(self.band.edges):
            return [("band", "lost")]
        digits = self.log_weights[-1] / math.log(10)
        total = str(self.total_weights[-1]) if digits < 15 else f"10^{digits:.1f}"
        rows = [("band", f"total weight {total}, touching {self.coverage:.0%} of the points")]
        if self._webs:
            view = describe_view(self._webs, self.outflow, self._aground, self.time_unit)
            rows.insert(0, ("view", view))
        return [("motion", "neighbours move alike, as in a smooth flow")] * (
            self.motion == FLOW
        ) + rows


def in_all(result: Result) -> str:
    if not (result.reliable and (ends := result.entropy_range)):
        return ""
    return ". The whole flow's may be from {:.2g} to {:.2g}.".format(*ends)


def webs_of(result: Growth) -> Webs | None:
    return result._webs if isinstance(result, Result) else None


def plane_of(found: Any) -> Plane:
    """Of any result, or a band."""
    return cast(Plane, found._plane)


def cause_of(found: Any) -> str | None:
    """Why a result, or the result that a band is from, is not reliable."""
    return cast("str | None", found._cause)


def is_too_short(result: Growth) -> bool:
    """For an entropy, with nothing worse wrong, so that it has a finite-time rate to give."""
    code = (first := first_serious(result.findings)) and first.code
    return code == "too_little_stretching" and math.isfinite(result.finite_time_rate)
