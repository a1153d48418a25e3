"""Motions that give a rate and do not mix, and their neighbours that do."""

import pickle

import numpy as np
import pandas as pd
import pytest

import etec
from benchmarks import cases, faults
from benchmarks.workloads import DifferentialRotation, window_on
from etec import flows
from etec._cli import main
from tests.findings.cases import replicates, speckled, table, wandering
from tests.judged import about, cause, codes, measured

pytestmark = pytest.mark.filterwarnings("ignore::etec.EtecWarning")


def drawn(make, count, duration, seed=0):
    motion = make(np.random.default_rng(seed))
    times = cases.STEP * np.arange(round(duration / cases.STEP) + 1)
    return etec.Trajectories(motion.paths(count, times), times, box=motion.box, wrapped=False)


@pytest.mark.parametrize("seed", range(3))
def test_a_long_look_at_a_steady_flow(seed):
    result = etec.run(window_on(drawn(cases.steady_waves, 1500, 60, seed), 5))
    assert result.entropy > 0.05 and cause(result) in ("no_braiding", "polynomial")


def test_a_steady_flow_whose_tracks_break():
    result = etec.run(flows.RandomWaves(frequency=0).trajectories(900, 25, 0.04, 0, lifetime=4))
    assert (result.view, cause(result)) == ("closed", "no_braiding") and result.entropy > 0.2


@pytest.mark.parametrize("view", ["auto", "open"])
@pytest.mark.parametrize("seed", range(3))
def test_walkers_in_lanes(seed, view):
    result = etec.run(drawn(cases.lanes, 150, 20, seed), view=view)
    assert (result.motion, cause(result)) == ("individuals", "passing_through")
    assert about(result, "passing_through").values["factor"] < 2.2
    assert view == "open" or result.entropy < 0.05


def test_only_individuals_are_told_that_the_number_is_their_own():
    herd, fluid = drawn(cases.walkers, 60, 12), flows.SineFlow().trajectories(100, 12, seed=0)
    for data, motion in ((herd, "individuals"), (fluid, "smooth flow")):
        found = etec.check(data)
        assert found.reliable and found.result.to_dict()["motion"] == motion
        assert "still_rising" in codes(found)
        assert (
            ("these tracks alone" in str(found)) == ("own_braid" in codes(found)) == (data is herd)
        )
    assert etec.run(iter(fluid.positions)).motion is None


def test_the_range_for_the_cavity_s_middle():
    middle = flows.Cavity().trajectories(2000, 15, seed=0).select(region=((0.5, 5.5), None))
    result = etec.run(middle)
    low, high = result.entropy_range
    assert result.reliable and 0.8 < low < 1.0025 and high > 1.4
    assert f"from {low:.2g} per unit time up to this rate" in str(result) and high == result.entropy
    assert result.to_dict()["entropy_range"] == [low, high]


@pytest.mark.parametrize("seed", range(3))
def test_smooth_error_is_measured_and_tracers_remedy_it(seed):
    data = flows.Cavity().trajectories(700, 10, seed=seed)
    spoiled = faults.drift(data.positions, np.random.default_rng(seed), 0.2)
    found = about(etec.run(spoiled, data.times), "smooth_error")
    assert found.values["noise"] == pytest.approx((spoiled - data.positions).std(), rel=0.3)
    remedied = etec.run(spoiled, data.times, **found.remedy)
    assert remedied.reliable and remedied.entropy == pytest.approx(etec.run(data).entropy, rel=0.1)


def test_the_report_carries_tracers_by_itself():
    made = etec.report(wandering().query("time < 7"))
    assert list(made.steps) == ["as given", "with virtual tracers"] and made.reliable


@pytest.mark.parametrize("options", [{}, {"tracers": 500}])
def test_a_vortex_with_smooth_error(options):
    data = DifferentialRotation(3).trajectories(500, 30, 0.03, seed=0)
    spoiled = faults.drift(data.positions, np.random.default_rng(0), 0.15)
    assert not etec.run(spoiled, data.times, **options).reliable


