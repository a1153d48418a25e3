"""What a command is given, and what it hands back to be printed and saved."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import etec
from etec._base.errors import InputError
from etec._base.figures import offscreen, save_figure
from etec._cli.arguments import options_in, wants_page
from etec._results.printed import Printed, Rows, text_of
from etec._results.result import Growth
from etec._tracks.export import Tabular
from etec._tracks.tracks import Tracks
from etec.flows._prepare import Prepared, prepare

MOVIE_FRAMES = 60

Source = str | list[str]


def prepared_from(args: Namespace, source: Any, on_demand: bool = False) -> Prepared:
    prepared = prepare(
        source,
        on_demand=on_demand,
        is_shared=True,
        in_space=args.command == "lyapunov",
        **options_in(args),
    )
    given = prepared.given
    if prepared.selection.wrapped is False and isinstance(given, Tracks) and not given.box:
        raise InputError("--unwrapped needs --box, since the file gives no box")
    return prepared


def text_for(args: Namespace, found: Printed, more: Rows | None = None) -> str:
    return text_of(found, args.verbose, True, more)


@dataclass
class Outcome:
    """What to print, and then to save."""

    summary: dict[str, Any]
    text: str
    growth: Growth | None = None  # for --series
    savers: dict[str, Callable[[str], object]] = field(default_factory=dict)  # by option
    table: Callable[[], Tabular] | None = None  # for --output


def figure_saver(draw: Callable[[Any], Any]) -> Callable[[str], None]:
    def save(path: str) -> None:
        draw(figure := offscreen())
        save_figure(figure, path)

    return save


def with_page(outcome: Outcome, args: Namespace, source: Any) -> Outcome:
    """Also saves the report of this, or its figures."""
    page = etec.report(source, progress=sys.stderr.isatty())
    outcome.savers["figures"] = partial(page.save_figures, format=args.figure_format)
    if wants_page(args):
        outcome.savers["output"], outcome.table = page.save, None
    return outcome
