"""`etec map`, `etec sets`, `etec eddies` and `etec ftle`."""

from __future__ import annotations

import os
import sys
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

from etec import plot
from etec._base.files import MAGIC
from etec._cli.arguments import options_in, wants_record
from etec._cli.cluster import workers_for
from etec._cli.outcome import MOVIE_FRAMES, Outcome, Source, figure_saver, prepared_from
from etec._cli.output import write_csv
from etec._maps.eddies import eddies
from etec._maps.found import Found
from etec._maps.lyapunov import ftle
from etec._maps.sets import coherent_sets
from etec._maps.stretching import stretching
from etec._record.record import Record
from etec.plot._maps import fit_figure


def _is_saved_record(source: Source) -> bool:
    if not (isinstance(source, str) and os.path.isfile(source)):
        return False
    with open(source, "rb") as file:
        return file.read(len(MAGIC)) == MAGIC


def _recorded(args: Namespace, source: Source, study: Callable[..., Any], **options: Any) -> Any:
    if _is_saved_record(source):
        return study(Record.load(str(source)), **options_in(args), **options)
    prepared, progress = prepared_from(args, source), sys.stderr.isatty()
    if not wants_record(args):
        return study(prepared, progress=progress, **options)
    options["every"] = args.every or 1
    with workers_for(args, prepared.data) as (chunks, executor):
        return study(prepared, None, chunks, executor, progress=progress, **options)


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
    options = {"spacing": args.spacing, "direction": _direction(args)}
    field = ftle(prepared_from(args, source), **options, progress=sys.stderr.isatty())
    return _outcome(field, plot.ftle)
