"""Eddies from tracks alone."""

import csv
import json

import numpy as np
import pytest
from hypothesis import given, strategies as st
from matplotlib.path import Path

import etec
from benchmarks.eddies import LEAST_TRACKS, averaged_vorticity, tally, vortices as vortices_of
from benchmarks.workloads import ISLANDS
from etec import flows
from etec._cli import main
from etec._maps.turning import follow_edges
from etec._tracks.plane import FLAT

TIMES = np.linspace(0, 10, 201)
CENTRES, SPINS, DRIFT = np.array([2 + 2j, 6 + 2j]), np.array([3, -2]), 0.3 + 0.1j


def vortices(times=TIMES, count=800):
    """Two discs of radius 1 that turn by 3 and -2 turns at the centre, in a uniform stream."""
    starts = np.random.default_rng(0).uniform(0, (8, 4), (count, 2)) @ (1, 1j)
    own = np.argmin(np.abs(starts[:, None] - CENTRES), axis=1)
    arms = starts - CENTRES[own]
    turns = SPINS[own] * np.where(np.abs(arms) < 1, 1 - 0.2 * np.abs(arms), 0)
    z = CENTRES[own] + arms * np.exp(0.2j * np.pi * turns * times[:, None]) + DRIFT * times[:, None]
    return np.stack([z.real, z.imag], axis=-1), np.where(np.abs(arms) < 1, own, -1)


@given(st.integers(0, 2**32), st.integers(2, 30))
def test_an_edge_turns_by_the_sum_of_its_steps(seed, count):
    frames = np.random.default_rng(seed).normal(size=(count, 2, 2))
    gaps = (frames[:, 1] - frames[:, 0]) @ (1, 1j)
    (turns,), _ = follow_edges(frames, np.array([(0, 1)], np.intp), FLAT)
    assert turns == pytest.approx(np.angle(gaps[1:] / gaps[:-1]).sum() / (2 * np.pi), abs=1e-9)


def test_members_centres_turns_and_paths():
    positions, truth = vortices()
    found = etec.eddies(positions, TIMES)
    assert len(found) == 2 and found.reliable
    for own, k in enumerate(np.argsort(found.centres[:, 0])):
        assert set(found.ids(k)) == set(np.flatnonzero(truth == own))
        assert found.turns[k] == pytest.approx(0.86 * SPINS[own], rel=0.05)
        assert np.abs(found.path(k) @ (1, 1j) - CENTRES[own] - DRIFT * TIMES).max() < 0.15
        assert np.array_equal(found.path(k)[0], found.centres[k])
        assert Path(found.outline(k, 100)).contains_points(positions[100, truth == own]).all()
    assert sorted(etec.eddies(positions[::-1], TIMES).turns) == pytest.approx(
        sorted(-found.turns), rel=0.02
    )
    assert len(etec.eddies(positions, TIMES, min_size=200)) == 0


def test_each_eddy_has_a_smooth_outline_a_number_and_a_row():
    found = etec.eddies(vortices()[0], TIMES)
    table = found.table().sort_values("x")
    assert table.sense.tolist() == ["counterclockwise", "clockwise"]
    assert table.radius.tolist() == pytest.approx([1, 1], abs=0.1)
    assert table.drift.tolist() == pytest.approx([10 * abs(DRIFT)] * 2, abs=2 * 0.15)
    sides = np.diff(np.tile(found.outline(0) @ (1, 1j), 2))
    assert np.ptp(bends := np.angle(sides[1:] / sides[:-1])) < 0.1 and bends.min() > 0
    assert {"0", "1"} <= {text.get_text() for text in etec.plot.eddies(found).texts}


def test_radius_and_drift_are_in_metres_on_the_globe():
    import pandas as pd

    degrees = vortices()[0] * (0.2, 0.1) + (10, 59.8)
    frame, track = np.indices(degrees.shape[:2]).reshape(2, -1)
    lon, lat = degrees.reshape(-1, 2).T
    found = etec.eddies(pd.DataFrame({"id": track, "time": TIMES[frame], "lon": lon, "lat": lat}))
    assert found.radii == pytest.approx([11_100] * 2, rel=0.1) and "radius 1" in str(found)
    assert found.drifts == pytest.approx([35_200] * 2, abs=2 * 0.15 * 11_100)


@pytest.mark.parametrize(("radius", "count"), [(0.04, 0), (0.25, 1)])
def test_a_small_eddy_must_come_back_with_other_tracers(radius, count):
    """By luck, six tracers start in a vortex that has room for a quarter of one, or for ten."""

    def velocity(xy, time):
        z = xy @ (1, 1j)
        w = 2j * z * np.exp(-((np.abs(z) / radius) ** 8))
        return np.stack([w.real, w.imag], axis=1)

    flow = flows.Velocity(velocity, domain=((-1, 1), (-1, 1)), max_step=0.1)
    starts = np.random.default_rng(0).uniform(-1, 1, (200, 2))
    lucky = 0.6 * radius * np.exp(1j * np.arange(6)).view(float).reshape(6, 2)
    found = etec.eddies(flow, TIMES[::2], tracers=np.vstack([starts, lucky]))
    assert len(found) == count and ("did not come back" in str(found)) == (not count)


