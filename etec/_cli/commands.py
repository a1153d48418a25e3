"""`etec demo`, `etec run` and `etec check`."""

from __future__ import annotations

import sys
from argparse import Namespace
from typing import Any

import numpy as np

import etec
from etec._band.interval import halves_of, with_margins, with_reruns
from etec._band.run import as_asked, run
from etec._base.options.selection import Given, Method
from etec._cli.arguments import options_in, wants_page, wants_record
from etec._cli.outcome import (
    MOVIE_FRAMES,
    Outcome,
    Source,
    figure_saver,
    prepared_from,
    text_for,
    with_page,
)
from etec._results.phases import fitted_spans, rate_over
from etec._results.result import Growth, Result
from etec._tracks.validate import whole
from etec.flows._prepare import Prepared


def _of_growth(args: Namespace, result: Growth, summary: dict[str, Any], text: str) -> Outcome:
    picture = figure_saver(
        lambda figure: etec.plot.summary(result, figure, projection=args.projection)
    )
    return Outcome(
        summary,
        text,
        result,
        {
            "plot": picture,
            "movie": lambda path: etec.plot.movie(result, path, projection=args.projection),
        },
        lambda: result,
    )


def _snapshots(args: Namespace, prepared: Prepared) -> list[int] | None:
    if not args.movie:
        return None
    from etec.plot._movie import movie_frames

    return movie_frames(prepared.data.times, MOVIE_FRAMES)


def _measured(args: Namespace, prepared: Prepared, method: Given, **more: Any) -> Result:
    more |= {"snapshots": _snapshots(args, prepared), "progress": sys.stderr.isatty()}
    result = run(prepared, **method, **more, uncertainty=not args.quick)
    if args.quick and not prepared.data.provenance.virtual:
        return with_reruns(result, prepared, as_asked(prepared, **method), False, False)
    return result


def do_demo(args: Namespace, _source: Source) -> Outcome:
    cavity = etec.flows.Cavity()
    tracks = cavity.trajectories(args.points, duration=30, seed=whole(args.seed, "seed", 0))
    result = _measured(args, prepared := prepared_from(args, tracks), {})
    estimate, known = result.entropy * cavity.period, cavity.BRAID_ENTROPY
    rows = [
        (
            "flow",
            f"the lid-driven cavity of Roberts et al. (2019), whose period is {cavity.period}",
        ),
        (
            "per period",
            f"{estimate:.4f}, and theory gives {known:.4f}: {estimate / known - 1:+.2%}",
        ),
    ]
    summary = {**result.to_dict(), "entropy_per_period": estimate, "known_per_period": known}
    outcome = _of_growth(args, result, summary, text_for(args, result, rows))
    return with_page(outcome, args, prepared) if wants_page(args) or args.figures else outcome


def _by_record(args: Namespace, prepared: Prepared, band: Any, progress: bool) -> Growth:
    from etec._cli.cluster import workers_for
    from etec._record.lasting import recordable

    options: Given = {"fit": args.fit, "every": args.every or 1, "progress": progress}
    with workers_for(args, prepared.data) as (chunks, executor):
        options |= {"chunks": chunks, "executor": executor}
        whole, halves = etec.growth(prepared, band=prepared.loops(band), **options), []
        if args.quick:
            return whole
        phases = fitted_spans(whole.findings)
        for tracks in halves_of(data := recordable(prepared, False), np.random.default_rng(0)):
            half = etec.growth(data.subset(tracks=tracks), **options)
            own = (rate_over(half.times, half.log_measure, None, span) for span in phases)
            halves.append([half.entropy, half.finite_time_rate, *own])
    return with_margins(whole, halves, None)


def do_run(args: Namespace, source: Source) -> Outcome:
    prepared, method = prepared_from(args, source, wants_record(args)), options_in(args, Method)
    if wants_record(args):
        result = _by_record(args, prepared, method.get("band"), sys.stderr.isatty())
    else:
        more = {"on_collision": args.on_collision, "checkpoint": args.checkpoint}
        result = _measured(args, prepared, method, **more)
    return _of_growth(args, result, result.to_dict(), text_for(args, result))


def do_check(args: Namespace, source: Source) -> Outcome:
    method = options_in(args, Method)
    report = etec.check(prepared_from(args, source), **method, progress=sys.stderr.isatty())
    picture = figure_saver(lambda figure: etec.plot.check(report, figure))
    text = text_for(args, report)
    return Outcome(report.to_dict(), text, savers={"plot": picture}, table=lambda: report)
