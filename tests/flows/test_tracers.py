"""What makes tracers quick gives what the plain way does."""

import errno
import pickle

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.spatial.distance import cdist

import etec
from benchmarks.workloads import gridded_gyre, gyre_on_triangles, gyre_velocity
from etec import flows
from etec._io.fields import gridded
from etec._tracks.frames import ReusedRows
from etec._tracks.projections import Projection
from etec.flows import _tracers
from etec.flows._fields.stereographic import project
from etec.flows._keeping import paths as _paths
from etec.flows._keeping.emptiest import emptiest

pytestmark = pytest.mark.filterwarnings("ignore::etec.EtecWarning")
GYRE = gridded_gyre(30)
SEEDS = st.integers(0, 2**32)


def leaky(**more):
    """The gyre in degrees, cut short of its east wall, with an island."""
    u, v = (GYRE[name][..., :70] * 111_195 / 86400 for name in "uv")
    u[:, 10:14, 30:36] = np.nan
    place = {"x": GYRE["x"][:70], "y": 5 + GYRE["y"], "t": GYRE["t"]}
    return flows.Field(u, v, **place, lonlat=True, time_unit="day", **more)


@given(SEEDS, st.integers(2, 300), st.sampled_from([2, 3]), st.sampled_from([0, 1e-6, 1]))
def test_the_emptiest_place_is_that_of_a_full_search(seed, count, dimensions, width):
    rng = np.random.default_rng(seed)
    tracers = rng.normal(size=(count, dimensions)) ** 3 * [width, 1, 1][:dimensions]
    tracers[:-1][rng.random(count - 1) < 0.3] = np.nan
    places = rng.normal(0, 3, (5, 8, dimensions))
    best = [np.nanmin(cdist(row, tracers), axis=1).argmax() for row in places]
    assert emptiest(places, tracers).tolist() == best


@given(SEEDS, st.floats(-360, 360), st.floats(-90, 90))
def test_tracers_are_projected_as_tracks_are(seed, lon, lat):
    plane = Projection(lon, round(lat, 3))
    true = np.random.default_rng(seed).uniform(-9e6, 9e6, (50, 2))
    degrees, found = np.stack(plane(*true.T, inverse=True), axis=1), np.empty((50, 2))
    degrees[0] = np.nan
    project(degrees, found, plane.lon, plane.lat)
    assert np.isnan(found[0]).all()
    assert found[1:] == pytest.approx(np.stack(plane(*degrees[1:].T), axis=1), abs=1e-2)


@pytest.mark.parametrize("end", [1.05, 1.2, 0.9, 4])
def test_many_points_at_once_move_exactly_as_each_alone(end):
    keep = np.r_[0:20, 20:81:3]
    uneven = {**GYRE, **{name: GYRE[name][..., keep] for name in "uvx"}}
    for flow, low in ((leaky(), 5), (flows.Field(**uneven), 0)):
        starts = np.random.default_rng(0).uniform((-0.1, low - 0.1), (2.1, low + 1.1), (320, 2))
        starts[:20, 0] = GYRE["x"][:20]
        few = np.vstack([flow.advect(some, 1, end) for some in np.split(starts, 20)])
        assert np.array_equal(flow.advect(starts, 1, end), few, equal_nan=True)


@given(SEEDS, st.integers(0, 5), st.integers(1, 3))
def test_reused_rows_select_as_a_table_does(seed, first, stride):
    rng = np.random.default_rng(seed)
    positions = rng.random((12, 6, 2))
    positions[1:][rng.random((11, 6)) < 0.2] = np.nan
    frames, table = ReusedRows.of(positions), []
    for frame, row in np.argwhere(~np.isnan(positions[..., 0])).tolist():
        if frame == 0 or np.isnan(positions[frame - 1, row, 0]):
            table.append(np.full((12, 2), np.nan))
            stop = frame + np.isnan(np.append(positions[frame:, row, 0], np.nan)).argmax()
            table[-1][frame:stop] = positions[frame:stop, row]
    tracks = np.sort(rng.choice(len(table), 3, replace=False))
    chosen, true = (
        frames.select(np.s_[first::stride], tracks),
        np.stack(table, 1)[first::stride, tracks],
    )
    assert np.array_equal(chosen.dense(), true, equal_nan=True)
    assert chosen.rows == np.count_nonzero(~np.isnan(true[..., 0]))


def outcomes(flow):
    found, sets = etec.check(flow, tracers=600), etec.coherent_sets(flow, tracers=600)
    studies = [study.entropies.tolist() for study in found.studies.values()]
    eddies = pickle.loads(pickle.dumps(etec.eddies(flow, tracers=600)))
    return repr((found.interval, studies, sets.to_dict(), eddies.to_dict()))


def test_no_result_depends_on_the_threads_or_on_where_paths_are_kept(monkeypatch):
    monkeypatch.setattr("etec.flows._fields.field.WORTH_A_THREAD", 10)
    usual = outcomes(leaky())
    monkeypatch.setenv("ETEC_THREADS", "1")
    monkeypatch.setattr(_paths, "MOST_BYTES", 0)
    monkeypatch.setattr("etec._tracks.frames.BLOCK_ROWS", 20_000)
    assert outcomes(leaky()) == usual


