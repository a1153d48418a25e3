"""The one-pass survey of positions must agree with numpy."""

import numpy as np
import pytest

from etec._io.framing import extents


@pytest.mark.parametrize("points", [1, 65])
@pytest.mark.parametrize("last", [(9, -9), (np.nan, 9), (-9, np.nan), (2, 2), (np.inf, np.inf)])
def test_the_last_point_counts_too(points, last):
    frames = np.random.default_rng(0).random((4, points, 2))
    frames[-1, -1] = last
    x, y = frames[1:].T
    assert extents.survey(frames[1:], frames[0]) == (
        np.nanmin(frames[1:], axis=(0, 1)).tolist(),
        np.nanmax(frames[1:], axis=(0, 1)).tolist(),
        np.nanmax(np.abs(np.diff(frames, axis=0)), axis=(0, 1)).tolist(),
        np.count_nonzero(~np.isnan(x + y)),
        (x == y).any(),
    )
