"""Periodic boxes, as a caller meets them."""

import json
import math
import re
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest

import etec
from benchmarks import faults
from etec import flows
from etec._cli import main
from tests.judged import codes, measured, warned_of
from tests.strategies import assert_sound

pytestmark = pytest.mark.filterwarnings("ignore::etec.EtecWarning")


def swapped(z, left, vectors, clockwise, steps=8):
    """The frames in which each left point and the point at its vector change places."""
    places, angles = (
        [],
        np.exp((-1j if clockwise else 1j) * np.pi * np.arange(1, steps + 1) / steps),
    )
    angles[-1] = -1
    for turn in angles:
        places.append(z.copy())
        for (a, b), vector in zip(left, vectors, strict=True):
            places[-1][a] += vector / 2 * (1 - turn)
            places[-1][b] -= vector / 2 * (1 - turn)
    return places


def lattice_braid(side, operations):
    """Smith and Dunn, arXiv:2112.07619. Time counts operations."""
    frames = [np.indices((side, side)).reshape(2, -1).T @ (1, 1j)]
    for k in range(operations):
        parity, way = k // 2 % 2, (1j, 1)[k % 2]
        at = {(round(z.real) % side, round(z.imag) % side): i for i, z in enumerate(frames[-1])}
        pairs = [
            (i, at[(x + int(way.real)) % side, (y + int(way.imag)) % side])
            for (x, y), i in at.items()
            if (x + y) % 2 == parity
        ]
        frames += swapped(frames[-1], pairs, [way] * len(pairs), clockwise=False)
    z = np.array(frames)
    return np.stack([z.real, z.imag], axis=2) % side, np.arange(len(z)) / 8


@pytest.mark.parametrize("side", [2, 4])
@pytest.mark.parametrize("measure", [etec.run, etec.growth])
def test_the_lattice_braid(side, measure):
    golden = (1 + math.sqrt(5)) / 2
    result = measure(*lattice_braid(side, 80), box=(side, side))
    assert result.entropy == pytest.approx(math.log(golden + math.sqrt(golden)), rel=2e-3)
    assert warned_of(result) <= {"long_steps"}


@pytest.mark.parametrize("band", [None, [0, 1]])
@pytest.mark.parametrize("axes", [[0, 1], [1, 0]])
def test_two_points_on_a_cylinder(band, axes):
    frames = [np.array([0j, 1])]
    for k in range(40):
        left, right = (0, 1) if round(frames[-1][0].real) % 2 == 0 else (1, 0)
        pair = (left, right) if k % 2 == 0 else (right, left)
        frames += swapped(frames[-1], [pair], [1], clockwise=k % 2 == 0)
    z = np.array(frames)
    positions, box = np.stack([z.real % 2, z.imag], axis=2)[..., axes], np.array([2, None])[axes]
    result = etec.run(positions, np.arange(len(z)) / 16, band=band, box=box)
    assert result.entropy == pytest.approx(2 * math.log(1 + math.sqrt(2)), rel=2e-3)
    assert result.reliable


def test_the_sine_flow():
    result = etec.run(flows.SineFlow().trajectories(10_000, 10, seed=0))
    assert 1.43 < result.entropy < 1.50
    assert (result.warnings, result.band.box) == ([], (1, 1))


@pytest.fixture(scope="module")
def sine():
    return flows.SineFlow().trajectories(150, 8, seed=0)


@pytest.fixture(scope="module")
def wrapped(sine):
    return sine.positions % 1


def test_every_path_agrees(sine, wrapped, tmp_path):
    expected, box = etec.run(sine).total_weights, (1, 1)
    np.save(tmp_path / "a.npy", wrapped)
    frame, track = np.indices(wrapped.shape[:2]).reshape(2, -1)
    table = pd.DataFrame(
        {"id": track, "frame": frame, "x": wrapped[..., 0].ravel(), "y": wrapped[..., 1].ravel()}
    )
    tracker = etec.Tracker(wrapped[0], box=box)
    for k, xy in enumerate(wrapped[1:]):
        if k % 300 == 7:
            tracker.save(tmp_path / "tracker")
            tracker = etec.Tracker.load(tmp_path / "tracker")
        tracker.step(xy)
    for result in (
        etec.run(wrapped - 0.5, box=[[1, 0], [0, 1]]),
        etec.run(wrapped, box=[[5, 1], [-1, 0]]),
        etec.run(iter(wrapped), box=box),
        etec.run(tmp_path / "a.npy", box=box),
        etec.run(etec.read(tmp_path / "a.npy"), box=box),
        etec.run(etec.read(table, box=box).select(0)),
        etec.run(wrapped, box=box, checkpoint=tmp_path / "run"),
        etec.run(wrapped, box=box, checkpoint=tmp_path / "run"),
        etec.check(wrapped, box=box).result,
        tracker.result(),
    ):
        assert (result.total_weights, result.warnings) == (expected, [])
        assert "may_be_wrapped" not in codes(result)
    unbroken = etec.run(wrapped, box=box, measure="length")
    assert tracker.result().log_lengths.tolist() == unbroken.log_lengths.tolist()
    with pytest.raises(etec.InputError, match=r"other options \(box"):
        etec.run(wrapped, box=(1, 2), checkpoint=tmp_path / "run")


