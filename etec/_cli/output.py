"""What the command prints and saves."""

from __future__ import annotations

import csv
import json
import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from etec._base.files import replacing
from etec._results.result import Growth, Result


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
    names = (
        "time",
        "log_weight",
        "log_length",
        "total_weight",
        "log_crossings",
        "log_stretch",
        "web",
    )
    with csv_writer(path) as writer:
        tables = [_columns(result) for _, result in results]
        header = [name for name in names if any(name in table for table in tables)]
        writer.writerow([*header, "file"])
        for (source, result), table in zip(results, tables, strict=True):
            columns = [table.get(name, [""] * len(result.times)) for name in header]
            writer.writerows([*row, as_text(source)] for row in zip(*columns, strict=True))


def _columns(result: Growth) -> dict[str, list[Any]]:
    columns = {"time": result.times.tolist()}
    if not isinstance(result, Result):
        return columns | {"log_crossings": result.log_weights.tolist()}
    columns |= {"log_weight": result.log_weights.tolist(), "total_weight": result.total_weights}
    if result.log_lengths is not None:
        columns["log_length"] = result.log_lengths.tolist()
    if result.view == "open":
        columns["log_stretch"] = result.log_measure.tolist()
        columns["web"] = (result.web_times.searchsorted(result.times, "right") - 1).tolist()
    return columns