def test_a_full_disk_stops_a_check_and_not_a_run(monkeypatch):
    def full():
        raise OSError(errno.ENOSPC, "No space left on device")

    usual = etec.run(leaky(), tracers=200)
    monkeypatch.setattr(_paths, "MOST_BYTES", 0)
    monkeypatch.setattr(_paths.tempfile, "TemporaryFile", full)
    assert etec.run(leaky(), tracers=200).entropy == usual.entropy
    with pytest.raises(etec.InputError, match=r"No space left.*TMPDIR"):
        etec.check(leaky(), tracers=200)


def test_a_report_advects_its_tracers_once_and_makes_one_record(monkeypatch):
    steps, records, after, record = [], [], _tracers.Tracers._after, etec._maps.spans.record_of
    monkeypatch.setattr(
        _tracers.Tracers, "_after", lambda *a: steps.append((a[0]._seed, a[2])) or after(*a)
    )
    monkeypatch.setattr(
        "etec._maps.spans.record_of",
        lambda *a: records.append(a[1].frame(0)[1][0, 0]) or record(*a),
    )
    page = etec.report(flows.Field(**gridded_gyre(60)), tracers=300)
    # A second seed tests the small sets.
    assert len(steps) == len(set(steps)) <= 2 * len(page.result.times)
    assert 1 <= len(records) == len(set(records))
    assert page.result.reliable and ">FTLE<" in page.html


def test_each_level_of_a_small_file_is_read_once(tmp_path, monkeypatch):
    import xarray as xr

    velocities = {name: (("t", "y", "x"), GYRE[name]) for name in "uv"}
    xr.Dataset(velocities, {name: GYRE[name] for name in "tyx"}).to_netcdf(tmp_path / "a.nc")
    read, plain = [], gridded.read_once

    def counted(field):
        def levels(start, stop):
            read.extend(range(start, stop))
            return field.levels(start, stop)

        return plain(gridded.replace(field, levels=levels))

    monkeypatch.setattr("etec._io.fields.read.read_once", counted)
    monkeypatch.setattr(gridded, "BATCH_NODES", 7 * 81 * 41)
    assert (
        etec.run(tmp_path / "a.nc", tracers=99).entropy
        == etec.run(flows.Field(**GYRE), tracers=99).entropy
    )
    assert sorted(read) == list(range(len(GYRE["t"])))


def test_a_checkpoint_of_tracers_that_the_library_projected_resumes(tmp_path):
    older = leaky()._with(_projects_by_library=True)
    assert not np.array_equal(
        older.trajectories(50, 1).positions, leaky().trajectories(50, 1).positions, True
    )
    first = etec.run(older, tracers=200, checkpoint=tmp_path / "a")
    assert etec.run(leaky(), tracers=200, checkpoint=tmp_path / "a").entropy == first.entropy
    with pytest.raises(etec.InputError, match="other data"):
        etec.run(leaky(), tracers=201, checkpoint=tmp_path / "a")


def steady_gyre(x, y, **options):
    return flows.Field(*gyre_velocity(x, y[:, None], np.array(1.0)), x=x, y=y, **options)


def test_cubic_paths_and_gradients_converge_at_a_high_order():
    exact = flows.Velocity(
        lambda xy, t: np.stack(gyre_velocity(*xy.T, np.array(1.0)), axis=1),
        domain=((0, 2), (0, 1)),
        max_step=0.01,
    )
    starts, errors = np.random.default_rng(0).uniform((0.05, 0.05), (1.95, 0.95), (200, 2)), []
    true = exact.advect(starts, 0, 1), etec.ftle(exact, end=1, spacing=0.07).values
    for count in (9, 17):
        x, y = np.linspace(0, 1, 2 * count), np.linspace(0, 1, count)
        flow = steady_gyre(1.4 * x + 0.6 * x * x, y, interpolation="cubic")
        ends = starts
        for step in range(20):
            ends = flow.advect(ends, step / 20, (step + 1) / 20)
        found = ends, etec.ftle(flow, end=1, spacing=0.07).values
        errors.append([np.abs(a - b).mean() for a, b in zip(found, true, strict=True)])
    assert (np.divide(*errors) > (12, 6)).all() and errors[1][0] < 2e-5


def test_cubic_crosses_a_seam_and_keeps_the_land():
    nodes = np.arange(16) * np.pi / 8
    u, v = np.broadcast_arrays(1.0, np.sin(nodes) + 0 * nodes[:, None])
    flow = flows.Field(u, v, x=nodes, y=nodes, box=(2 * np.pi,) * 2, interpolation="cubic")
    assert flow.advect([(6.0, 1)], 0, 1)[0] == pytest.approx(
        (7, 1 + np.cos(6) - np.cos(7)), abs=5e-4
    )
    linear, cubic = leaky(), pickle.loads(pickle.dumps(leaky(interpolation="cubic")))
    starts = np.random.default_rng(0).uniform((0.6, 5.1), (1.0, 5.5), (500, 2))
    assert np.array_equal(*(np.isnan(each.advect(starts, 0, 0)) for each in (linear, cubic)))
    assert (
        0 < np.nanmax(np.abs(cubic.advect(starts, 0, 0.1) - linear.advect(starts, 0, 0.1))) < 1e-3
    )


def test_cubic_is_refused_on_other_grids():
    with pytest.raises(etec.InputError, match="needs a rectilinear grid"):
        flows.Field.read(gyre_on_triangles("node", 1, 200), interpolation="cubic")
    with pytest.raises(etec.InputError, match="interpolation must be"):
        leaky(interpolation="spline")
