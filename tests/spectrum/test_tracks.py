"""Lyapunov exponents from tracks."""

import json
import math
import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import etec
from benchmarks import exponents
from etec._cli import main
from etec._tracks import frames
from tests.judged import about, cause, codes

pytestmark = pytest.mark.filterwarnings("ignore::etec.EtecWarning")

TIMES, CUBE = np.arange(161) / 8, (math.tau,) * 3
FLOWS = {"ABC": exponents.abc(), "walled": exponents.walled(), "waves": exponents.random_waves(7)}


@pytest.fixture(scope="module")
def abc():
    return etec.flows.ABC().trajectories(3000, duration=20, dt=0.125, seed=0)


@pytest.fixture(scope="module")
def xyz(abc):
    return np.dstack([abc.positions, abc.z])


@pytest.fixture(scope="module")
def found(abc):
    return etec.lyapunov(abc, tracers=200)


@pytest.mark.parametrize("name", FLOWS)
def test_tracks_give_what_exact_gradients_do(name):
    flow = FLOWS[name]
    exact, tracks = flow.exponent(20, 2000), flow.tracks(4000, TIMES, 0)
    for given, share in (
        ((tracks, TIMES), 0.08),
        ((exponents.noisy(tracks, flow.side, 0.01), TIMES), 0.1),
        ((exponents.cut(tracks, TIMES, 10),), 0.1),
    ):
        largest = etec.lyapunov(*given, box=flow.box, tracers=1000).exponents[0]
        assert largest == pytest.approx(exact, rel=share)


@pytest.mark.parametrize(
    ("flow", "exact", "lifetime"),
    [("Cavity", 0.82, None), ("SineFlow", 1.06, None), ("Cavity", 0.82, 0.2)],
)
def test_flows_in_the_plane(flow, exact, lifetime):
    tracks = getattr(etec.flows, flow)().trajectories(1000, 15, 0.02, 0, lifetime=lifetime)
    found = etec.lyapunov(tracks, tracers=500)
    assert found.exponents == pytest.approx([exact, -exact], rel=0.1)
    assert found.reliable and found.entropy_bound == found.exponents[0]


def test_tracks_on_a_sphere_agree_with_their_flow():
    flow = etec.flows.TwistedSphere()
    exact = etec.lyapunov(flow, end=5, tracers=500).exponents
    found = etec.lyapunov(flow.trajectories(500, 5, 0.025, seed=0))
    assert found.exponents == pytest.approx(exact, rel=0.05) and exact[0] > 1.5


def test_a_linear_flow_has_its_own_rates():
    rates = np.array([0.3, 0.1, -0.2])
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]

    class Linear(etec.flows.ABC):
        def advect(self, points, start, end):
            return points @ turn * np.exp(rates * (end - start)) @ turn.T

        def sample(self, count, rng):
            return np.zeros((count, 3))

    found = etec.lyapunov(Linear(), end=60, tracers=50)
    assert found.exponents == pytest.approx(rates, abs=0.005)
    assert found.finite_time == pytest.approx(0.3, abs=1e-3)
    assert "compressible" in codes(found) and math.isnan(found.entropy_bound)


def test_tracks_that_gather_get_no_bound():
    flow = etec.flows.Cavity().trajectories(600, 10, 0.02, seed=0)
    found = etec.lyapunov(flow.positions * np.exp(-0.15 * flow.times)[:, None, None], flow.times)
    assert found.sum == pytest.approx(-0.3, abs=0.03) and math.isnan(found.entropy_bound)
    assert "at least" not in str(found)


@pytest.mark.parametrize("kind", exponents.CALM)
def test_a_flow_without_chaos_is_not_reliable(kind):
    """`python -m benchmarks.exponents calm` tries twenty of each."""
    for seed in (2, 3, 11):
        tracks, times, box = exponents.without_chaos(kind, seed)
        assert not etec.lyapunov(tracks, times, box=box, tracers=100).reliable


@pytest.mark.parametrize("rate", [4, 8])
def test_an_exponent_that_noise_sets_is_not_reliable(rate):
    """These tracks are not wrapped, and spread a hundred times as far in x and y as in z."""
    times = np.arange(1201) / rate
    tracks = exponents.noisy(exponents.abc(0, 0).tracks(600, times, 0), math.tau, 0.03)
    found = etec.lyapunov(tracks, times, box=CUBE, tracers=100)
    assert len(found.exponents) == 3 and cause(found) == "exponent_moves"


def test_too_few_tracks_are_not_reliable(xyz):
    assert cause(etec.lyapunov(xyz[:, :300], TIMES, box=CUBE)) == "exponent_moves"
    with pytest.raises(etec.InputError, match="at least 64"):
        etec.lyapunov(xyz[:, :40], TIMES)


def test_the_result(found):
    assert found.reliable and found.entropy_bound == pytest.approx(0.364, rel=0.1)
    assert (found.intervals[:, 0] < (0.364, 0.002, -0.366)).all()
    assert (found.intervals[:, 1] > (0.364, 0.002, -0.366)).all()
    assert abs(found.sum) < 0.01 and found.points.shape == (200, 3)
    assert "Topological entropy:" not in str(found) and "at least 0.3" in str(found)
    assert list(found.to_dataframe()) == ["tracer", "id", *"xyz", "start", "duration", "exponent"]
    assert pickle.loads(pickle.dumps(found)).to_dict() == found.to_dict()


