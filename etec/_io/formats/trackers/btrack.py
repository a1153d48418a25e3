"""btrack's HDF5: detections, and for each track the numbers of its own."""

from __future__ import annotations

import operator
import re
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._io.options import Request
from etec._io.tables.join import chosen_names, one_of_several
from etec._io.tables.table import Table, from_columns

TESTS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
}


def from_file(file: Any, request: Request) -> Table:
    kinds = [kind for kind in file["objects"] if f"tracks/{kind}/map" in file]
    if not kinds:
        raise InputError("it holds btrack's objects, but no tracks; track them, and save again")
    names = chosen_names(kinds, "type of object", request)
    tables = {kind: _table(file["objects"][kind], file["tracks"][kind], request) for kind in names}
    return one_of_several(tables, "type of object", request)


def _filtered(objects: Any, stated: Any, count: int, request: Request) -> Array:
    """The objects that were tracked, which are those that the tracks' numbers count."""
    if stated is None:
        return np.arange(count)
    text = stated.decode(errors="replace") if isinstance(stated, bytes) else str(stated)
    found = re.fullmatch(r"(\w+)([<>]=?|==)(\d+)", text.strip())
    holders = (
        group for group in (objects.get("properties", {}), objects) if found and found[1] in group
    )
    if not (found and (group := next(holders, None)) and group[found[1]].shape == (count,)):
        raise InputError(
            f"btrack tracked only the objects that pass the filter {text!r}, which etec cannot "
            "repeat; in btrack, export the tracks as CSV"
        )
    request.note(f"btrack tracked the objects with {text}.")
    return np.flatnonzero(TESTS[found[2]](group[found[1]][()], int(found[3])))


def _table(objects: Any, tracks: Any, request: Request) -> Table:
    coords, numbers, spans = objects["coords"][()], tracks["tracks"][()], tracks["map"][()]
    lengths = np.diff(spans.astype(np.int64)).ravel()
    kept = _filtered(objects, tracks.attrs.get("f_expr"), len(coords), request)
    is_tiled = np.array_equal(np.cumsum(lengths), spans[:, 1]) and lengths.sum() == len(numbers)
    if not (is_tiled and (lengths >= 0).all() and (numbers < len(kept)).all()):
        raise InputError("btrack's tracks do not fit its objects, as when those were filtered")
    ids = tracks["LBEPR"][:, 0] if "LBEPR" in tracks else np.arange(1, len(spans) + 1)
    rows = kept[numbers[numbers >= 0]]  # the others are its guesses, in gaps
    columns = [("track", np.repeat(ids, lengths)[numbers >= 0])]
    columns += zip(("frame", "x", "y", "z", "class"), coords[rows].T, strict=False)
    for name, values in objects.get("properties", {}).items() if request.where else ():
        columns += [(name, values[()][rows])] * (values.shape == (len(coords),))
    return from_columns(columns, request)
