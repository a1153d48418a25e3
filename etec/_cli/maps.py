"""`etec map`, `etec sets`, `etec eddies`, `etec ftle` and `etec lyapunov`."""

from __future__ import annotations

import os
import sys
from argparse import Namespace
from contextlib import ExitStack
from functools import partial
from typing import Any

import etec
from etec._base.files import MAGIC
from etec._cli.arguments import options_in, wants_record
from etec._cli.cluster import workers_for
from etec._cli.outcome import MOVIE_FRAMES, Outcome, Source, figure_saver, prepared_from, text_for
from etec._cli.output import write_csv
from etec._maps.stretching import on_grid
from etec.plot._maps import fit_figure


def _is_saved_record(source: Source) -> bool:
    if not (isinstance(source, str) and os.path.isfile(source)):
        return False
    with open(source, "rb") as file:
        return file.read(len(MAGIC)) == MAGIC


def _mapped(name: str, args: Namespace, source: Source) -> Outcome:
    """By the function of this name, and drawn by the one in `etec.plot`."""
    own = ("level", "min_size", "spacing")
    options: dict[str, Any] = {each: getattr(args, each) for each in own if each in args}
    options |= {"direction": "backward"} if getattr(args, "backward", False) else {}
    given: Any
    with ExitStack() as stack:
        if name != "ftle" and _is_saved_record(source):
            given, options = etec.Record.load(str(source)), options | options_in(args)
        else:
            given, options["progress"] = prepared_from(args, source), sys.stderr.isatty()
            if wants_record(args):
                chunks, executor = stack.enter_context(workers_for(args, given.data))
                options |= {"chunks": chunks, "executor": executor, "every": args.every or 1}
        found, draw = getattr(etec, name)(given, **options), getattr(etec.plot, name)
    step = getattr(args, "grid_step", None)
    table = found if step is None else on_grid(found, step)
    seen = {"projection": args.projection}
    savers: dict[str, Any] = {
        "plot": figure_saver(lambda figure: draw(found, fit_figure(figure, found, **seen), **seen)),
        "csv": partial(write_csv, result=table),
        "movie": partial(etec.plot.movie, found, frames=MOVIE_FRAMES, **seen),
    }
    return Outcome(found.to_dict(), text_for(args, found), savers=savers, table=lambda: table)


def do_lyapunov(args: Namespace, source: Source) -> Outcome:
    found = etec.lyapunov(prepared_from(args, source, True), progress=sys.stderr.isatty())
    savers: dict[str, Any] = {"plot": figure_saver(lambda f: etec.plot.lyapunov(found, f))}
    return Outcome(found.to_dict(), text_for(args, found), savers=savers, table=lambda: found)


do_map, do_sets = partial(_mapped, "stretching"), partial(_mapped, "coherent_sets")
do_eddies, do_ftle = partial(_mapped, "eddies"), partial(_mapped, "ftle")