def test_the_band_and_its_offsets(wrapped):
    result = etec.run(wrapped, box=[[1, 0], [1, 1]], measure="length", snapshots=[0])
    band = result.band
    vectors = np.diff(band.points[band.edges], axis=1)[:, 0] + band.offsets @ band.box
    assert np.hypot(*vectors.T) @ band.weights == pytest.approx(band.length)
    assert band.log_length == pytest.approx(result.log_lengths[-1])
    assert (len(band.triangles), len(result.snapshots[0].edges)) == (2 * 150, 3 * 150)
    assert band.offsets.dtype.kind == "i"
    assert not etec.run(wrapped[:3]).band.offsets.any()


def test_the_web_of_a_cylinder_is_that_of_its_tiling():
    from scipy.spatial import Delaunay

    points = np.random.default_rng(0).random((60, 2))
    tiled = np.vstack([points + np.array([k, 0]) for k in range(-4, 5)])
    sides = [(t[k - 1], t[k]) for t in Delaunay(tiled).simplices.tolist() for k in range(3)]
    expected = {
        min((a % 60, b % 60, b // 60 - a // 60), (b % 60, a % 60, a // 60 - b // 60))
        for a, b in sides
        if a // 60 == 4
    }
    band = etec.Tracker(points, box=(1, None)).band
    rows = np.column_stack([band.edges, band.offsets[:, 0]]).tolist()
    assert {min((a, b, i), (b, a, -i)) for a, b, i in rows} == expected


def test_a_period_whose_multiples_are_no_doubles():
    """Point 2 passes an image of point 1, a trillion periods away, by the least margin."""
    period = 2 * math.pi
    image = Fraction(0.1) + 10**12 * Fraction(period)
    below = float(image) if float(image) < image else math.nextafter(float(image), 0)
    for x, weight in ((below, 4), (math.nextafter(below, math.inf), 2)):
        frames = [[[-1, 0], [0.1, 0], [x, y]] for y in (1, -1)]
        result = etec.run(frames, band=[0, 1], box=(period, period))
        assert (result.total_weights[-1], result.collisions) == (weight, 0)


def test_points_that_travel_far(sine):
    positions = np.round(sine.positions[:300] * 2**16) / 2**16
    drift = np.outer(np.arange(300) ** 2, (1001.25, -77))[:, None]
    near, far = (etec.run(p, box=(1, 1), wrapped=False) for p in (positions, positions + drift))
    assert far.total_weights == near.total_weights
    with pytest.raises(etec.InputError, match=r"point 0 is beyond the limit of .* for this box"):
        etec.run(positions + 1e15, box=(1, 1))


def test_a_cylinder_whose_points_spread_along_it(sine):
    positions = (
        sine.positions[:300] * np.stack([np.ones(300), np.geomspace(1, 1e9, 300)], 1)[:, None]
    )
    there_and_back = np.concatenate([positions, positions[-2::-1]])
    totals = etec.run(there_and_back, box=(1, None)).total_weights
    assert totals == totals[::-1]
    assert max(totals) > 2 * totals[0]


def test_a_collision_across_the_seam():
    frames = [[[0.75, 0], [0.25, 0], [0.5, 1]], [[0.125, 0], [0.875, 0], [0.5, 1]]]
    with pytest.raises(etec.CollisionError, match=r"Points 0 and 1 meet at t = 0\.666"):
        etec.run(frames, box=(1, None), on_collision="raise")


def test_a_point_that_starts_on_an_image_of_another_waits(wrapped):
    positions = np.round(wrapped[:50] * 2**20) / 2**20
    positions[:3, 1] = positions[:3, 0] + (2, -1)
    result = etec.run(positions, box=(1, 1), band=[1, 5])
    assert (result.events["births"], result.tracks) == (1, 150)
    with pytest.raises(etec.InputError, match="points 0 and 1 coincide"):
        etec.record(positions, box=(1, 1))


def test_tracks_that_come_and_go():
    complete = etec.run(flows.SineFlow().trajectories(3500, 8, seed=0), measure="length")
    changing = etec.run(flows.SineFlow().trajectories(3500, 8, seed=0, lifetime=3))
    assert changing.entropy == pytest.approx(complete.entropy, rel=0.03)
    assert (changing.warnings, changing.is_lower_bound) == ([], False)


def test_a_mesh_that_grows_and_shrinks():
    rng = np.random.default_rng(0)
    positions = rng.random((400, 2)) + np.cumsum(rng.normal(0, 0.02, (200, 400, 2)), axis=0)
    tracker = etec.Tracker(positions[0, :2], ids=[0, 1], box=(None, 1))
    for k, frame in enumerate(positions[1:], 1):
        count = 2 + int(398 * math.sin(k * math.pi / 100) ** 2)
        tracker.step(frame[:count], ids=np.arange(count))
        assert_sound(tracker)


@pytest.mark.parametrize(
    ("box", "words"),
    [
        ((0, 1), "empty"),
        ((1, -1), "empty"),
        ((None, None), "empty"),
        ([[0, 0], [0, 1]], "empty"),
        ((1, math.inf), "not finite"),
        ([[1, math.nan], [0, 1]], "not finite"),
        ([[1, 2], [2, 4]], "degenerate"),
        ([[1, 0.1], [3, 0.3]], "degenerate"),
        (3, "must be"),
        ("11", "must be"),
        ((1, 2, 3), "must be"),
        ((), "must be"),
        ([[1, 0], None], "must be"),
    ],
)
def test_a_bad_box_is_named(wrapped, box, words):
    for call in (etec.run, etec.Trajectories, etec.read, etec.record, etec.check, etec.clean):
        with pytest.raises(etec.InputError, match=words):
            call(wrapped, box=box)


def test_other_refusals(wrapped):
    row = [[[0, 0], [1, 0.1], [2, 0.2], [0.5, 0.9]]] * 2
    with pytest.raises(etec.InputError, match="winds round the box, so it meets its own image"):
        etec.run(row, band=[0, 1, 2], box=(3, None))
    wide = [[[0, 0], [1, 0], [2, 0], [3.2, 0], [3.2, 1], [2, 1.1], [1, 1.1], [0, 1.1]]] * 2
    with pytest.raises(etec.InputError, match="crosses or touches its own image"):
        etec.run(wide, band=range(8), box=(3, None))
    with pytest.raises(etec.InputError, match="crosses or touches itself"):
        etec.run(wide, band=[0, 6, 1, 7], box=(9, None))
    with pytest.raises(etec.InputError, match="at least 2 points"):
        etec.run(wrapped[:, :1], box=(1, 1))
    with pytest.raises(etec.InputError, match="longitude and latitude"):
        etec.read(wrapped, lonlat=True, box=(1, 1))
    with pytest.raises(etec.InputError, match="its own image"):
        etec.record(wrapped[:2], box=(1, 1)).growth(etec.circle((0, 0), 0.6))


def test_steps_near_half_a_period(wrapped):
    positions = wrapped.copy()
    positions[:, 3, 0] = (0.45 * np.arange(801)) % 1
    for measure in (etec.run, lambda *a, **k: etec.growth(*a, chunks=3, **k)):
        result = measure(positions, box=(1, 1))
        assert measured(result, "half_period", "count", "track", "time") == (800, 3, 1)


@pytest.mark.parametrize(
    ("lattice", "given"),
    [
        (np.diag([2 * math.pi, 20]), None),
        (np.array([[10, 0], [3, 8]]), None),
        (np.diag([10, 8]), (10, None)),
        (np.diag([10, 8]), (9.5, 8)),
    ],
)
def test_following_the_warning_gives_the_right_rate(wrapped, tmp_path, capsys, lattice, given):
    right = etec.run(wrapped @ lattice, box=lattice)
    wrong = etec.run(wrapped @ lattice, box=given)
    assert not wrong.reliable
    code, flag = re.search(r"box=(.*) \(--box (\S+)\)", wrong.warnings[0]).groups()
    np.save(tmp_path / "a.npy", wrapped @ lattice)
    assert main(["run", str(tmp_path / "a.npy"), "--box", flag, "--json", "--strict"]) == 0
    followed = etec.run(wrapped @ lattice, box=eval(code))
    assert json.loads(capsys.readouterr().out)["entropy"] == followed.entropy
    assert followed.entropy == pytest.approx(right.entropy, rel=0.005)


def test_a_channel_is_given_a_cylinder():
    jet = flows.BickleyJet().trajectories(100, 20, 0.1, seed=0)
    positions = jet.positions.copy()
    positions[..., 0] %= jet.box[0]
    assert re.search(
        r"box=\(20\.0\d?, None\) \(--box 20\.0\d?,none\)", etec.run(positions).warnings[0]
    )
    assert "and wrapped=True" in etec.run(positions, box=jet.box, wrapped=False).warnings[0]


def test_gaps_are_bridged_across_the_seam(sine, wrapped):
    gappy = wrapped.copy()
    gappy[1:-1][np.random.default_rng(0).random((799, 150)) < 0.05] = np.nan
    for options in ({}, {"time_unit": "frame", "max_gap": 20}):
        data = etec.read(gappy, box=(1, 1), **options)
        assert np.abs((data.positions - wrapped + 0.5) % 1 - 0.5).max() < 0.03
    frame, track = np.nonzero(~np.isnan(gappy[..., 0]))
    table = pd.DataFrame(gappy[frame, track], columns=["x", "y"]).assign(id=track, frame=frame)
    assert etec.read(table, box=(1, 1)).positions == pytest.approx(data.positions)


def test_errors_are_found_and_mended_in_a_box():
    data = flows.SineFlow().trajectories(700, 12, seed=1)
    dirty = faults.mixture(data.positions % 1, np.random.default_rng(0)) % 1
    assert not etec.run(dirty, box=(1, 1)).reliable
    tidy = etec.clean(dirty, data.times, box=(1, 1))
    result = etec.run(tidy)
    assert (tidy.box, result.reliable) == ((1, 1), True)
    assert result.entropy == pytest.approx(etec.run(data).entropy, rel=0.02)


def test_records(sine, wrapped, tmp_path):
    np.save(tmp_path / "a.npy", wrapped)
    record = etec.record(wrapped, sine.times, box=(1, 1))
    with ProcessPoolExecutor(2, mp_context=get_context("spawn")) as pool:
        etec.record(tmp_path / "a.npy", sine.times, 5, pool, box=(1, 1)).save(tmp_path / "record")
    loaded = etec.Record.load(tmp_path / "record")
    assert (loaded.box, loaded.crossings([3, 17])) == ((1, 1), record.crossings([3, 17]))
    assert len(record.crossings()) == 3 * 150
    long = flows.SineFlow().trajectories(
        150, 40, seed=0
    )  # the two measures agree only in the long run
    assert etec.growth(long).entropy == pytest.approx(etec.run(long).entropy, rel=0.002)


@pytest.mark.parametrize("centre", [(0.5, 0.5), (0, 0), (7.02, -1000)])
def test_a_drawn_circle_equals_the_band_round_the_points_inside(wrapped, centre):
    from scipy.spatial import ConvexHull

    gaps = (wrapped[0] - centre + 0.5) % 1 - 0.5
    order = np.argsort(np.hypot(*gaps.T))
    radius = np.hypot(*gaps[order[11:13]].T).mean()
    band = order[ConvexHull(gaps[order[:12]]).vertices]
    record = etec.record(wrapped[:200], box=(1, 1))
    assert record.crossings(etec.circle(centre, radius, 2000)) == record.crossings(band)
    lone = etec.circle(wrapped[0, 0], 1e-4)
    assert record.rates([lone]).tolist() == [0]


def test_the_command(sine, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("a.npy", sine.positions[::50])

    def call(line):
        assert main(f"{line} --json".split()) == 0
        return json.loads(capsys.readouterr().out)

    expected = etec.run(sine.select(stride=50)).total_weights[-1]
    assert call("run a.npy --box 1,1 --unwrapped --movie a.gif")["total_weight"] == expected
    assert "half_period" in [f["code"] for f in call("run a.npy --box 1,1 --workers 2")["findings"]]
    assert call("info a.npy --box 1,None --plot a.png")["box"] == [1, None]
    for line, words in (("--box 1", "LX,LY"), ("--box 0,1", "empty")):
        with pytest.raises(SystemExit):
            main(f"run a.npy {line}".split())
        assert words in capsys.readouterr().err
    assert main(["run", "a.npy", "--unwrapped"]) == 1  # another file might have given its box
    assert "needs --box" in capsys.readouterr().err
