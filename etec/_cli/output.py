"""What the command prints and saves."""

from __future__ import annotations

import csv
import json
import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.files import replacing
from etec._record.lasting import frames_present
from etec._results.diagnose import pause_doubts
from etec._results.result import Growth, Result, as_table, per
from etec._studies.stretching import Map, plane_of
from etec._tracks.faults.diagnosis import diagnose
from etec._tracks.faults.findings import inspected
from etec._tracks.trajectories import Trajectories, box_of, provenance_of
from etec.flows import Field
from etec.flows._tracers import outline_of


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


def describe(data: Trajectories) -> tuple[dict[str, Any], str]:
    """What was understood of a file, as plain values and as a table."""
    present, times = data.present, data.times
    complete = int(np.count_nonzero(frames_present(data) == len(times)))
    least, usual, most = (int(f(present)) for f in (np.min, np.median, np.max))
    found = diagnose(
        inspected(data).findings(), usual, data.ids.item, provenance_of(data), box_of(data)
    )
    warnings = [doubt.text for doubt in found.doubts + pause_doubts(times, None)]
    summary = {
        "tracks": len(data.ids),
        "complete_tracks": complete,
        "frames": len(times),
        "start": float(times[0]),
        "end": float(times[-1]),
        "time_unit": data.time_unit,
        "points_present": {"least": least, "median": usual, "most": most},
        "box": data.box,
        "notes": data.notes,
        "warnings": warnings,
    }
    unit = f"{data.time_unit}s" if data.time_unit else "(no unit given)"
    lines = [
        ("tracks", f"{len(data.ids)}, of which {complete} are in every frame"),
        ("frames", str(len(times))),
        ("time", f"{times[0]:g} to {times[-1]:g} {unit}"),
        ("points present", f"{least} to {most} in a frame, median {usual}"),
        *([("box", str(data.box))] if data.box else []),
        *(("note", note) for note in data.notes),
        *(("warning", warning) for warning in warnings),
    ]
    return summary, as_table(lines)


def describe_field(field: Field) -> tuple[dict[str, Any], str]:
    summary, doubts = outline_of(field)
    summary["warnings"] = [doubt.text for doubt in doubts]
    names = ("longitude", "latitude") if summary["lonlat"] else ("x", "y")
    spans = (f"{n} {v[0]:g} to {v[-1]:g}" for n, v in zip(names, (field.x, field.y), strict=True))
    unit = f"{field.time_unit}s" if field.time_unit else "(no unit given)"
    span = f"{len(field.times)} levels, {field.times[0]:g} to {field.times[-1]:g} {unit}"
    speed = "m/s" if summary["lonlat"] else f"units of x {per(field.time_unit)}"
    lines = [
        ("field", f"{len(field.x)} × {len(field.y)} nodes: {', '.join(spans)}"),
        ("time", f"{span}, in {summary['frames']} frames" if summary["frames"] else "one level"),
        ("median speed", f"{summary['median_speed']:.3g} {speed}"),
        ("without data", f"{summary['without_data']:.0%} of the nodes"),
        *([("box", str(field.box))] if field.box else []),
        *(("note", note) for note in summary["notes"]),
        *(("warning", warning) for warning in summary["warnings"]),
    ]
    return summary, as_table(lines)


def _as_text(cell: str) -> str:
    """Keeps a spreadsheet from reading the cell as a formula."""
    return f"'{cell}" if cell.lstrip().startswith(tuple("=+-@")) or cell[:1] in "\t\r" else cell


@contextmanager
def _csv_writer(path: str) -> Iterator[Any]:
    with (
        _long_integers(),
        replacing(path) as temporary,
        temporary.open("w", newline="", encoding="utf-8", errors="backslashreplace") as file,
    ):
        yield csv.writer(file)


def write_series(path: str, results: list[tuple[str, Growth]]) -> None:
    names = ("time", "log_weight", "log_length", "total_weight", "log_crossings")
    with _csv_writer(path) as writer:
        tables = [_columns(result) for _, result in results]
        header = [name for name in names if any(name in table for table in tables)]
        writer.writerow([*header, "file"])
        for (source, result), table in zip(results, tables, strict=True):
            columns = [table.get(name, [""] * len(result.times)) for name in header]
            writer.writerows([*row, _as_text(source)] for row in zip(*columns, strict=True))


def write_by_track(path: str, found: Map, ids: Array, **results: Array) -> None:
    places = ("lon", "lat") if plane_of(found).lonlat else ("x", "y")
    names = [_as_text(name) if isinstance(name, str) else name for name in ids.tolist()]
    columns = (values.tolist() for values in (*found.points.T, *results.values()))
    with _csv_writer(path) as writer:
        writer.writerow(["id", *places, *results])
        writer.writerows(zip(names, *columns, strict=True))


def _columns(result: Growth) -> dict[str, list[Any]]:
    columns = {"time": result.times.tolist()}
    if not isinstance(result, Result):
        return columns | {"log_crossings": result.log_weights.tolist()}
    columns |= {"log_weight": result.log_weights.tolist(), "total_weight": result.total_weights}
    if result.log_lengths is not None:
        columns["log_length"] = result.log_lengths.tolist()
    return columns
