"""`etec report`."""

from __future__ import annotations

import sys
from argparse import Namespace
from functools import partial

from etec._base.options.selection import Method
from etec._cli.arguments import options_in
from etec._cli.outcome import Outcome, Source
from etec._report.page import report, summary_of


def do_report(args: Namespace, source: Source) -> Outcome:
    options = options_in(args) | options_in(args, Method)
    made = report(source, advice=not args.as_given, progress=sys.stderr.isatty(), **options)
    text = summary_of(made, args.verbose, True)
    figures = partial(made.save_figures, format=args.figure_format)
    return Outcome(made.to_dict(), text, savers={"output": made.save, "figures": figures})
