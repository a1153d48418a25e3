"""Tables that give a box round each object. It is followed by its centre, since a corner also moves
as the box changes its size."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._io import likeness
from etec._io.options import ROLES, Request
from etec._io.parsing import cells
from etec._io.parsing.names import plain
from etec._io.tables.table import Table

_BOX = "(?:b?box|bb|rect|roi|bounding ?(?:box)?)?"
_SIDES = (
    "left|x(?:min|tl|left)|minx|(?:tl|topleft)x|bx|mincol|colmin|bbox1",
    "top|y(?:min|tl|top)|miny|(?:tl|topleft)y|by|minrow|rowmin|bbox0",
    "right|x(?:max|br|right)|maxx|(?:br|bottomright)x|maxcol|colmax|bbox3",
    "bottom|y(?:max|br|bottom)|maxy|(?:br|bottomright)y|maxrow|rowmax|bbox2",
    "w|width",
    "h|height",
)
MOT = ["frame", "id", "left", "top", "width", "height"]
VATIC = ["id", "xmin", "ymin", "xmax", "ymax", "frame", "lost", "occluded", "generated", "kind"]
SMOOTHER = 0.8  # the centre's jolts against those of x and y, if these are a corner


def sides_in(names: list[Any]) -> list[int | None]:
    """The columns of the left, top, right and bottom, the width and the height."""
    bare = [re.sub(r"\(.*?\)|\[.*?\]|[\W_]|px$", "", plain(name)[:200]) for name in names]
    fitting = ([k for k, n in enumerate(bare) if re.fullmatch(f"{_BOX}(?:{s})", n)] for s in _SIDES)
    return [found[0] if len(found) == 1 else None for found in fitting]


def centres(table: Table, request: Request) -> tuple[list[int], Array, Array] | None:
    """Of a table that has a box, and no other position: its columns, x and y."""
    left, top, right, bottom, width, height = sides_in(table.own_names)
    ends, share = ((right, bottom), 1) if None not in (right, bottom) else ((width, height), 0)
    if len(columns := [k for k in (left, top, *ends) if k is not None]) < 4:
        return None
    table.complete()
    request.note("Each box is followed by its centre.")
    x, y, across, up = map(table.numbers, columns)
    return columns, x + (across - share * x) / 2, y + (up - share * y) / 2


def from_corner(
    table: Table, xy: tuple[Array, Array], pairing: likeness.Pairing, request: Request
) -> tuple[Array, Array]:
    """x and y beside a width and a height may be a corner or the centre, so the numbers decide."""
    left, *_, width, height = sides_in(table.own_names)
    if left is not None or width is None or height is None:
        return xy
    table.complete()
    middle = xy[0] + table.any_numbers(width) / 2, xy[1] + table.any_numbers(height) / 2
    before, after = pairing.steps
    goes_on = after[:-1] == before[1:]
    jolts = (
        np.diff(np.subtract(*np.stack(v)[:, [after, before]].swapaxes(0, 1))) for v in (middle, xy)
    )
    own, given = (np.nansum(np.abs(each[:, goes_on])) for each in jolts)
    if not own < SMOOTHER * given or np.isnan(middle[0]).sum() > np.isnan(xy[0]).sum():
        return xy
    request.note("x and y move as the corner of a box does, and its centre was followed.")
    return middle


def with_usual_names(table: Table, request: Request) -> Table:
    """Two layouts of boxes have no header: MOTChallenge's, and VATIC's, which the Stanford Drone
    Dataset has."""
    count = len(table.names)
    is_named = any(getattr(request, role) is not None for role in ROLES)
    if (
        table.has_header
        or table.added
        or is_named
        or count not in (9, 10)
        or table.faults.keys() - {9}
    ):
        return table
    rows = np.column_stack([table.any_numbers(k)[:5000] for k in range(9)])

    def are_counts(*columns: int) -> bool:
        return all((rows[:, k] % 1 == 0).all() and len(np.unique(rows[:, k])) > 1 for k in columns)

    names, kind = None, ""
    if count == 10 and not cells.is_number(table.first_cell(9)) and are_counts(0, 5):
        if np.isin(rows[:, 6:], (0, 1)).all() and (rows[:, 3:5] >= rows[:, 1:3]).all():
            names, kind = VATIC, "VATIC"
    elif are_counts(0, 1) and (rows[:, 4:6] > 0).all():
        # A flag, and then a place in the world, or a class and a visibility; or else unused cells.
        has_its_tail = count == 10 or ((rows[:, 7] % 1 == 0) & (np.abs(rows[:, 8]) <= 1)).all()
        is_flagged = np.isin(rows[:, 6], (0, 1)).all() and has_its_tail
        is_scored = is_flagged or (rows[:, 7:] == -1).all()
        is_once = len(np.unique(rows[:, :2], axis=0)) == len(rows)
        if (
            is_scored
            and is_once
            and rows[:, 0].min() >= 0
            and (rows[:, 4:6].mean(axis=0) > 2).all()
        ):
            names, kind = [*MOT, *(f"column {k}" for k in range(6, count))], "MOTChallenge"
    if not names:
        return table
    request.note(f"The table has no header, and its columns are laid out as {kind}'s are.")
    return replace(table, names=list(names))


def is_centre(name: Any) -> bool:
    return bool(re.search("cent|^c_?[xy]$|^[xy]_?c$", plain(name)))
