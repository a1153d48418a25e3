"""Runs a command on each source, prints the outcome, and then saves what was asked for."""

from __future__ import annotations

import os
import sys
import threading
import warnings
from argparse import Namespace
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from etec._base.errors import (
    FAILURES,
    EtecWarning,
    InputError,
    SaveWarning,
    WaitWarning,
    printable,
    require,
)
from etec._base.figures import offscreen
from etec._base.options.shell import expanded, spell_plainly
from etec._cli.arguments import Parser, build_parser, wants_page, wants_record
from etec._cli.outcome import Source
from etec._cli.output import TABLES, as_json, write_series, write_table
from etec._io.ensemble import name_of, would_overwrite
from etec._kernel.boxes.box import as_box, split_box

UNRELIABLE, INTERRUPTED = 3, 130  # exit statuses
# `etec NAME` is a function do_NAME, in a module that is imported only when it is wanted.
MODULES = dict.fromkeys(("demo", "run", "check"), "commands")
MODULES |= dict.fromkeys(("map", "sets", "eddies", "ftle", "lyapunov"), "maps")
MODULES |= dict.fromkeys(("compare", "timeline"), "experiments")
OUTPUTS = ("plot", "movie", "series", "csv", "checkpoint", "output")


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        spell_plainly(stream)
    parser = build_parser()
    args = parser.parse_args(argv)
    if not (args.join or args.command == "compare"):  # to those, a pattern is one set of files
        args.files = expanded(args.files)
    _refuse_conflicts(parser, args)
    try:
        with warnings.catch_warnings():
            unsaved = _catch_warnings()
            _prepare_outputs(args)
            status = _each_source(args)
        sys.stdout.flush()
        return _fail(unsaved[-1]) if unsaved else status
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except FAILURES as error:
        return _fail(error)
    except KeyboardInterrupt:
        print("etec: interrupted", file=sys.stderr, flush=True)
        if argv is None and any(not t.daemon for t in threading.enumerate()[1:]):
            os._exit(INTERRUPTED)  # Python would wait for the workers, which write nothing
        return INTERRUPTED


def _catch_warnings() -> list[Warning]:
    """Each of etec's own is a line of the summary, but for these two. Gathers failed saves."""
    unsaved, show = list[Warning](), warnings.showwarning

    def handle(message: Any, category: type[Warning], *rest: Any, **more: Any) -> None:
        if category is SaveWarning:
            unsaved.append(message)
        elif category is WaitWarning:
            print(f"etec: {message}", file=sys.stderr, flush=True)
        else:
            show(message, category, *rest, **more)

    warnings.simplefilter("ignore", EtecWarning)
    warnings.simplefilter("always", SaveWarning)
    warnings.simplefilter("once", WaitWarning)
    warnings.filterwarnings("ignore", "Glyph .* missing from")
    warnings.showwarning = handle
    return unsaved


def _fail(error: BaseException | str, source: str | None = None) -> int:
    message = " ".join(str(error).split()) or "out of memory"
    prefix = f"{source}: " if source and source not in message else ""
    print(f"etec: error: {printable(prefix + message)}", file=sys.stderr)
    return 1


def _sources(args: Namespace) -> list[Source]:
    is_one = args.join or args.command == "compare"
    return [args.files] if is_one and len(args.files) > 1 else args.files


def _wants_a_row_each(args: Namespace) -> bool:
    return bool(args.command == "run" and args.output and _sources(args)[1:])


