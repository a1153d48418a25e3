"""What a few of a grid's levels show: the step to take, and signs that it was misread."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import Doubt
from etec.flows._levels import Levels

SAMPLES = 8
MOST_NODES = 300  # along each axis
MOST_CELLS = 2  # that the quicker tracers cross in a frame
MOST_STRAIN = 0.15  # in a frame
MIRRORED = 0.6  # of the divergence, left once the signs or the axes are changed
JERKY = 1.3  # the second difference in time against the first; 1.7 if levels are unrelated
LARGE_CHANGE = 0.15  # of the gradients


@dataclass(frozen=True)
class Survey:
    step: float
    speed: float  # the median, in units of y
    absent: float  # the share of the nodes
    doubts: list[Doubt]


def _typical(values: list[Array], share: float = 0.5) -> float:
    joined = np.abs(np.concatenate([part.ravel() for part in values]))
    joined = joined[np.isfinite(joined)]
    return float(np.quantile(joined, share)) if len(joined) else 0.0


def _size(values: list[Array]) -> float:
    """The mean magnitude, with the wildest few held down."""
    cap = _typical(values, 0.98)
    parts = [np.minimum(np.abs(part[np.isfinite(part)]), cap).ravel() for part in values]
    return float(np.concatenate(parts).mean()) if cap else 0.0


def _gradients(values: Array, levels: Levels) -> Array:
    """u_x, v_x, u_y and v_y at the centres of some cells, in true lengths."""
    rows, columns = (np.arange(0, n - 1, 1 + n // MOST_NODES) for n in values.shape[:2])
    scale = np.dstack([levels.widths, np.ones_like(levels.widths)])
    a, b, c, d = (
        values[np.ix_(rows + j, columns + i)] * scale[rows + j] for j in (0, 1) for i in (0, 1)
    )
    across = (b - a + d - c) / (2 * np.diff(levels.x.nodes)[columns] * levels.widths[rows])[
        ..., None
    ]
    up = (c - a + d - b) / (2 * np.diff(levels.y.nodes)[rows])[:, None, None]
    return np.moveaxis(np.dstack([across, up]), -1, 0).reshape(4, -1)


@np.errstate(all="ignore")
def survey(levels: Levels) -> Survey:
    count, thin = len(levels.times), np.s_[:: 1 + len(levels.y.nodes) // MOST_NODES]
    cells = np.dstack(np.meshgrid(np.gradient(levels.x.nodes), np.gradient(levels.y.nodes)[thin]))
    rates, speeds, gradients, absent, changes = [], [], [], [], []
    for level in np.unique(np.linspace(0, max(count - 3, 0), SAMPLES).astype(int)).tolist():
        now, *later = (levels[k] for k in range(level, min(level + 3, count)))
        gradients += [_gradients(values, levels) for values in (now, *later)]
        rates += [np.abs(values[thin] / cells).max(axis=2) for values in (now, *later[-1:])]
        speeds.append(np.hypot(now[thin][..., 0] * levels.widths[thin], now[thin][..., 1]))
        absent.append(np.isnan(now[thin][..., 0]).mean())
        if len(later) == 2:  # it is the gradients that stretch, and not a drift that all share
            steps = np.diff(gradients[-3:], axis=0)
            changes.append([steps, steps[1] - steps[0], gradients[-3]])
    slopes = np.hstack(gradients)
    rate = max(
        _typical(rates, 0.99) / MOST_CELLS,
        _typical([np.abs(slopes).max(axis=0)], 0.9) / MOST_STRAIN,
    )
    aspect = np.ptp(levels.x.nodes) / np.ptp(levels.y.nodes) * np.nanmean(levels.widths)
    aspect *= (len(levels.y.nodes) - 1) / (len(levels.x.nodes) - 1)
    doubts = _of_signs(slopes, aspect) + _of_changes(changes)
    return Survey(1 / rate if rate else np.inf, _typical(speeds), float(np.mean(absent)), doubts)


def _of_signs(slopes: Array, aspect: float) -> list[Doubt]:
    """Nearly every flow of interest has little divergence, which a wrong sign or order gives it."""
    ux, vx, uy, vy = slopes
    divergence, whole = _size([ux + vy]), _size([np.hypot(np.hypot(ux, uy), np.hypot(vx, vy))])
    if divergence < 0.2 * whole:
        return []
    if _size([ux - vy]) < MIRRORED * divergence:
        return [
            Doubt(
                "v seems to have the wrong sign",
                "The field has far less divergence with v reversed, as when y counts down an image "
                "and v counts up. If so, read it with flip_v=True (--flip-v).",
            )
        ]
    # With the components swapped, and with the arrays transposed; each also with v reversed.
    trials = ([_size([uy / r + sign * vx * r]) for sign in (1, -1)] for r in (1, aspect))
    if any(swapped < MIRRORED * divergence < mirrored for swapped, mirrored in trials):
        return [
            Doubt(
                "the axes or the components of the field seem to be swapped",
                "The field has far less divergence with x and y swapped. Unless it truly "
                "converges, check that u is along x, and give the order of the axes with axes= "
                "(--axes time,x,y) or by transposing.",
            )
        ]
    return []


def _of_changes(changes: list[list[Array]]) -> list[Doubt]:
    if not changes:
        return []
    one, two, spread = (_size(list(values)) for values in zip(*changes, strict=True))
    if not (two > JERKY * one and one > LARGE_CHANGE * spread):
        return []
    return [
        Doubt(
            "the time levels do not resolve the flow" if one > 2 * LARGE_CHANGE * spread else None,
            f"The field's gradients change erratically from one time level to the next, by "
            f"{one / spread:.0%}: the levels may be too far apart or too noisy, as when PIV is not "
            "time-resolved, and then interpolating between them invents part of the motion.",
        )
    ]
