"""`etec info`: what was understood of a file."""

from __future__ import annotations

import sys
from argparse import Namespace
from typing import Any

import numpy as np

from etec import plot
from etec._base.dates import span_values
from etec._base.wording import per
from etec._cli.outcome import Outcome, figure_saver
from etec._cli.sources import Source, cures, read, with_tracers
from etec._record.lasting import frames_present
from etec._results.diagnose import pause_doubts
from etec._results.result import as_table
from etec._tracks.faults.diagnosis import diagnose
from etec._tracks.faults.findings import inspected
from etec._tracks.tracks import Tracks
from etec._tracks.trajectories import Trajectories
from etec.flows import Field
from etec.flows._fields.field import outline_of
from etec.flows._tracers import in_memory


def _dates(summary: dict[str, Any]) -> list[tuple[str, str]]:
    dates = dict.fromkeys(summary.get(end) for end in ("start_date", "end_date"))
    return [] if None in dates else [("dates", " to ".join(map(str, dates)))]


def describe(data: Tracks) -> tuple[dict[str, Any], str]:
    """What was understood of a file, as plain values and as a table."""
    present, times = data.present(), data.times
    complete = int(np.count_nonzero(frames_present(data) == len(times)))
    least, usual, most = (int(f(present)) for f in (np.min, np.median, np.max))
    found = diagnose(inspected(data).findings(), usual, data.ids.item, data.box, data)
    warnings = [doubt.text for doubt in found.doubts + pause_doubts(times, None)]
    summary = {
        "tracks": len(data.ids),
        "complete_tracks": complete,
        "frames": len(times),
        **span_values(times[0], times[-1], data.provenance.epoch),
        "time_unit": data.time_unit,
        "points_present": {"least": least, "median": usual, "most": most},
        "box": data.box and data.box.given,
        "notes": list(data.notes),
        "warnings": warnings,
    }
    unit = f"{data.time_unit}s" if data.time_unit else "(no unit given)"
    lines = [
        ("tracks", f"{len(data.ids)}, of which {complete} are in every frame"),
        ("frames", str(len(times))),
        ("time", f"{times[0]:g} to {times[-1]:g} {unit}"),
        *_dates(summary),
        ("points present", f"{least} to {most} in a frame, median {usual}"),
        *([("box", str(data.box.given))] if data.box else []),
        *(("note", note) for note in data.notes),
        *(("warning", warning) for warning in warnings),
    ]
    return summary, as_table(lines)


def describe_field(field: Field) -> tuple[dict[str, Any], str]:
    summary, doubts = outline_of(field)
    summary["warnings"] = [doubt.text for doubt in doubts]
    names = ("longitude", "latitude") if summary["lonlat"] else ("x", "y")
    spans = (
        f"{n} {v[0]:g} to {v[-1]:g}"
        for n, v in zip(names, map(summary.__getitem__, "xy"), strict=True)
    )
    unit = f"{field.time_unit}s" if field.time_unit else "(no unit given)"
    span = f"{len(field.times)} levels, {field.times[0]:g} to {field.times[-1]:g} {unit}"
    speed = "m/s" if summary["lonlat"] else f"units of x {per(field.time_unit)}"
    lines = [
        ("field", f"{summary['nodes'][0]} × {summary['nodes'][1]} nodes: {', '.join(spans)}"),
        ("time", f"{span}, in {summary['frames']} frames" if summary["frames"] else "one level"),
        *_dates(summary),
        ("median speed", f"{summary['median_speed']:.3g} {speed}"),
        ("without data", f"{summary['without_data']:.0%} of the nodes"),
        *([("box", str(field.box))] if field.box else []),
        *(("note", note) for note in summary["notes"]),
        *(("warning", warning) for warning in summary["warnings"]),
    ]
    return summary, as_table(lines)


def info(args: Namespace, source: Source) -> Outcome:
    data = read(args, source)
    if isinstance(data, Tracks) and args.tracers:
        data = in_memory(with_tracers(args, data), sys.stderr.isatty())

    def draw(figure: Any) -> None:
        if cures(args) is None or args.tracers:
            plot.trajectories(table(), figure.subplots())
        else:
            plot.cleaning(table(), figure)

    def table() -> Trajectories:
        return Trajectories(
            in_memory(with_tracers(args, data)) if isinstance(data, Field) else data
        )

    described = describe_field(data) if isinstance(data, Field) else describe(data)
    return Outcome(*described, savers={"plot": figure_saver(draw)}, table=table)
