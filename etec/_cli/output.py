"""What the command prints and saves."""

from __future__ import annotations

import csv
import json
import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.files import replacing
from etec._results.result import Growth, Result
from etec._tracks.export import Tabular, columns_of

ROWS_AT_ONCE = 10**5
TABLES = (".csv", ".nc")
SERIES = ("time", "log_weight", "log_length", "total_weight", "log_crossings", "log_stretch", "web")


@contextmanager
def _long_integers() -> Iterator[None]:
    """Python refuses by default to print an integer of more than 4300 digits."""
    if not hasattr(sys, "set_int_max_str_digits"):
        yield
        return
    limit = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(0)
    try:
        yield
    finally:
        sys.set_int_max_str_digits(limit)


def _finite(value: Any) -> Any:
    """JSON has no NaN and no infinity."""
    if isinstance(value, dict):
        return {name: _finite(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_json(summary: dict[str, Any]) -> str:
    with _long_integers():
        return json.dumps(_finite(summary))


def as_text(cell: str) -> str:
    """Keeps a spreadsheet from reading the cell as a formula."""
    return f"'{cell}" if cell.lstrip().startswith(tuple("=+-@")) or cell[:1] in "\t\r" else cell


@contextmanager
def csv_writer(path: str) -> Iterator[Any]:
    with (
        _long_integers(),
        replacing(path) as temporary,
        temporary.open("w", newline="", encoding="utf-8", errors="backslashreplace") as file,
    ):
        yield csv.writer(file)


def write_series(path: str, results: list[tuple[str, Growth]]) -> None:
    with csv_writer(path) as writer:
        tables = [_columns(result) for _, result in results]
        header = [name for name in SERIES if any(name in table for table in tables)]
        writer.writerow([*header, "file"])
        for (source, result), table in zip(results, tables, strict=True):
            columns = [table.get(name, [""] * len(result.times)) for name in header]
            writer.writerows([*row, as_text(source)] for row in zip(*columns, strict=True))


def _columns(result: Growth) -> dict[str, list[Any]]:
    columns = {name: column.values.tolist() for name, column in columns_of(result).items()}
    return columns | ({"total_weight": result.total_weights} if isinstance(result, Result) else {})


def write_csv(path: str, result: Tabular) -> None:
    def cells(values: Array) -> list[Any]:
        if values.dtype.kind == "M":
            return list(np.datetime_as_string(values, "auto"))
        items = (values * 1 if values.dtype == bool else values).tolist()
        if values.dtype.kind in "bfiu":
            return list(items)
        return [as_text(item) if isinstance(item, str) else item for item in items]

    known = columns_of(result)
    columns = {name: np.asarray(column.values) for name, column in known.items()}
    if "x" in known and known["x"].has_chosen_unit:  # a header's names are what programs look for
        columns["length_unit"] = np.broadcast_to(np.array(known["x"].unit), columns["x"].shape)
    with csv_writer(path) as writer:
        writer.writerow(columns)
        for k in range(0, len(next(iter(columns.values()))), ROWS_AT_ONCE):
            pieces = (cells(values[k : k + ROWS_AT_ONCE]) for values in columns.values())
            writer.writerows(zip(*pieces, strict=True))


def write_table(path: str, result: Tabular) -> None:
    """As CSV or NetCDF, by the path's ending."""
    if Path(path).suffix.lower() == ".csv":
        return write_csv(path, result)
    from etec._io.formats.netcdf import write

    with replacing(path) as temporary:
        write(result.to_xarray(), temporary)
