"""Whether tracks pass out of view, even if far more of them break."""

from __future__ import annotations

import math

import numpy as np

from etec._base.arrays import Array
from etec._kernel.boxes.box import step_between
from etec._tracks.sorting import shared_rows
from etec._tracks.sphere.turning import void_of
from etec._tracks.tracks import Tracks

MOST_STEPS, MOST_ROWS, MOST_ENDS = 600, 5 * 10**6, 50_000


def _last_steps(data: Tracks) -> tuple[Array, Array]:
    """Of a sample of the tracks that end: where, and by what step they came there."""
    ends, steps, count = [np.empty((0, 2))], [np.empty((0, 2))], 0
    most = min(MOST_STEPS, 1 + MOST_ROWS * len(data.times) // (3 * data.frames.rows + 1))
    for first in (
        np.random.default_rng(0).permutation(len(data.times) - 2)[: max(most, 30)].tolist()
    ):
        block = data.frames.block(first, first + 3)
        frame, tracks, xy = block.present_rows()
        before, last, after = (tracks[frame == k] for k in range(3))
        earlier, rows = shared_rows(before, last)
        is_staying = np.zeros(len(last), bool)
        is_staying[shared_rows(last, after)[0]] = True
        gone = np.flatnonzero(~is_staying[rows])
        ends.append(xy.take(len(before) + rows[gone], 0))
        steps.append(step_between(xy.take(earlier[gone], 0), ends[-1], data.box))
        if (count := count + len(gone)) > MOST_ENDS:
            break
    return np.concatenate(ends), np.concatenate(steps)


def tracks_leave(data: Tracks) -> bool:
    """One more step would take a track that leaves out of the hull of all positions. A track that
    breaks is as likely to be taken out by a step back."""
    from scipy.spatial import ConvexHull, QhullError

    if len(data.times) < 3 or (data.box and data.box.open_axis is None):
        return False
    if (void := void_of(data)) is None and data.sphere:
        return False
    ends, steps = _last_steps(data)
    if not len(ends):
        return False
    glances = (data.frame(k)[1] for k in np.linspace(0, len(data.times) - 1, 16, dtype=int))
    seen = np.vstack([ends, *glances])
    if (sphere := data.sphere) and void is not None:  # on a map with the void all round it
        centre = sphere.mapped(-sphere.places(void))
        seen, ends, before = (sphere.about(centre, xy) for xy in (seen, ends, ends - steps))
        steps = ends - before
    if data.box:
        normals = np.outer((1, -1), np.eye(2)[data.box.open_axis])
    else:
        try:
            normals = ConvexHull(seen).equations[:, :2]
        except (QhullError, ValueError):
            return False
    (x, y), (next_x, next_y) = seen.T.copy(), np.vstack([ends + steps, ends - steps]).T.copy()
    is_out = np.zeros(len(next_x), bool)
    for a, b in normals:  # a product of matrices would set BLAS's threads spinning on our cores
        is_out |= a * next_x + b * next_y > (a * x + b * y).max()
    ahead, behind = is_out.reshape(2, -1).sum(axis=1)
    return bool(ahead > 2 * behind and ahead - behind > 3 * math.sqrt(ahead + behind))
