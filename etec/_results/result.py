"""What a run returns."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, cast

from etec._base.arrays import Array
from etec._base.dates import span_values
from etec._base.errors import InputError
from etec._base.findings import Finding, codes_of, first_serious
from etec._base.options.forms import plain
from etec._results.answer import ENTROPY, FINITE_TIME, IN_VIEW, Answer, Source, phase_rate
from etec._results.fit import Line, mean_rate
from etec._results.openness import describe_view
from etec._results.phases import Phase
from etec._results.printed import TOO_SHORT, Printed, Rows, is_only_short
from etec._results.snapshot import Band
from etec._results.trend import local_rates
from etec._results.webs import Webs
from etec._tracks.export import Column, Columns, rate_unit, time_columns
from etec._tracks.plane import FLAT, Plane
from etec._tracks.validate import positive

MEASURE_NAMES = {
    "weight": "total weight",
    "length": "length",
    "crossings": "crossings of the Delaunay edges",
}
FLOW, INDIVIDUALS = "smooth flow", "individuals"
IN_VIEW_MEANS = "the rate at which lines stretch while in view, and no strict bound"
ROUNDING = 1e-12  # of a logarithm; a band that changes less has not changed


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Growth(Printed):
    """A growth curve, and the rate fitted to it. `etec.growth` and a `Record` make one.

    Attributes
    ----------
    measure : str
        What grew: "weight", "length" or, from a record, "crossings".
    times : array
        The time of each frame.
    time_unit : str or None
        The unit of `times`, such as "second"; every rate is per this unit.
    log_weights : array
        The natural logarithm of the total weight, or of the crossings, at each time.
    tracks : int
        How many tracks took part.
    collisions : int
        How many times two points met.
    findings : list of Finding
        What was found in the data, and done to them. `reliable`, `warnings` and `notes` follow from
        these.

    Examples
    --------
    >>> import etec
    >>> tracks = etec.flows.Cavity().trajectories(100, duration=10, seed=0)
    >>> etec.growth(tracks).measure
    'crossings'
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
    _tracers: int = 0  # how many were advected at once, if they stand for tracks
    _plane: Plane = FLAT
    _margins: tuple[float, ...] | None = None  # of the entropy, the finite-time rate, any phases
    _source: Source | None = None

    @property
    def entropy(self) -> float:
        """The slope of the natural logarithm of the measure, per unit of `times`."""
        return self._line.slope

    @property
    def interval(self) -> tuple[float, float] | None:
        """The entropy less and plus its uncertainty; None unless that was measured.

        Other tracks in the same flow would give a mean in it, 19 times in 20. It does not cover
        errors in the tracks, nor the gap between a lower bound and the flow's own entropy.
        """
        return self._within(self.entropy, 0)

    @property
    def finite_time_interval(self) -> tuple[float, float] | None:
        """The same for `finite_time_rate`."""
        return self._within(self.finite_time_rate, 1)

    def _within(self, rate: float, k: int) -> tuple[float, float] | None:
        return (rate - self._margins[k], rate + self._margins[k]) if self._margins else None

    @property
    def phases(self) -> list[Phase]:
        """The spans of steady rate, in order. A steady record has one, whose rate is `entropy`."""
        first, last = self.times[[0, -1]].tolist()
        found = next((each.values for each in self.findings if each.code == "phases"), None)
        if found is None:
            return [Phase(first, last, self.entropy, self.interval)]
        ends = pairwise([first, *(start for start, _ in found["spans"][1:]), last])
        return [
            Phase(start, end, rate, self._within(rate, k))
            for k, ((start, end), rate) in enumerate(zip(ends, found["rates"], strict=True), 2)
        ]

    @property
    def fit_interval(self) -> tuple[float, float]:
        """The 95% least-squares interval of that slope, as in the paper.

        It is far narrower than the uncertainty, which is `interval`.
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
        return mean_rate(self.times, self.log_measure)

    def rates(self, window: float | None = None) -> Array:
        """Follows the rate through time.

        Parameters
        ----------
        window : float, optional
            The length of time over which each rate is taken. By default an eighth of the record.

        Returns
        -------
        array
            The rate round each of `times`; NaN where the window does not fit.
        """
        span = float(self.times[-1] - self.times[0])
        if window is not None and not positive(window, "window") < span:
            raise InputError(
                f"window={window} must be shorter than the series, which spans {span:g}"
            )
        return local_rates(self.times, self.log_measure, window or span / 8)

    def to_dict(self) -> dict[str, Any]:
        """Sums it up in plain values, as `--json` prints them.

        Returns
        -------
        dict
            The rates and their intervals, what was measured, the verdict and the findings.
        """
        return {
            "answer": self._answer(),
            "entropy": self.entropy,
            "interval": self.interval and list(self.interval),
            "finite_time_rate": self.finite_time_rate,
            "finite_time_interval": self.finite_time_interval and list(self.finite_time_interval),
            "phases": [plain(vars(phase)) for phase in self.phases],
            "rise": self._rise,
            "time_unit": self.time_unit,
            "length_unit": self._plane.units.length,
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

    def _answer(self) -> str:
        return str(answer_of(self))

    def _standing(self) -> tuple[str, str]:
        if "tracers" in codes_of(self.findings):
            return ", as an estimate", "it rests on virtual tracers, so it is no strict lower bound"
        return ", as a lower bound", "the flow mixes at least this fast, and no error matters"

    def _read(self) -> str:
        start, end = self.times[[0, -1]].tolist()
        source = self._source or Source(self.tracks, 0, len(self.times), start, end)
        return source.described(self._plane, start, end)

    def _opening(self, in_command: bool) -> list[str]:
        lines, answer = super()._opening(in_command), answer_of(self)
        if self.time_unit == "frame":
            lines[-1] += f" For a rate per second, give {'--fps RATE' if in_command else 'fps='}."
        if self._margins is None and answer.has_number:
            advice = "leave out --quick" if in_command else "use etec.run(..., uncertainty=True)"
            lines.append(f"The uncertainty was not measured; for a ±, {advice}.")
        elif math.isinf(answer.margin) and answer.has_number:
            lines.append("There are too few tracks or frames for a ±.")
        return lines

    def _details(self) -> Rows:
        units, margins = self._plane.units, self._margins or (math.nan, math.nan)
        whole = f"{units.rate(self.finite_time_rate, margins[1])}, from the first frame to the last"
        rows = [("finite-time rate", whole)]
        if not math.isnan(self.entropy):
            fitted = (
                f"{MEASURE_NAMES[self.measure]} of the band, over {units.between(*self.fit_window)}"
            )
            spread = (
                f"{units.rates(*self.fit_interval, 5)} (least squares; far narrower than the ±)"
            )
            slope = units.rate(self.entropy, digits=5)
            rows = [("slope", slope), ("fitted to", fitted), ("fit interval", spread), *rows]
        for phase in self.phases if len(self.phases) > 1 else ():
            when = self._plane.span_text(phase.start, phase.end)
            rows.append(("phase", f"{phase_rate(phase, units)}, over {when}"))
        if self._rise is not None:
            points, share = "tracers" if self._tracers else "tracks", 1 / (1 + self._rise)
            change = (
                f"a quarter of them gives {'at most ' * (share < 0.02)}{share:.0%} of the slope"
            )
            rows.append((f"number of {points}", "too few" if math.isnan(share) else change))
        return rows


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Growth):
    """The outcome of `etec.run`: everything in `Growth`, and the band.

    Attributes
    ----------
    band : Band
        The band at the last frame.
    snapshots : dict of Band
        The band at the frames asked for, by frame number.
    log_lengths : array or None
        The natural logarithm of the band's length at each time; None if it was not measured.
    events : dict of int
        Counts of "core", "outer" and "combined" collapses of triangles, and of "births", "deaths"
        and "collisions".
    is_lower_bound : bool
        False if points came or went, or were virtual, which makes the entropy an estimate.
    stopped : str or None
        When and why the growth curve ends before the data do; None if it does not.
    outflow : float
        The rate at which band leaves the view; 0 in a closed one.
    motion : str or None
        "smooth flow" if neighbours move alike; "individuals" if not, which includes tracks too
        sparse for their flow; None if etec cannot tell.

    Examples
    --------
    >>> import etec
    >>> tracks = etec.flows.Cavity().trajectories(100, duration=10, seed=0)
    >>> result = etec.run(tracks, uncertainty=True)
    >>> low, high = result.interval
    >>> low < result.entropy < high
    True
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
        """ "closed", or "open" if band that left the view was not counted as lost.

        In an open view the entropy is the rate at which lines stretch while they are in view. The
        band, its weights and its lengths are then those of the latest web.
        """
        return "open" if self._webs else "closed"

    @property
    def entropy_range(self) -> tuple[float, float] | None:
        """From the growth that stays in view to the entropy; None unless they may differ."""
        floors = (each.values["floor"] for each in self.findings if each.code == "may_be_undone")
        return next(((floor, self.entropy) for floor in floors), None)

    @property
    def web_times(self) -> Array:
        """When each web was laid. A closed view has only the first."""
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
            "meaning": IN_VIEW_MEANS if self._webs else "the rate at which the band grows",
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

    def _standing(self) -> tuple[str, str]:
        if self._webs:
            return ", as an estimate for what is in view", "the whole flow's entropy may differ"
        if self.is_lower_bound or "turnover" not in codes_of(self.findings):
            return super()._standing()
        return ", as an estimate", "tracks start and end, so it is no strict lower bound"

    def _details(self) -> Rows:
        rows = super()._details()
        rows += [("motion", "neighbours move alike, as in a smooth flow")] * (self.motion == FLOW)
        if not len(self.band.edges):
            return [*rows, ("band", "lost")]
        if self._webs:
            view = describe_view(self._webs, self.outflow, self._aground, self._plane.units)
            rows.append(("view", view))
        digits = self.log_weights[-1] / math.log(10)
        total = str(self.total_weights[-1]) if digits < 15 else f"10^{digits:.1f}"
        return [
            *rows,
            ("band", f"total weight {total}, touching {self.coverage:.0%} of the points"),
        ]


