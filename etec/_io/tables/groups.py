"""Columns that sort a table's tracks into groups."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd

from etec._base.arrays import Array
from etec._base.findings import Finding
from etec._io.options import Fixes
from etec._io.tables.table import Table
from etec._tracks.groups import Grouping, Groups, overlaid

MOST = 200  # groups


def _label(cell: object) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def _groupings(table: Table, columns: list[int], ids: Array, ends: Array) -> list[Grouping]:
    """`ends` are each track's first row and its last."""
    found = []
    for k in columns:
        codes, cells = pd.factorize(table.columns[k].iloc[ends.ravel()], use_na_sentinel=False)
        first, last = codes.reshape(2, -1)
        if 1 < len(cells) <= min(MOST, len(ids) / 2) and (first == last).all():
            is_file = k >= len(table.own_names)
            labels, name = np.array([_label(cell) for cell in cells])[first], str(table.names[k])
            found.append(Grouping(None if is_file else name, ids, labels))
    return found


def _later(reread: Callable[[], Table], *of: Array, columns: list[int]) -> list[Grouping]:
    table = reread()
    return _groupings(table, columns, *of) if len(table) > of[1].max() else []


def groups_in(table: Table, used: set[int], fixes: Fixes, ids_restart: bool) -> Groups | None:
    own = len(table.own_names)
    spare = [k for k in range(own + bool(table.added)) if k not in used]
    if not (spare and len(fixes.ids) > 1):
        return None
    ends, rows = np.zeros((2, len(fixes.ids) + 1), np.int64), np.arange(len(fixes.track))
    ends[0, fixes.track[::-1]], ends[1, fixes.track] = rows[::-1], rows
    ends, unread = ends[:, :-1], [k for k in spare if k not in table.columns]
    known = _groupings(table, [k for k in spare if k in table.columns], fixes.ids, ends)
    known = [Grouping(g.column, g.ids, g.labels, ids_restart and not g.column) for g in known]
    if not (unread and table.reread) or table.added:
        return Groups(known)
    return Groups(known, partial(_later, table.reread, fixes.ids, ends, columns=unread))


def of_repeats(table: Table, used: set[int], fixes: Fixes) -> list[Finding]:
    """Where tracks have several rows at each time, a few columns may tell the recordings apart."""
    table.complete()
    rows = np.flatnonzero((fixes.track >= 0) & (fixes.track % (1 + len(fixes.ids) // 20) == 0))
    keys = pd.DataFrame({"track": fixes.track[rows], "time": fixes.clock.values[rows]})
    spare = (k for k in range(len(table.own_names)) if k not in used)
    labels = {
        k: found for k in spare if 1 < len((found := pd.factorize(table.columns[k]))[1]) <= MOST
    }
    for count in (1, 2, 3):
        for columns in combinations(list(labels)[: MOST // count**3], count):
            told = keys.assign(**{f"by {k}": labels[k][0][rows] for k in columns})
            if told.duplicated().mean() < 0.01:
                groups = pd.DataFrame({k: table.columns[k] for k in columns}).drop_duplicates()
                found_in = [list(map(_label, row)) for row in groups.itertuples(index=False)]
                return [overlaid([str(table.names[k]) for k in columns], found_in)]
    return []
