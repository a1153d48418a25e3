"""What `etec.compare` returns."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import count_of
from etec._base.findings import Finding, rules
from etec._base.options.selection import Given
from etec._base.units import Units
from etec._base.wording import plainly
from etec._results.answer import FINITE_TIME
from etec._results.printed import Printed, Rows
from etec._studies.experiments.rows import (
    Row,
    column_of,
    of_rows,
    quantity_of,
    rate_columns,
    verdict_columns,
)
from etec._studies.experiments.statistics import mean_of, pairs_of
from etec._tracks.export import Columns, rate_unit

if TYPE_CHECKING:
    from pandas import DataFrame

LEVEL = 0.05  # of p


@dataclass(frozen=True)
class Entry:
    condition: str
    name: str
    label: str  # with its condition
    measured: Row
    compared: Row


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Printed):
    """The rates of several conditions, and how they differ. `etec.compare` makes one.

    `to_dataframe` has a row for each replicate. Its column "entropy" is the value that was
    compared, and "entropy_as_measured" that of the whole replicate. Both hold the `quantity`.

    Attributes
    ----------
    is_matched : bool
        Whether the replicates were brought to equal density of tracks and equal duration.
    findings : list of Finding
        These name the replicates that failed or are not reliable, and say if there is no p.

    Examples
    --------
    >>> import etec
    >>> movies = [etec.flows.Cavity().trajectories(50, duration=6, seed=k) for k in range(4)]
    >>> etec.compare({"a": movies[:2], "b": movies[2:]}).summary().replicates.tolist()
    [2, 2]
    """

    is_matched: bool
    _entries: list[Entry]
    _units: Units
    _notes: list[Finding] = field(default_factory=list)
    _call: tuple[Any, Given] | None = None  # if the conditions were given as paths

    def __post_init__(self) -> None:
        rows = {each.label: each.compared for each in self._entries}
        found = of_rows(rows, "replicates", spoil_all=True)
        if few := [name for name, values in self._groups().items() if len(values) < 2]:
            stands = all(map(len, self._groups().values()))
            found.insert(
                0 if stands else len(found), rules.few_replicates(stands=stands, names=few)
            )
        spans = [row.end - row.start for row in rows.values() if not row.has_failed]
        if self._k and max(spans) > rules.unequal_durations.ratio * min(spans):
            found.append(rules.unequal_durations(ratio=max(spans) / min(spans)))
        if changing := [name for name, row in rows.items() if row.changes_in_fit]:
            found.append(rules.parts_change(names=changing))
        vars(self)["findings"] = found + self._notes

    @cached_property
    def quantity(self) -> str:
        """The name of what was compared, such as "Topological entropy" or "Finite-time rate"."""
        return quantity_of([each.compared for each in self._entries])

    @property
    def _k(self) -> int:
        return int(self.quantity == FINITE_TIME)

    def _groups(self, which: str = "compared") -> dict[str, Array]:
        groups: dict[str, list[float]] = {}
        for each in self._entries:
            rate = getattr(each, which).rates[self._k]
            groups.setdefault(each.condition, []).extend([rate] * math.isfinite(rate))
        return {name: np.array(values) for name, values in groups.items()}

    def _conditions(self) -> list[dict[str, Any]]:
        found, as_measured = [], self._groups("measured")
        for name, values in self._groups().items():
            mean, margin = mean_of(values)
            rows = [each.compared for each in self._entries if each.condition == name]
            found.append(
                {
                    "condition": name,
                    "replicates": len(values),
                    "entropy": mean,
                    "interval_low": mean - margin,
                    "interval_high": mean + margin,
                    "entropy_as_measured": mean_of(as_measured[name])[0],
                    "not_reliable": sum(not (row.stands or row.has_failed) for row in rows),
                    "failed": sum(row.has_failed for row in rows),
                    "quantity": self.quantity,
                }
            )
        return found

    @cached_property
    def _pairs(self) -> list[dict[str, Any]]:
        return pairs_of(self._groups())

    def summary(self) -> DataFrame:
        """Sums up each condition.

        Returns
        -------
        pandas.DataFrame
            A row for each: how many "replicates" count, their mean as "entropy" with its 95%
            interval, the mean as measured, and how many are "not_reliable" or "failed".
        """
        import pandas as pd

        return pd.DataFrame(self._conditions())

    def differences(self) -> DataFrame:
        """Compares each pair of conditions.

        Returns
        -------
        pandas.DataFrame
            A row for each: the "ratio" of the mean of "condition" to that of "against", with its
            95% interval; and "p", from Welch's test with Holm's correction for the number of
            pairs. p is NaN if a condition has under two replicates.
        """
        import pandas as pd

        return pd.DataFrame(self._pairs)

    def to_dict(self) -> dict[str, Any]:
        """Sums it up in plain values, as `--json` prints them.

        Returns
        -------
        dict
            The three tables as "replicates", "conditions" and "differences"; the verdict and the
            findings.
        """
        columns = {name: column.values.tolist() for name, column in self._columns().items()}
        rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        return {
            "answer": self._answer(),
            "quantity": self.quantity,
            "time_unit": self._units.time,
            "is_matched": self.is_matched,
            "replicates": rows,
            "conditions": self._conditions(),
            "differences": self._pairs,
            **self._judgement(),
        }

    def _columns(self) -> Columns:
        entries, k, unit = self._entries, self._k, self._units.time
        rows, whole = [each.compared for each in entries], [each.measured for each in entries]
        return {
            "condition": column_of(entries, lambda each: each.condition, "condition"),
            "name": column_of(entries, lambda each: each.name, "replicate"),
            **rate_columns(rows, k, "entropy", rate_unit(unit)),
            "tracks": column_of(rows, lambda row: row.tracks, "number of tracks"),
            "duration": column_of(rows, lambda row: row.end - row.start, "duration", unit),
            "entropy_as_measured": column_of(whole, lambda r: r.rates[k], "rate", rate_unit(unit)),
            "tracks_as_measured": column_of(whole, lambda row: row.tracks, "all its tracks"),
            "duration_as_measured": column_of(whole, lambda r: r.end - r.start, "all of it", unit),
            "quantity": column_of(rows, lambda _: self.quantity, "what the rates are"),
            **verdict_columns(rows, or_short=bool(k)),
        }

    def _answer(self) -> str:
        if len(self._pairs) == 1:
            return f"{self.quantity}: {pair_text(self._pairs[0])}"
        differing = sum(pair["p"] < LEVEL for pair in self._pairs)
        if not (tested := sum(not math.isnan(pair["p"]) for pair in self._pairs)):
            return f"{self.quantity}: {len(self._groups())} conditions, and no p"
        counted = f"{differing} of {count_of(tested, 'pair')} of conditions"
        return f"{self.quantity}: {counted} differ{'s' * (differing == 1)} (p < {LEVEL}, corrected)"

    def _standing(self) -> tuple[str, str]:
        return "", "no error that matters was found in the replicates that were compared"

    def _read(self) -> str:
        count = count_of(sum(map(len, self._groups().values())), "replicate")
        if not self.is_matched:
            return f"Compared {count}, as they were measured."
        spans = (each.compared.end - each.compared.start for each in self._entries)
        span = self._units.span(float(np.nanmax(list(spans))))
        return f"Compared {count}, at equal density of tracks and over {span} each."

    def _table(self) -> Rows:
        rows, rate = [], self._units.rate
        for each in self._conditions():
            text = rate(each["entropy"], each["interval_high"] - each["entropy"])
            text += f", from {count_of(each['replicates'], 'replicate')}"
            text += f"; as measured, {rate(each['entropy_as_measured'])}" * self.is_matched
            rows.append((each["condition"], text if each["replicates"] else "no replicate ran"))
        return rows + [("pair", pair_text(pair)) for pair in self._pairs if len(self._pairs) > 1]

    def _details(self) -> Rows:
        def text(row: Row) -> str:
            rate = self._units.rate(row.rates[self._k], row.margins[self._k])
            own = f"{rate}, from {count_of(row.tracks, 'track')}"
            return row.verdict if row.has_failed else own + f"; {row.verdict}" * (not row.stands)

        return [(each.label, text(each.compared)) for each in self._entries]


def pair_text(pair: dict[str, Any]) -> str:
    if math.isnan(pair["ratio"]):
        return f"{pair['condition']} and {pair['against']} have no ratio"
    text = f"{pair['condition']} is {pair['ratio']:#.3g} times {pair['against']}"
    if math.isnan(pair["p"]):
        return f"{text} (no p)"
    ends = f"95% interval {pair['interval_low']:#.3g} to {pair['interval_high']:#.3g}"
    ends = ends if math.isfinite(pair["interval_low"]) else f"{pair['against']} may be 0"
    return f"{text} ({ends}; p = {plainly(pair['p'])})"


def parts_of(found: Comparison) -> tuple[list[Entry], int, Units]:
    """With which of each row's two rates was compared."""
    return found._entries, found._k, found._units


def call_of(found: Comparison) -> tuple[Any, Given] | None:
    return found._call