def _refuse_conflicts(parser: Parser, args: Namespace) -> None:
    for name in ("plot", "movie", "csv", "figures", "checkpoint", "output"):
        is_shared = name == "output" and _wants_a_row_each(args)
        if getattr(args, name) and len(_sources(args)) > 1 and not is_shared:
            parser.error(f"--{name} takes one input file at a time")
    try:
        as_box(split_box(args.box)[0] if args.command in ("lyapunov", "report") else args.box)
    except InputError as error:
        parser.error(f"argument --box: {error}")
    if args.movie and args.checkpoint:
        parser.error("--movie cannot be resumed from a --checkpoint")
    if wants_record(args) and args.command == "run":
        unfit = [f"--{name}" for name in ("measure", "movie", "checkpoint") if getattr(args, name)]
        unfit += ["--on-collision raise"] * (args.on_collision == "raise")
        unfit += ["--view open"] * (args.view == "open")
        if unfit:
            parser.error(
                f"{unfit[0]} needs the taut band, so not --workers, --scheduler, --chunks or "
                "--every"
            )


def _prepare_outputs(args: Namespace) -> None:
    """Finds what would stop a file from being saved, before the run rather than after."""
    names, taken = [name for option in OUTPUTS if (name := getattr(args, option))], []
    for name in names:
        path = Path(name).resolve()
        if path in taken or would_overwrite(path, *args.files, args.grid):
            raise InputError(f"{name} is an input, or another output; it would be overwritten")
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(
                f"cannot write {name}: {'it is a' if path.is_dir() else 'no such'} folder"
            )
        taken.append(path)
    if args.figures and Path(args.figures).exists() and not Path(args.figures).is_dir():
        raise InputError(f"cannot write figures into {args.figures}: it is a file")
    ending = Path(args.output or "").suffix.lower()
    if args.output and args.command != "braid" and not wants_page(args) and ending not in TABLES:
        raise InputError(f"cannot tell the format of {args.output}; end it in .csv or .nc")
    if ending == ".nc":
        for module in ("xarray", "netCDF4"):
            require(module, "netcdf", "Writing NetCDF")
    if args.movie:
        from etec.plot._movie import movie_writer

        movie_writer(args.movie, 1)
    if args.plot:
        formats = offscreen().canvas.get_supported_filetypes()
        if Path(args.plot).suffix[1:].lower() not in formats:
            raise InputError(f"cannot tell the format of {args.plot}; end it in .png, .pdf or .svg")


def _each_source(args: Namespace) -> int:
    failed, unreliable, growths, ran = 0, False, [], list[tuple[str, Any]]()
    module = import_module(f"etec._cli.{MODULES.get(args.command, args.command)}")
    command = getattr(module, f"do_{args.command}")
    for source in _sources(args) or ["demo"]:
        name = name_of(source)
        try:
            outcome = command(args, source)
        except FAILURES as error:
            failed = _fail(error, name if args.files else None)
            ran.append((name, error))
            continue
        unreliable = unreliable or (args.strict and not outcome.summary["reliable"])
        if args.json:
            text = as_json({"file": name, **outcome.summary} if args.files else outcome.summary)
        else:
            text = f"{printable(name)}\n{outcome.text}\n" if _sources(args)[1:] else outcome.text
        print(text, flush=True)
        if outcome.growth is not None:
            growths.append((name, outcome.growth))
            ran.append(growths[-1])
        for option, save in outcome.savers.items():
            failed |= _saved(getattr(args, option), save)
        if outcome.table and not _wants_a_row_each(args):
            failed |= _saved(args.output, lambda path, of=outcome.table: write_table(path, of()))  # type: ignore[misc]
    if growths:
        failed |= _saved(args.series, partial(write_series, results=growths))
    if _wants_a_row_each(args):
        from etec._studies.experiments.rows import Files

        failed |= _saved(args.output, lambda path: write_table(path, Files.of(ran)))
    return failed or UNRELIABLE * unreliable


def _saved(path: str | None, save: Callable[[str], None]) -> int:
    """One output that fails takes no other with it. Returns the exit status."""
    try:
        if path:
            save(path)
    except BrokenPipeError:
        raise
    except Exception as error:  # matplotlib and its writers have many kinds
        reason = getattr(error, "strerror", None) or str(error)[:300] or repr(error)
        return _fail(f"cannot write {path}: {reason}")
    return 0
