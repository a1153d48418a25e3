"""Tracers on grids, and in functions."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.interpolate import RegularGridInterpolator

import etec
from benchmarks.workloads import gridded_gyre
from etec import flows
from etec.flows._fields import levels as _levels, seeding
from tests.judged import about, cause, warned_of

GYRE = gridded_gyre(40)
POINTS = np.random.default_rng(0).uniform((0.1, 0.1), (1.9, 0.9), (50, 2))


def field(**changes):
    return flows.Field(**{**GYRE, **changes})


def verdict(flow, **options):
    return cause(etec.run(flow, tracers=200, **options))


def test_the_double_gyre_reads_as_its_exact_velocity():
    grid = gridded_gyre()
    exact = etec.run(flows.DoubleGyre(0.25).trajectories(1000, 150, 0.125, seed=0)).entropy
    result = etec.run(flows.Field(**grid), tracers=1000)
    assert result.entropy == pytest.approx(exact, rel=0.01) and result.reliable
    lon, lat = 175 + 10 * grid["x"], 50 + 10 * grid["y"]
    speed = 10 * 111_195 / 86400
    u, v = grid["u"] * speed * np.cos(np.radians(lat))[:, None], grid["v"] * speed
    lon = (lon + 180) % 360 - 180
    on_globe = flows.Field(u, v, x=lon, y=lat, t=grid["t"], lonlat=True, time_unit="day")
    copy = etec.run(on_globe, tracers=1000)
    assert copy.entropy == pytest.approx(exact, rel=0.01) and copy.reliable
    assert copy.time_unit == "day"


def test_it_integrates_the_linear_interpolant_on_uneven_nodes():
    keep = np.r_[0:20, 20:81:4]
    grid = {"u": GYRE["u"][..., keep], "v": GYRE["v"][..., keep], "x": GYRE["x"][keep]}
    values = np.stack([grid["u"], grid["v"]], axis=-1)
    velocity = RegularGridInterpolator((GYRE["t"], GYRE["y"], grid["x"]), values)

    def slope(time, xy):
        return velocity(np.c_[np.full(50, time), xy.reshape(-1, 2)[:, ::-1]]).ravel()

    true = solve_ivp(slope, (0.1, 2.1), POINTS.ravel(), rtol=1e-7, atol=1e-9).y[:, -1]
    ends = field(**grid).advect(POINTS, 0.1, 2.1)
    assert ends.ravel() == pytest.approx(true, abs=2e-3)
    assert field(**grid).advect(ends, 2.1, 0.1) == pytest.approx(POINTS, abs=2e-3)


def test_reversed_axes_and_meshes_change_nothing():
    x, y = np.meshgrid(GYRE["x"][::-1], GYRE["y"][::-1])
    turned = field(u=GYRE["u"][:, ::-1, ::-1], v=GYRE["v"][:, ::-1, ::-1], x=x, y=y)
    assert np.array_equal(turned.advect(POINTS, 0, 5), field().advect(POINTS, 0, 5))


def test_only_a_few_levels_are_read_at_once(monkeypatch):
    class Disk:
        shape, sizes = GYRE["u"].shape, set()

        def __getitem__(self, levels):
            self.sizes.add(levels.stop - levels.start)
            return GYRE["u"][levels]

    monkeypatch.setattr(_levels, "BATCH_NODES", 4 * 81 * 41)
    monkeypatch.setattr(_levels, "KEPT_NODES", 160 * 81 * 41)
    flow = field(u=Disk())
    assert np.array_equal(flow.advect(POINTS, 0, 40), field().advect(POINTS, 0, 40))
    assert max(Disk.sizes) == 4 and len(flow._levels._held) <= 7


@pytest.mark.parametrize("mark", [np.nan, np.ma.masked, 9.97e36, -9999])
def test_small_holes_are_filled_and_land_is_kept(mark):
    u, v = np.ma.array(GYRE["u"]), np.ma.array(GYRE["v"])
    u, v = u.copy(), v.copy()
    for values in (u, v):
        values[::2, 10:12, 30:33] = values[:, 15:26, 55:66] = values[7] = mark
    flow = field(u=u, v=v)
    assert flow.advect([[0.78, 0.26]], 0, 0.2) == pytest.approx(
        field().advect([[0.78, 0.26]], 0, 0.2), abs=1e-3
    )
    data = flow.trajectories(300)
    assert not (np.abs(data.positions - (1.5, 0.5)) < 0.125).all(axis=2).any()
    notes = " ".join(data.notes)
    assert "486 nodes in 81 time levels" in notes and "Bridged 1 time level" in notes


@pytest.mark.filterwarnings("ignore::etec.EtecWarning")
def test_an_open_flow_keeps_an_even_cover_and_warns():
    flow = field(u=GYRE["u"] + 0.6)
    data = flow.trajectories(400)
    counts = np.histogram(data.frame(-1)[1][:, 0], 4, (0, 2))[0]
    assert counts.min() > 70 and counts.max() < 130
    result = etec.run(data)
    assert f"{len(data.ids) - data.present[-1]} left the data and were replaced" in data.notes[-1]
    assert cause(result) == verdict(flow) == "no_braiding"


@pytest.mark.parametrize("nodes", [np.arange(64) / 64, np.linspace(0, 1, 65)])
def test_a_periodic_grid(nodes):
    def velocity(xy, time):
        return np.sin(2 * np.pi * xy[..., ::-1]) * (np.sin(3 * time) ** 2, np.cos(3 * time) ** 2)

    t = np.linspace(0, 10, 401)
    u, v = np.moveaxis([velocity(np.dstack(np.meshgrid(nodes, nodes)), time) for time in t], -1, 0)
    grid = flows.Field(u, v, x=nodes, y=nodes, t=t, box=(1, 1))
    exact = flows.Velocity(velocity, ((0, 1), (0, 1)), box=(1, 1))
    assert grid.advect(POINTS, 0, 1) == pytest.approx(exact.advect(POINTS, 0, 1), abs=0.02)
    result = etec.run(grid)
    assert result.events["deaths"] == 0 and result.reliable
    assert result.entropy == pytest.approx(etec.run(exact, t).entropy, rel=0.03)


def zonal_wind(sphere):
    lon, lat = np.arange(0, 360, 5), np.arange(-90, 91, 5)
    u = np.cos(np.radians(lat))[:, None] * np.ones(72) * 111_195.08 / 86400
    return flows.Field(u, 0 * u, x=lon, y=lat, lonlat=True, time_unit="day", sphere=sphere)


@pytest.mark.parametrize(("sphere", "box"), [(None, None), (False, (360, None))])
def test_a_grid_round_the_globe_has_no_seam(sphere, box):
    flow = zonal_wind(sphere)
    across, beside = flow.advect([[350, 60], [170, 60]], 0, 20)
    assert flow.box == box and across - beside == pytest.approx([180, 0], abs=1e-9)
    assert verdict(flow, times=np.arange(30)) == "steady"


CHORDS = pytest.mark.xfail(strict=True, reason="vectors in space are a little short between nodes")


@pytest.mark.parametrize("sphere", [pytest.param(None, marks=CHORDS), False])
def test_a_zonal_wind_is_followed_exactly(sphere):
    ends = zonal_wind(sphere).advect([[350, 60]], 0, 20)
    assert ends == pytest.approx(np.array([[370, 60]]), abs=1e-4)


@pytest.mark.filterwarnings("ignore::etec.EtecWarning")
def test_signs_of_a_misread_field():
    noise = np.random.default_rng(0).permutation(len(GYRE["t"]))
    square = {"x": GYRE["x"][::2], "u": GYRE["u"][..., ::2].mT, "v": GYRE["v"][..., ::2].mT}
    gap = np.r_[:60, 100:161]
    assert verdict(field(v=-GYRE["v"])) == "v_reversed"
    assert verdict(field(**square)) == "field_transposed"
    assert verdict(field(u=GYRE["u"][noise], v=GYRE["v"][noise])) == "levels_unrelated"
    assert verdict(field(**{name: GYRE[name][gap] for name in "uvt"})) == "levels_missing"
    sink = field(u=GYRE["u"] + 0.2 * (1 - GYRE["x"]) * GYRE["x"])
    assert "tracers_gather" in warned_of(etec.run(sink, tracers=200))


def test_a_function():
    gyre = flows.DoubleGyre(max_step=0.01)
    flow = flows.Velocity(lambda xy, t: gyre._velocity(*xy.T, t), domain=((0, 2), (0, 1)))
    data = flow.trajectories(POINTS, 5, 0.5)
    assert data.positions == pytest.approx(gyre.trajectories(POINTS, 5, 0.5).positions, abs=1e-3)
    assert np.array_equal(list(flow.frames(POINTS, 5, 0.5)), data.positions)
    assert len(flow.trajectories(100, 20, lifetime=5).ids) == pytest.approx(500, rel=0.2)
    stream = flows.Velocity(lambda xy, t: (1, 0), domain=((0, 2), (0, 1)))
    assert np.array_equal(np.isnan(stream.advect(POINTS, 0, 1)[:, 0]), POINTS[:, 0] > 1)


def test_check_on_a_field():
    report = etec.check(field(), tracers=80)
    assert list(report.studies) == ["tracers", "duration", "stride", "band"]
    assert report.entropy == etec.run(field(), tracers=80).entropy


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: field(u=GYRE["u"].mT), r"shape \(time, y, x\)"),
        (lambda: field(t=None), "needs their times"),
        (lambda: field(x=np.roll(GYRE["x"], 3)), "rise or fall"),
        (lambda: field(box=(3, None)), "period of 3"),
        (lambda: field(box=[[2, 0], [1, 1]]), "upright"),
        (lambda: field(lonlat=True), "time_unit"),
        (lambda: etec.run(field(u=GYRE["u"] * np.nan)), "no data at t = 0"),
        (lambda: etec.run(field(u=GYRE["u"] * 1e9)), "wrong unit"),
        (lambda: etec.run(field(), [0, 50]), "no data at t = 50"),
        (lambda: etec.run(field(), box=(2, 1)), "to the flow itself"),
        (lambda: etec.run(flows.Velocity(lambda xy, t: xy, ((0, 1), (0, 1)))), "times="),
        (lambda: flows.Velocity(lambda xy, t: xy, (0, 1)), "domain must be"),
        (lambda: flows.Velocity(lambda xy, t: xy.T, ((0, 1), (0, 1))).trajectories(5, 1), "shape"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(etec.InputError, match=words):
        call()


def test_the_tracers_are_chosen_from_the_wet_nodes_within_a_budget(monkeypatch):
    u = GYRE["u"][:9].copy()
    u[..., 41:] = np.nan
    half = field(u=u, v=GYRE["v"][:9], t=GYRE["t"][:9])
    result = etec.run(half)
    assert result.tracks == 3400 and "each of the 1681 nodes" in " ".join(result.notes)
    monkeypatch.setattr(seeding, "BUDGET", 2000 * len(result.times))
    assert etec.run(half).tracks == 2000


def test_a_run_says_whether_more_tracers_would_read_higher():
    few = etec.run(field(), tracers=100)
    assert "use more: tracers=400" in str(few)
    assert etec.run(field(), tracers=400).entropy > few.entropy


def test_a_checkpoint_of_the_former_default_resumes(tmp_path):
    short = field(**{name: GYRE[name][:21] for name in "uvt"})
    first = etec.run(short, tracers=1000, checkpoint=tmp_path / "a")
    assert etec.run(short, checkpoint=tmp_path / "a").entropy == first.entropy


@pytest.mark.parametrize("levels", [40, 41])
def test_one_cycle_repeats(levels):
    cycle = field(**{name: GYRE[name][:levels] for name in "uvt"}, period=10)
    assert np.allclose(cycle.advect(POINTS, 3, 27), field().advect(POINTS, 3, 27), 0, 1e-6)
    assert np.allclose(cycle.advect(POINTS, 27, 3), field().advect(POINTS, 27, 3), 0, 1e-6)
    assert etec.run(cycle, tracers=30).times[-1] == 200


def test_part_of_a_cycle_is_doubted():
    part = field(**{name: GYRE[name][:10] for name in "uvt"}, period=2.5)
    assert verdict(part) == "cycle_jumps"


def test_tracers_start_in_a_region_and_roam():
    tracers = field(region=((0.8, 1.0), (0.2, 0.9))).trajectories(200).positions
    assert (tracers[0] >= (0.8, 0.2)).all() and (tracers[0] <= (1, 0.9)).all()
    assert np.ptp(tracers[-1, :, 0]) > 1.5
    with pytest.raises(etec.InputError, match="x runs from 0 to 2"):
        field(region=((5, 6), (0, 1)))


def test_repeated_edges_are_noticed_and_a_box_takes_them():
    x = np.linspace(0, 1, 33)
    u, v = np.sin(2 * np.pi * np.array(np.meshgrid(x, x)[::-1])) + 0.3
    noticed = etec.run(flows.Field(u, v, x=x, y=x), np.linspace(0, 1, 50), tracers=30)
    assert "box=(1, 1)" in about(noticed, "may_be_periodic").message
    whole = flows.Field(u, v, x=x, y=x, box=(1, 1))
    cut = flows.Field(u[:-1, :-1], v[:-1, :-1], x=x[:-1], y=x[:-1], box=(1, 1))
    assert np.array_equal(whole.advect(POINTS, 0, 3), cut.advect(POINTS, 0, 3))


def test_a_global_field_that_is_kept_flat_says_what_happens_at_the_poles():
    lon, lat = np.arange(0, 360, 10), np.arange(-90, 91, 10)
    north = np.full((19, 36), 10.0)
    globe = flows.Field(0 * north, north, x=lon, y=lat, lonlat=True, time_unit="day", sphere=False)
    assert "passes latitude -85 or 85 ends" in " ".join(globe.notes)
    assert np.isnan(globe.advect(np.array([(0.0, 80)]), 0, 2)).all()
