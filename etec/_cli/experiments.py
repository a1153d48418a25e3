"""`etec compare` and `etec timeline`."""

from __future__ import annotations

import sys
from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import etec
from etec._base.options.selection import Given, Method
from etec._cli.arguments import options_in, wants_page
from etec._cli.cluster import connected
from etec._cli.outcome import Outcome, Source, figure_saver, prepared_from, text_for, with_page


def _method(args: Namespace) -> Given:
    own = {"uncertainty": not args.quick, "progress": sys.stderr.isatty()}
    return options_in(args, Method) | own


def do_compare(args: Namespace, source: Source) -> Outcome:
    design = {"by": args.by, "replicate": args.replicate, "match": not args.no_match}
    with ExitStack() as stack:
        executor = args.scheduler and stack.enter_context(connected(args.scheduler))
        if args.workers and not executor:
            executor = ThreadPoolExecutor(args.workers)
            stack.callback(executor.shutdown, wait=False, cancel_futures=True)
        found = etec.compare(
            source, executor=executor, **design, **_method(args), **options_in(args)
        )
    picture = figure_saver(lambda figure: etec.plot.comparison(found, figure.subplots()))
    outcome = Outcome(
        found.to_dict(), text_for(args, found), None, {"plot": picture}, lambda: found
    )
    return with_page(outcome, args, found) if wants_page(args) or args.figures else outcome


def do_timeline(args: Namespace, source: Source) -> Outcome:
    prepared = prepared_from(args, source)
    found = etec.timeline(prepared, window=args.window, step=args.step, **_method(args))
    picture = figure_saver(lambda figure: etec.plot.timeline(found, figure.subplots()))
    return Outcome(found.to_dict(), text_for(args, found), None, {"plot": picture}, lambda: found)
