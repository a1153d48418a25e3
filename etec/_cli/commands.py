"""What each command does."""

from __future__ import annotations

import math
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

from etec import flows, plot
from etec._band.run import run
from etec._base.errors import EtecWarning, InputError, require
from etec._base.figures import offscreen
from etec._base.files import replacing
from etec._cli.arguments import Parser, build_parser
from etec._cli.output import as_json, describe, write_series
from etec._io.options import Request
from etec._io.read import load
from etec._kernel.box import as_box
from etec._record.chunks import count_workers
from etec._record.record import growth
from etec._results.result import Growth, as_table, rows_of
from etec._studies.check import check
from etec._studies.clean import clean
from etec._tracks.trajectories import Trajectories
from etec._tracks.validate import whole
from etec.plot._movie import movie_frames, movie_writer

CHUNK_POINT_STEPS = 2 * 10**7  # about 50 MB of flips
LEAST_CHUNK_STEPS = 50  # below this, triangulating a chunk's first frame costs more than the rest
MOVIE_FRAMES = 60
UNRELIABLE = 3  # the exit status, with --strict
FAILURES = (InputError, ImportError, OSError, MemoryError)


def main(argv: Sequence[str] | None = None) -> int:
    parser = build_parser()
    args = parser.parse_args(argv)
    _refuse_conflicts(parser, args)
    if hasattr(sys.stdout, "reconfigure"):  # an id may hold what the terminal cannot show
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", EtecWarning)  # each is a line of the summary
            _prepare_outputs(args)
            status = _each_source(args)
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except FAILURES as error:
        return _fail(error)
    except KeyboardInterrupt:
        print("etec: interrupted", file=sys.stderr)
        return 130


def _fail(error: BaseException, source: str | None = None) -> int:
    message = " ".join(str(error).split()) or "out of memory"
    prefix = f"{source}: " if source and source not in message else ""
    print(f"etec: error: {prefix}{message}", file=sys.stderr)
    return 1


def _records(args: Namespace) -> bool:
    return bool(args.workers or args.scheduler or args.chunks)


def _refuse_conflicts(parser: Parser, args: Namespace) -> None:
    for name in ("plot", "movie", "checkpoint"):
        if getattr(args, name) and len(args.files) > 1:
            parser.error(f"--{name} takes one input file at a time")
    if getattr(args, "unwrapped", False) and not args.box:
        parser.error("--unwrapped needs --box")
    if args.movie and args.checkpoint:
        parser.error("--movie cannot be resumed from a --checkpoint")
    if _records(args):
        unfit = [f"--{name}" for name in ("measure", "movie", "checkpoint") if getattr(args, name)]
        unfit += ["--on-collision raise"] * (args.on_collision == "raise")
        if unfit:
            parser.error(
                f"{unfit[0]} needs the taut band, so not --workers, --scheduler or --chunks"
            )


def _prepare_outputs(args: Namespace) -> None:
    """Finds what would stop a file from being saved, before the run rather than after."""
    taken = [Path(name).resolve() for name in args.files]
    for name in filter(None, (args.plot, args.movie, args.series, args.checkpoint)):
        path = Path(name).resolve()
        if path in taken:
            raise InputError(f"{name} is an input, or another output; it would be overwritten")
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(
                f"cannot write {name}: {'it is a' if path.is_dir() else 'no such'} folder"
            )
        taken.append(path)
    if args.movie:
        movie_writer(args.movie, 1)
    if args.plot:
        formats = offscreen().canvas.get_supported_filetypes()
        if Path(args.plot).suffix[1:].lower() not in formats:
            raise InputError(f"cannot tell the format of {args.plot}; end it in .png, .pdf or .svg")


def _each_source(args: Namespace) -> int:
    status, growths = 0, []
    act: Callable[[Namespace, str], tuple[dict[str, Any], str, Growth | None]]
    act = {"demo": _demo, "info": _info, "run": _run, "check": _check}[args.command]
    for source in args.files or ["demo"]:
        try:
            summary, text, result = act(args, source)
        except FAILURES as error:
            status = _fail(error, source if args.files else None)
            continue
        if args.strict and not summary["reliable"]:
            status = status or UNRELIABLE
        if args.json:
            print(as_json({"file": source, **summary} if args.files else summary), flush=True)
        else:
            print(f"{source}\n{text}\n" if len(args.files) > 1 else text, flush=True)
        if result is not None:
            growths.append((source, result))
            _save_pictures(args, result)
    if args.series and growths:
        write_series(args.series, growths)
    return status


def _save_figure(path: str, figure: Any) -> None:
    with replacing(path) as temporary:
        figure.savefig(temporary, dpi=150)


