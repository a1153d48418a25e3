"""Finds the id, the time and the position from the numbers alone."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, pairwise

import numpy as np
import pandas as pd

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._io import likeness
from etec._io.options import Clock, Request
from etec._io.parsing import cells
from etec._io.parsing.names import plain
from etec._io.tables.clocks import read_clock
from etec._io.tables.table import Table

MOST_COLUMNS = 64  # that are tried
MOST_STRIDE = 0.5
RIVAL = 2.5  # times the least stride
_MEASURE = re.compile("area|size|mass|radius|diam|perim|width|height|intens|angle|speed|temp")


@dataclass(frozen=True)
class Guess:
    id: int
    time: int
    places: list[int]  # every column that could be a coordinate, x and y first
    stride: float
    repeats: float
    pairing: likeness.Pairing

    @property
    def columns(self) -> dict[str, int]:
        return {"id": self.id, "time": self.time} | dict(zip("xy", self.places, strict=False))

    @cached_property
    def rank(self) -> tuple[float, ...]:
        """Lowest is best: a clock that all share, then the fewest tracks, then the most times,
        and a time before a count of frames."""
        tried = self.pairing
        return (
            tried.is_sparse,
            self.repeats > 0.01,
            -(tried.is_shared + tried.is_regular),
            not tried.is_ordered,
            tried.track.max(),
            -len(pd.unique(tried.time)) if tried.is_shared else tried.starts_together,
            np.median(np.subtract(*(tried.time[rows] for rows in tried.steps))) == -1,
        )


class Guesser:
    """`given` are the columns already settled, `xy` the position and `clock` the time if they
    are, and `taken` columns that have other roles."""

    def __init__(
        self,
        table: Table,
        given: dict[str, int],
        xy: tuple[Array, Array] | None = None,
        taken: Iterable[int] = (),
        clock: Clock | None = None,
        dayfirst: bool | None = None,
    ) -> None:
        table.complete()
        self.table, self.given, self.xy = table, given, xy
        self.clock, self.dayfirst = clock, dayfirst
        own = len(table.own_names)
        tried = [*range(min(own, MOST_COLUMNS)), *range(own, len(table.names))]
        self.free = [k for k in tried if k not in {*taken, *given.values()}]
        self.numbers = {
            k: table.any_numbers(k)
            for k in {*self.free, *given.values()}
            if k not in table.faults and cells.is_number(table.first_cell(k))
        }

    def _choices(self, role: str) -> list[int]:
        return [self.given[role]] if role in self.given else self.free

    def _ids(self) -> Iterator[tuple[int, Array]]:
        for k in self._choices("id"):
            values = self.numbers.get(k, np.zeros(1))
            with np.errstate(invalid="ignore"):
                if "id" not in self.given and (values % 1 > 0).any():
                    continue
            track, distinct = pd.factorize(self.table.columns[k])
            if "id" in self.given or 2 <= len(distinct) <= len(track) / 2:
                yield k, track

    @cached_property
    def _times(self) -> dict[int, Array]:
        if self.clock:
            return {self.given["time"]: self.clock.values}
        times = {k: self.numbers[k] for k in self._choices("time") if k in self.numbers}
        for k in set(self._choices("time")) - set(times):
            if re.search(r"\d[-:/. ]", str(self.table.first_cell(k))):
                with suppress(InputError):
                    times[k] = read_clock(self.table, k, Request(dayfirst=self.dayfirst)).values
        return times

    def guesses(self) -> list[Guess]:
        """Those that look like tracks, the best first."""
        found = []
        for column, track in self._ids():
            rows = likeness.sampled_rows(track)
            tried = {
                k: likeness.Pairing(track, t, rows) for k, t in self._times.items() if k != column
            }
            for k, pairing in tried.items():
                if "time" not in self.given and not _may_be_time(pairing):
                    continue
                places = [] if self.xy else self._places(pairing, tried, {column, k})
                xy = self.xy or [self.numbers[place] for place in places[:2]]
                if len(xy) == 2:
                    stride, repeats = pairing.stride(*xy), pairing.repeats(xy[0] + xy[1])
                    if (
                        stride < MOST_STRIDE
                        and repeats < 2 * likeness.FEW
                        and pairing.overlap > 1.2
                    ):
                        found.append(Guess(column, k, places, stride, repeats, pairing))
        least = min((guess.stride for guess in found), default=0)
        found = [guess for guess in found if guess.stride <= RIVAL * least + 0.01]
        found.sort(key=lambda g: (g.rank, self._is_a_measure(g.id), g.id, g.time))
        swapped = [g for g in found if (g.id, g.time) == (found[0].time, found[0].id)]
        if swapped and swapped[0].stride < found[0].stride:
            return swapped + [guess for guess in found if guess is not swapped[0]]
        return found

    def _is_a_measure(self, column: int) -> bool:
        """A track's length may tell tracks apart as well as its name does."""
        return (
            self.table.has_header and column in self.numbers and column < len(self.table.own_names)
        )

    def _places(
        self, pairing: likeness.Pairing, tried: dict[int, likeness.Pairing], used: set[int]
    ) -> list[int]:
        before, after = pairing.steps
        strides = {}
        for k, values in sorted(self.numbers.items()):
            if k in used or k >= len(self.table.own_names) or len(before) < 4:
                continue
            with np.errstate(all="ignore"):
                steps = values[after] - values[before]
            is_flag = len(np.unique(values[before])) <= min(4, len(before) / 10)
            if (
                (np.abs(steps) > 0).any()
                and not is_flag
                and not (k in tried and _counts(tried[k], steps))
            ):
                strides[k] = pairing.stride(values)
        smooth = sorted(stride for stride in strides.values() if stride < likeness.LONG)
        limit = min(likeness.LONG, 10 * smooth[1] + 0.01) if smooth[1:] else 0
        places = [k for k, stride in strides.items() if stride <= limit]
        rates = {
            rate
            for pair in combinations(places[:8], 2)
            for place, rate in (pair, pair[::-1])
            if _is_rate_of(self.numbers[rate], self.numbers[place], pairing)
        }
        places = [k for k in places if k not in rates] if len(places) - len(rates) > 1 else places
        places = self._pair_first(places, pairing)
        named = [self.given[axis] for axis in "xy" if axis in self.given]
        return named + [k for k in places if k not in named]

    def _pair_first(self, places: list[int], pairing: likeness.Pairing) -> list[int]:
        """Puts last what is named as something else, or alone moves unlike the other two."""
        places = sorted(places, key=lambda k: bool(_MEASURE.search(plain(self.table.names[k]))))
        columns = [self.numbers[k] for k in places]
        alike = [pairing.move_alike(*pair) for pair in pairwise(columns)] if places[2:3] else []
        return places[1:] + places[:1] if alike == [False, True] else places


def _may_be_time(pairing: likeness.Pairing) -> bool:
    return pairing.is_ordered or (pairing.is_regular and pairing.is_shared)


def _counts(pairing: likeness.Pairing, steps: Array) -> bool:
    """Whether a column is another clock, or the number of the row."""
    if max(np.mean(steps > 0), np.mean(steps < 0)) < 1 - likeness.FEW:
        return False
    values = pairing.time
    with np.errstate(all="ignore"):
        return pairing.is_shared or bool(np.mean(np.diff(values[:1000]) == 1) > 0.5)


def _is_rate_of(rate: Array, place: Array, pairing: likeness.Pairing) -> bool:
    before, after = pairing.steps
    with np.errstate(all="ignore"):
        speed = (place[after] - place[before]) / (pairing.time[after] - pairing.time[before])
        mean = rate[after] + rate[before]
        known = np.isfinite(speed + mean)
        speed, mean = speed[known], mean[known]
        return bool(
            speed @ mean > 0.95 * np.sqrt(speed @ speed) * np.sqrt(mean @ mean) > 0
            and np.corrcoef(speed, mean)[0, 1] > 0.95
        )
