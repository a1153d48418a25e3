"""`etec.timeline`: a fresh band in each window of time."""

from __future__ import annotations

import math
import re
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from etec._band.run import run
from etec._base.arrays import Array
from etec._base.dates import as_seconds, span_values
from etec._base.errors import EtecWarning, InputError, count_of, warn
from etec._base.options.syntax import with_options
from etec._base.progress import progress_bar
from etec._base.units import SECONDS
from etec._io.parsing.units import known_unit
from etec._results.answer import FINITE_TIME
from etec._results.printed import Printed, Rows
from etec._results.result import cause_of
from etec._studies.experiments.rows import (
    Row,
    column_of,
    of_rows,
    quantity_of,
    rate_columns,
    verdict_columns,
)
from etec._tracks.export import Column, Columns, rate_unit, time_columns
from etec._tracks.plane import Plane
from etec._tracks.validate import positive
from etec.flows._prepare import prepare

MOST_WINDOWS, MOST_LISTED = 10_000, 24
USUAL_WINDOWS = 6
SLACK = 1e-9  # of a step, so that rounding loses neither a window nor a frame at its edge


@dataclass(frozen=True, eq=False, repr=False)
class Timeline(Printed):
    """The rate in one window of time after another. `etec.timeline` makes one.

    Attributes
    ----------
    starts, ends : array
        When each window begins and ends.
    findings : list of Finding
        These name the windows that failed, are not reliable, or are too short for an entropy.

    Examples
    --------
    >>> import etec
    >>> rods = etec.flows.Rods([1, -2]).trajectories(40)
    >>> etec.timeline(rods, window=20).to_dataframe()[["start", "end"]].values.tolist()
    [[0.0, 20.0], [20.0, 40.0]]
    """

    starts: Array
    ends: Array
    _rows: list[Row]
    _plane: Plane

    def __post_init__(self) -> None:
        vars(self)["findings"] = of_rows(self._named(), "windows", spoil_all=False)

    @property
    def times(self) -> Array:
        """The middle of each window."""
        return np.asarray((self.starts + self.ends) / 2)

    @property
    def entropies(self) -> Array:
        """The entropy in each window; NaN where the run failed."""
        return np.array([row.rates[0] for row in self._rows])

    def _named(self) -> dict[str, Row]:
        epoch, units = self._plane.epoch, self._plane.units
        names = (
            f"{epoch.date(start)} to {epoch.date(end)}" if epoch else units.between(start, end)
            for start, end in zip(self.starts.tolist(), self.ends.tolist(), strict=True)
        )
        return dict(zip(names, self._rows, strict=True))

    def to_dict(self) -> dict[str, Any]:
        """Sums it up in plain values, as `--json` prints them.

        Returns
        -------
        dict
            The verdict and the findings, and under "windows" the rows of `to_dataframe`.
        """
        columns = {n: c.values.tolist() for n, c in self._columns().items() if "date" not in n}
        windows = [
            {name: values[k] for name, values in columns.items()}
            | span_values(self.starts[k], self.ends[k], self._plane.epoch)
            for k in range(len(self._rows))
        ]
        own = {"answer": self._answer(), "quantity": quantity_of(self._rows)}
        return {**own, "time_unit": self._plane.units.time, "windows": windows, **self._judgement()}

    def _columns(self) -> Columns:
        rows, unit = self._rows, self._plane.units.time
        return {
            **time_columns(self.times, unit, self._plane),
            "start": Column(self.starts, "start of the window", unit),
            "end": Column(self.ends, "end of the window", unit),
            **rate_columns(rows, 0, "entropy", rate_unit(unit)),
            **rate_columns(rows, 1, "finite_time_rate", rate_unit(unit)),
            "tracks": column_of(rows, lambda row: row.tracks, "number of tracks"),
            **verdict_columns(rows),
        }

    def _answer(self) -> str:
        name, rates, _, stand = series_of(self)
        if not stand.any():
            return f"{name} through time: no window has one to quote"
        low, high = (np.flatnonzero(stand)[pick(rates[stand])] for pick in (np.argmin, np.argmax))
        ends = self._plane.units.rates(rates[low], rates[high])
        return f"{name} through time: {ends}, highest from {list(self._named())[high]}"

    def _standing(self) -> tuple[str, str]:
        if all(row.stands for row in self._rows):
            return ", in every window", "no error that matters was found"
        return f", in {sum(row.stands for row in self._rows)} windows", "the others are marked"

    def _read(self) -> str:
        each = self._plane.units.span(self.ends[0] - self.starts[0])
        return f"Laid a fresh band in {count_of(len(self._rows), 'window')} of {each}."

    def _listed(self) -> Rows:
        _, rates, margins, _ = series_of(self)
        return [
            (name, row.verdict)
            if row.has_failed
            else (
                name,
                self._plane.units.rate(rate, margin) + f"; {row.verdict}" * (not row.stands),
            )
            for (name, row), rate, margin in zip(self._named().items(), rates, margins, strict=True)
        ]

    def _table(self) -> Rows:
        return self._listed() if len(self._rows) <= MOST_LISTED else []

    def _details(self) -> Rows:
        return [] if len(self._rows) <= MOST_LISTED else self._listed()


