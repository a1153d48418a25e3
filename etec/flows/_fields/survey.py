"""What a few of a grid's levels show: the step to take, and signs that it was misread."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from etec._base.arrays import Array
from etec._base.findings import Finding, rules
from etec.flows._fields.grid import Grid, Structured
from etec.flows._fields.levels import EmptyLevelError, Levels

SAMPLES = 8
MOST_CELLS = 2  # that the quicker tracers cross in a frame
MOST_STRAIN = 0.15  # in a frame


@dataclass(frozen=True)
class Survey:
    step: float
    speed: float  # the median, in units of y
    absent: float  # the share of the nodes
    findings: list[Finding]
    is_jerky: bool  # from level to level
    is_speckled: bool  # in what changes from level to level


def _typical(values: list[Array], share: float = 0.5) -> float:
    joined = np.abs(np.concatenate([part.ravel() for part in values]))
    joined = joined[np.isfinite(joined)]
    return float(np.quantile(joined, share)) if len(joined) else 0.0


def _size(values: list[Array]) -> float:
    """The mean magnitude, with the wildest few held down."""
    cap = _typical(values, 0.98)
    parts = [np.minimum(np.abs(part[np.isfinite(part)]), cap).ravel() for part in values]
    return float(np.concatenate(parts).mean()) if cap else 0.0


def _samples(levels: Levels) -> Iterator[list[Array]]:
    """Runs of three levels. A gap matters only to a span that holds it, unless all are gaps."""
    count, errors = len(levels.times), []
    firsts = np.unique(np.linspace(0, max(count - 3, 0), SAMPLES).astype(int)).tolist()
    for first in firsts:
        try:
            yield [levels.grid.rates(levels[k]) for k in range(first, min(first + 3, count))]
        except EmptyLevelError as error:
            errors.append(error)
    if len(errors) == len(firsts):
        raise errors[0]


@np.errstate(all="ignore")
def survey(levels: Levels, signs_are_checked: bool) -> Survey:
    grid = levels.grid
    rates, speeds, gradients, absent, changes, speckles = [], [], [], [], [], []
    for now, *later in _samples(levels):
        gradients += [grid.gradients(values) for values in (now, *later)]
        rates += [grid.crossings(values) for values in (now, *later[-1:])]
        speeds.append(grid.speeds(now))
        absent.append(np.isnan(grid.some(now)).all(axis=2).mean())
        if len(later) == 2:  # it is the gradients that stretch, and not a drift that all share
            steps = np.diff(gradients[-3:], axis=0)
            changes.append([steps, steps[1] - steps[0]])
            speckles.append(grid.ripples(later[0] - now))
    slopes = np.hstack(gradients)
    rate = max(
        _typical(rates, 0.99) / MOST_CELLS,
        _typical([np.abs(slopes).max(axis=0)], 0.9) / MOST_STRAIN,
    )
    found, rule = [] if signs_are_checked else _of_signs(slopes, grid), rules.levels_unresolved
    erratic = _steepens(changes, rule.jerky), _steepens(speckles, rule.speckled)
    found += _of_unrelated(levels, *erratic) if any(erratic) else []
    step = 1 / rate if rate else np.inf
    return Survey(step, _typical(speeds), float(np.mean(absent)), found, *erratic)


def _of_signs(slopes: Array, grid: Grid) -> list[Finding]:
    """Nearly every flow of interest has little divergence, which a wrong sign or order gives it."""
    ux, vx, uy, vy = slopes
    divergence, whole = _size([ux + vy]), _size([np.hypot(np.hypot(ux, uy), np.hypot(vx, vy))])
    if divergence < rules.v_reversed.divergence * whole:
        return []
    if _size([ux - vy]) < rules.v_reversed.left * divergence:
        return [rules.v_reversed()]
    aspect = 1.0
    if isinstance(grid, Structured):
        x, y = grid.nodes
        aspect = np.ptp(x) / np.ptp(y) * np.nanmean(grid.sizes[..., 0] / grid.sizes[..., 1])
        aspect *= (len(y) - 1) / (len(x) - 1)
    # With the components swapped, and with the arrays transposed; each also with v reversed.
    trials = ([_size([uy / r + sign * vx * r]) for sign in (1, -1)] for r in (1, aspect))
    if any(swapped < rules.v_reversed.left * divergence < mirrored for swapped, mirrored in trials):
        return [rules.field_transposed()]
    return []


def _steepens(differences: list[list[Array]], ratio: float) -> bool:
    """Whether each second of these is so much larger than the first, as it is for noise."""
    sizes = [_size(list(values)) for values in zip(*differences, strict=True)]
    return bool(sizes) and sizes[1] > ratio * sizes[0] > 0


def _of_unrelated(levels: Levels, is_jerky: bool, is_speckled: bool) -> list[Finding]:
    """Whether all that changes is noise. The changes are from a level at the golden section, which
    no period of the flow is likely to hit."""
    if len(levels.times) < 2 * SAMPLES:  # none is far from the rest
        return []
    grid = levels.grid
    try:
        level = grid.rates(levels[int(0.382 * len(levels.times))])
    except EmptyLevelError:
        return []
    pairs = [(grid.some(now - level), grid.some(later - now)) for now, later, _ in _samples(levels)]
    far, near = map(list, zip(*pairs, strict=True))
    across, steps = (list(map(grid.across, each)) for each in (far, near))
    rule = rules.levels_unrelated
    if is_jerky and _size(steps) > rule.change * _size(across):
        return [rule()]
    return [rule("nodes")] * (is_speckled and _size(across) > rule.nodes * _size(far))


def is_steady(levels: Levels, first: int, last: int) -> bool:
    """The first level that differs ends the search."""
    try:
        later = (levels[k] for k in range(first + 1, min(last + 1, first + len(levels.times))))
        start = levels[first]
        return all(np.array_equal(start, level, equal_nan=True) for level in later)
    except EmptyLevelError:
        return False


def of_the_cycle(levels: Levels) -> list[Finding]:
    """Of a field that repeats: its last level should lead to its first as it follows the others."""
    if len(levels.times) < 4:
        return []
    ends = [levels.grid.rates(levels[k]) for k in range(-2, 2)]
    before, seam, after = (_size([b - a]) for a, b in pairwise(ends))
    if not seam > rules.cycle_jumps.ratio * max(before, after) > 0:
        return []
    return [rules.cycle_jumps(ratio=seam / max(before, after))]


def repeated_edges(levels: Levels) -> list[Finding]:
    """A note, if a plane grid's far edges repeat its near ones, as a periodic model writes them."""
    grid = levels.grid
    if grid.lonlat or grid.box or not grid.is_rectilinear:
        return []
    values, periods = next(_samples(levels))[-1], list[float | None]()
    for nodes, lined in ((grid.x, values.swapaxes(0, 1)), (grid.y, values)):
        reach = 1e-6 * _size([lined])
        has_through_flow = _size([lined[0, :, len(periods)]]) > 1000 * reach
        same = (
            k
            for k in range(max(len(nodes) - 3, 3), len(nodes))
            if has_through_flow
            and np.abs(lined[k] - lined[0]).max() <= reach < _size([lined[1] - lined[0]])
        )
        periods.append(next((float(f"{nodes[k] - nodes[0]:.8g}") for k in same), None))
    return [rules.may_be_periodic(remedy={"box": periods})] if any(periods) else []
