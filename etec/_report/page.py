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

from etec._band.run import as_asked, stretched
from etec._base.errors import EtecWarning, InputError, printable, require, warn
from etec._base.figures import matplotlib
from etec._base.files import replacing
from etec._base.findings import Judged
from etec._base.options.selection import Given, Method, given_in
from etec._base.options.spelling import with_options
from etec._base.progress import progress_bar
from etec._base.version import __version__
from etec._io.ensemble import name_of, names_files, would_overwrite
from etec._mesh.loops import parse_band
from etec._report import parts, words
from etec._report.repeat import SAVED, command_for, python_for
from etec._report.steps import Step, taken
from etec._results.result import Result, as_table, cause_of, rows_of
from etec._studies.check import check
from etec._studies.outcome import Check
from etec.flows._prepare import Prepared, prepare
from etec.plot._movie import movie_frames

SLIDES = 12
GROWTH, BAND, CHECKS = "Growth", "The band through time", "Checks"


@dataclass(frozen=True, eq=False, repr=False)
class Report(Judged):
    """The outcome of `etec.report`. It shows as its page in a notebook.

    Attributes:
        html: The page, which needs no other file.
        result: The run that it reports.
        check: How far to trust that; None if it could not be checked.
        steps: The runs on the way, by name, such as "as given" and "cleaned".
        left_out: Why each part that the page lacks is not there, by its title.
        command: The command that gives the same numbers; None if no file could hold the data.
        python: The Python that does.
        findings: Those of the check, or else of the run, with `reliable`, `warnings` and `notes`.
    """

    html: str
    result: Result
    check: Check | None
    steps: dict[str, Result]
    left_out: dict[str, str]
    command: str | None
    python: str
    _rows: list[tuple[str, str]]
    _inputs: tuple[Any, ...] = ()

    def __post_init__(self) -> None:
        vars(self)["findings"] = (self.check or self.result).findings

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the page."""
        if would_overwrite(path, *self._inputs):
            raise InputError(f"{path} is an input; it would be overwritten")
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


@with_options
def report(
    source: Any,
    *,
    advice: bool = True,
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
        advice: Whether to clean the tracks, and carry tracers, where a remedy calls for it.
        band, fit, measure, view, seed, progress: As in `etec.check`.
        start, end, region, clean, box, wrapped, tracers, reading: As in `etec.run`.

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
    template, asked = _template(), prepare(source, **reading)
    how = Method(parse_band(band), fit, measure, None if view == "auto" else view)
    method = given_in(how, Method)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EtecWarning)  # the page has them all
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        made = _assembled(*taken(asked, method, advice, progress), method, seed, template, progress)
    if not made.result.reliable:
        warn(f"The entropy is not reliable: {cause_of(made.result)}. The report says what to do.")
    return made


def _template() -> Any:
    matplotlib("figure")
    jinja = require("jinja2", "plot", "A report")
    return jinja.Environment(
        loader=jinja.PackageLoader("etec._report", "."),
        autoescape=True,
        undefined=jinja.StrictUndefined,
        trim_blocks=True,
    ).get_template("page.html", globals={"printable": printable})


def _assembled(
    prepared: Prepared,
    steps: dict[str, Step],
    method: Given,
    seed: int,
    template: Any,
    progress: bool,
) -> Report:
    left_out, source, data = {}, prepared.source, prepared.held(progress)

    def tried(title: str, work: Callable[[], Any]) -> Any:
        try:
            return work()
        except InputError as error:
            left_out[title] = str(error)
        except Exception as error:  # a part that fails takes no other with it
            left_out[title] = f"it failed, with {type(error).__name__}: {error}"

    with progress_bar(progress, 8, "part") as show:
        frames = movie_frames(data.times, SLIDES)
        result = stretched(prepared, as_asked(prepared, **method), progress, frames)
        show(1)
        found = tried(CHECKS, partial(check, prepared, **method, seed=seed, progress=progress))
        known = [*result.notes, *result.warnings]
        jobs: dict[str, Callable[[], Any]] = {
            GROWTH: partial(parts.of_growth, result),
            BAND: partial(parts.of_band, result),
            CHECKS: lambda: found and parts.of_check(found),
            "Where it mixes": partial(parts.of_map, prepared, known),
            "Coherent sets": partial(parts.of_sets, prepared, known),
            "Eddies": partial(parts.of_eddies, prepared, known),
        }
        made = {}
        for done, (title, job) in enumerate(jobs.items(), 2):
            show(done)
            made[title] = tried(title, job)
    rows, function = rows_of(found or result), "check" if found else "run"
    shown = made[BAND] or made[GROWTH]
    number, wanted = words.number(result, found), words.to_give(result)
    spelled = function, prepared, method | ({"seed": seed} if seed and found else {})
    command, python = command_for(*spelled), python_for(*spelled)
    page = template.render(
        name=Path(name_of(source)).name if names_files(source) else None,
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
        methods=words.methods(prepared, "band" in method, result, found),
        citation=words.CITATION,
        command=command,
        saved=None if names_files(source) else SAVED,
        python=python,
        version=__version__,
    )
    brief = [rows[0], (number[0].lower(), f"{number[1]}. {number[2]}"), *words.step_rows(steps)]
    brief += [("to give", text) for text in wanted] + [("warning", t) for t in result.warnings]
    runs = {name: step.outcome for name, step in steps.items() if isinstance(step.outcome, Result)}
    inputs = tuple(filter(names_files, (source, prepared.selection.grid)))
    return Report(page, result, found, runs, left_out, command, python, brief, inputs)


def _is_of_study(row: tuple[str, str], found: Check | None) -> bool:
    return found is not None and row[1] in found.verdicts.values()