def test_tracers_do_not_turn_error_in_a_steady_flow_into_mixing():
    data = drawn(cases.steady_waves, 2500, 9)
    spoiled = faults.drift(data.positions, np.random.default_rng(0), 0.15)
    spoiled = etec.Trajectories(spoiled, data.times, box=data.box, wrapped=False)
    remedy = about(etec.run(spoiled), "smooth_error").remedy
    assert not etec.run(spoiled, **remedy).reliable


def test_slight_smooth_error_is_no_alarm():
    data = flows.Cavity().trajectories(700, 10, seed=0)
    result = etec.run(faults.drift(data.positions, np.random.default_rng(0), 0.04), data.times)
    assert result.warnings == [] and result.entropy == pytest.approx(1.0025, rel=0.02)


def test_particles_held_at_a_coast(tmp_path, capsys):
    """The tide is the same everywhere. A step that would end on land is not taken."""
    rng = np.random.default_rng(1)
    frames = [np.vstack([rng.uniform(0, 40, (400, 2)), rng.uniform((0, 9), (2, 11), (80, 2))])]
    for phase in np.arange(150) / 2:
        ahead = frames[-1] + (np.cos(phase) / 2 - 0.1, np.sin(phase) / 3)
        frames.append(np.where(ahead[:, :1] < np.sin(3 * ahead[:, 1:]) - 1, frames[-1], ahead))
    held = (np.diff(frames, axis=0) == 0).all(axis=2).any(axis=0)
    count, rate = measured(etec.run(frames), "held", "count", "rate")
    assert count == held.sum() and rate < 1e-6
    np.save(tmp_path / "a.npy", frames)
    assert main(["info", str(tmp_path / "a.npy"), "--drop-held"]) == 0
    assert f"{480 - count}, of which" in capsys.readouterr().out


@pytest.mark.parametrize("noise", [0, 0.003])
def test_particles_stuck_in_a_vortex(noise):
    positions = DifferentialRotation(4).trajectories(600, 20, 0.02, seed=0).positions.copy()
    stuck = np.flatnonzero(np.abs(np.hypot(*positions[0].T) - 0.6) < 0.2)[:30]
    positions[:, stuck] = positions[0, stuck]
    positions = faults.noise(positions, np.random.default_rng(0), noise)
    assert about(etec.run(positions), "held").values["count"] == 30
    assert etec.run(positions, drop_held=True).tracks == 570


def test_a_stuck_particle_that_does_no_harm():
    positions = flows.Cavity().trajectories(500, 10, seed=0).positions.copy()
    positions[:, 0] = (5.9, 0.9)
    assert etec.run(positions).warnings == []


@pytest.mark.parametrize("order", [1, -1])
def test_a_vessel_that_sets_off_or_stops_has_not_jumped(order):
    rng, times = np.random.default_rng(1), np.arange(300)[:, None]
    since = np.clip(times - rng.uniform(20, 3000, 200), 0, None)
    gone = np.where(since < 2, since**2 / 4, since - 1) * np.exp(1j * rng.uniform(-1, 1, 200))
    z = (
        rng.uniform(0, 10, (200, 2)) @ (1, 1j)
        + gone
        + np.exp(1j * (times / 9 + np.arange(200))) / 50
    )
    positions = np.dstack([z.real, z.imag])[::order].copy()
    assert not {"jumps", "spikes"} & codes(etec.run(positions))
    assert np.array_equal(etec.clean(positions).positions, positions)
    moored = np.flatnonzero(since[-1] == 0)[:2]
    positions[150:, moored] = positions[150:, moored[::-1]]
    assert about(etec.run(positions), "jumps").values["count"] == 2


def written(tables, folder):
    for name, rows in tables:
        rows.drop(columns="movie", errors="ignore").to_csv(folder / f"part{name}.csv", index=False)
    return folder


