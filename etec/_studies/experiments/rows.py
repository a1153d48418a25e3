"""One row of a table for each of several runs."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from etec._base.findings import NOTE, Finding, first_serious, rules
from etec._results.answer import ENTROPY, FINITE_TIME, IN_VIEW
from etec._results.fit import TRANSIENT
from etec._results.phases import fitted_spans
from etec._results.printed import is_only_short
from etec._results.result import Growth, is_too_short, webs_of
from etec._tracks.export import Column, Columns, Tabular


@dataclass(frozen=True)
class Row:
    """What a table needs of a result, which is far less than its band."""

    verdict: str
    rates: tuple[float, float] = (math.nan, math.nan)  # the entropy, and the finite-time rate
    margins: tuple[float, float] = (math.nan, math.nan)
    tracks: int = 0
    start: float = math.nan
    end: float = math.nan
    time_unit: str | None = None
    measure: str = ""  # empty if the run failed
    is_open: bool = False
    is_short: bool = False
    reliable: bool = False
    stands: bool = False  # at least its finite-time rate does
    findings: list[Finding] = field(default_factory=list)

    @classmethod
    def of(cls, result: Growth) -> Row:
        intervals = result.interval, result.finite_time_interval
        of_entropy, of_whole = ((ends[1] - ends[0]) / 2 if ends else math.nan for ends in intervals)
        return cls(
            result.to_dict()["verdict"],
            (result.entropy, result.finite_time_rate),
            (of_entropy, of_whole),
            result.tracks,
            float(result.times[0]),
            float(result.times[-1]),
            result.time_unit,
            result.measure,
            webs_of(result) is not None,
            is_too_short(result),
            result.reliable,
            result.reliable or is_only_short(result),
            result.findings,
        )

    @classmethod
    def failed(cls, error: BaseException) -> Row:
        return cls(f"Failed: {' '.join(str(error).split()) or 'out of memory'}")

    @property
    def has_failed(self) -> bool:
        return not self.measure

    @property
    def changes_in_fit(self) -> bool:
        settled = self.start + TRANSIENT * (self.end - self.start)
        return any(settled < start < self.end for start, _ in fitted_spans(self.findings)[1:])

    @property
    def codes(self) -> list[str]:
        """Of the findings that are more than a step that was taken."""
        shown = (f for f in self.findings if f.severity != NOTE or rules.TABLE[f.code].is_shown)
        return [finding.code for finding in shown]


def quantity_of(rows: Sequence[Row]) -> str:
    """The one that all of them have."""
    if any(row.is_short and row.stands for row in rows):
        return FINITE_TIME
    return IN_VIEW if any(row.is_open for row in rows) else ENTROPY


def column_of(rows: Sequence[Any], value: Callable[[Any], Any], *described: Any) -> Column:
    return Column(np.array([value(row) for row in rows]), *described)


def rate_columns(rows: Sequence[Row], k: int, name: str, unit: str | None) -> Columns:
    """Of one of the two `rates`, with its interval."""
    rates, margins = np.array([(row.rates[k], row.margins[k]) for row in rows]).T
    interval = "interval" if name == "entropy" else "finite_time_interval"
    return {
        name: Column(rates, name.replace("_", " "), unit),
        f"{interval}_low": Column(rates - margins, "lower end of its 95% interval", unit),
        f"{interval}_high": Column(rates + margins, "upper end of its 95% interval", unit),
    }


def verdict_columns(rows: Sequence[Row], or_short: bool = False) -> Columns:
    return {
        "reliable": column_of(rows, lambda r: r.stands if or_short else r.reliable, "reliable"),
        "findings": column_of(rows, lambda row: " ".join(row.codes), "codes of the findings"),
        "verdict": column_of(rows, lambda row: row.verdict, "verdict"),
    }


def of_rows(named: dict[str, Row], parts: str, spoil_all: bool) -> list[Finding]:
    """Names those that failed or are not reliable, which may `spoil_all`."""
    found, counted = [], {"parts": parts, "total": len(named)}
    if unsound := [name for name, row in named.items() if not (row.stands or row.has_failed)]:
        serious = [f for f in named[unsound[0]].findings if f.code != "too_little_stretching"]
        why = first_serious(serious) or first_serious(named[unsound[0]].findings)
        stands = not spoil_all and any(row.stands for row in named.values())
        values = {"names": unsound, "count": len(unsound), "why": why and why.message}
        found.append(rules.parts_unreliable(stands=stands, **values, **counted))
    if failed := [name for name, row in named.items() if row.has_failed]:
        why_not = named[failed[0]].verdict.removeprefix("Failed: ").rstrip(".")
        found.append(rules.parts_failed(names=failed, count=len(failed), why=why_not, **counted))
    if quantity_of(list(named.values())) == FINITE_TIME:
        short = [name for name, row in named.items() if row.is_short]
        found.append(rules.parts_short(names=short, count=len(short), **counted))
    return found


@dataclass(frozen=True)
class Files(Tabular):
    """What `etec run` saves of several."""

    names: list[str]
    rows: list[Row]

    @classmethod
    def of(cls, ran: list[tuple[str, Growth | BaseException]]) -> Files:
        rows = [Row.of(each) if isinstance(each, Growth) else Row.failed(each) for _, each in ran]
        return cls([name for name, _ in ran], rows)

    def _summary(self) -> dict[str, Any]:
        return {}

    def _columns(self) -> Columns:
        rows = self.rows
        return {
            "file": Column(np.array(self.names), "file"),
            **rate_columns(rows, 0, "entropy", None),
            **rate_columns(rows, 1, "finite_time_rate", None),
            "time_unit": column_of(rows, lambda row: row.time_unit or "", "what rates are per"),
            "tracks": column_of(rows, lambda row: row.tracks, "number of tracks"),
            "duration": column_of(rows, lambda row: row.end - row.start, "duration"),
            "measure": column_of(rows, lambda row: row.measure, "what grew"),
            "open_view": column_of(rows, lambda row: row.is_open, "the rate is only that in view"),
            **verdict_columns(rows),
        }