def margin_of(result: Growth) -> float:
    """Of the entropy; NaN if it was not measured."""
    return result._margins[0] if result._margins else math.nan


def answer_of(result: Growth) -> Answer:
    name, rate, margin = IN_VIEW if webs_of(result) else ENTROPY, result.entropy, margin_of(result)
    if is_too_short(result):
        name, rate = FINITE_TIME, result.finite_time_rate
        margin = result._margins[1] if result._margins else math.nan
    span, stands = float(result.times[-1]) - float(result.times[0]), result.reliable
    rate = 0.0 if abs(rate * span) < ROUNDING else rate
    units, phases = result._plane.units, result.phases if stands else []
    return Answer(name, rate, margin, span, units, stands or is_only_short(result), phases)


def webs_of(result: Growth) -> Webs | None:
    return result._webs if isinstance(result, Result) else None


def plane_of(found: Any) -> Plane:
    """Of any result, or a band."""
    return cast(Plane, found._plane)


def cause_of(found: Any) -> str | None:
    """Why a result is not reliable."""
    return cast("str | None", found._cause)


@dataclass(frozen=True)
class Stamp:
    """What a picture says of a result that is not reliable."""

    text: str
    colour: str = "C3"


def stamp_of(found: Printed | Band) -> Stamp | None:
    if found._is_only_short if isinstance(found, Band) else is_only_short(found):
        return Stamp(TOO_SHORT, "0.35")
    return None if found._cause is None else Stamp(f"NOT RELIABLE: {found._cause}")


def with_stamped_bands(result: Result) -> Result:
    verdict = {"_cause": result._cause, "_is_only_short": is_only_short(result)}
    placed = partial(replace, _plane=result._plane, **verdict)
    snapshots = {frame: placed(band) for frame, band in result.snapshots.items()}
    return replace(result, band=placed(result.band), snapshots=snapshots)


def is_too_short(result: Growth) -> bool:
    """For an entropy, with nothing worse wrong, so that it leads with its finite-time rate."""
    code = (first := first_serious(result.findings)) and first.code
    return code == "too_little_stretching" and math.isfinite(result.finite_time_rate)
