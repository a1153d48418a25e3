"""What callers may pass, and what they are told when they may not."""

import _thread
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest

import etec
from etec import flows
from tests.strategies import outcome, strands

SQUARE = np.array([[[0, 0], [4, 0], [4, 4], [0, 4], [2, 0], [1, 3.0]]] * 3)
COLLIDING = np.array([[[0, 0], [4, 0], [1, 5], [2, -7]], [[3, 0], [-1, 0], [1, 5], [2, -7.0]]])


def spoiled(index, value):
    positions = SQUARE.copy()
    positions[index] = value
    return positions


@pytest.mark.parametrize(
    ("positions", "options", "message"),
    [
        (SQUARE[0], {}, r"shape \(frames, points, 2\), not \(6, 2\)"),
        (SQUARE.transpose(0, 2, 1), {}, "transpose"),
        ([[[0, 1]], [[0, 1], [2]]], {}, "regular shape"),
        (SQUARE + 1j, {}, "real numbers"),
        (None, {}, "shape"),
        (SQUARE.astype(int) + 2**60, {}, "would round"),
        (SQUARE[:, :2], {}, "at least 3 points"),
        (SQUARE[:1], {}, "at least 2 frames"),
        (iter(SQUARE[:1]), {}, "at least 2 frames"),
        (iter([SQUARE[0], SQUARE[0, :4]]), {}, "frame 1 has shape"),
        (iter(SQUARE), {"times": [0, 1]}, "more frames"),
        (spoiled((0, 3, 1), np.inf), {}, "point 3 is infinite in frame 0"),
        (spoiled((2, 4, 0), -np.inf), {}, "point 4 is infinite in frame 2"),
        (spoiled((1, 4, 0), 1e308), {}, "point 4 is beyond"),
        (SQUARE * 0, {}, "too few points"),
        (SQUARE, {"times": [0, 1]}, "each of the 3 frames"),
        (SQUARE, {"times": [0, 1, 1]}, "must increase, but frame 2"),
        (SQUARE, {"times": [0, np.nan, 1]}, "finite, but frame 1"),
        (SQUARE, {"band": [0, 1, 3, 2]}, "crosses"),
        (SQUARE, {"band": [[0, 2], [1, 3]]}, "crosses"),
        (SQUARE, {"band": [[0, 1], [4, 5]]}, "touches"),
        (SQUARE, {"band": [0, 4, 1]}, "touches"),
        (SQUARE, {"band": [0, 1, 2, 1]}, "point 1 twice"),
        (SQUARE, {"band": [0, 6]}, "unknown point: 6"),
        (SQUARE, {"band": [0, -1]}, "unknown point: -1"),
        (SQUARE, {"band": [0, 1.5]}, "unknown point: 1.5"),
        (SQUARE, {"band": [0]}, "at least two"),
        (SQUARE, {"band": []}, "list of ids"),
        (spoiled((0, 1), np.nan), {"band": [0, 1]}, "point 1 of the band is absent"),
        (spoiled((0, 1), 0), {"band": [0, 1]}, "points 0 and 1 of the band coincide"),
        (SQUARE, {"fit": (5, 9)}, "empty"),
        (SQUARE, {"fit": (2, 1)}, "empty"),
        (SQUARE, {"fit": 3}, "pair of times"),
        (SQUARE, {"measure": "area"}, "'weight' or 'length'"),
        (SQUARE, {"on_collision": "ignore"}, "'warn' or 'raise'"),
        (SQUARE, {"snapshots": [3]}, "numbers of frames"),
    ],
)
def test_bad_input_is_named(positions, options, message):
    with pytest.raises(etec.InputError, match=message):
        etec.run(positions, **options)


def test_starts():
    assert etec.Tracker(SQUARE[0], [0, 2]).total_weight == 2
    square = {(0, 1): 1, (1, 2): 1, (2, 3): 1, (0, 3): 1}
    inner = np.delete(SQUARE[0], 4, axis=0)
    assert strands(etec.Tracker(inner, [3, 2, 1, 0]).band) == square
    assert strands(etec.Tracker(inner, [0, 1, 2, 3, 0]).band) == square
    assert etec.Tracker(inner, [0, 1, 2, 3]).band.length == pytest.approx(16)


