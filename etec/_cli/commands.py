"""`etec demo`, `etec run` and `etec check`."""

from __future__ import annotations

import sys
from argparse import Namespace
from typing import Any

import etec
from etec._band.rise import with_rise
from etec._band.run import as_asked, run
from etec._base.options.selection import Method
from etec._cli.arguments import options_in, wants_record
from etec._cli.outcome import MOVIE_FRAMES, Outcome, Source, figure_saver, prepared_from
from etec._results.result import Growth, as_table, rows_of
from etec._tracks.validate import whole
from etec.flows._prepare import Prepared

CHEAP = 5 * 10**6  # positions, up to which the rise with the number of tracks is measured


def _of_growth(result: Growth, summary: dict[str, Any], text: str) -> Outcome:
    picture = figure_saver(lambda figure: etec.plot.summary(result, figure))
    return Outcome(
        summary,
        text,
        result,
        {"plot": picture, "movie": lambda path: etec.plot.movie(result, path)},
        lambda: result,
    )


def _snapshots(args: Namespace, prepared: Prepared) -> list[int] | None:
    if not args.movie:
        return None
    from etec.plot._movie import movie_frames

    return movie_frames(prepared.data.times, MOVIE_FRAMES)


def do_demo(args: Namespace, _source: Source) -> Outcome:
    cavity = etec.flows.Cavity()
    tracks = cavity.trajectories(args.points, duration=30, seed=whole(args.seed, "seed", 0))
    prepared = prepared_from(args, tracks)
    result = run(prepared, snapshots=_snapshots(args, prepared), progress=sys.stderr.isatty())
    estimate, known = result.entropy * cavity.period, cavity.BRAID_ENTROPY
    rows = [
        ("flow", f"the lid-driven cavity of Roberts et al. (2019), period {cavity.period}"),
        ("estimate", f"{estimate:.4f} per period"),
        ("known", f"{known:.4f} per period, a difference of {estimate / known - 1:+.2%}"),
    ]
    summary = {**result.to_dict(), "entropy_per_period": estimate, "known_per_period": known}
    verdict, *rest = rows_of(result)
    return _of_growth(result, summary, as_table([verdict, *rows, *rest]))


def _by_record(args: Namespace, prepared: Prepared, band: Any, progress: bool) -> Growth:
    from etec._cli.cluster import workers_for

    options = {"band": prepared.loops(band), "fit": args.fit, "every": args.every or 1}
    with workers_for(args, prepared.data) as (chunks, executor):
        return etec.growth(prepared, None, chunks, executor, progress=progress, **options)


def do_run(args: Namespace, source: Source) -> Outcome:
    prepared, progress = prepared_from(args, source, wants_record(args)), sys.stderr.isatty()
    method = options_in(args, Method)
    if wants_record(args):
        growth = _by_record(args, prepared, method.get("band"), progress)
        return _of_growth(growth, growth.to_dict(), str(growth))
    more = {"on_collision": args.on_collision, "checkpoint": args.checkpoint, "progress": progress}
    result = run(prepared, **method, **more, snapshots=_snapshots(args, prepared))
    if not prepared.data.provenance.virtual and prepared.data.frames.rows <= CHEAP:
        result = with_rise(result, prepared, as_asked(prepared, **method))
    return _of_growth(result, result.to_dict(), str(result))


def do_check(args: Namespace, source: Source) -> Outcome:
    method = options_in(args, Method)
    report = etec.check(prepared_from(args, source), **method, progress=sys.stderr.isatty())
    picture = figure_saver(lambda figure: etec.plot.check(report, figure))
    return Outcome(report.to_dict(), str(report), savers={"plot": picture}, table=lambda: report)
