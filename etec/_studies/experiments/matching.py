"""Runs each replicate as it is, and then on the terms that all of them can meet."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from etec._band.convergence import used_by
from etec._band.run import as_asked, run
from etec._base.errors import FAILURES, InputError, option
from etec._base.options.selection import Given
from etec._base.units import SECONDS, Units
from etec._io.parsing.lengths import METRES, known_length
from etec._results.fit import mean_rate
from etec._studies.experiments.design import Replicate, options_for
from etec._studies.experiments.rows import Row
from etec._tracks.sphere.turning import covered_share
from etec._tracks.tracks import Tracks
from etec.flows._prepare import prepare

SUBSETS = 5
GLANCES = 25  # frames whose points outline the domain
SLACK = 1e-9  # of a duration


@dataclass(frozen=True)
class Measured:
    row: Row
    density: float = math.nan  # of the points present at once
    units: Units = field(default_factory=Units)


@dataclass(frozen=True)
class Terms:
    """For one replicate, in its own units."""

    share: float  # of its tracks
    duration: float
    method: Given


def _density(data: Tracks) -> float:
    """The hull of one frame would be smaller the fewer the points, so it takes many."""
    from scipy.spatial import ConvexHull, QhullError

    frames = [data.frame(k)[1] for k in np.linspace(0, len(data.times) - 1, GLANCES, dtype=int)]
    xy, box = np.vstack(frames), data.box
    if sphere := data.sphere:
        return len(xy) / GLANCES / (np.pi * sphere.diameter**2 * covered_share(data))
    if box and box.open_axis is None:
        return len(xy) / GLANCES / abs(float(np.linalg.det(box.periods)))
    try:
        area = ConvexHull(xy - box.whole_periods(xy) if box else xy - xy.mean(axis=0)).volume
    except QhullError:
        raise InputError("its points lie on one line, so they have no density") from None
    return float(len(xy) / GLANCES / area)


def measured(replicate: Replicate, options: Given, method: Given) -> Measured:
    try:
        prepared = prepare(replicate.source, is_shared=True, **options_for(replicate, options))
        prepared.held()
        result = run(prepared, **method)
        return Measured(
            Row.of(result), _density(used_by(result, prepared.data)), prepared.data.units
        )
    except FAILURES as error:
        return Measured(Row.failed(error))


def matched(replicate: Replicate, options: Given, row: Row, terms: Terms, seed: list[int]) -> Row:
    """Its rates are means over random subsets. Its verdict stays that of the whole."""
    try:
        prepared = prepare(replicate.source, is_shared=True, **options_for(replicate, options))
        data, rng = prepared.held(), np.random.default_rng(seed)
        data = data.subset(data.between(row.start, row.start + terms.duration * (1 + SLACK)))
        count = round(terms.share * len(data.ids))
        subsets = (
            data.subset(tracks=np.sort(rng.choice(len(data.ids), count, replace=False)))
            for _ in range(SUBSETS if count < len(data.ids) else 1)
        )
        first = run(part := prepared.using(next(subsets)), **terms.method)
        rerun = as_asked(part, view=terms.method["view"]).held_to(first)
        fits = filter(None, map(rerun.fit, subsets))
        own = Row.of(first)
        rates = [own.rates, *((fit.line.slope, mean_rate(fit.times, fit.logs)) for fit in fits)]
    except FAILURES as error:
        return Row.failed(error)
    entropy, whole = np.mean(rates, axis=0).tolist()
    kept = {name: getattr(row, name) for name in ("verdict", "reliable", "stands", "findings")}
    return replace(own, rates=(entropy, whole), is_short=own.is_short or row.is_short, **kept)


def _factors(units: dict[str, str | None], sizes: dict[str, float], fault: str) -> list[float]:
    """How many of the first one's unit make each one's."""
    (first, base), *_ = units.items()
    for name, unit in units.items():
        if unit != base and not (unit in sizes and base in sizes):
            raise InputError(fault.format(first, base or "no unit", name, unit or "no unit"))
    return [1 if unit == base else sizes[str(unit)] / sizes[str(base)] for unit in units.values()]


def time_factors(found: dict[str, Measured]) -> list[float]:
    advice = f"give {option('fps', 'RATE')} or {option('time_unit', 'UNIT')}"
    fault = "the times of {} are in {}, and those of {} in {}; " + advice
    return _factors({name: each.row.time_unit for name, each in found.items()}, SECONDS, fault)


def terms_for(found: dict[str, Measured], match: bool, method: Given) -> list[Terms | None]:
    """None for one that meets them as it is."""
    rows, times = [each.row for each in found.values()], np.array(time_factors(found))
    is_open, measures = any(row.is_open for row in rows), {row.measure for row in rows}
    common = {"measure": "length" if measures != {"weight"} else "weight"}
    common |= {"view": "open" if is_open else "closed"}
    durations = np.array([row.end - row.start for row in rows])
    shares, kept = np.ones(len(rows)), durations
    if match:
        advice = f"give {option('length_unit', 'UNIT')}, or match=False (--no-match)"
        fault = "densities cannot be matched: {} is in {}, and {} in {}; " + advice
        stated = {name: each.units.length for name, each in found.items()}
        units = {name: known_length(unit) or unit for name, unit in stated.items()}
        lengths = _factors(units, METRES, fault)
        densities = np.array([each.density for each in found.values()]) / np.square(lengths)
        shares, kept = densities.min() / densities, (durations * times).min() / times
    return [
        None
        if (round(share * row.tracks), row.measure, is_open)
        == (row.tracks, common["measure"], False)
        and math.isclose(duration, row.end - row.start, rel_tol=SLACK)
        else Terms(share, duration, method | common)
        for row, share, duration in zip(rows, shares.tolist(), kept.tolist(), strict=True)
    ]


def in_unit_of_time(row: Row, factor: float, unit: str | None) -> Row:
    rates, margins = (tuple(np.divide(pair, factor).tolist()) for pair in (row.rates, row.margins))
    spans = {"start": row.start * factor, "end": row.end * factor}
    return replace(row, rates=rates, margins=margins, time_unit=unit, **spans)  # type: ignore[arg-type]