@pytest.mark.parametrize("band", [[0, 1], [0, 1, 2], [2, 1, 0], [0, 4, 1, 2]])
@pytest.mark.parametrize("turn", [1, 1j, -1, -1j])
def test_a_point_on_an_edge_is_enclosed(band, turn):
    z = (spoiled((1, 4), (2, -1))[:2] @ (1, 1j)) * turn
    assert {(0, 4), (1, 4)} <= set(outcome(np.stack([z.real, z.imag], axis=2), band)[1])


def test_the_fit(short_cavity):
    from scipy import stats

    result = etec.run(short_cavity, fit=(1, 2.5))
    inside = (result.times >= 1) & (result.times <= 2.5)
    line = stats.linregress(result.times[inside], result.log_weights[inside])
    margin = stats.t.ppf(0.975, inside.sum() - 2) * line.stderr
    assert result.fit_interval == pytest.approx((line.slope - margin, line.slope + margin))
    assert etec.run(short_cavity).fit_window == (0.75, 3)
    shifted = etec.run(short_cavity.positions, 1.7e9 + 4 * np.arange(301))
    assert shifted.entropy == pytest.approx(etec.run(short_cavity).entropy / 400)


def test_ids_name_the_band_and_the_messages():
    data = etec.Trajectories(COLLIDING, [10, 12], ids=["a", "b", "c", "d"])
    with pytest.warns(etec.CollisionWarning, match="Points a and b meet at t = 11,") as caught:
        result = etec.run(data, band=["c", "d"])
    assert (len(caught), result.collisions, caught[0].filename) == (1, 1, __file__)
    with pytest.raises(etec.CollisionError) as raised:
        etec.run(data, on_collision="raise")
    assert (raised.value.pair, raised.value.time) == (("a", "b"), 11)


def test_collisions_warn_once():
    tracker = etec.Tracker(COLLIDING[0])
    with pytest.warns(etec.CollisionWarning) as caught:
        for k in (1, 0, 1):
            tracker.step(COLLIDING[k])
    assert (len(caught), tracker.result().collisions) == (1, 3)


def test_a_refused_step_changes_nothing():
    start = np.vstack([COLLIDING[0], [9, 9]])
    tracker, fresh = (etec.Tracker(start, on_collision="raise") for _ in range(2))
    for points, time in [
        (np.vstack([COLLIDING[1], [np.nan, 0]]), 1),
        (start[:4], 1),
        (start + np.inf, 1),
        (start * np.nan, 1),
        (start, 0),
        (start, "soon"),
    ]:
        with pytest.raises(etec.InputError):
            tracker.step(points, time)
    for each in (tracker, fresh):
        each.step(start @ [[0.1, 1], [-1, 0.2]], 1)
    assert tracker.result().to_dict() == fresh.result().to_dict()


def test_snapshots_are_the_band_at_those_frames(short_cavity):
    result = etec.run(short_cavity, snapshots=[0, 130, -1])
    assert list(result.snapshots) == [0, 130, 300]
    assert strands(result.snapshots[130]) == outcome(short_cavity.positions[:131])[1]
    every = etec.run(short_cavity, snapshots="all").snapshots
    assert [sum(band.weights) for band in every.values()] == result.total_weights


def test_the_band_lies_on_its_triangles(short_cavity):
    band = etec.run(short_cavity, band=[0, 1]).band
    assert np.array_equal(band.points, short_cavity.positions[-1])
    (ux, uy), (vx, vy) = (
        (band.points[band.triangles[:, k]] - band.points[band.triangles[:, 0]]).T for k in (1, 2)
    )
    assert (ux * vy > uy * vx).all()
    lengths = np.hypot(*(band.points[band.edges[:, 0]] - band.points[band.edges[:, 1]]).T)
    assert band.length == pytest.approx(lengths @ band.weights)


@pytest.fixture
def ctrl_c():
    """A shell's background jobs start with it ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("ctrl_c")
def test_ctrl_c_stops_one_huge_step():
    first, second = flows.RandomMotion().trajectories(100_000, 1, 1, seed=0).positions
    tracker = etec.Tracker(first)
    threading.Timer(0.3, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        tracker.step(second)
    with pytest.raises(RuntimeError, match="interrupted"):
        tracker.step(first)


def test_import_leaves_the_heavy_libraries_alone():
    code = "import sys; from etec import *; from etec.flows import *; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True
    ).stdout.split()
    assert "etec._core" in loaded
    assert not {"pandas", "scipy", "xarray", "matplotlib", "pyproj", "dask"} & set(loaded)
