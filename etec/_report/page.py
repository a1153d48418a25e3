"""`etec.report`."""

from __future__ import annotations

import html
import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, cast

from etec._band.run import as_asked, stretched
from etec._base.errors import EtecWarning, InputError, option, printable, require, warn
from etec._base.figures import matplotlib, offscreen, save_figure
from etec._base.files import replacing
from etec._base.findings import Judged, codes_of
from etec._base.options.selection import Given, Method, given_in
from etec._base.options.syntax import with_options
from etec._base.progress import progress_bar
from etec._base.version import __version__
from etec._io.ensemble import name_of, names_files, would_overwrite
from etec._maps.lyapunov import ftle_of
from etec._maps.spans import Span
from etec._maps.spectrum.result import Lyapunov
from etec._mesh.loops import parse_band
from etec._report import exponents, methods, parts, words
from etec._report.comparison import contents_of
from etec._report.repeat import SAVED, command_for, python_for
from etec._report.steps import Step, taken
from etec._results.printed import Rows, details_of, is_only_short, mattering, text_of
from etec._results.result import Result, cause_of
from etec._studies.check import checked
from etec._studies.experiments.comparison import Comparison, call_of
from etec._studies.outcome import Check
from etec._tracks.validate import one_of
from etec.flows._prepare import Prepared, prepare
from etec.flows._volume import Volume
from etec.plot._movie import movie_frames

SLIDES = 12
GROWTH, BAND, CHECKS, LYAPUNOV = "Growth", "The band through time", "Checks", "FTLE"
MAP, SETS, EDDIES, EXPONENTS = "Where it mixes", "Coherent sets", "Eddies", "Lyapunov exponents"


