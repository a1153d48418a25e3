"""`etec.compare`."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

from etec._base.errors import EtecWarning, InputError, warn
from etec._base.options.forms import plain
from etec._base.options.selection import Selection, given_in
from etec._base.options.syntax import with_options
from etec._base.progress import progress_bar
from etec._io.ensemble import names_files
from etec._record.workers import outcomes
from etec._results.result import cause_of
from etec._studies.experiments.comparison import Comparison, Entry
from etec._studies.experiments.design import Replicate, design_of
from etec._studies.experiments.matching import (
    in_unit_of_time,
    matched,
    measured,
    terms_for,
    time_factors,
)
from etec._tracks.validate import whole


@with_options
def compare(
    conditions: Any,
    *,
    by: str | None = None,
    replicate: str | None = None,
    match: bool = True,
    measure: str | None = None,
    view: str = "auto",
    uncertainty: bool = True,
    seed: int = 0,
    executor: Any = None,
    progress: bool = False,
    **reading: Any,
) -> Comparison:
    """Tests whether conditions, such as a drug and its control, differ in how they mix.

    Each replicate is one recording, and gives one number. If any is too short for an entropy,
    finite-time rates are compared throughout.

    Parameters
    ----------
    conditions : dict, list of paths, or table
        Each condition's replicates, by its name: a folder or a pattern, whose files they are; or
        a list or a dict of anything that `etec.run` takes. A list of folders is named after them.
        With `by`, it is a table that holds them all.
    by : str, optional
        The column that names each row's condition.
    replicate : str, optional
        The column that names each row's replicate.
    match : bool, default True
        More tracks see more mixing. So each replicate is thinned to the lowest density of tracks,
        as the mean over random subsets, and cut to the shortest duration. False compares them as
        they are, as for whole herds, where the density may be the treatment.
    uncertainty : bool, default True
        Whether to measure each replicate's own ±. The conditions' intervals and p do not need it.
    seed : int, default 0
        Picks the random subsets.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        What runs the replicates. By default, a thread on each core.

    Returns
    -------
    Comparison
        Tables of the replicates, the conditions and their differences. `etec.plot.comparison`
        draws it, and `etec.report` makes a page of it.

    Raises
    ------
    InputError
        There are under two conditions, no replicate can be run, or their units do not agree.

    Examples
    --------
    >>> import etec
    >>> movies = [etec.flows.Cavity().trajectories(100, duration=10, seed=k) for k in range(6)]
    >>> slowed = [etec.Trajectories(each.positions, 2 * each.times) for each in movies[3:]]
    >>> found = etec.compare({"control": movies[:3], "drug": slowed}).differences()
    >>> print(round(found.ratio[0], 1), found.p[0] < 0.01)
    0.5 True
    """
    options, seed = given_in(Selection(**reading)), whole(seed, "seed", 0)
    design, request = design_of(conditions, by, replicate, options)
    method = {"measure": measure, "view": view, "uncertainty": uncertainty}
    with warnings.catch_warnings(), progress_bar(progress, 2 * len(design), "run") as show:
        warnings.simplefilter("ignore", EtecWarning)  # each row has its verdict
        jobs = [partial(measured, each, options, method) for each in design]
        first = dict(zip(map(str, design), outcomes(jobs, executor, show), strict=True))
        rows = {name: each.row for name, each in first.items()}
        if not (ran := {name: each for name, each in first.items() if not each.row.has_failed}):
            why = first[str(design[0])].row.verdict.removeprefix("Failed: ")
            raise InputError(f"no replicate can be run; for {design[0]}: {why}")
        terms = dict(zip(ran, terms_for(ran, match, method), strict=True))
        again = {
            str(each): partial(matched, each, options, rows[str(each)], own, [seed, k])
            for k, each in enumerate(design)
            if (own := terms.get(str(each)))
        }
        done = outcomes(again.values(), executor, lambda n: show(2 * len(design) - len(again) + n))
        compared = rows | dict(zip(again, done, strict=True))
    factors, base = dict(zip(ran, time_factors(ran), strict=True)), next(iter(ran.values()))

    def entry(each: Replicate) -> Entry:
        factor, pair = factors.get(str(each), 1), (rows[str(each)], compared[str(each)])
        converted = (in_unit_of_time(row, factor, base.units.time) for row in pair)
        return Entry(each.condition, each.name, str(each), *converted)

    asked: dict[str, Any] = {
        "by": by,
        "replicate": replicate,
        "match": match and None,
        "measure": measure,
    }
    asked |= {"view": None if view == "auto" else view, "seed": seed or None}
    asked = options | {name: value for name, value in asked.items() if value is not None}
    sources = conditions.values() if isinstance(conditions, Mapping) else [conditions]
    call = (plain(conditions), asked) if all(map(names_files, sources)) else None
    found = Comparison(match, list(map(entry, design)), base.units, request.log.findings, call)
    if not found.reliable:
        warn(f"The comparison is not reliable: {cause_of(found)}.")
    return found