@pytest.mark.parametrize("others", [0, 300])
def test_drifters_put_into_eddies_keep_them(others):
    """Eight eddies of 12 drifters each, alone or in a sea of sparse ones at rest."""
    rng = np.random.default_rng(0)
    centres, arms = np.repeat(10.0 * np.arange(8) + 20j, 12), rng.normal(0, 0.3, (96, 2)) @ (1, 1j)
    z = centres + arms * np.exp(2j * TIMES[:, None])
    still = rng.uniform((-5, 0), (75, 40), (others, 2)) @ (1, 1j)
    still = still[np.abs(still[:, None] - centres).min(axis=1) > 1.5]
    z = np.hstack([z, still + 0 * TIMES[:, None]])
    assert len(etec.eddies(np.stack([z.real, z.imag], axis=-1), TIMES)) == 8


@pytest.mark.xfail(strict=True, reason="a centre is a mean of tracks, and circles the true one")
def test_a_drift_is_right_to_a_twentieth():
    assert etec.eddies(vortices()[0], TIMES).drifts == pytest.approx(
        [10 * abs(DRIFT)] * 2, rel=0.05
    )


@pytest.mark.xfail(strict=True, reason="in this flow just over one in ten is false")
def test_few_of_the_eddies_of_random_waves_are_false():
    flow, side = flows.RandomWaves(300, frequency=0.3, max_step=0.04), np.linspace(-0.5, 6.5, 110)
    field = averaged_vorticity(flow, side, side, np.linspace(0, 4, 51), False)
    known, counts = vortices_of(side, side, *field, LEAST_TRACKS * 36 / 1000), 0
    for seed in range(3):
        found = etec.eddies(flow.trajectories(1000, 4, 0.02, seed=seed))
        counts += tally(known, found.centres % 6, found.turns)
        assert "did not come back" in " ".join(found.notes)
    assert counts[0] > 60 and counts[2] <= (counts[0] + counts[2]) / 10


def test_a_path_does_not_jump_at_a_seam():
    found = etec.eddies(vortices()[0] % (8, 4), TIMES, box=(8, 4))
    assert len(found) == 2
    for own, k in enumerate(np.argsort(found.centres[:, 0])):
        assert np.abs(found.path(k) @ (1, 1j) - CENTRES[own] - DRIFT * TIMES).max() < 0.15


@pytest.mark.parametrize(("name", "count"), [("Bickley jet", 6), ("double gyre", 2)])
def test_the_known_eddies_and_no_others(name, count):
    case = ISLANDS[name]
    found = etec.eddies(case.tracks(1000, 77))
    labels = found.labels[:count]
    assert len(found) == count and sorted(labels) == list(range(count))
    senses = [1, 1, 1, -1, -1, -1] if count == 6 else [-1, 1]
    assert np.sign(found.turns[labels]).tolist() == senses


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.filterwarnings("ignore::etec.EtecWarning")
def test_walkers_shear_and_uniform_flow_have_none(seed):
    rng = np.random.default_rng(seed)
    starts, ahead = rng.random((1000, 2)), TIMES[:, None, None] * (1, 0)
    walkers = starts + rng.normal(0, 0.003, (201, 1000, 2)).cumsum(axis=0)
    for positions in (walkers, starts + ahead * starts[:, 1:], starts + ahead):
        assert len(found := etec.eddies(positions)) == 0 and "No 4 tracks" in found.notes[-1]
        assert found.centres.shape == (0, 2)


def test_frames_that_are_too_far_apart_are_doubted():
    with pytest.warns(etec.EtecWarning, match="not reliable"):
        assert not etec.eddies(vortices(TIMES[::25])[0]).reliable


def test_refusals():
    positions = vortices(count=50)[0]
    with pytest.raises(etec.InputError, match="pass the tracks themselves"):
        etec.eddies(etec.record(positions))
    positions[5, 3] = np.inf
    with pytest.raises(etec.InputError, match="frame 5"):
        etec.eddies(positions)


def test_sets_point_to_eddies():
    sets = etec.coherent_sets(flows.DoubleGyre(0.1).trajectories(500, 15, 0.1, seed=0))
    assert len(sets) == 0 and "etec.eddies (etec eddies FILE)" in sets.notes[-1]


def test_the_command(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("etec._cli.maps.MOVIE_FRAMES", 2)
    np.save("a.npy", vortices()[0])
    saving = ["--plot", "a.png", "--csv", "a.csv", "--movie", "a.gif"]
    assert main(["eddies", "a.npy", "--json", *saving]) == 0
    found = json.loads(capsys.readouterr().out)["eddies"]
    with open("a.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["eddy"] == "1"]
    assert [int(row["id"]) for row in rows] == found[1]["ids"]
    assert float(rows[0]["turns"]) == found[1]["turns"]
    assert (tmp_path / "a.gif").stat().st_size and (tmp_path / "a.png").stat().st_size
