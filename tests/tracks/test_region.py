import numpy as np
import pandas as pd
import pytest

import etec

LINE = np.stack(np.broadcast_arrays(np.arange(10.0)[:, None], np.arange(4.0)), axis=2)


def seen(data):
    return [data.frame(k)[0].tolist() for k in range(len(data.times))]


def test_limits_and_polygons():
    data = etec.Trajectories(LINE, ids=list("abcd"))
    part = data.select(region=((2, 4), (0.5, None)))
    assert part.ids.tolist() == list("bcd") and part.present.tolist() == [0, 0, 3, 3, 3, *[0] * 5]
    wedge = data.select(end=2, region=[(-0.5, -0.2), (2.5, -0.2), (2.5, 2.8)])
    assert seen(wedge) == [["a"], ["a", "b"], ["a", "b", "c"]]


@pytest.mark.parametrize("wrapped", [True, False])
def test_a_track_that_laps_a_box_leaves_and_returns(wrapped):
    xy = LINE + 0.5
    data = etec.Trajectories(xy % (4, 9) if wrapped else xy, box=(4, 9), wrapped=wrapped)
    part = data.select(region=((0, 4), None))
    assert part.box == (None, 9) and part.present.tolist() == [4, 4, 4, 4, 0, 4, 4, 4, 0, 4]
    assert np.nanmax(part.positions[..., 0]) == 3.5


def test_degrees_across_the_date_line():
    rows = [(i, k, (178.5 + i + k + 180) % 360 - 180, i) for i in range(3) for k in range(3)]
    data = etec.read(pd.DataFrame(rows, columns=["id", "frame", "lon", "lat"]))
    assert seen(data.select(region=((179, 181), None))) == [[1, 2], [0, 1], [0]]


@pytest.mark.parametrize(
    ("region", "box", "words"),
    [
        ((0, 1), None, "region must be"),
        ("all", None, "region must be"),
        (((1, 0), (0, 1)), None, "is empty"),
        (((20, 30), None), None, "x runs from 0 to 9"),
        (((0, 5), (0, 1)), (4, 9), "does not fit"),
        (((0, None), (0, 1)), (4, 9), "both limits"),
    ],
)
def test_bad_regions(region, box, words):
    with pytest.raises(etec.InputError, match=words):
        etec.Trajectories(LINE, box=box).select(region=region)