def test_each_tracer_starts_on_its_track(found, xyz):
    assert np.array_equal(found.points, xyz[0, found.ids])


def test_every_way_in_gives_one_answer(found, xyz, tmp_path, monkeypatch):
    frame, track = np.indices(xyz.shape[:2]).reshape(2, -1)
    wrapped = xyz % math.tau
    table = pd.DataFrame({"id": track, "t": TIMES[frame]})
    table[["x", "y", "z"]] = wrapped.reshape(-1, 3)
    np.save(tmp_path / "a.npy", wrapped)
    monkeypatch.setattr(frames, "BLOCK_ROWS", 10**4)  # so that the stream goes through a file
    for given, options in (
        ((wrapped, TIMES), {}),
        ((iter(wrapped), TIMES), {}),
        ((table,), {}),
        ((tmp_path / "a.npy",), {"dt": 0.125}),
    ):
        again = etec.lyapunov(*given, box=CUBE, tracers=200, **options)
        assert again.exponents == pytest.approx(found.exponents, abs=1e-6)


def test_a_simulator_gives_its_own_slanted_box(xyz, tmp_path):
    """A shear of the whole flow changes no exponent."""
    side, path = math.tau, tmp_path / "a.xyz"
    slant = np.array([[1, 0, 0], [0, 1, 0], [0.3, 0.2, 1]])
    lattice = " ".join(map(str, (side * slant).ravel()))
    with path.open("w") as file:
        for frame in xyz[:81, :1500] % side @ slant:
            file.write(f'1500\nLattice="{lattice}" Properties=species:S:1:pos:R:3 pbc="T T T"\n')
            np.savetxt(file, frame, "A %.5f %.5f %.5f")
    plain = etec.lyapunov(xyz[:81, :1500], TIMES[:81], box=CUBE, tracers=300)
    slanted = etec.lyapunov(path, dt=0.125, tracers=300)
    assert slanted.exponents == pytest.approx(plain.exponents, abs=0.02)
    assert not codes(slanted) & {"leaps", "unresolved"}


def test_a_missing_period_is_given(xyz):
    remedy = about(etec.lyapunov(xyz % math.tau, TIMES, tracers=50), "leaps").remedy
    assert remedy["box"] == pytest.approx(CUBE, rel=0.004)
    mended = etec.lyapunov(xyz % math.tau, TIMES, tracers=500, **remedy)
    assert mended.reliable and mended.exponents[0] == pytest.approx(0.364, rel=0.08)


def test_the_selection(abc):
    part = etec.lyapunov(abc, start=5, end=10, region=((0, 4), (None, None)), tracers=100)
    assert part.span == (5, 10) and "while_in_view" in codes(part)
    assert np.quantile(part.points[:, 0], [0, 1]) == pytest.approx([0, 4], abs=0.6)
    for source, options in ((abc, {"clean": True}), (abc.select(region=((0, 4), (0, 4))), {})):
        with pytest.raises(etec.InputError, match="x and y alone"):
            etec.lyapunov(source, **options)


def test_a_thin_layer_is_a_plane():
    flat = etec.flows.SineFlow().trajectories(300, 3, seed=0)
    z = np.random.default_rng(0).normal(0, 1e-4, flat.positions.shape[:2])
    thin = etec.lyapunov(np.dstack([flat.positions, z]), flat.times, box=(1, 1))
    assert thin.exponents == pytest.approx(etec.lyapunov(flat).exponents)
    with pytest.raises(etec.InputError, match="three sides"):
        etec.lyapunov(flat, box=(1, 1, 1))


def test_run_points_to_it(abc, xyz):
    assert "etec.lyapunov" in about(etec.run(abc, end=1), "moves_in_z").message
    with pytest.raises(etec.InputError, match=r"etec\.lyapunov"):
        etec.run(xyz)


def test_the_command(found, xyz, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("a.npy", xyz)
    box = ",".join(map(str, CUBE))
    line = (
        f"lyapunov a.npy --dt 0.125 --box {box} --tracers 200 --json --strict --plot a.png -o a.nc"
    )
    assert main(line.split()) == 0
    assert json.loads(capsys.readouterr().out)["exponents"] == pytest.approx(found.exponents)
    assert xr.load_dataset("a.nc").exponent.values == pytest.approx(found.finite_time)
    assert (tmp_path / "a.png").stat().st_size > 10_000


def test_the_report_of_tracks_in_space():
    page = etec.report(etec.flows.ABC().trajectories(200, 4, 0.125, seed=0))
    assert "Largest Lyapunov exponent" in page.html and "rubber band" not in page.html
    assert str(page) == str(page.lyapunov) and "etec.lyapunov(data)" in page.python
    assert page.to_dict()["lyapunov"]["exponents"] == page.lyapunov.exponents.tolist()


def test_the_report_of_a_plane_flow_has_it_beside_the_entropy():
    page = etec.report(etec.flows.SineFlow().trajectories(500, 8, 0.025, seed=0))
    assert page.lyapunov.reliable and page.lyapunov.exponents[0] < page.result.entropy
    assert "<strong>Lyapunov exponent.</strong>" in page.html
