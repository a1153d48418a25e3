"""Tables in which each row names its parent: the row of the same cell, or its mother, before."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from etec._base.arrays import Array
from etec._io.framing.links import follow_links
from etec._io.options import Request
from etec._io.parsing.cells import to_ids
from etec._io.parsing.names import meaning, plain
from etec._io.tables.places import Place
from etec._io.tables.table import Table

PARENT = re.compile("parent|mother|ancestor|predecessor")


def _labels(column: pd.Series) -> Array:
    ids, index = to_ids(column)
    return np.asarray(np.append(ids.astype(str), "")[index])


def along_parents(
    table: Table, times: Array, place: Place, request: Request
) -> tuple[Array, Array] | None:
    """The ids, and each row's track; None unless most rows name an earlier one as their parent."""
    parents = [k for k, name in enumerate(table.own_names) if PARENT.search(plain(name))]
    if not parents:
        return None
    table.complete()
    keys = [
        k
        for k, name in enumerate(table.own_names)
        if meaning(name).role in ("id", "maybe id") and k not in parents
    ]
    for key, parent in ((k, p) for k in keys if table.columns[k].is_unique for p in parents):
        if not (own := pd.Index(_labels(table.columns[key]))).is_unique:
            continue
        before = own.get_indexer(_labels(table.columns[parent]))
        later = np.flatnonzero((before >= 0) & (times[before] < times))
        if 2 * len(later) > len(table):
            request.note(f"Linked each row to its parent, by {table.listed([key, parent])}.")
            pairs, xy = np.stack([before[later], later], 1), np.stack([place.x, place.y], 1)
            rows, ids, tracks = follow_links(pairs, times, xy, None, request)
            track = np.full(len(table), -1, np.int32)
            track[rows] = tracks
            return ids, track
    return None
