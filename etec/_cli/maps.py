"""`etec map`, `etec sets`, `etec eddies` and `etec ftle`."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from etec import plot
from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._cli.arguments import wants_record
from etec._cli.cluster import workers_for
from etec._cli.outcome import MOVIE_FRAMES, Outcome, figure_saver
from etec._cli.output import as_text, csv_writer
from etec._cli.sources import Source, is_saved_record, read, with_tracers
from etec._maps.eddies import eddies
from etec._maps.found import Found, Map
from etec._maps.lyapunov import FTLE, ftle
from etec._maps.sets import coherent_sets
from etec._maps.spans import in_span, may_choose
from etec._maps.stretching import stretching
from etec._record.record import Record
from etec._results.result import plane_of
from etec.plot._maps import fit_figure


def _places(found: Found) -> tuple[str, str]:
    return ("lon", "lat") if plane_of(found).lonlat else ("x", "y")


def write_by_track(path: str, found: Map, ids: Array, **results: Array) -> None:
    names = [as_text(name) if isinstance(name, str) else name for name in ids.tolist()]
    columns = (values.tolist() for values in (*found.points.T, *results.values()))
    with csv_writer(path) as writer:
        writer.writerow(["id", *_places(found), *results])
        writer.writerows(zip(names, *columns, strict=True))


def _recorded(args: Namespace, source: Source, study: Callable[..., Any], **options: Any) -> Any:
    progress = sys.stderr.isatty()
    if is_saved_record(source):
        if args.region is not None:
            raise InputError("a record's tracks are fixed, so it takes no --region")
        given = {name: getattr(args, name) for name in ("start", "end", "tracers", "box")}
        return study(Record.load(str(source)), **given, **options)
    moving = with_tracers(args, read(args, source))
    data = in_span(moving, may_choose(moving, args.start, args.end), progress)
    options |= {"start": data.times[0], "end": data.times[-1]}
    if not wants_record(args):
        return study(data, progress=progress, **options)
    options["every"] = args.every or 1
    with workers_for(args, data) as (chunks, executor):
        return study(data, None, chunks, executor, progress=progress, **options)


def _outcome(found: Found, draw: Callable[..., Any], write: Callable[[str], None]) -> Outcome:
    savers: dict[str, Callable[[str], None]] = {
        "plot": figure_saver(lambda figure: draw(found, fit_figure(figure, found))),
        "csv": write,
        "movie": partial(plot.movie, found, frames=MOVIE_FRAMES),
    }
    return Outcome(found.to_dict(), str(found), savers=savers)


def _direction(args: Namespace) -> str:
    return "backward" if args.backward else "forward"


def map_stretching(args: Namespace, source: Source) -> Outcome:
    field = _recorded(args, source, stretching, direction=_direction(args))
    write = partial(write_by_track, found=field, ids=field.ids, rate=field.rates)
    return _outcome(field, plot.stretching, write)


def find_sets(args: Namespace, source: Source) -> Outcome:
    sets = _recorded(args, source, coherent_sets, level=args.level, min_size=args.min_size)
    write = partial(write_by_track, found=sets, ids=sets.track_ids, set=sets.labels)
    return _outcome(sets, plot.coherent_sets, write)


def find_eddies(args: Namespace, source: Source) -> Outcome:
    found = _recorded(args, source, eddies, min_size=args.min_size)
    columns = {"eddy": found.labels, "turns": np.append(found.turns, 0)[found.labels]}
    return _outcome(
        found, plot.eddies, partial(write_by_track, found=found, ids=found.track_ids, **columns)
    )


def _write_points(path: str, field: FTLE) -> None:
    rows, columns = np.nonzero(np.isfinite(field.values))
    values = (
        field.x[columns],
        field.y[rows],
        field.values[rows, columns],
        field.left[rows, columns] * 1,
    )
    with csv_writer(path) as writer:
        writer.writerow([*_places(field), "ftle", "left"])
        writer.writerows(zip(*(column.tolist() for column in values), strict=True))


def map_exponents(args: Namespace, source: Source) -> Outcome:
    if args.tracers is not None:
        raise InputError("an FTLE has points in place of tracers; choose them with --spacing D")
    options = {name: getattr(args, name) for name in ("start", "end", "spacing", "region")}
    field = ftle(
        read(args, source), **options, direction=_direction(args), progress=sys.stderr.isatty()
    )
    return _outcome(field, plot.ftle, partial(_write_points, field=field))
