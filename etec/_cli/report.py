"""`etec report`."""

from __future__ import annotations

import sys
from argparse import Namespace
from dataclasses import fields
from typing import Any

from etec._cli.arguments import loops_in
from etec._cli.outcome import Outcome
from etec._cli.sources import Source, cures
from etec._io.options import Request
from etec._report.page import report

METHOD = ("tracers", "start", "end", "fit", "measure", "view", "seed")


def write_report(args: Namespace, source: Source) -> Outcome:
    names = [*(field.name for field in fields(Request)), *METHOD]
    options: dict[str, Any] = {name: getattr(args, name, None) for name in names}
    options |= {name: getattr(args, name) or None for name in ("ignore_z", "flip_v")}
    options |= {"select": args.select and dict(args.select), "band": loops_in(args.band)}
    options |= {"wrapped": False if args.unwrapped else None, "progress": sys.stderr.isatty()}
    cleaning = cures(args)
    made = report(
        source, advice=not args.as_given, clean=False if cleaning is None else cleaning, **options
    )
    return Outcome(made.to_dict(), str(made), savers={"output": made.save})
