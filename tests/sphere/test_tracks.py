"""Tracks on a sphere."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from scipy.spatial.transform import Rotation

import etec
from etec._cli import main
from etec._tracks.projections import unit_vectors

MATERIAL_LINE = 2.356
FLOW = etec.flows.TwistedSphere()


def carried(count, periods, seed=0, steps=80, flow=FLOW):
    times = np.arange(round(periods * steps) + 1) / steps
    frames = [flow.sample(count, np.random.default_rng(seed))]
    for start in times[:-1]:
        frames.append(flow.advect(frames[-1], start, start + 1 / steps))
    return np.array(frames), times


def in_degrees(xyz):
    x, y, z = np.moveaxis(xyz, -1, 0)
    return np.degrees(np.stack([np.arctan2(y, x), np.arcsin(z.clip(-1, 1))], axis=-1))


def tumbled(xyz, seed, pace=0.05):
    angles = np.random.default_rng(seed).normal(0, pace, (len(xyz), 3)).cumsum(axis=0)
    return xyz @ (Rotation.from_rotvec(angles) * Rotation.random(None, seed)).as_matrix()


def codes(result):
    return {finding.code for finding in result.findings}


@pytest.fixture(scope="module")
def thousand():
    return carried(1000, 10)


@pytest.fixture(scope="module")
def few():
    return carried(200, 6)


def test_directions_give_the_rate_of_a_material_line(thousand):
    result = etec.run(*thousand)
    assert result.entropy == pytest.approx(MATERIAL_LINE, rel=0.03)
    assert result.reliable and "on_sphere" in codes(result)


def test_degrees_give_it_too(thousand):
    xyz, times = thousand
    lon, lat = in_degrees(xyz).reshape(-1, 2).T
    ids, t = np.tile(np.arange(1000), len(times)), np.repeat(times, 1000)
    result = etec.run(etec.read(pd.DataFrame({"id": ids, "time": t, "lon": lon, "lat": lat})))
    assert result.entropy == pytest.approx(MATERIAL_LINE, rel=0.03)
    assert result.reliable and "on_sphere" in codes(result)


def test_no_track_need_last(thousand):
    xyz, times = thousand
    cuts = np.sort(np.random.default_rng(1).integers(2, len(times) - 2, (2, 1000)), axis=0)
    piece = (np.arange(len(times))[:, None, None] >= cuts).sum(axis=1)
    cut = np.hstack([np.where((piece == k)[..., None], xyz, np.nan) for k in range(3)])
    assert not np.isfinite(cut).all(axis=(0, 2)).any()
    assert etec.run(cut, times).entropy == pytest.approx(MATERIAL_LINE, rel=0.05)


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(0, 10**6), st.integers(12, 60))
def test_a_changing_rotation_leaves_the_rate(seed, turn, count):
    xyz, times = carried(count, 4, seed)
    still, turned = (etec.run(each, times, sphere=True) for each in (xyz, tumbled(xyz, turn)))
    assert turned.entropy == pytest.approx(still.entropy, rel=1e-3)


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(4, 60), st.floats(0.01, 1))
def test_rigid_motion_stretches_nothing(seed, count, pace):
    start = FLOW.sample(count, np.random.default_rng(seed))
    result = etec.run(tumbled(np.tile(start, (60, 1, 1)), seed, pace), sphere=True)
    assert len(set(result.total_weights)) == 1
    assert result.entropy == pytest.approx(0, abs=1e-12)


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(4, 60))
def test_time_reversal_restores_the_band(seed, count):
    xyz, _ = carried(count, 2, seed, steps=40)
    result = etec.run(np.concatenate([xyz, xyz[-2::-1]]), sphere=True, snapshots=[0])
    first, last = (
        {(*sorted(edge), weight) for edge, weight in zip(b.edges.tolist(), b.weights, strict=True)}
        for b in (result.snapshots[0], result.band)
    )
    assert first == last
    assert result.total_weights == result.total_weights[::-1]


def test_an_ellipsoid_may_drift_and_swell(few):
    xyz, times = few
    moved = xyz * (2, 1.4, 1) * (1 + times / 10)[:, None, None] + times[:, None, None] * (3, 1, 0)
    expected = etec.run(xyz, times).entropy
    assert etec.run(moved, times, sphere=True).entropy == pytest.approx(expected, rel=0.02)


def test_a_filled_ball_is_no_surface(few):
    xyz, times = few
    result = etec.run(xyz * np.linspace(0.3, 1, 200)[:, None], times, sphere=True)
    assert "not_a_surface" in codes(result) and not result.reliable


def test_lengths_are_arcs():
    corners = np.vstack([np.eye(3), -np.eye(3)]) * 7
    band = etec.run(np.stack([corners, corners]), sphere=True, band=[0, 1], measure="length").band
    assert band.length == pytest.approx(2 * 7 * np.pi / 2)


def test_every_route_gives_one_rate(few, tmp_path):
    xyz, times = few
    expected = etec.run(xyz, times).entropy
    data = etec.read(xyz, dt=times[1])
    data.to_xarray().to_netcdf(tmp_path / "tracks.nc")
    etec.record(data, chunks=2).save(tmp_path / "record.etec")
    etec.run(xyz, times, checkpoint=tmp_path / "run.etec")
    found = [
        etec.run(tmp_path / "tracks.nc"),
        etec.run(iter(xyz), times, sphere=True),
        etec.Record.load(tmp_path / "record.etec").growth(),
        etec.run(xyz, times, checkpoint=tmp_path / "run.etec"),
    ]
    assert [each.entropy for each in found] == pytest.approx([expected] * 4, rel=0.01)


def test_a_spike_is_found_and_cleaned(few):
    xyz, times = few
    spiked, rng = xyz.copy(), np.random.default_rng(0)
    spiked[rng.integers(5, 475, 300), rng.integers(0, 200, 300)] = FLOW.sample(300, rng)
    assert "spikes" in codes(etec.run(spiked, times))
    cleaned = etec.run(spiked, times, clean=True)
    assert cleaned.entropy == pytest.approx(etec.run(xyz, times).entropy, rel=0.03)


def test_sets_are_those_of_the_plane():
    plane = etec.flows.Cavity().trajectories(2000, duration=10, seed=0)
    x, y = np.moveaxis(plane.positions - plane.positions[0].mean(axis=0), -1, 0)
    bent = tumbled(unit_vectors(55 * x, 70 * y), 0)
    flat, curved = etec.coherent_sets(plane), etec.coherent_sets(bent, plane.times, sphere=True)
    assert curved.labels.max() == flat.labels.max() == 2
    assert np.mean((curved.labels < 0) == (flat.labels < 0)) > 0.98


def test_two_caps_that_slide_are_two_eddies():
    xyz = FLOW.sample(600, np.random.default_rng(0))
    angles = np.linspace(0, 30, 301)[:, None] * np.sign(xyz[:, 2])
    turned = (xyz[:, 0] + 1j * xyz[:, 1]) * np.exp(1j * angles)
    frames = np.dstack([turned.real, turned.imag, xyz[:, 2] + 0 * angles])
    labels = etec.eddies(frames).labels
    north, south = (set(labels[way * xyz[:, 2] > 0.3]) for way in (1, -1))
    assert len(north) == len(south) == 1 and north != south


def test_what_cannot_be_done_is_refused(few):
    xyz, times = few
    with pytest.raises(etec.InputError, match="sphere=True"):
        etec.Tracker(xyz[0])
    with pytest.raises(etec.InputError, match="needs x, y and z"):
        etec.run(xyz[..., :2], times, sphere=True)
    with pytest.raises(etec.InputError, match="box"):
        etec.run(xyz, times, sphere=True, box=(2, 2))


@pytest.mark.parametrize("command", ["run", "check", "map", "sets", "braid", "report"])
def test_commands_notice_the_sphere(command, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("vesicle.npy", 20 * carried(60, 4)[0])
    assert main([command, "vesicle.npy"]) == 0
    said = capsys.readouterr().out + "".join(p.read_text("utf-8") for p in tmp_path.glob("*.html"))
    assert "sphere of radius 20" in said
