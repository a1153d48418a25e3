"""The labels by which one table pools several recordings."""

from __future__ import annotations

from functools import partial
from typing import Any

import pandas as pd

from etec._base.errors import InputError, count_of, naming
from etec._base.options.conditions import chosen
from etec._io.archives import unpacked
from etec._io.ensemble import members, name_of, names_files
from etec._io.options import Request
from etec._io.recognise import as_members, from_object
from etec._io.tables.interpret import cells_of
from etec._io.tables.table import Table


def _combinations(table: Any, columns: list[str], request: Request) -> list[tuple[Any, ...]]:
    if not isinstance(table, Table) or table.is_field:
        raise InputError(f"it is not a table of tracks, so it has no column {columns[0]!r}")
    labels = pd.DataFrame({k: cells_of(table, name) for k, name in enumerate(columns)})
    if request.where:
        labels = labels[chosen(request.where, partial(cells_of, table))]
    labels = labels.map(lambda cell: cell.strip() or None if isinstance(cell, str) else cell)
    for name, blank in zip(columns, labels.isna().sum().tolist(), strict=True):
        if blank:
            raise InputError(
                f"the column {name!r} is blank in {count_of(blank, 'row')}; fill those in, or "
                "leave them out with where= (--where)"
            )
    return list(map(tuple, labels.drop_duplicates().astype(object).to_numpy().tolist()))


def label_combinations(source: Any, columns: list[str], request: Request) -> list[tuple[Any, ...]]:
    """Those that the rows have, in the order in which they first appear."""
    if not names_files(source):
        return _combinations(from_object(source, request), columns, request)
    paths = as_members(members(source, request))
    with naming(name_of(source)), unpacked(paths, request) as (files, _):
        found = (_combinations(file.read(request), columns, request) for file in files)
        return list(dict.fromkeys(labels for each in found for labels in each))