@pytest.mark.parametrize("restart", [False, True])
def test_replicates_in_a_folder_or_a_table(restart, tmp_path):
    rows = replicates()
    rows = rows.assign(id=rows["id"] % 1000) if restart else rows
    found = about(etec.run(etec.read(written(rows.groupby("movie"), tmp_path))), "overlaid")
    assert (found.values["names"], found.remedy) == (["part1", "part2", "part3"], None)
    rows.to_csv(path := tmp_path / "all.txt", index=False)
    for source in (rows, path):
        found = about(result := etec.run(source), cause(result))
        assert (found.code, found.values["column"]) == ("overlaid", "movie")
        assert etec.run(source, **found.remedy).reliable
    assert len(pickle.loads(pickle.dumps(etec.read(path))).ids) >= 200


@pytest.mark.parametrize("kind", ["csv", "npy"])
def test_movies_of_individuals_whose_ids_restart(kind, tmp_path):
    movies = [drawn(cases.walkers, 30, 8, seed) for seed in range(3)]
    for k, each in enumerate(movies):
        if kind == "csv":
            table(each.positions, each.times).to_csv(tmp_path / f"{k}.csv", index=False)
        else:
            np.savez(
                tmp_path / f"{k}.npz",
                x=each.positions[..., 0],
                y=each.positions[..., 1],
                t=each.times,
            )
    assert cause(etec.run(tmp_path)) == "overlaid"


@pytest.mark.parametrize("split", ["track", "time", "rank", "team"])
def test_one_recording_in_several_files_still_joins(split, tmp_path):
    data = flows.Cavity().trajectories(200, 6, 0.02, 0)
    data = data if split == "rank" else drawn(cases.walkers, 40, 20)
    rows = table(data.positions, data.times)
    by = {"track": rows["id"], "time": rows["time"] // 4}.get(split, rows["id"] % 2)
    rows["id"] //= 2 if split == "rank" else 1
    result = etec.run(written(rows.groupby(pd.Series(by).to_numpy()), tmp_path))
    assert result.reliable and result.tracks == len(data.ids)


def waves_on_a_grid(frequency, noise, drift=0.0):
    flow, x, times = (
        flows.RandomWaves(1, drift, frequency),
        np.linspace(0, 3, 41),
        np.arange(401) / 20,
    )
    nodes = np.dstack(np.meshgrid(x, x)).reshape(-1, 2)
    uv = np.reshape([flow.velocity(nodes, time) for time in times], (-1, 41, 41, 2))
    uv += noise * np.random.default_rng(0).normal(size=uv.shape)
    return flows.Field(uv[..., 0], uv[..., 1], x=x, y=x, t=times)


@pytest.mark.parametrize("drift", [0, 0.5])
@pytest.mark.parametrize("noise", [0, 0.02, 0.05])
def test_a_field_that_is_steady_or_drifts_as_a_whole(noise, drift):
    result = etec.run(waves_on_a_grid(0, noise, drift), tracers=500)
    assert cause(result) == ("no_braiding" if drift else "levels_unrelated" if noise else "steady")


def test_noise_that_is_smooth_in_time_on_a_steady_field():
    assert cause(etec.run(flows.Field(**speckled()), tracers=3000)) == "levels_unrelated"


def test_noise_on_a_field_that_mixes_is_no_alarm():
    exact, noisy = (etec.run(waves_on_a_grid(4, noise), tracers=500) for noise in (0, 0.03))
    assert noisy.warnings == [] and noisy.entropy == pytest.approx(exact.entropy, rel=0.05)


def test_real_files(shared):
    beetles = etec.run(shared / "real/tracks/beetles", clean=True)
    robots = etec.run(shared / "real/tracks/robots.csv.zip", box=(20, 20))
    assert [(r.reliable, r.motion) for r in (beetles, robots)] == [(True, "individuals")] * 2
    fjord = etec.run(shared / "real/fields/roms_norkyst.nc", depth="surface")
    assert "levels_unresolved" not in codes(fjord)
    ships = etec.run(shared / "formats/ais_boats_suez.csv")
    assert about(ships, "jumps").values["count"] < 10