@dataclass(frozen=True, eq=False, repr=False)
class Report(Judged):
    """A web page on one flow. `etec.report` makes one, and a notebook shows it.

    Attributes
    ----------
    html : str
        The page, which needs no other file.
    result : Result
        The run that it reports; or the `Comparison`, if it is of one.
    check : Check or None
        Whether that has settled; None if it could not be checked.
    steps : dict of Result
        The runs on the way, by name, such as "as given" and "cleaned".
    left_out : dict of str
        Why each part that the page lacks is not there, by its title.
    command : str or None
        The command that gives the same numbers; None if no file could hold the data.
    python : str
        The Python that does.
    lyapunov : Lyapunov or None
        The exponents, of a smooth flow or of tracks in three dimensions. In three the page shows
        only these, and `result` is that of the tracks seen from above, which is not reliable.
    findings : list of Finding
        Those of the check, or else of the run.

    Examples
    --------
    >>> import etec
    >>> movies = [etec.flows.Rods(word).trajectories(10) for word in ([1, -2], [1, 1, -2])]
    >>> page = etec.report(etec.compare({"slow": movies[0], "fast": movies[1]}))
    >>> page.save_figures("figures")[0].name
    'comparison.pdf'
    """

    html: str
    result: Result
    check: Check | None
    steps: dict[str, Result]
    left_out: dict[str, str]
    command: str | None
    python: str
    _rows: Rows
    _inputs: tuple[Any, ...] = ()
    _figures: dict[str, parts.Drawing] = field(default_factory=dict)
    lyapunov: Lyapunov | None = None

    def __post_init__(self) -> None:
        vars(self)["findings"] = (self.check or self.result).findings

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the page.

        Parameters
        ----------
        path : str or path
            The HTML file. It may not be one of the inputs.
        """
        if would_overwrite(path, *self._inputs):
            raise InputError(f"{path} is an input; it would be overwritten")
        with replacing(path) as temporary:
            temporary.write_text(self.html, "utf-8")

    def save_figures(self, folder: str | os.PathLike[str], *, format: str = "pdf") -> list[Path]:
        """Writes each figure of the page as a file of its own, fit for a paper.

        Parameters
        ----------
        folder : str or path
            Where to write them. It is made if need be.
        format : {"pdf", "svg"}, default "pdf"
            In either, text stays text.

        Returns
        -------
        list of pathlib.Path
            The files, such as ``growth.pdf`` and ``band.pdf``.
        """
        one_of(format, "format", ("pdf", "svg"))
        paths = [Path(folder, f"{name}.{format}") for name in self._figures]
        Path(folder).mkdir(parents=True, exist_ok=True)
        for path, draw in zip(paths, self._figures.values(), strict=True):
            if path.exists() and would_overwrite(path, *self._inputs):
                raise InputError(f"{path} is an input; it would be overwritten")
            draw(figure := offscreen())
            save_figure(figure, path)
        return paths

    def to_dict(self) -> dict[str, Any]:
        """Sums it up in plain values, as `--json` prints them.

        Returns
        -------
        dict
            The keys of the check or the run, and "steps", "left_out", "command" and "lyapunov".
        """
        steps = {name: result.entropy for name, result in self.steps.items()}
        own: dict[str, Any] = {"steps": steps, "left_out": self.left_out, "command": self.command}
        own["lyapunov"] = self.lyapunov and self.lyapunov.to_dict()
        return {**(self.check or self.result).to_dict(), **own}

    def __repr__(self) -> str:
        return summary_of(self)

    def _repr_html_(self) -> str:
        return (
            '<iframe title="etec report" sandbox="allow-scripts" style="width:100%;height:48em;'
            f'border:0" srcdoc="{html.escape(self.html)}"></iframe>'
        )


def summary_of(made: Report, verbose: bool = False, in_command: bool = False) -> str:
    if made.lyapunov and len(made.lyapunov.exponents) == 3:
        return text_of(made.lyapunov, verbose, in_command)
    found = made.check or made.result
    return text_of(found, verbose, in_command, made._rows, has_table=verbose)  # noqa: SLF001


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
    """Makes one web page with the entropy, its checks, its pictures and its methods.

    Parameters
    ----------
    source : Trajectories, array, path, table, flow or Comparison
        Tracks or a velocity field, in any form that `etec.run` takes but an iterable. Or what
        `etec.compare` returned, which needs no other argument.
    advice : bool, default True
        Whether to clean the tracks, and to advect tracers, where a finding advises it. The page
        shows the number before and after.
    seed : int, default 0
        Picks the random subsets of the checks.

    Returns
    -------
    Report
        The page, which `.save` writes to a file, and the results that it shows.

    Raises
    ------
    InputError
        The data or an option cannot be used.

    Examples
    --------
    >>> import etec
    >>> tracks = etec.flows.Cavity().trajectories(100, duration=10, seed=0)
    >>> page = etec.report(tracks)
    >>> page.save("report.html")
    >>> page.result.reliable
    True
    """
    if isinstance(source, Comparison):
        return _of_comparison(source)
    template, asked = _template(), prepare(source, in_space=True, **reading)
    if isinstance(asked.given, Volume):
        raise InputError(
            "the field has three dimensions: etec.lyapunov (etec lyapunov) takes it whole, and a "
            f"report takes one layer, with {option('depth', 'Z')}"
        )
    how = Method(parse_band(band), fit, measure, None if view == "auto" else view)
    method = given_in(how, Method)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EtecWarning)  # the page has them all
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        steps = taken(asked, method, advice and not asked.solid, progress)
        made = _assembled(*steps, method, seed, template, progress)
    if not (made.result.reliable or (asked.solid and made.lyapunov)):
        warn(f"The entropy is not reliable: {cause_of(made.result)}. The report says what to do.")
    return made


def _of_comparison(found: Comparison) -> Report:
    shown, call = contents_of(found), call_of(found)
    common = {"verdict": found.to_dict()["verdict"], "citation": methods.CITATION}
    page = _template().render(**shown, **common, version=__version__)
    given = call[0] if call else []
    inputs = tuple(given.values() if isinstance(given, dict) else [given])
    again, figures = (shown["command"], shown["python"]), {"comparison": shown["lead"].draw}
    return Report(page, cast(Result, found), None, {}, {}, *again, [], inputs, figures)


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

    rerun, span, made = as_asked(prepared, **method), Span(prepared, False), dict[str, Any]()
    first = stretched(prepared, rerun, progress, movie_frames(data.times, SLIDES))
    lyapunov = (
        None if prepared.tracks else tried(LYAPUNOV, partial(ftle_of, prepared, while_clear=True))
    )
    jobs: dict[str, Callable[[], Any]] = {
        BAND: partial(parts.of_band, first),
        MAP: partial(parts.of_map, span, first),
        **({LYAPUNOV: partial(parts.of_ftle, lyapunov, first)} if lyapunov else {}),
        SETS: partial(parts.of_sets, span, first),
        EDDIES: partial(parts.of_eddies, span, first),
    }

    is_smooth = first.reliable and not prepared.texture.is_rough
    is_wanted = prepared.solid or is_smooth
    spectrum = (
        tried(EXPONENTS, partial(exponents.measured, prepared, progress)) if is_wanted else None
    )
    if is_solid := bool(spectrum and prepared.solid):
        left_out["The entropy and its maps"] = "points do not braid in three dimensions."
        jobs = {}
    if spectrum:
        jobs[EXPONENTS] = partial(parts.of_exponents, spectrum, first)

    def make_parts() -> None:
        with progress_bar(progress, len(jobs), "part") as show:
            for title in [title for title in jobs if title not in made]:
                made[title] = tried(title, jobs[title])
                show(len(made))

    bare, fit = replace(first, snapshots={}), method.get("fit")
    found = tried(CHECKS, partial(checked, bare, prepared, rerun, fit, seed, progress, make_parts))
    result = replace(found.result, snapshots=first.snapshots) if found else first
    if not is_solid:
        jobs[GROWTH] = partial(parts.of_growth, result)
        jobs[CHECKS] = lambda: found and parts.of_check(found)
    make_parts()
    order = [LYAPUNOV] * (not result.reliable) + [GROWTH, BAND, CHECKS, MAP, LYAPUNOV, SETS, EDDIES]
    made = {title: made[title] for title in [*order, EXPONENTS] if title in made}
    judged, is_short, taken_steps = (
        found or result,
        is_only_short(result),
        methods.steps_taken(result),
    )
    shown = (not result.reliable and made.get(LYAPUNOV)) or made.get(BAND) or made.get(GROWTH)
    spelled = (
        "check" if found else "run",
        prepared,
        method | ({"seed": seed} if seed and found else {}),
    )
    command, python = command_for(*spelled), python_for(*spelled)
    is_changing = codes_of(judged.findings) & {"unsettled", "still_rising"} or result.warnings
    contents: dict[str, Any] = {
        "name": Path(name_of(source)).name if names_files(source) else None,
        "verdict": judged.to_dict()["verdict"],
        "state": "plain"
        if is_short
        else "bad"
        if not result.reliable
        else "unsure"
        if is_changing
        else "good",
        "first": words.first_screen(result, found, lyapunov if is_short else None),
        "lead": shown,
        "wanted": words.to_give(result),
        "steps": words.step_rows(steps),
        "findings": mattering(result.findings),
        "parts": {title: part for title, part in made.items() if part},
        "left_out": left_out,
        "rows": details_of(result)
        + [("note", note) for note in result.notes if note not in taken_steps],
        "methods": methods.paragraph(prepared, "band" in method, result, found, lyapunov),
        "taken": taken_steps,
        "citation": methods.CITATION,
        "command": command,
        "saved": None if names_files(source) else SAVED,
        "python": python,
        "version": __version__,
    }
    if spectrum and is_solid:
        contents |= exponents.alone(spectrum, prepared)
    elif spectrum and spectrum.reliable:
        contents["first"] = exponents.beside(contents["first"], spectrum)
    page, command, python = template.render(**contents), contents["command"], contents["python"]
    runs = {name: step.outcome for name, step in steps.items() if isinstance(step.outcome, Result)}
    inputs = tuple(filter(names_files, (source, prepared.selection.grid)))
    figures = {part.file: part.draw for part in made.values() if part}
    rows = words.step_rows(steps)
    return Report(
        page, result, found, runs, left_out, command, python, rows, inputs, figures, spectrum
    )
