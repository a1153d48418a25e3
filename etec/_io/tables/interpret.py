"""Decides whether a table is long or wide."""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._base.findings import codes_of
from etec._base.options.conditions import chosen, no_such, outcome
from etec._io import likeness
from etec._io.options import Fixes, Grid, Request
from etec._io.parsing.names import find_column, paired_columns
from etec._io.tables import poses, wide
from etec._io.tables.blocks import in_blocks
from etec._io.tables.boxes import sides_in, with_usual_names
from etec._io.tables.guess import MOST_COLUMNS, Guesser
from etec._io.tables.long import from_long, given_columns
from etec._io.tables.suggest import options_for
from etec._io.tables.table import Roles, Table, candidates, names_a_time, with_vectors_apart


def has_pairs(names: list[Any], request: Request) -> bool:
    """Whether the names are of several tracks, or of several body parts."""
    roles = candidates(names, request)
    return (
        request.x is None
        and not ("x" in roles and "id" in roles)
        and not ("id" in roles and sides_in(names)[0] is not None)
        and len(paired_columns(names)) > 1
    )


def needed_columns(names: list[Any], request: Request) -> set[int] | None:
    """Those to read first; None if the names do not settle it."""
    roles = candidates(names, request)
    if {"id", "x", "y"} <= roles.keys() and names_a_time(roles) and not request.where:
        return {k for columns in roles.values() for k in columns}
    return None


def interpret(table: Table, request: Request) -> Fixes | Grid:
    if not len(table):
        raise InputError("the table has no rows")
    table = with_usual_names(with_vectors_apart(table, request), request)
    if request.where:
        kept = np.flatnonzero(chosen(request.where, partial(cells_of, table)))
        request.note(outcome(request.where, len(kept), len(table)))
        table = table.take(kept)
    before = request.trial()
    try:
        return _as_it_stands(table, request)
    except InputError:
        for blocks in in_blocks(table, before):
            trial = before.trial()
            with suppress(InputError):
                found = _as_it_stands(blocks, trial)
                if isinstance(found, Fixes) and "not_tracks" not in codes_of(trial.log.findings):
                    request.adopt(trial)
                    return found
        raise


def cells_of(table: Table, name: str) -> Array:
    table.complete()
    column = find_column(name, table.names)
    if column is None and name in "xyz":
        column = next(iter(candidates(table.names, Request()).get(name, [])), None)
    if column is None:
        raise no_such(name, table.names)
    return np.asarray(table.columns[column].to_numpy())


def _as_it_stands(table: Table, request: Request) -> Fixes | Grid:
    if poses.has_levels(table.names):
        return poses.from_levels(table, request)
    roles = candidates(table.names, request)
    given = given_columns(table, roles, request)
    table.drop_summary(request)
    if not table.has_header and not {"x", "y"} <= given.keys():
        return _from_bare(table, roles, given, request)
    is_unnamed = not roles.keys() & {"id", "x", "y"} and not paired_columns(table.own_names)
    if is_unnamed and len(table.own_names) % 2:  # a title, or names of no known kind
        trial = request.trial()
        if (found := wide.from_bare(table, trial)) and found[1] < likeness.LONG:
            request.adopt(trial)
            return found[0]
    if has_pairs(table.own_names, request) and not _rows_are_animals(table, roles, request):
        return wide.from_named(table, roles, request)
    return from_long(table, roles, request)


def _rows_are_animals(table: Table, roles: Roles, request: Request) -> bool:
    if request.id is not None or "instance.score" in table.names:
        return True
    clocks = [*roles.get("frame", []), *roles.get("time", []), *roles.get("date parts", [])]
    if len(clocks) == 1 or "frame" in roles:
        return bool(
            table.columns[clocks[0]].nunique() < 0.6 * len(table) and ("id" in roles or table.added)
        )
    return False


def _from_bare(table: Table, roles: Roles, given: dict[str, int], request: Request) -> Fixes | Grid:
    count, as_wide = len(table.own_names), request.trial()
    found = None if "id" in given else wide.from_bare(table, as_wide)
    guesses = (
        []
        if found and count > MOST_COLUMNS
        else Guesser(table, given, dayfirst=request.dayfirst).guesses()
    )
    if guesses and (not found or guesses[0].pairing.is_shared or not found[1] < likeness.SHORT):
        best = guesses[0]
        rivals = [
            g
            for g in guesses
            if (g.id, g.time) == (best.time, best.id) and g.stride < 1.3 * best.stride
        ]
        if rivals:
            raise InputError(
                "the table has no header, and its numbers do not say which column is the id and "
                f"which the time; choose with {options_for(table, best.columns)} or "
                f"{options_for(table, rivals[0].columns)}"
            )
        return from_long(table, roles, request, best)
    if found:
        request.adopt(as_wide)
        return found[0]
    if table.faults:
        raise InputError(next(iter(table.faults.values())))
    raise InputError(
        f"the table has {count} columns and no header, and no choice of them looks like tracks, "
        "with one row for each id and time and short steps; nor is it a wide table (t x1 y1 x2 "
        "y2 x3 y3 ...). If it does hold tracks, give the columns' numbers from 0 with id=, time=, "
        "x= and y= (--id, --time, --x and --y)"
    )
