"""What the page of a comparison says."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

from etec import plot
from etec._base.options.selection import Given
from etec._base.options.shell import command_line
from etec._base.options.syntax import as_flags, as_python, flag_name
from etec._base.version import __version__
from etec._base.wording import listed
from etec._report import parts, words
from etec._report.methods import OF_STEPS
from etec._results.answer import FINITE_TIME
from etec._results.printed import answer_line, details_of, mattering, table_of
from etec._results.result import MEASURE_NAMES, cause_of
from etec._studies.experiments.comparison import LEVEL, Comparison, call_of, pair_text, parts_of
from etec._studies.experiments.matching import SUBSETS


def _first_screen(found: Comparison) -> words.FirstScreen:
    pairs = found.to_dict()["differences"]
    measured = words.MEASURED.get(found.quantity, words.OF_ENTROPY).replace("this one", "each")
    differing = [f"{p['condition']} and {p['against']}" for p in pairs if p["p"] < LEVEL]
    meaning = "No difference is larger than the scatter between replicates could make it."
    if not found.reliable:
        meaning = "Nothing yet. Do not quote it; the warnings below say why, and what to do."
    elif all(math.isnan(pair["p"]) for pair in pairs):
        meaning = "Without replicates that vary, nothing shows whether a difference is chance."
    elif differing:
        meaning = f"These differ by more than chance would give: {'; '.join(differing)}."
    trust = (
        "p is how often conditions that mix alike would differ this much by chance. It rests on "
        "the replicates, so they must be independent recordings."
    )
    explained = [
        ("What was measured", f"{words.BAND.format(points='tracks')} {measured}"),
        ("What it means", meaning),
        ("How far to trust it", trust),
    ]
    return words.FirstScreen(found.quantity, answer_line(found).partition(": ")[2], explained)


def _methods(found: Comparison) -> str:
    (entries, _, units), summary = parts_of(found), found.to_dict()
    rows = [each.compared for each in entries if not each.compared.has_failed]
    sizes = [f"{each['condition']} (n = {each['replicates']})" for each in summary["conditions"]]
    rate = "the slope of its logarithm"
    if found.quantity == FINITE_TIME:
        rate = "its finite-time rate of growth, since some records were too short for an entropy"
    text = [
        f"We compared {listed(sizes)} with the E-tec method (Roberts et al., 2019), as implemented "
        f"in etec {__version__}.",
        "In each replicate we laid a band on every edge of the points' Delaunay triangulation, "
        f"followed its {MEASURE_NAMES[rows[0].measure]}, and took {rate}.",
    ]
    text += ["Band that left the view was not counted as lost."] * rows[0].is_open
    if found.is_matched:
        span = units.span(max(row.end - row.start for row in rows))
        text.append(
            f"Each was cut to its first {span}, and thinned to the lowest density of tracks, as "
            f"the mean over {SUBSETS} random subsets."
        )
    text.append(
        "With the replicate as the unit, we used Welch's two-sided t-test, Holm's correction for "
        "the number of pairs, and Fieller's interval for each ratio of means."
    )
    text += [
        f"The rate of {pair_text(pair).replace(' is ', ' was ')}."
        for pair in summary["differences"]
    ]
    if failed := [each.label for each in entries if each.compared.has_failed]:
        text.append(f"{listed(failed)} could not be analysed.")
    if not found.reliable:
        text.append(f"The comparison is not reliable, because {cause_of(found)}.")
    return " ".join(text)


def _command(conditions: Any, options: Given) -> str | None:
    paths = [conditions] if isinstance(conditions, str) else conditions
    own = [w for n in ("by", "replicate") if n in options for w in (flag_name(n), str(options[n]))]
    own += ["--no-match"] * ("match" in options)
    flags = as_flags({n: v for n, v in options.items() if n not in ("by", "replicate", "match")})
    if flags is None or not isinstance(paths, list):
        return None
    return f"{command_line(['etec', 'compare', *paths, *own])} {flags}".rstrip()


def _steps(found: Comparison) -> list[str]:
    return [
        f"{each.label}: {' '.join(steps)}"
        for each in parts_of(found)[0]
        if (steps := [f.message for f in each.measured.findings if f.code in OF_STEPS])
    ] + [finding.message for finding in found.findings if finding.code in OF_STEPS]


def _draw(found: Comparison, figure: Any) -> None:
    figure.set_size_inches(6.4, 4)
    plot.comparison(found, figure.subplots())


def contents_of(found: Comparison) -> dict[str, Any]:
    """For the report's template."""
    caption = (
        "Each dot is one replicate, with its own ±. A black square is the condition's mean, with "
        "its 95% interval. A ring, if there is one, is the replicate before it was matched."
    )
    part = parts.part_of(
        "comparison", partial(_draw, found), answer_line(found), caption, table_of(found)
    )
    call = call_of(found)
    arguments = as_python(call[0], **call[1]) if call else "data"
    return {
        "name": listed(found.summary().condition.tolist()),
        "state": "bad" if not found.reliable else "unsure" if found.warnings else "good",
        "first": _first_screen(found),
        "lead": part,
        "wanted": [],
        "steps": [],
        "findings": mattering(found.findings),
        "parts": {"Conditions": part},
        "left_out": {},
        "rows": details_of(found),
        "methods": _methods(found),
        "taken": _steps(found),
        "command": call and _command(*call),
        "saved": None,
        "python": f"import etec\n\nprint(etec.compare({arguments}))",
    }
