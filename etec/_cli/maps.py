"""`etec map`, `etec sets`, `etec eddies` and `etec ftle`."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

from etec import plot
from etec._base.errors import InputError
from etec._cli.arguments import wants_record
from etec._cli.cluster import workers_for
from etec._cli.outcome import MOVIE_FRAMES, Outcome, figure_saver
from etec._cli.output import write_csv
from etec._cli.sources import Source, is_saved_record, read, with_tracers
from etec._maps.eddies import eddies
from etec._maps.found import Found
from etec._maps.lyapunov import ftle
from etec._maps.sets import coherent_sets
from etec._maps.spans import in_span, may_choose
from etec._maps.stretching import stretching
from etec._record.record import Record
from etec.plot._maps import fit_figure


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


def _outcome(found: Found, draw: Callable[..., Any]) -> Outcome:
    savers: dict[str, Callable[[str], None]] = {
        "plot": figure_saver(lambda figure: draw(found, fit_figure(figure, found))),
        "csv": partial(write_csv, result=found),
        "movie": partial(plot.movie, found, frames=MOVIE_FRAMES),
    }
    return Outcome(found.to_dict(), str(found), savers=savers, table=lambda: found)


def _direction(args: Namespace) -> str:
    return "backward" if args.backward else "forward"


def map_stretching(args: Namespace, source: Source) -> Outcome:
    field = _recorded(args, source, stretching, direction=_direction(args))
    return _outcome(field, plot.stretching)


def find_sets(args: Namespace, source: Source) -> Outcome:
    sets = _recorded(args, source, coherent_sets, level=args.level, min_size=args.min_size)
    return _outcome(sets, plot.coherent_sets)


def find_eddies(args: Namespace, source: Source) -> Outcome:
    found = _recorded(args, source, eddies, min_size=args.min_size)
    return _outcome(found, plot.eddies)


def map_exponents(args: Namespace, source: Source) -> Outcome:
    if args.tracers is not None:
        raise InputError("an FTLE has points in place of tracers; choose them with --spacing D")
    options = {name: getattr(args, name) for name in ("start", "end", "spacing", "region")}
    field = ftle(
        read(args, source), **options, direction=_direction(args), progress=sys.stderr.isatty()
    )
    return _outcome(field, plot.ftle)
