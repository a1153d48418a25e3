"""The command's options."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable
from typing import Any, NoReturn

from etec._base.errors import printable
from etec._base.version import __version__
from etec._kernel.boxes.box import Box

COMMANDS = {
    "to begin": {
        "report": "write one page with the entropy, its checks and its pictures",
        "demo": "run the paper's cavity flow, whose entropy is known",
        "info": "show what etec understands of a file",
    },
    "how strongly it mixes": {
        "run": "estimate the entropy",
        "check": "estimate the entropy, and test how far to trust it",
        "braid": "give the braid's word, and its finite-time braiding exponent",
    },
    "where it mixes": {
        "map": "map where the flow stretches",
        "sets": "find the coherent sets, which the flow does not mix with the rest",
        "eddies": "find the eddies, whose tracks wind round each other",
        "ftle": "map the finite-time Lyapunov exponent of a velocity field",
    },
}
AS_TABLE = "as CSV (.csv) or NetCDF (.nc)"
COMMON = ("fps", "dt", "time_unit", "box", "start", "end", "clean", "tracers", "plot", "output")
EXAMPLES = {
    "etec": (
        "etec report tracks.csv --fps 25 -o report.html",
        "etec run drifters.nc --plot band.png",
        "etec COMMAND --help",
    ),
    "report": (
        "etec report tracks.csv --fps 25 -o report.html",
        "etec report currents.nc --region -6:8,-35:-27 -o sea.html",
    ),
    "demo": ("etec demo --plot demo.png", "etec demo --points 200 --movie demo.gif"),
    "info": (
        "etec info tracks.csv",
        "etec info table.txt --id 0 --time 1 --x 2 --y 3",
        "etec info tracks.csv --clean --plot cuts.png",
    ),
    "run": (
        "etec run tracks.csv --fps 25 --plot band.png",
        "etec run tracks.csv --clean --strict",
        "etec run short_tracks.csv --tracers 1000",
        "etec run piv_folder --velocity-unit px/frame --fps 50",
        "etec run roms_his.nc --depth surface --start 2016-02-03",
        "etec run tracks.npy --band 0,2 --fit 5:20 --json",
        "etec run day1.nc day2.nc --time-unit hour --series growth.csv",
        "etec run dump.*.lammpstrj --join --dt 0.005",
        "etec run wrapped.npy --box 20,20",
        "etec run long.npy --checkpoint long.etec",
        "etec run huge.npy --workers 8",
    ),
    "check": ("etec check tracks.csv --plot check.png",),
    "map": ("etec map tracks.csv --plot map.png", "etec map currents.nc --backward --csv map.csv"),
    "sets": ("etec sets tracks.csv --end 40 --plot sets.png --movie sets.gif --csv sets.csv",),
    "braid": ("etec braid tracks.csv --angle 0.5 --plot braid.png --output word.mat",),
    "eddies": ("etec eddies currents.nc --region -6:8,-35:-27 --plot eddies.png",),
    "ftle": ("etec ftle currents.nc --backward --end 2005-05-01 --plot ftle.png",),
}


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(
            formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False, **options
        )
        self._negative_number_matcher = re.compile(r"-\.?\d")  # as in --fit -5:20

    def put_first(self, title: str, names: tuple[str, ...]) -> None:
        """Moves these options to the top of the help."""
        first = self.add_argument_group(title)
        *others, _ = self._action_groups
        for group in others:
            for action in [each for each in group._group_actions if each.dest in names]:
                group._group_actions.remove(action)
                first._group_actions.append(action)
        self._action_groups[:] = [others[0], first, *others[2:], others[1]]

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"etec: error: {printable(message)} (see {self.prog} --help)\n")


def _window(text: str) -> tuple[float | None, float | None]:
    try:
        start, end = (float(part) if part.strip() else None for part in text.split(":"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not START:END, as in 5:20 or 5:") from None
    return start, end


def _box(text: str) -> Any:
    try:
        sides = [
            None if part.strip().lower() == "none" else float(part) for part in text.split(",")
        ]
        return Box.of([sides[:2], sides[2:]] if len(sides) == 4 else sides).given
    except ValueError as error:
        fault = error if "the box" in str(error) else "it is not LX,LY or AX,AY,BX,BY"
        raise argparse.ArgumentTypeError(f"{text!r}: {fault}") from None


def _region(text: str) -> Any:
    try:
        (left, right), (low, high) = map(_window, text.split(","))
    except (ValueError, argparse.ArgumentTypeError):
        raise argparse.ArgumentTypeError(f"{text!r} is not X0:X1,Y0:Y1, as in 5:20,-40:") from None
    return (left, right), (low, high)


def _choice(text: str) -> tuple[str, str]:
    name, sign, value = text.partition("=")
    if not (name and sign):
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=VALUE, as in member=3")
    return name, value


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _at_least_one(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least 1")
    return int(text)


def _add_reading(parser: Parser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="tracks or a field: a file, a folder or a quoted pattern",
    )
    add = parser.add_argument_group("reading").add_argument
    add("--join", action="store_true", help="read all the files as one ensemble")
    for role in ("id", "time", "x", "y"):
        add(f"--{role}", metavar="NAME", help=f"the column or variable that holds the {role}")
    add(
        "--where",
        action="append",
        metavar="CONDITION",
        help="keep the rows with, say, type=1 or 'z>0.5'; repeat for several",
    )
    add("--part", metavar="NAME", help="the body part to follow, or each (default: the centroid)")
    add("--table", metavar="NAME", help="the sheet, HDF5 key or variable, if there are several")
    add("--axes", metavar="ORDER", help="the order of an array's axes, such as time,xy,track")
    add("--lonlat", action=argparse.BooleanOptionalAction, help="whether x and y are degrees")
    add(
        "--dt",
        type=float,
        metavar="T",
        help="the time between frames; resamples data that have times",
    )
    add("--fps", type=float, metavar="RATE", help="frames per second")
    add("--time-unit", metavar="UNIT", help="the unit of time to report in, such as second or day")
    add("--max-gap", type=float, metavar="T", help="the longest time between fixes to bridge")
    add("--dayfirst", action="store_true", default=None, help="01/02/2024 is in February")
    add(
        "--monthfirst", action="store_false", dest="dayfirst", default=None, help="it is in January"
    )
    add("--decimal", choices=".,", metavar="MARK", help="the decimal mark, . or ,")
    add("--encoding", metavar="NAME", help="the encoding of a text file")
    add(
        "--box",
        type=_box,
        metavar="LX,LY",
        help="a periodic box: 20,20; 20,none for a cylinder; or four numbers, two vectors",
    )
    add("--unwrapped", action="store_true", help="in a box, take the steps as they are")
    add("--ignore-z", action="store_true", help="motion in z does not matter: do not warn of it")
    for name, side in (("--start", "before"), ("--end", "after")):
        add(name, type=_number_or_text, metavar="T", help=f"leave out all {side} this time or date")
    add(
        "--region",
        type=_region,
        metavar="X0:X1,Y0:Y1",
        help="crop tracks to this window; in a field, start the tracers there",
    )
    _add_fields(parser)


def _add_fields(parser: Parser) -> None:
    add = parser.add_argument_group("virtual tracers and velocity fields").add_argument
    add(
        "--tracers",
        type=_at_least_one,
        metavar="N",
        help="carry N tracers with the motion of the tracks; a field gets 2 a node by default",
    )
    for component in "uv":
        add(f"--{component}", metavar="NAME", help=f"the variable that holds a field's {component}")
    add("--depth", type=_number_or_text, metavar="Z|surface", help="the layer of a field to take")
    add(
        "--select",
        type=_choice,
        action="append",
        metavar="NAME=VALUE",
        help="choose along another dimension, as in member=3; repeat for several",
    )
    add("--grid", metavar="FILE", help="the file that holds a field's grid")
    add("--period", type=float, metavar="T", help="repeat a field's time levels with this period")
    add("--velocity-unit", metavar="UNIT", help="such as m/s or px/frame, if the file has none")
    add("--length-unit", metavar="UNIT", help="likewise, of the grid")
    add("--flip-v", action="store_true", help="reverse v, where y counts down and v counts up")


def _off_or(as_number: Callable[[str], float]) -> Callable[[str], float]:
    def number(text: str) -> float:
        return False if text == "off" else as_number(text)

    return number


def _add_cleaning(parser: Parser) -> None:
    add = parser.add_argument_group("cleaning (any of these turns it on)").add_argument
    add("--clean", action="store_true", help="cut jumps, drop duplicates and smooth, as needed")
    add("--jumps", type=_off_or(float), metavar="D|off", help="the least jump to cut")
    add("--duplicates", type=_off_or(float), metavar="D|off", help="how close duplicates stay")
    add("--smooth", type=_off_or(int), metavar="N|off", help="the odd number of frames to smooth")


def _add_method(parser: Parser) -> None:
    add = parser.add_argument_group("method").add_argument
    add(
        "--band",
        action="append",
        metavar="IDS",
        help="start round these points, as in 0,2; repeat for several bands (default: the web)",
    )
    add(
        "--fit",
        type=_window,
        metavar="START:END",
        help="the times to fit (default: the last 3/4, or more in an open view)",
    )
    add(
        "--measure",
        choices=("weight", "length"),
        help="default: weight, or length if tracks come and go",
    )
    add(
        "--view",
        choices=("auto", "open", "closed"),
        default="auto",
        help="open does not count band that leaves a window (default: open if that matters)",
    )


def _add_output(parser: Parser, *kinds: str, output: str = f"the result {AS_TABLE}") -> None:
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print JSON, one line for each file")
    if "strict" in kinds:
        add("--strict", action="store_true", help="exit with status 3 if a result is not reliable")
    helps = {
        "plot": "save a picture (.png, .pdf, .svg)",
        "movie": "save a movie (.gif, .mp4)",
        "csv": "save a row for each track or point: its position and its result",
        "series": "save the growth curve as CSV",
    }
    for kind in filter(helps.__contains__, kinds):
        add(f"--{kind}", metavar="FILE", help=helps[kind])
    add("-o", "--output", metavar="FILE", help=f"save {output}")


def _add_workers(add: Callable[..., Any], effect: str = "") -> None:
    add("--workers", type=_at_least_one, metavar="N", help=f"record on N threads{effect}")
    add("--scheduler", metavar="ADDRESS", help=f"record on this Dask cluster{effect}")
    add("--chunks", type=_at_least_one, metavar="N", help="how many pieces of time to record apart")
    add("--every", type=_at_least_one, metavar="K", help=f"measure once in K frames{effect}")


def build_parser() -> Parser:
    def examples(name: str) -> str:
        return "examples:\n" + "\n".join(f"  {line}" for line in EXAMPLES[name])

    parser = Parser(
        prog="etec",
        description="How strongly a 2D flow mixes: its topological entropy, from particle tracks."
        + "".join(
            f"\n\n{title}:" + "".join(f"\n  {name:8}{text}" for name, text in group.items())
            for title, group in COMMANDS.items()
        ),
        epilog=examples("etec"),
    )
    parser.add_argument("--version", action="version", version=f"etec {__version__}")
    parser.set_defaults(plot=None, movie=None, series=None, csv=None, checkpoint=None, files=[])
    parser.set_defaults(
        workers=None, scheduler=None, chunks=None, every=None, strict=False, join=False
    )
    commands = parser.add_subparsers(
        dest="command", required=True, metavar="COMMAND", help="one of those above"
    )

    def command(name: str) -> Parser:
        purpose = next(group[name] for group in COMMANDS.values() if name in group)
        usage = f"etec {name}{' FILE [FILE ...]' * (name != 'demo')} [options]"
        return commands.add_parser(
            name, prog=f"etec {name}", usage=usage, description=purpose, epilog=examples(name)
        )

    report = command("report")
    _add_reading(report)
    _add_cleaning(report)
    _add_method(report)
    _add_output(report, "strict", output="the page here (default: report.html)")
    report.set_defaults(output="report.html")
    add = report.add_argument
    add("--as-given", action="store_true", help="do not clean, or carry tracers, unasked")
    add("--seed", type=int, default=0, metavar="N", help="picks the subsets")

    demo = command("demo")
    demo.add_argument(
        "--points", type=_at_least_one, default=1000, metavar="N", help="default: 1000"
    )
    demo.add_argument("--seed", type=int, default=0, metavar="N", help="picks the points")
    _add_cleaning(demo)
    _add_output(demo, "plot", "movie", "series", "strict")

    info = command("info")
    _add_reading(info)
    _add_cleaning(info)
    _add_output(info, "plot", output=f"the tracks {AS_TABLE}")

    run = command("run")
    _add_reading(run)
    _add_cleaning(run)
    _add_method(run)
    _add_output(run, "plot", "movie", "series", "strict")
    add = run.add_argument_group("long runs").add_argument
    add("--on-collision", choices=("warn", "raise"), default="warn", help="if two points meet")
    add("--checkpoint", metavar="FILE", help="save here as the run goes, and resume from here")
    _add_workers(add, ", and count crossings")

    check = command("check")
    _add_reading(check)
    _add_cleaning(check)
    _add_method(check)
    _add_output(check, "plot", "strict")
    check.add_argument("--seed", type=int, default=0, metavar="N", help="picks the subsets")

    stretching = command("map")
    stretching.add_argument("--backward", action="store_true", help="map on the last frame")
    sets = command("sets")
    add = sets.add_argument
    add("--level", type=float, default=0.5, metavar="SHARE", help="of the fast edges' stretching")
    add("--min-size", type=_at_least_one, metavar="N", help="the fewest tracks in a set")
    eddies = command("eddies")
    eddies.add_argument("--min-size", type=_at_least_one, metavar="N", help="in tracks; default: 4")
    ftle = command("ftle")
    ftle.add_argument("--backward", action="store_true", help="map at the last time")
    ftle.add_argument("--spacing", type=float, metavar="D", help="default: a third of the grid's")
    for mapping, more in ((stretching, []), *((c, ["movie"]) for c in (sets, eddies, ftle))):
        _add_reading(mapping)
        _add_cleaning(mapping)
        _add_output(mapping, "plot", *more, "csv", "strict")
        if mapping in (stretching, sets):
            _add_workers(mapping.add_argument_group("long runs").add_argument)

    braid = command("braid")
    braid.add_argument("--angle", type=float, default=0, metavar="RADIANS", help="to project at")
    _add_reading(braid)
    _add_cleaning(braid)
    _add_output(
        braid, "plot", "strict", output="the word, as .csv, .nc, text, or .mat for braidlab"
    )
    for each in commands.choices.values():
        each.put_first("common options", COMMON)
    return parser


def wants_record(args: argparse.Namespace) -> bool:
    return bool(args.workers or args.scheduler or args.chunks or args.every)


def loops_in(bands: list[str] | None) -> list[list[str]] | None:
    if bands is None or bands == ["web"]:
        return None
    return [[n.strip() for n in loop.split(",")] for text in bands for loop in text.split(";")]
