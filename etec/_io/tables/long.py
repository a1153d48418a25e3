"""A table with one row for each fix."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NoReturn

import numpy as np
import pandas as pd

from etec._base.arrays import Array
from etec._base.errors import InputError, option
from etec._base.findings import rules
from etec._io import likeness
from etec._io.options import ROLES, Clock, Fixes, Request
from etec._io.parsing import cells
from etec._io.parsing.names import meaning, plain
from etec._io.tables.boxes import from_corner
from etec._io.tables.clocks import named_clock, read_clock
from etec._io.tables.groups import groups_in, of_repeats
from etec._io.tables.guess import Guess, Guesser
from etec._io.tables.lineage import along_parents
from etec._io.tables.places import Place, at_columns, named_place
from etec._io.tables.poses import merge_parts
from etec._io.tables.suggest import ambiguous, options_for
from etec._io.tables.table import FLAG_ROLES, Roles, Table, names_a_time

FLAGS = dict.fromkeys(("true", "t", "yes", "1", "1.0"), 1)
FLAGS |= dict.fromkeys(("false", "f", "no", "0", "0.0"), 0)


@dataclass
class _Reading:
    """One choice of the id and the time."""

    id_column: int
    ids: Array
    track: Array
    time_columns: list[int]
    clock: Clock
    stride: float = 0
    repeats: float = 0
    is_timelike: bool = True
    is_sparse: bool = False

    @cached_property
    def pairing(self) -> likeness.Pairing:
        return likeness.Pairing(self.track, self.clock.values, likeness.sampled_rows(self.track))

    def tried_on(self, place: Place) -> _Reading:
        pairing = self.pairing
        self.stride, self.repeats = pairing.stride(place.x, place.y), pairing.repeats(place.x)
        self.is_timelike = pairing.is_ordered or pairing.is_regular
        self.is_sparse = pairing.is_sparse
        return self

    @property
    def is_sound(self) -> bool:
        is_whole = self.is_timelike and not self.is_sparse
        return is_whole and self.repeats < likeness.FEW and not self.stride > likeness.SHORT

    def is_beaten_by(self, guess: Guess) -> bool:
        if (guess.id, [guess.time]) == (self.id_column, self.time_columns):
            return False
        fewer_repeats = guess.repeats < 0.01 and self.repeats > likeness.FEW
        is_fuller = self.is_sparse and not guess.pairing.is_sparse and guess.stride < likeness.SHORT
        return fewer_repeats or is_fuller or not 2 * guess.stride > self.stride


def given_columns(table: Table, roles: Roles, request: Request) -> dict[str, int]:
    given = {role: asked for role in ROLES if (asked := getattr(request, role)) is not None}
    for role, asked in given.items():
        if role not in roles:
            raise InputError(
                f"no column is called {asked!r}; name one with {option(role)}. "
                f"The columns are {table.listed(range(len(table.names)))}"
            )
    return {role: roles[role][0] for role in given}


def from_long(table: Table, roles: Roles, request: Request, guess: Guess | None = None) -> Fixes:
    """`guess` is of a table with no header."""
    given, depth = given_columns(table, roles, request), roles.get("z", [])
    if guess:
        place = at_columns(table, guess.places[0], guess.places[1], request)
        reading = _guessed(table, guess, given, request)
        depth = [] if "x" in given else _other_places(table, guess, request)
    else:
        place = named_place(table, roles, request) or _refuse(
            table, "x" if "x" not in roles else "y", given
        )
        reading = _named(table, roles, given, place, request)
        if request.x is None and not place.lonlat:
            place.x, place.y = from_corner(table, (place.x, place.y), reading.pairing, request)
        _require_moving(table, place, reading, request)
    named = map(table.listed, ([reading.id_column], reading.time_columns, place.columns))
    with_names = "Took the id from {}, the time from {}, and the position from {}."
    numbered = "Columns, counted from 0: id {}; time {}; position {}."
    request.note((with_names if table.has_header else numbered).format(*named))
    if depth:
        request.note_z(f"the z column {table.listed(depth)}")
    z = table.any_numbers(depth[0]) if depth and not request.ignore_z else None
    fixes = Fixes(
        reading.ids, reading.track, reading.clock, place.x, place.y, place.lonlat, z, True
    )
    request.log.rows = len(table)
    request.state_lengths(*map(table.unit_of, place.columns))
    for column in roles.get("unit", []):
        request.state_lengths(*table.columns[column].unique()[:100])
    used = {reading.id_column, *reading.time_columns, *place.columns, *depth}
    request.log.groups = groups_in(table, used, fixes, reading.id_column > len(table.own_names))
    if reading.repeats > likeness.FEW and "part" not in roles:
        request.log.findings[:0] = of_repeats(table, used, fixes)
    _drop_flagged(fixes, table, roles, request)
    if "part" in roles and not guess:
        merge_parts(fixes, table.columns[roles["part"][0]], request)
    return fixes


def _require_moving(table: Table, place: Place, reading: _Reading, request: Request) -> None:
    """Whole numbers that never change within a track name its well or its tile, if others move."""
    before, after = reading.pairing.steps
    steps = [values[after] - values[before] for values in (place.x, place.y)]
    if request.x is not None or not len(before) or np.any(steps) or (place.x[before] % 1).any():
        return
    given = {"id": reading.id_column, "time": reading.time_columns[0]}
    if guess := next(iter(Guesser(table, given, taken=place.columns).guesses()), None):
        raise InputError(
            f"{table.listed(place.columns)} are whole numbers that never change within a track, so "
            f"they are no position; by the numbers, try {options_for(table, guess.columns)}"
        )


def _refuse(table: Table, role: str, given: dict[str, int], guess: Guess | None = None) -> NoReturn:
    guess = guess or next(iter(Guesser(table, given).guesses()), None)
    advice = f"name one with {option(role)}"
    if guess:
        advice = f"by the numbers, try {options_for(table, guess.columns)}"
    raise InputError(
        f"no column looks like the {role}; {advice}. "
        f"The columns are {table.listed(range(len(table.names)))}"
    )


def _guessed(table: Table, guess: Guess, given: dict[str, int], request: Request) -> _Reading:
    ids, track = cells.to_ids(table.columns[guess.id])
    request.note("The names do not say which column is what, so the numbers decided.")
    lives = np.bincount(track + 1)[1:]
    is_own = guess.time < len(table.own_names) and "time" not in given
    if is_own and guess.pairing.starts_together and lives.min() < 0.9 * lives.max():
        request.add(rules.time_guessed(time=table.listed([guess.time])))
    return _Reading(guess.id, ids, track, [guess.time], read_clock(table, guess.time, request))


def _other_places(table: Table, guess: Guess, request: Request) -> list[int]:
    """Returns the column that is z, if there is just one more."""
    x, y, *others = guess.places
    if others == [y + 1] and y == x + 1:
        return others
    if others:
        options, names = options_for(table, guess.columns), table.listed(others)
        request.add(rules.position_guessed(x=x, y=y, others=names, options=options))
    return []


def _named(
    table: Table, roles: Roles, given: dict[str, int], place: Place, request: Request
) -> _Reading:
    """Goes by the names, unless the numbers speak against them."""
    used, taken = ~(np.isnan(place.x) & np.isnan(place.y)), {*place.columns, *roles.get("z", [])}

    def read_with(column: int) -> _Reading:
        ids, track = cells.to_ids(table.columns[column])
        return _Reading(column, ids, track, *named_clock(table, roles, request, track, used))

    def best_guess(settled: dict[str, int], clock: Clock | None = None) -> Guess | None:
        guesser = Guesser(table, settled, (place.x, place.y), taken, clock, request.dayfirst)
        return next(iter(guesser.guesses()), None)

    if not names_a_time(roles):
        guess = best_guess(given | ({"id": roles["id"][0]} if "id" in roles else {})) or best_guess(
            given
        )
        if guess is None or not _is_a_clock(table, guess):
            _refuse(table, "time", given, guess)
        return _guessed(table, guess, given, request)
    if "id" not in roles:
        columns, clock = named_clock(table, roles, request, np.zeros(len(table), np.int32), used)
        taken.update(columns)
        guess = best_guess({"time": columns[0]}, clock) or _refuse(table, "id", given)
        request.note(f"No name says which column is the id, and {table.listed([guess.id])} fits.")
        return read_with(guess.id)

    reading = _best_of(table, [read_with(k).tried_on(place) for k in _distinct(table, roles["id"])])
    if reading.pairing.holes and "id" not in given:
        table.complete()
        for k in (k for k, name in enumerate(table.own_names) if meaning(name).role == "maybe id"):
            if k not in roles["id"] and not table.columns[k].is_unique:
                other = read_with(k).tried_on(place)
                is_as_good = other.is_sound and not other.stride > 1.2 * reading.stride
                reading = other if is_as_good and not other.pairing.holes else reading
    is_by_row = table.columns[reading.id_column].is_unique
    may_link = (is_by_row or reading.repeats > 0) and "part" not in roles
    if may_link and (linked := along_parents(table, reading.clock.values, place, request)):
        return replace(reading, ids=linked[0], track=linked[1], repeats=0)
    if reading.is_sound or "part" in roles:
        return reading
    if "id" not in given:
        guess = best_guess({"time": reading.time_columns[0]}, reading.clock)
        if guess and guess.id != reading.id_column and reading.is_beaten_by(guess):
            request.note(f"The column {table.listed([reading.id_column])} does not fit as the id.")
            return read_with(guess.id)
    guess = best_guess(given)
    if guess and reading.is_beaten_by(guess) and _is_a_clock(table, guess):
        request.note(f"The column {table.listed(reading.time_columns)} does not fit as the time.")
        return _guessed(table, guess, given, request)
    _judge(table, reading, best_guess({}) if given else guess, request)
    return reading


def _is_a_clock(table: Table, guess: Guess) -> bool:
    """A distance travelled also rises, but tracks do not share its values."""
    is_dated = table.columns[guess.time].dtype.kind not in "fiu"
    is_called = re.search("time|date|frame", plain(table.names[guess.time]))
    return bool(guess.pairing.is_shared or is_dated or is_called)


def _distinct(table: Table, columns: list[int]) -> list[int]:
    """One of each way to group the rows. A column that never repeats only numbers them."""
    if len(columns) == 1:
        return columns
    groupings: dict[bytes, int] = {}
    for k in [k for k in columns if not table.columns[k].is_unique] or columns:
        groupings.setdefault(pd.factorize(cells.to_ids(table.columns[k])[1])[0].tobytes(), k)
    return list(groupings.values())


def _best_of(table: Table, readings: list[_Reading]) -> _Reading:
    once = [reading for reading in readings if reading.repeats < likeness.FEW] or readings
    once = [reading for reading in once if not reading.is_sparse] or once
    least = min(np.nan_to_num(reading.stride, nan=1) for reading in once)
    good = [reading for reading in once if not reading.stride > 2 * least + 0.01]
    good = [reading for reading in good if not reading.pairing.holes] or good
    if len(good) > 1:
        raise ambiguous(table, "id", [reading.id_column for reading in good])
    return good[0]


def _judge(table: Table, reading: _Reading, better: Guess | None, request: Request) -> None:
    is_beaten = better is not None and reading.is_beaten_by(better)
    if is_beaten or reading.stride > likeness.LONG:
        request.add(
            rules.not_tracks(
                id=table.listed([reading.id_column]),
                time=table.listed(reading.time_columns),
                stride=reading.stride if reading.stride > likeness.SHORT else 0,
                better=options_for(table, better.columns) if better and is_beaten else None,
            )
        )


def _drop_flagged(fixes: Fixes, table: Table, roles: Roles, request: Request) -> None:
    for role, unwanted in FLAG_ROLES.items():
        for k in roles.get(role, []):
            codes, found = pd.factorize(table.columns[k])
            flags = [
                FLAGS.get(plain(cell), -1 if cells.is_missing(cell) else None) for cell in found
            ]
            if None in flags or unwanted not in flags:
                continue
            flagged = (np.array([*flags, -1])[codes] == unwanted) & ~np.isnan(fixes.x)
            if flagged.mean() < (1 if role == "lost" else 0.5):  # or it means something else
                why = f"flagged in the column {table.listed([k])}"
                request.lose(int(flagged.sum()), why, empty=None if role == "lost" else False)
                fixes.x = np.where(flagged, np.nan, fixes.x)
                fixes.track = np.where(flagged, -1, fixes.track)
