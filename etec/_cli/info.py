"""`etec info`: what was understood of a file."""

from __future__ import annotations

import sys
from argparse import Namespace
from typing import Any, cast

import numpy as np

from etec import plot
from etec._band.controls import of_levels
from etec._band.judge import assess_tracks
from etec._base.dates import span_values
from etec._base.findings import Judged, listing, offering, remarks, rules
from etec._base.units import NO_UNITS
from etec._base.wording import per
from etec._cli.outcome import Outcome, Source, figure_saver, prepared_from
from etec._results.printed import as_table
from etec._tracks.tracks import Tracks
from etec._tracks.trajectories import Trajectories
from etec.flows import Field
from etec.flows._fields.field import outline_of


def _dates(summary: dict[str, Any]) -> list[tuple[str, str]]:
    dates = dict.fromkeys(summary.get(end) for end in ("start_date", "end_date"))
    return [] if None in dates else [("dates", " to ".join(map(str, dates)))]


def describe(data: Tracks) -> tuple[dict[str, Any], list[tuple[str, str]]]:
    """What was understood of a file, as plain values and as a table."""
    present, times = data.present(), data.times
    complete = int(np.count_nonzero(data.lives() == len(times)))
    least, usual, most = (int(f(present)) for f in (np.min, np.median, np.max))
    summary = {
        "tracks": len(data.ids),
        "complete_tracks": complete,
        "frames": len(times),
        **span_values(times[0], times[-1], data.provenance.epoch),
        "time_unit": data.time_unit,
        "length_unit": data.units.length,
        "points_present": {"least": least, "median": usual, "most": most},
        "box": data.box and data.box.given,
    }
    unit = f"{data.time_unit}s" if data.time_unit else "(no unit given)"
    lines = [
        ("tracks", f"{len(data.ids)}, of which {complete} are in every frame"),
        ("frames", str(len(times))),
        ("time", f"{times[0]:g} to {times[-1]:g} {unit}"),
        *_dates(summary),
        ("unit of length", data.units.length or "not given"),
        ("points present", f"{least} to {most} in a frame, median {usual}"),
        *([("box", str(data.box.given))] if data.box else []),
    ]
    return summary, lines


def describe_field(field: Field, summary: dict[str, Any]) -> list[tuple[str, str]]:
    names = ("longitude", "latitude") if summary["lonlat"] else ("x", "y")
    spans = (
        f"{n} {v[0]:g} to {v[-1]:g}"
        for n, v in zip(names, map(summary.__getitem__, "xy"), strict=True)
    )
    unit = f"{field.time_unit}s" if field.time_unit else "(no unit given)"
    span = f"{len(field.times)} levels, {field.times[0]:g} to {field.times[-1]:g} {unit}"
    speed = (
        "m/s"
        if summary["lonlat"]
        else f"{summary['length_unit'] or 'units of x'} {per(field.time_unit)}"
    )
    return [
        ("field", f"{' × '.join(map(str, summary['nodes']))} nodes: {', '.join(spans)}"),
        ("time", f"{span}, in {summary['frames']} frames" if summary["frames"] else "one level"),
        *_dates(summary),
        ("median speed", f"{summary['median_speed']:.3g} {speed}"),
        ("without data", f"{summary['without_data']:.0%} of the nodes"),
        *([("box", str(field.box))] if field.box else []),
    ]


def do_info(args: Namespace, source: Source) -> Outcome:
    prepared = prepared_from(args, source)

    def draw(figure: Any) -> None:
        if prepared.selection.clean and not args.tracers:
            plot.cleaning(table(), figure)
        else:
            plot.trajectories(table(), figure.subplots(), projection=args.projection)

    def table() -> Trajectories:
        return Trajectories(prepared.held(sys.stderr.isatty()))

    if prepared.tracks:
        summary, rows = describe(data := prepared.held(sys.stderr.isatty()))
        found = Judged(assess_tracks(prepared, data, "entropy"))
    else:
        summary, findings = outline_of(field := cast(Field, prepared.flow))
        units = NO_UNITS.over(field.time_unit, 0)
        findings = [rules.in_units(each, units) for each in findings + of_levels(prepared)]
        rows, found = describe_field(field, summary), Judged(offering(findings, prepared.accepts))
    text = as_table(rows + remarks(found))
    return Outcome(summary | listing(found), text, savers={"plot": figure_saver(draw)}, table=table)
