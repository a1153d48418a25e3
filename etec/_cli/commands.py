"""`etec demo`, `etec run` and `etec check`."""

from __future__ import annotations

import sys
from argparse import Namespace
from typing import Any

import etec
from etec._band.run import run
from etec._cli.arguments import loops_in, wants_record
from etec._cli.outcome import MOVIE_FRAMES, Outcome, figure_saver
from etec._cli.sources import Source, cleaned, read, with_tracers
from etec._results.result import Growth, as_table, rows_of
from etec._studies.rise import with_rise
from etec._tracks.tracks import Tracks
from etec._tracks.trajectories import as_record
from etec._tracks.validate import whole
from etec.flows._swarm import Swarm
from etec.flows._tracers import for_one_pass


def _of_growth(result: Growth, summary: dict[str, Any], text: str) -> Outcome:
    picture = figure_saver(lambda figure: etec.plot.summary(result, figure))
    return Outcome(
        summary,
        text,
        result,
        {"plot": picture, "movie": lambda path: etec.plot.movie(result, path)},
        lambda: result,
    )


def _band(args: Namespace, data: Tracks) -> list[list[Any]] | None:
    ids, loops = {str(name): name for name in data.ids.tolist()}, loops_in(args.band)
    return loops and [[ids.get(name, name) for name in loop] for loop in loops]


def _snapshots(args: Namespace, data: Tracks) -> list[int] | None:
    if not args.movie:
        return None
    from etec.plot._movie import movie_frames

    return movie_frames(data.times, MOVIE_FRAMES)


def demo(args: Namespace, _source: Source) -> Outcome:
    cavity = etec.flows.Cavity()
    tracks = cavity.trajectories(args.points, duration=30, seed=whole(args.seed, "seed", 0))
    data = cleaned(args, as_record(tracks))
    result = run(data, snapshots=_snapshots(args, data), progress=sys.stderr.isatty())
    estimate, known = result.entropy * cavity.period, cavity.BRAID_ENTROPY
    rows = [
        ("flow", f"the lid-driven cavity of Roberts et al. (2019), period {cavity.period}"),
        ("estimate", f"{estimate:.4f} per period"),
        ("known", f"{known:.4f} per period, a difference of {estimate / known - 1:+.2%}"),
    ]
    summary = {**result.to_dict(), "entropy_per_period": estimate, "known_per_period": known}
    verdict, *rest = rows_of(result)
    return _of_growth(result, summary, as_table([verdict, *rows, *rest]))


def _by_record(args: Namespace, moving: Tracks | Swarm, progress: bool) -> Growth:
    from etec._cli.cluster import workers_for
    from etec._record.lasting import recordable

    data = recordable(moving, progress)
    options: dict[str, Any] = {"band": _band(args, data), "fit": args.fit, "progress": progress}
    with workers_for(args, data) as (chunks, executor):
        return etec.growth(data, None, chunks, executor, every=args.every or 1, **options)


def estimate(args: Namespace, source: Source) -> Outcome:
    moving, progress = with_tracers(args, read(args, source)), sys.stderr.isatty()
    result: Growth
    if wants_record(args):
        result = _by_record(args, moving, progress)
    else:
        data = for_one_pass(moving)
        result = run(
            moving,
            band=_band(args, data),
            fit=args.fit,
            measure=args.measure,
            view=args.view,
            on_collision=args.on_collision,
            snapshots=_snapshots(args, data),
            checkpoint=args.checkpoint,
            progress=progress,
        )
        if _band(args, data) is None:
            result = with_rise(result, data, args.fit)
    return _of_growth(result, result.to_dict(), str(result))


def check(args: Namespace, source: Source) -> Outcome:
    moving = with_tracers(args, read(args, source))
    report = etec.check(
        moving,
        band=_band(args, for_one_pass(moving)),
        fit=args.fit,
        measure=args.measure,
        view=args.view,
        seed=args.seed,
        progress=sys.stderr.isatty(),
    )
    picture = figure_saver(lambda figure: etec.plot.check(report, figure))
    return Outcome(report.to_dict(), str(report), savers={"plot": picture}, table=lambda: report)