def series_of(found: Timeline) -> tuple[str, Array, Array, Array]:
    """The quantity that all the windows have: its name, values and ±, and where it stands."""
    rows = found._rows
    k = int((name := quantity_of(rows)) == FINITE_TIME)
    rates, margins = np.array([(row.rates[k], row.margins[k]) for row in rows]).T
    return name, rates, margins, np.array([row.stands for row in rows])


def _as_span(value: Any, name: str, unit: str | None) -> float:
    """A number in the data's unit, or a length of time such as "30 days"."""
    if isinstance(value, np.timedelta64) or hasattr(value, "total_seconds"):
        value = f"{as_seconds([value])[0][0]} s"
    found = re.fullmatch(r"\s*([\d.]+(?:e[-+]?\d+)?)\s*([^\W\d]+)\s*", str(value))
    if not found:
        return positive(value, name)
    own = known_unit(found[2])
    if own != unit and not (own in SECONDS and unit in SECONDS):
        raise InputError(
            f"{name}={value} cannot be converted to the data's unit of time, which is "
            f"{unit or 'not known'}; give a plain number"
        )
    return positive(found[1], name) * (1 if own == unit else SECONDS[own] / SECONDS[unit])  # type: ignore[index]


@with_options
def timeline(
    source: Any,
    times: Any = None,
    *,
    window: Any = None,
    step: Any = None,
    measure: str | None = None,
    view: str = "auto",
    uncertainty: bool = True,
    progress: bool = False,
    **reading: Any,
) -> Timeline:
    """Follows the rate of mixing through time, with a fresh band in each window.

    Parameters
    ----------
    source : Trajectories, array, path, table or flow
        Tracks or a velocity field, as `etec.run` takes them.
    window : float, str or timedelta, optional
        The length of each window: a number in the data's unit, or such as "30 days". By default a
        sixth of the record.
    step : float, str or timedelta, optional
        From the start of one window to that of the next. By default they follow end to end.
    uncertainty : bool, default True
        Whether to measure each window's ±.

    Returns
    -------
    Timeline
        Each window's rate, interval and verdict. `etec.plot.timeline` draws them.

    Raises
    ------
    InputError
        The data or an option cannot be used, in any window.

    Examples
    --------
    >>> import etec
    >>> tracks = etec.flows.Cavity().trajectories(100, duration=20, seed=0)
    >>> etec.timeline(tracks, window=10, step=5).entropies.round(1).tolist()
    [1.0, 1.0, 1.0]
    """
    prepared = prepare(source, times, **reading)
    data = prepared.data
    first, last = data.times[[0, -1]].tolist()
    length = (last - first) / USUAL_WINDOWS
    length = length if window is None else _as_span(window, "window", data.time_unit)
    stride = length if step is None else _as_span(step, "step", data.time_unit)
    if not length > 0 or (count := math.floor((last - first - length) / stride + SLACK) + 1) < 1:
        raise InputError(
            f"the window, {data.units.span(length)}, does not fit in the record, which spans "
            f"{data.units.span(last - first)}"
        )
    if count > MOST_WINDOWS:
        raise InputError(f"that makes {count} windows, and the most is {MOST_WINDOWS}")
    is_complete = not data.provenance.virtual and data.present().min() == len(data.ids)
    measure = measure or ("weight" if is_complete and view != "open" else "length")
    starts, rows = first + stride * np.arange(count), []
    blur = 0 if data.provenance.virtual else SLACK * stride
    with warnings.catch_warnings(), progress_bar(progress, count, "window") as show:
        warnings.simplefilter("ignore", EtecWarning)  # each row has its verdict
        for start in starts.tolist():
            part = prepared.changed(start=start - blur, end=start + length + blur)
            try:
                rows.append(Row.of(run(part, measure=measure, view=view, uncertainty=uncertainty)))
            except InputError as error:
                rows.append(Row.failed(error))
            show(len(rows))
    if all(row.has_failed for row in rows):
        raise InputError(rows[0].verdict.replace("Failed:", "no window can be run:", 1))
    found = Timeline(starts, starts + length, rows, replace(data.plane, coast=None))
    if not found.reliable:
        warn(f"The timeline is not reliable: {cause_of(found)}.")
    return found
