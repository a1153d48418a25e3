"""`etec.report`."""

from __future__ import annotations

import html
import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from etec._band.run import run
from etec._base.errors import EtecWarning, InputError, printable, require, warn
from etec._base.figures import matplotlib
from etec._base.files import replacing
from etec._base.progress import progress_bar
from etec._base.version import __version__
from etec._io.read import name_of, names_files
from etec._report import parts, words
from etec._report.recipe import SAVED, Options, Recipe, opened_as_given, with_ids
from etec._report.steps import Step, taken
from etec._results.result import Result, as_table, cause_of, rows_of
from etec._studies.check import check
from etec._studies.findings import Check
from etec._tracks.trajectories import Trajectories
from etec.flows._tracers import for_one_pass, opened
from etec.plot._movie import movie_frames

SLIDES = 12
GROWTH, BAND, CHECKS = "Growth", "The band through time", "Checks"


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """The outcome of `etec.report`. It shows as its page in a notebook.

    Attributes:
        html: The page, which needs no other file.
        result: The run that it reports.
        check: How far to trust that; None if it could not be checked.
        steps: The runs on the way, by name, such as "as given" and "cleaned".
        left_out: Why each part that the page lacks is not there, by its title.
        command: The command that gives the same numbers; None if no file could hold the data.
        python: The Python that does.
    """

    html: str
    result: Result
    check: Check | None
    steps: dict[str, Result]
    left_out: dict[str, str]
    command: str | None
    python: str
    _rows: list[tuple[str, str]]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the page."""
        with replacing(path) as temporary:
            temporary.write_text(self.html, "utf-8")

    def to_dict(self) -> dict[str, Any]:
        """The summary, as plain values."""
        steps = {name: result.entropy for name, result in self.steps.items()}
        own = {"steps": steps, "left_out": self.left_out, "command": self.command}
        return {**(self.check or self.result).to_dict(), **own}

    def __repr__(self) -> str:
        return as_table(self._rows)

    def _repr_html_(self) -> str:
        return (
            '<iframe title="etec report" sandbox="allow-scripts" style="width:100%;height:48em;'
            f'border:0" srcdoc="{html.escape(self.html)}"></iframe>'
        )


def report(
    source: Any,
    *,
    advice: bool = True,
    clean: bool | dict[str, Any] = False,
    tracers: Any = None,
    start: Any = None,
    end: Any = None,
    region: Any = None,
    band: Any = None,
    fit: tuple[float | None, float | None] | None = None,
    measure: str | None = None,
    view: str = "auto",
    seed: int = 0,
    progress: bool = False,
    **reading: Any,
) -> Report:
    """Makes one page with the entropy, its checks, the band, a map, and sets or eddies.

    Args:
        source: Tracks or a velocity field, in any form that `etec.run` takes but an iterable.
        advice: Whether to clean the tracks, and carry tracers, where the warnings call for it.
        clean: True, or the options of `etec.clean`, cleans them in any case.
        start, end, region: As in `Trajectories.select`. In a field, tracers start in the region.
        tracers, band, fit, measure, view, seed, progress: As in `etec.check`.
        reading: Options of `etec.read` or `etec.flows.Field.read`, such as `fps` or `box`.

    Raises:
        InputError: The data or an option cannot be used.

    Examples:
        >>> import etec
        >>> tracks = etec.flows.Cavity().trajectories(100, duration=10, seed=0)
        >>> page = etec.report(tracks)
        >>> page.save("report.html")
        >>> page.result.reliable
        True
    """
    template = _template()
    given = opened_as_given(source, reading := _set(**reading), region)
    cures = _set(**clean) if isinstance(clean, dict) else {} if clean else None
    if cures is not None and not isinstance(given, Trajectories):
        raise InputError("it is a velocity field, and only tracks can be cleaned")
    method = _set(tracers=tracers, band=with_ids(band, given), fit=fit, measure=measure)
    method |= _set(view=None if view == "auto" else view, seed=seed or None)
    recipe = Recipe(source, given, reading, _set(start=start, end=end), cures, region, method)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EtecWarning)  # the page has them all
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        made = _assembled(*taken(recipe, advice, progress), template, progress)
    if not made.result.reliable:
        warn(f"The entropy is not reliable: {cause_of(made.result)}. The report says what to do.")
    return made


def _set(**options: Any) -> Options:
    return {name: value for name, value in options.items() if value is not None}


def _template() -> Any:
    matplotlib("figure")
    jinja = require("jinja2", "plot", "A report")
    return jinja.Environment(
        loader=jinja.PackageLoader("etec._report", "."),
        autoescape=True,
        undefined=jinja.StrictUndefined,
        trim_blocks=True,
    ).get_template("page.html", globals={"printable": printable})


def _assembled(recipe: Recipe, steps: dict[str, Step], template: Any, progress: bool) -> Report:
    method, span = dict(recipe.method), {} if recipe.is_of_tracks else recipe.span
    seed, tracers = method.pop("seed", 0), method.pop("tracers", None)
    moving = opened(
        recipe.data(), None, None, None, tracers, span=(span.get("start"), span.get("end"))
    )
    data, left_out = for_one_pass(moving), {}

    def tried(title: str, work: Callable[[], Any]) -> Any:
        try:
            return work()
        except InputError as error:
            left_out[title] = str(error)
        except Exception as error:  # a part that fails takes no other with it
            left_out[title] = f"it failed, with {type(error).__name__}: {error}"

    with progress_bar(progress, 8, "part") as show:
        frames = movie_frames(data.times, SLIDES)
        result = run(data, **method, snapshots=frames, progress=progress)
        show(1)
        found = tried(CHECKS, partial(check, moving, **method, seed=seed, progress=progress))
        known = [*result.notes, *result.warnings]
        ends = {name: data.times[0 if name == "start" else -1] for name in recipe.span}
        jobs: dict[str, Callable[[], Any]] = {
            GROWTH: partial(parts.of_growth, result),
            BAND: partial(parts.of_band, result),
            CHECKS: lambda: found and parts.of_check(found),
            "Where it mixes": partial(parts.of_map, moving, ends, known),
            "Coherent sets": partial(parts.of_sets, moving, ends, known),
            "Eddies": partial(parts.of_eddies, moving, ends, known),
        }
        made = {}
        for done, (title, job) in enumerate(jobs.items(), 2):
            show(done)
            made[title] = tried(title, job)
    rows, function = rows_of(found or result), "check" if found else "run"
    shown = made[BAND] or made[GROWTH]
    number, wanted = words.number(result, found), words.to_give(result)
    command, python = recipe.command(function), recipe.python(function)
    page = template.render(
        name=Path(name_of(recipe.source)).name if names_files(recipe.source) else None,
        verdict=rows[0][1],
        state="bad" if not result.reliable else "good" if found and found.passed else "unsure",
        number=number,
        wanted=wanted,
        picture=shown and shown.pictures[len(shown.pictures) // 2],
        steps=words.step_rows(steps),
        warnings=result.warnings,
        parts=made,
        left_out=left_out,
        rows=[row for row in rows[1:] if row[0] != "warning" and not _is_of_study(row, found)],
        methods=words.methods(recipe, data, result, found),
        citation=words.CITATION,
        command=command,
        saved=None if names_files(recipe.source) else SAVED,
        python=python,
        version=__version__,
    )
    brief = [rows[0], (number[0].lower(), f"{number[1]}. {number[2]}"), *words.step_rows(steps)]
    brief += [("to give", text) for text in wanted] + [("warning", t) for t in result.warnings]
    runs = {name: step.outcome for name, step in steps.items() if isinstance(step.outcome, Result)}
    return Report(page, result, found, runs, left_out, command, python, brief)


def _is_of_study(row: tuple[str, str], found: Check | None) -> bool:
    return found is not None and row[1] in found.verdicts.values()