def _save_pictures(args: Namespace, result: Growth) -> None:
    if args.plot:
        _save_figure(args.plot, plot.summary(result, offscreen()))
    if args.movie:
        plot.movie(result, args.movie)


def _read(args: Namespace, source: str) -> Trajectories:
    given = {f.name: getattr(args, f.name) for f in fields(Request) if hasattr(args, f.name)}
    given["box"] = as_box(args.box, not args.unwrapped)
    data = load(source, Request(**given, on_demand=_records(args) and _cures(args) is None))
    if not len(data.times):
        raise InputError("it holds no frames")
    if args.start is not None or args.end is not None:
        data = data.select(args.start, args.end)
    return _cleaned(args, data)


def _cures(args: Namespace) -> dict[str, Any] | None:
    """The options of `etec.clean`, if cleaning is asked for."""
    given = {name: getattr(args, name) for name in ("jumps", "duplicates", "smooth")}
    given = {name: value for name, value in given.items() if value is not None}
    return given if args.clean or given else None


def _cleaned(args: Namespace, data: Trajectories) -> Trajectories:
    cures = _cures(args)
    return data if cures is None else clean(data, **cures)


def _band(args: Namespace, data: Trajectories) -> list[list[Any]] | None:
    if args.band in (None, ["web"]):
        return None
    ids = {str(name): name for name in data.ids.tolist()}
    loops = [loop.split(",") for text in args.band for loop in text.split(";")]
    return [[ids.get(name.strip(), name.strip()) for name in loop] for loop in loops]


def _snapshots(args: Namespace, data: Trajectories) -> list[int] | None:
    return movie_frames(data.times, MOVIE_FRAMES) if args.movie else None


def _demo(args: Namespace, _source: str) -> tuple[dict[str, Any], str, Growth]:
    cavity = flows.Cavity()
    data = cavity.trajectories(args.points, duration=30, seed=whole(args.seed, "seed", 0))
    data = _cleaned(args, data)
    result = run(data, snapshots=_snapshots(args, data), progress=sys.stderr.isatty())
    estimate, known = result.entropy * cavity.period, cavity.BRAID_ENTROPY
    rows = [
        ("flow", f"the lid-driven cavity of Roberts et al. (2019), period {cavity.period}"),
        ("estimate", f"{estimate:.4f} per period"),
        ("known", f"{known:.4f} per period, a difference of {estimate / known - 1:+.2%}"),
    ]
    summary = {**result.to_dict(), "entropy_per_period": estimate, "known_per_period": known}
    verdict, *rest = rows_of(result)
    return summary, as_table([verdict, *rows, *rest]), result


def _info(args: Namespace, source: str) -> tuple[dict[str, Any], str, None]:
    data = _read(args, source)
    if args.plot:
        figure = offscreen()
        if _cures(args) is None:
            plot.trajectories(data, figure.subplots())
        else:
            plot.cleaning(data, figure)
        _save_figure(args.plot, figure)
    return *describe(data), None


def _run(args: Namespace, source: str) -> tuple[dict[str, Any], str, Growth]:
    data = _read(args, source)
    common: dict[str, Any] = {
        "band": _band(args, data),
        "fit": args.fit,
        "progress": sys.stderr.isatty(),
    }
    result: Growth
    if _records(args):
        with _executor(args) as executor:
            chunks = args.chunks or _count_chunks(data, args.workers or count_workers(executor))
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
    return result.to_dict(), str(result), result


def _count_chunks(data: Trajectories, workers: int) -> int:
    by_size = min(
        len(data.times) * len(data.ids) / CHUNK_POINT_STEPS, len(data.times) / LEAST_CHUNK_STEPS
    )
    return workers * max(1, math.ceil(by_size / workers))


@contextmanager
def _executor(args: Namespace) -> Iterator[Any]:
    if not args.scheduler:
        with ThreadPoolExecutor(args.workers or count_workers(None)) as pool:
            yield pool
        return
    distributed = require("distributed", "dask", "A Dask scheduler")
    try:
        client = distributed.Client(args.scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the scheduler at {args.scheduler}: {error}") from None
    with client:
        try:
            yield client
        except distributed.KilledWorker:
            raise InputError(
                "the workers died on one chunk; try more --chunks, to spare memory"
            ) from None


def _check(args: Namespace, source: str) -> tuple[dict[str, Any], str, None]:
    data = _read(args, source)
    report = check(
        data,
        band=_band(args, data),
        fit=args.fit,
        measure=args.measure,
        seed=args.seed,
        progress=sys.stderr.isatty(),
    )
    if args.plot:
        _save_figure(args.plot, plot.check(report, offscreen()))
    return report.to_dict(), str(report), None
