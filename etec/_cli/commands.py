"""What each command does."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from etec import flows, plot
from etec._band.run import run
from etec._base.figures import offscreen
from etec._base.files import replacing
from etec._cli.cluster import wants_record, workers_for
from etec._cli.output import describe, describe_field, write_by_track
from etec._cli.sources import Source, cleaned, cures, is_saved_record, read, with_tracers
from etec._record.lasting import lasting, recordable
from etec._record.record import Record, growth
from etec._results.result import Growth, as_table, rows_of
from etec._studies.check import check
from etec._studies.sets import coherent_sets
from etec._studies.stretching import stretching
from etec._tracks.trajectories import Trajectories
from etec._tracks.validate import whole
from etec.flows import Field
from etec.flows._tracers import for_one_pass, in_memory
from etec.plot._maps import fit_figure
from etec.plot._movie import movie_frames

MOVIE_FRAMES = 60


@dataclass
class Outcome:
    """What to print, and then to save."""

    summary: dict[str, Any]
    text: str
    growth: Growth | None = None  # for --series
    savers: dict[str, Callable[[str], None]] = field(default_factory=dict)  # by option


def _figure_saver(draw: Callable[[Any], Any]) -> Callable[[str], None]:
    def save(path: str) -> None:
        draw(figure := offscreen())
        with replacing(path) as temporary:
            figure.savefig(temporary, dpi=150)

    return save


def _of_growth(result: Growth, summary: dict[str, Any], text: str) -> Outcome:
    picture = _figure_saver(partial(plot.summary, result))
    return Outcome(summary, text, result, {"plot": picture, "movie": partial(plot.movie, result)})


def _band(args: Namespace, data: Trajectories) -> list[list[Any]] | None:
    if args.band in (None, ["web"]):
        return None
    ids = {str(name): name for name in data.ids.tolist()}
    loops = [loop.split(",") for text in args.band for loop in text.split(";")]
    return [[ids.get(name.strip(), name.strip()) for name in loop] for loop in loops]


def _snapshots(args: Namespace, data: Trajectories) -> list[int] | None:
    return movie_frames(data.times, MOVIE_FRAMES) if args.movie else None


def _demo(args: Namespace, _source: Source) -> Outcome:
    cavity = flows.Cavity()
    data = cavity.trajectories(args.points, duration=30, seed=whole(args.seed, "seed", 0))
    data = cleaned(args, data)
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


def _info(args: Namespace, source: Source) -> Outcome:
    data = read(args, source)
    if isinstance(data, Trajectories) and args.tracers:
        data = in_memory(with_tracers(args, data), sys.stderr.isatty())

    def draw(figure: Any) -> None:
        if isinstance(data, Field):
            plot.trajectories(in_memory(with_tracers(args, data)), figure.subplots())
        elif cures(args) is None or args.tracers:
            plot.trajectories(data, figure.subplots())
        else:
            plot.cleaning(data, figure)

    described = describe_field(data) if isinstance(data, Field) else describe(data)
    return Outcome(*described, savers={"plot": _figure_saver(draw)})


def _run(args: Namespace, source: Source) -> Outcome:
    moving = with_tracers(args, read(args, source))
    data = recordable(moving, sys.stderr.isatty()) if wants_record(args) else for_one_pass(moving)
    common: dict[str, Any] = {
        "band": _band(args, data),
        "fit": args.fit,
        "progress": sys.stderr.isatty(),
    }
    result: Growth
    if wants_record(args):
        with workers_for(args, data) as (chunks, executor):
            result = growth(data, None, chunks, executor, **common)
    else:
        result = run(
            data,
            measure=args.measure,
            on_collision=args.on_collision,
            snapshots=_snapshots(args, data),
            checkpoint=args.checkpoint,
            **common,
        )
    return _of_growth(result, result.to_dict(), str(result))


def _check(args: Namespace, source: Source) -> Outcome:
    moving = with_tracers(args, read(args, source))
    report = check(
        moving,
        band=_band(args, for_one_pass(moving)),
        fit=args.fit,
        measure=args.measure,
        seed=args.seed,
        progress=sys.stderr.isatty(),
    )
    picture = _figure_saver(partial(plot.check, report))
    return Outcome(report.to_dict(), str(report), savers={"plot": picture})


def _recorded(args: Namespace, source: Source, study: Callable[..., Any], **options: Any) -> Any:
    progress = sys.stderr.isatty()
    if is_saved_record(source):
        given = {name: getattr(args, name) for name in ("start", "end", "tracers", "box")}
        return study(Record.load(str(source)), **given, **options)
    data = lasting(with_tracers(args, read(args, source)), progress)
    with workers_for(args, data) as (chunks, executor):
        return study(data, None, chunks, executor, progress=progress, **options)


def _map(args: Namespace, source: Source) -> Outcome:
    field = _recorded(
        args, source, stretching, direction="backward" if args.backward else "forward"
    )
    savers: dict[str, Callable[[str], None]] = {
        "plot": _figure_saver(lambda figure: plot.stretching(field, fit_figure(figure, field))),
        "csv": partial(write_by_track, found=field, ids=field.ids, rate=field.rates),
    }
    return Outcome(field.to_dict(), str(field), savers=savers)


def _sets(args: Namespace, source: Source) -> Outcome:
    sets = _recorded(args, source, coherent_sets, level=args.level, min_size=args.min_size)
    savers: dict[str, Callable[[str], None]] = {
        "plot": _figure_saver(lambda figure: plot.coherent_sets(sets, fit_figure(figure, sets))),
        "csv": partial(write_by_track, found=sets, ids=sets.track_ids, set=sets.labels),
        "movie": partial(plot.movie, sets, frames=MOVIE_FRAMES),
    }
    return Outcome(sets.to_dict(), str(sets), savers=savers)


COMMANDS = {"demo": _demo, "info": _info, "run": _run, "check": _check, "map": _map, "sets": _sets}
