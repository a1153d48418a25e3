"""`etec map` and `etec sets`."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

from etec import plot
from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._cli.cluster import workers_for
from etec._cli.outcome import MOVIE_FRAMES, Outcome, figure_saver
from etec._cli.output import as_text, csv_writer
from etec._cli.sources import Source, is_saved_record, read, with_tracers
from etec._record.lasting import lasting
from etec._record.record import Record
from etec._results.result import plane_of
from etec._studies.sets import coherent_sets
from etec._studies.stretching import Map, stretching
from etec.plot._maps import fit_figure


def write_by_track(path: str, found: Map, ids: Array, **results: Array) -> None:
    places = ("lon", "lat") if plane_of(found).lonlat else ("x", "y")
    names = [as_text(name) if isinstance(name, str) else name for name in ids.tolist()]
    columns = (values.tolist() for values in (*found.points.T, *results.values()))
    with csv_writer(path) as writer:
        writer.writerow(["id", *places, *results])
        writer.writerows(zip(names, *columns, strict=True))


def _recorded(args: Namespace, source: Source, study: Callable[..., Any], **options: Any) -> Any:
    progress = sys.stderr.isatty()
    if is_saved_record(source):
        if args.region is not None:
            raise InputError("a record's tracks are fixed, so it takes no --region")
        given = {name: getattr(args, name) for name in ("start", "end", "tracers", "box")}
        return study(Record.load(str(source)), **given, **options)
    data = lasting(with_tracers(args, read(args, source)), progress)
    with workers_for(args, data) as (chunks, executor):
        return study(
            data, None, chunks, executor, every=args.every or 1, progress=progress, **options
        )


def map_stretching(args: Namespace, source: Source) -> Outcome:
    field = _recorded(
        args, source, stretching, direction="backward" if args.backward else "forward"
    )
    savers: dict[str, Callable[[str], None]] = {
        "plot": figure_saver(lambda figure: plot.stretching(field, fit_figure(figure, field))),
        "csv": partial(write_by_track, found=field, ids=field.ids, rate=field.rates),
    }
    return Outcome(field.to_dict(), str(field), savers=savers)


def find_sets(args: Namespace, source: Source) -> Outcome:
    sets = _recorded(args, source, coherent_sets, level=args.level, min_size=args.min_size)
    savers: dict[str, Callable[[str], None]] = {
        "plot": figure_saver(lambda figure: plot.coherent_sets(sets, fit_figure(figure, sets))),
        "csv": partial(write_by_track, found=sets, ids=sets.track_ids, set=sets.labels),
        "movie": partial(plot.movie, sets, frames=MOVIE_FRAMES),
    }
    return Outcome(sets.to_dict(), str(sets), savers=savers)
