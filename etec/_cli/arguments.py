"""The command's options."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable, Container
from typing import Any, NoReturn

from etec._base.errors import printable
from etec._base.options import forms
from etec._base.options.selection import (
    PROJECTIONS,
    READING,
    Choices,
    Cleaning,
    Given,
    Method,
    Selection,
    flags_of,
)
from etec._base.options.syntax import flag_name, nearest
from etec._base.version import __version__

COMMANDS = {
    "to begin": {
        "report": "write one page with the entropy, its checks and its pictures",
        "demo": "run the paper's cavity flow, whose entropy is known",
        "info": "show what etec understands of a file",
    },
    "how strongly it mixes": {
        "run": "estimate the entropy, with its uncertainty",
        "check": "also test whether more tracks, time or frames would change it",
        "lyapunov": "measure how fast neighbours part, in two dimensions or three",
        "braid": "give the braid's word, and its finite-time braiding exponent",
    },
    "how that differs": {
        "compare": "test whether conditions differ, from replicates of each",
        "timeline": "follow the rate through time, in one window after another",
    },
    "where it mixes": {
        "map": "map where the flow stretches",
        "sets": "find the coherent sets, which the flow does not mix with the rest",
        "eddies": "find the eddies, whose tracks wind round each other",
        "ftle": "map the finite-time Lyapunov exponent of a velocity field",
    },
}
AS_TABLE = "as CSV (.csv) or NetCDF (.nc)"
COMMON = ["fps", "dt", "time_unit", "pixel_size", "box", "start", "end", "clean", "tracers"]
COMMON += ["by", "replicate", "no_match", "window", "step", "quick", "verbose", "plot", "output"]
QUICK = "skip the reruns that measure the ±, which take about three times the run"
# The commands that take the options of the method, and those that each lacks.
METHODS = {"report": [], "check": [], "run": ["seed"], "compare": ["band", "fit"]}
METHODS["timeline"] = ["band", "fit", "seed"]
SAVES = {
    "plot": "save a picture (.png, .pdf, .svg)",
    "movie": "save a movie (.gif, .mp4)",
    "csv": "save a row for each track or point: its position and its result",
    "series": "save the growth curve as CSV",
}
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
    "demo": ("etec demo -o demo.html", "etec demo --points 200 --movie demo.gif"),
    "info": (
        "etec info tracks.csv",
        "etec info table.txt --id 0 --time 1 --x 2 --y 3",
        "etec info tracks.csv --clean --plot cuts.png",
    ),
    "run": (
        "etec run tracks.csv --fps 25 --plot band.png",
        "etec run tracks.csv --clean --strict",
        "etec run spots.csv --dt 30 --time-unit s --pixel-size 0.65um --verbose",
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
    "lyapunov": (
        "etec lyapunov ptv.csv --fps 500 --plot exponents.png",
        "etec lyapunov tracers.npy --dt 0.1 --box 20,20,20 -o tracers.csv",
    ),
    "check": ("etec check tracks.csv --plot check.png",),
    "compare": (
        "etec compare control/ drug/ --fps 25 -o study.html",
        'etec compare "wt_*.csv" "mutant_*.csv" --plot rates.png -o replicates.csv',
        "etec compare pooled.csv --by treatment --replicate movie",
    ),
    "timeline": (
        "etec timeline tracks.csv --fps 25 --window 20 --step 5 --plot rate.png",
        "etec timeline currents.nc --crop 15:25,-40:-36 --window 60d -o seasons.csv",
    ),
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

    def put_first(self, title: str, names: list[str]) -> None:
        """Moves these options to the top of the help."""
        first = self.add_argument_group(title)
        *others, _ = self._action_groups
        for group in others:
            for action in [each for each in group._group_actions if each.dest in names]:
                group._group_actions.remove(action)
                first._group_actions.append(action)
        self._action_groups[:] = [others[0], first, *others[2:], others[1]]

    def add_options(self, *groups: Any, without: Container[str] = ()) -> None:
        for group in groups:
            add = self.add_argument_group(group.__doc__).add_argument
            for name, flag in flags_of(group).items():
                how: dict[str, Any] = {"dest": name, "default": None, "help": flag.help}
                if isinstance(flag.takes, tuple):
                    how["choices"] = flag.takes
                elif flag.takes:
                    how |= {"metavar": flag.takes, "type": _typed(flag.form)}
                    how["action"] = "append" if flag.form.gather else "store"
                else:
                    how["action"] = "store_true"
                if flag.help and name not in without:
                    add(flag_name(name), **how)
                if flag.off:
                    off, help = flag.off
                    add(off, dest=name, default=None, action="store_false", help=help)

    def parse_known_args(self, *arguments: Any, **more: Any) -> Any:
        """Names a misspelt flag while it is known which command it is for."""
        args, extra = super().parse_known_args(*arguments, **more)
        for name in (word.partition("=")[0] for word in extra if word.startswith("--")):
            self.error(f"there is no {name}{nearest(name, self._option_string_actions, '{}')}")
        return args, extra

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"etec: error: {printable(message)} (see {self.prog} --help)\n")


def _typed(form: forms.Form) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        try:
            return form.parse(text)
        except ValueError as error:
            fault = "it is not a number" if form.parse in (float, int) else error
            raise argparse.ArgumentTypeError(f"{text!r}: {fault}") from None

    return parse


_at_least_one = _typed(forms.COUNT)


def _add_workers(add: Callable[..., Any], effect: str = "") -> None:
    add("--workers", type=_at_least_one, metavar="N", help=f"record on N threads{effect}")
    add("--scheduler", metavar="ADDRESS", help=f"record on this Dask cluster{effect}")
    add("--chunks", type=_at_least_one, metavar="N", help="how many pieces of time to record apart")
    add("--every", type=_at_least_one, metavar="K", help=f"measure once in K frames{effect}")


def _add_figures(add: Callable[..., Any]) -> None:
    add("--figures", metavar="DIR", help="also save each figure of the report in this folder")
    add("--figure-format", choices=("pdf", "svg"), default="pdf", help="default: pdf")


def build_parser() -> Parser:
    def examples(name: str) -> str:
        return "examples:\n" + "\n".join(f"  {line}" for line in EXAMPLES[name])

    parser = Parser(
        prog="etec",
        description="How strongly a 2D flow mixes: its topological entropy, from particle tracks."
        + "".join(
            f"\n\n{title}:" + "".join(f"\n  {name:10}{text}" for name, text in group.items())
            for title, group in COMMANDS.items()
        ),
        epilog=examples("etec"),
    )
    parser.add_argument("--version", action="version", version=f"etec {__version__}")
    unset = dict.fromkeys(
        [*SAVES, "figures", "projection", "checkpoint", "workers", "scheduler", "chunks", "every"]
    )
    parser.set_defaults(**unset, files=[], strict=False, join=False, grid=None, box=None)
    commands = parser.add_subparsers(
        dest="command", required=True, metavar="COMMAND", help="one of those above"
    )

    def command(name: str, *saves: str, output: str = f"the result {AS_TABLE}") -> Any:
        """With the options that commands share. Returns what adds its own."""
        purpose = next(group[name] for group in COMMANDS.values() if name in group)
        usage = f"etec {name}{' FILE [FILE ...]' * (name != 'demo')} [options]"
        own: Parser = commands.add_parser(
            name, prog=f"etec {name}", usage=usage, description=purpose, epilog=examples(name)
        )
        if name == "compare":
            each = "a condition: a folder or a quoted pattern, with a file for each replicate"
            own.add_argument("files", nargs="+", metavar="FILE", help=each)
            own.add_options(Choices, *READING)
        elif name != "demo":
            own.add_argument("files", nargs="+", metavar="FILE", help="a file, folder or pattern")
            own.add_argument("--join", action="store_true", help="read the files as one ensemble")
            own.add_options(Choices, *READING)
        own.add_options(Cleaning)
        if name in METHODS:
            own.add_options(Method, without=METHODS[name])
        add = own.add_argument_group("output").add_argument
        add("--json", action="store_true", help="print JSON, one line for each file")
        if name != "info":
            add("-v", "--verbose", action="store_true", help="print every step and finding")
            add("--strict", action="store_true", help="exit with status 3 if it is not reliable")
        for kind in saves:
            add(f"--{kind}", metavar="FILE", help=SAVES[kind])
        if name in ("info", "run", "map", "sets", "eddies", "ftle"):
            add("--projection", choices=PROJECTIONS, help="of the pictures, on a sphere")
        add("-o", "--output", metavar="FILE", help=f"save {output}")
        return own.add_argument

    add = command("report", output="the page here (default: report.html)")
    add("--as-given", action="store_true", help="do not clean, or use tracers, unasked")
    _add_figures(add)
    commands.choices["report"].set_defaults(output="report.html")
    add = command("demo", "plot", "movie", "series", output=f"a report (.html), or it {AS_TABLE}")
    add("--points", type=_at_least_one, default=1000, metavar="N", help="default: 1000")
    add("--seed", type=int, default=0, metavar="N", help="picks the points")
    add("--clean", action="store_true", help=flags_of(Choices)["clean"].help)
    add("--quick", action="store_true", help=QUICK)
    _add_figures(add)
    command("info", "plot", output=f"the tracks {AS_TABLE}")
    each_file = f"the growth curve, or of several files a row for each, {AS_TABLE}"
    add = command("run", "plot", "movie", "series", output=each_file)
    add("--quick", action="store_true", help=QUICK)
    add("--on-collision", choices=("warn", "raise"), default="warn", help="if two points meet")
    add("--checkpoint", metavar="FILE", help="save here as the run goes, and resume from here")
    _add_workers(add, ", and count crossings")
    command("check", "plot")
    command("lyapunov", "plot", output=f"a row for each tracer {AS_TABLE}")
    add = command("compare", "plot", output=f"a report (.html), or the replicates {AS_TABLE}")
    add("--by", metavar="COLUMN", help="in one pooled table, the column of the condition")
    add("--replicate", metavar="COLUMN", help="and that of the replicate")
    add("--no-match", action="store_true", help="do not match densities and durations")
    add("--quick", action="store_true", help="skip each replicate's own ±; p does not need it")
    add("--workers", type=_at_least_one, metavar="N", help="run N replicates at once")
    add("--scheduler", metavar="ADDRESS", help="run them on this Dask cluster")
    _add_figures(add)
    add = command("timeline", "plot")
    add("--window", metavar="T", help="its length, as 20 or 30d (default: a sixth of the record)")
    add("--step", metavar="T", help="from one window to the next (default: its length)")
    add("--quick", action="store_true", help=QUICK)
    add = command("map", "plot", "csv")
    add("--backward", action="store_true", help="map on the last frame")
    add("--grid-step", type=float, metavar="D", help="write --output or --csv on a regular grid")
    _add_workers(add)
    add = command("sets", "plot", "movie", "csv")
    add("--level", type=float, default=0.5, metavar="SHARE", help="of the fast edges' stretching")
    add("--min-size", type=_at_least_one, metavar="N", help="the fewest tracks in a set")
    _add_workers(add)
    add = command("eddies", "plot", "movie", "csv")
    add("--min-size", type=_at_least_one, metavar="N", help="in tracks; default: 4")
    add = command("ftle", "plot", "movie", "csv")
    add("--backward", action="store_true", help="map at the last time")
    add("--spacing", type=float, metavar="D", help="default: a third of the grid's")
    add = command("braid", "plot", output="the word, as .csv, .nc, text, or .mat for braidlab")
    add("--angle", type=float, default=0, metavar="RADIANS", help="to project at")
    for each in commands.choices.values():
        each.put_first("common options", COMMON)
    return parser


def wants_record(args: argparse.Namespace) -> bool:
    return bool(args.workers or args.scheduler or args.chunks or args.every)


def wants_page(args: argparse.Namespace) -> bool:
    is_html = (args.output or "").lower().endswith((".html", ".htm"))
    return bool(args.command == "report" or (args.command in ("demo", "compare") and is_html))


def options_in(args: argparse.Namespace, group: Any = Selection) -> Given:
    """Those of a group that were given, as Python has them."""
    given = {}
    for name, flag in flags_of(group).items():
        if (value := getattr(args, name, None)) is not None:
            given[name] = flag.form.gather(value) if flag.form.gather else value
    cleaning = options_in(args, Cleaning) if group is Selection else None
    return given | ({"clean": cleaning} if cleaning else {})
