"""Errors in tracks: each is named, on every path, and sound data draw no alarm."""

import json
import re
from unittest import mock

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, strategies as st

import etec
from benchmarks import faults
from etec import flows
from etec._cli import main
from etec._tracks.faults import findings
from etec._tracks.faults.findings import Inspector
from etec._tracks.trajectories import as_record
from tests.judged import about, cause, codes, faults_of, measured, warned_of

pytestmark = pytest.mark.filterwarnings("ignore::etec.EtecWarning")


@pytest.fixture(scope="module")
def sound():
    return flows.Cavity().trajectories(150, 10, seed=3).positions


@pytest.fixture(scope="module")
def spoiled(sound):
    """A spike in track 7 at frame 100, and tracks 3 and 9 swapped from frame 500."""
    positions = sound.copy()
    positions[100, 7] += (1, 1)
    positions[500:, [3, 9]] = positions[500:, [9, 3]]
    return positions


def test_each_warning_has_a_count_an_id_a_time_and_a_remedy(spoiled):
    data = etec.Trajectories(spoiled, np.arange(1001) / 4, [f"p{i}" for i in range(150)])
    with pytest.warns(etec.EtecWarning, match="not reliable.*1 spike"):
        result = etec.run(data)
    spikes, jumps = (about(result, code).message for code in ("spikes", "jumps"))
    assert re.search(r"1 spike, first in track p7 at t = 25\..*--clean", spikes)
    assert re.search(r"2 jumps, first in track p3 at t = 125\..*--clean", jumps)
    assert not result.reliable
    assert str(result).splitlines()[1].startswith("NOT RELIABLE: stray positions")


def by_tracker(positions, folder, name=int):
    names = [name(i) for i in range(positions.shape[1])]
    tracker = etec.Tracker(positions[0], ids=names)
    for k, frame in enumerate(positions[1:]):
        if k in (100, 501):  # in the middle of each fault
            tracker.save(folder / "tracker")
            tracker = etec.Tracker.load(folder / "tracker")
        tracker.step(frame, ids=names)
    return tracker.result()


def saved(positions, folder):
    np.save(folder / "a.npy", positions)
    return folder / "a.npy"


def by_saved_record(positions, folder):
    etec.record(positions, chunks=10).save(folder / "record")
    return etec.Record.load(folder / "record").growth()


def as_table(positions, **more):
    frame, track = np.indices(positions.shape[:2]).reshape(2, -1)
    columns = dict(zip("xyz", positions.reshape(len(frame), -1).T, strict=False))
    return pd.DataFrame({"id": track, "frame": frame, **columns, **more})


PATHS = {
    "stream": lambda p, folder: etec.run(iter(p)),
    "file": lambda p, folder: etec.run(saved(p, folder)),
    "map": lambda p, folder: etec.run(np.load(saved(p, folder), mmap_mode="r")),
    "table": lambda p, folder: etec.run(as_table(p)),
    "checkpoint": lambda p, folder: [etec.run(p, checkpoint=folder / "run") for _ in range(2)][1],
    "tracker": by_tracker,
    "tracker with text ids": lambda p, folder: by_tracker(p, folder, str),
    "growth": lambda p, folder: etec.growth(saved(p, folder), chunks=2),
    "saved record": by_saved_record,
    "check": lambda p, folder: etec.check(p).result,
}


@pytest.mark.parametrize("path", PATHS)
def test_every_path_gives_the_same_warnings(spoiled, tmp_path, monkeypatch, path):
    expected = faults_of(etec.run(spoiled))
    monkeypatch.setattr("etec._tracks.tracks.BLOCK_ROWS", 150 * 33)
    result = PATHS[path](spoiled, tmp_path)
    assert (faults_of(result), result.reliable, len(expected)) == (expected, False, 2)


def test_the_command(spoiled, sound, tmp_path, capsys):
    dirty, fine = str(saved(spoiled, tmp_path)), str(tmp_path / "fine.npy")
    np.save(fine, sound)

    def call(*words):
        return main([*words, "--json"]), json.loads(capsys.readouterr().out.splitlines()[0])

    assert [call("run", dirty, *more)[0] for more in ([], ["--strict"])] == [0, 3]
    assert [call(name, fine, "--strict")[0] for name in ("run", "check")] == [0, 0]
    assert call("run", dirty, "missing", "--strict")[0] == 1
    assert call("run", dirty, "--workers", "2")[1]["reliable"] is False
    assert call("info", dirty)[1]["warnings"] == etec.run(spoiled).warnings
    assert call("info", dirty, "--clean")[1]["warnings"] == []
    for name in ("run", "check"):
        status, summary = call(name, dirty, "--clean", "--strict")
        assert (status, summary["entropy"]) == (0, etec.run(etec.clean(spoiled)).entropy)
    assert call("run", dirty, "--jumps", "off", "--strict")[0] == 3
    assert "over 7 frames" in call("demo", "--points", "30", "--smooth", "7")[1]["notes"][0]


def test_detection_changes_no_number(spoiled):
    before = spoiled.copy()
    with mock.patch.object(Inspector, "feed"):
        blind = etec.run(spoiled)
    assert etec.run(spoiled).total_weights == blind.total_weights
    assert blind.reliable
    assert np.array_equal(spoiled, before)


@given(st.integers(0, 2**32), st.integers(3, 40), st.sampled_from([0, 0.05, 0.5]))
def test_findings_do_not_depend_on_layout_cuts_or_processor(seed, points, absence):
    rng = np.random.default_rng(seed)
    positions = np.cumsum(rng.normal(0, 1, (40, points, 2)) ** 5, axis=0)
    positions[rng.random((40, points)) < absence] = np.nan
    times, inspectors = np.cumsum(rng.choice([1.0, 1, 1, 2], 40)), [Inspector(0) for _ in range(3)]
    inspectors[0].feed(positions.reshape(-1, 2), None, np.arange(41) * points, times)
    inspectors[1].search.vectorised = False
    for k, frame in enumerate(positions):
        inspectors[1].feed(frame.copy(), None, None, times[k : k + 1])
        here = np.flatnonzero(~np.isnan(frame[:, 0]))
        inspectors[2].feed(frame[here], here, None, times[k : k + 1])
        found, last = inspectors[1].findings(final=False), inspectors[1].search.last_frames()
        if rng.random() < 0.1:
            inspectors[1] = Inspector.resumed(found, last)
    whole, piecemeal, ragged = (inspector.findings() for inspector in inspectors)
    assert whole.jumps.tobytes() == piecemeal.jumps.tobytes()
    assert whole.tallies.tolist() == piecemeal.tallies.tolist()
    if points <= 16:  # beyond that, a few absent rows can shift the samples
        assert whole.jumps.tobytes() == ragged.jumps.tobytes()


def test_padding_with_nan_does_not_narrow_the_samples():
    ragged = flows.Cavity().trajectories(300, 10, seed=0, lifetime=1.0)
    padded = etec.Trajectories(ragged.positions, ragged.times)
    expected, found = (findings.inspected(as_record(data)).findings() for data in (ragged, padded))
    assert len(found.jumps) == 0
    assert found.tallies.tolist() == expected.tallies.tolist()


@pytest.mark.parametrize("frame", [0, 1, 2, 998, 999, 1000])
def test_a_stray_position_at_either_end(sound, frame):
    positions = sound.copy()
    positions[frame, 5] += 2
    for result in (etec.run(iter(positions)), etec.run(positions)):
        assert result.findings[0].values["track"] == 5


@pytest.mark.parametrize("unit", [1e-200, 1, 1e200])
def test_the_unit_of_length_has_no_say(spoiled, unit):
    scaled, plain = etec.run(spoiled * unit), etec.run(spoiled)
    assert (scaled.warnings, scaled.notes) == (plain.warnings, plain.notes)


def test_a_mislink_across_a_bridged_gap(sound):
    positions = sound.copy()
    positions[500:, 3] += (4, 0)
    positions[497:500, 3] = np.nan
    assert measured(etec.run(etec.read(positions)), "jumps", "track", "time") == (3, 497)


def test_a_track_that_has_left_keeps_its_name(sound, monkeypatch):
    monkeypatch.setattr("etec._band.tracker.LABELS", 0)
    tracker = etec.Tracker(sound[0], ids=[f"p{i}" for i in range(150)])
    for k in range(1, 400):
        names = [f"p{i}" if i >= 20 else f"p{i}-{k // 10}" for i in range(150)]
        tracker.step(sound[k] + 2 * (k == 34) * (np.arange(150) == 4)[:, None], ids=names)
    assert measured(tracker.result(), "spikes", "track", "time") == ("p4-3", 34)
    assert len(tracker._labels) < 500


@pytest.mark.parametrize("place", [(0, 0), (-1, -1), (-7.5, 3)])
@pytest.mark.parametrize("how", ["no fix", "padding", "whole frame"])
def test_stand_ins(sound, place, how):
    positions = sound[:, :60].copy()
    for index in {
        "no fix": [(10 + 37 * k, k) for k in range(20)],
        "padding": [(slice(700 + 9 * k, None), k) for k in range(4)],
        "whole frame": [500],
    }[how]:
        positions[index] = place
    result = etec.run(positions)
    assert (cause(result), *measured(result, "fill_values", "places")) == (
        "fill_values",
        [[*place]],
    )
    assert etec.run(etec.clean(positions)).entropy == pytest.approx(0.01, rel=0.03)


def test_an_id_that_stands_for_no_track(sound):
    positions = sound.copy()
    positions[:, 0] = flows.Cavity().sample(1001, np.random.default_rng(0))
    assert about(result := etec.run(positions), cause(result)).values["track"] == 0
    tidy = etec.run(etec.clean(positions))
    assert tidy.entropy == pytest.approx(etec.run(sound).entropy, rel=0.02)


def test_stand_ins_in_degrees_are_dropped_or_named(sound):
    table = as_table((10, 40) + sound / 10).rename(columns={"x": "lon", "y": "lat"})
    true = etec.run(table).entropy
    table.loc[1000::9001, ["lon", "lat"]] = 0
    result = etec.run(table)
    assert result.entropy == pytest.approx(true, rel=1e-3)
    assert any("17 rows at exactly (0, 0)" in line for line in result.notes)
    table.loc[1000::9001, ["lon", "lat"]] = 5, 3
    result = etec.run(table)
    assert "jump to (5, 3)" in result.to_dict()["verdict"]
    assert not {"wrapped", "may_be_wrapped"} & codes(result)


@pytest.mark.parametrize("tilt", [0, 0.5, -1.5])
def test_wrapping_and_its_periods(sound, tilt):
    lattice = np.array([[3, 0], [tilt, 1.5]])
    result = etec.run((sound @ np.linalg.inv(lattice) + 0.3) % 1 @ lattice)
    assert cause(result) == "wrapped"
    found = np.array(about(result, "wrapped").values["periods"]) @ np.linalg.inv(lattice)
    assert found == pytest.approx(np.round(found), abs=0.01)
    assert abs(np.linalg.det(np.round(found))) == pytest.approx(1)
    assert not {"jumps", "spikes"} & warned_of(result)


def test_cleaning_leaves_wrapping_in_plain_sight(sound):
    noisy = faults.wrapped(faults.noise(sound, rng := np.random.default_rng(0), 0.1), rng)
    assert cause(etec.run(etec.clean(noisy))) == "wrapped"


def test_a_shift_of_the_whole_picture_is_no_error(sound):
    positions = sound.copy()
    positions[400:] += (3, -2)
    assert etec.run(positions).warnings == []


def test_missing_frames_and_jittery_times_are_no_errors(sound):
    rng = np.random.default_rng(0)
    kept = np.flatnonzero(rng.random(1001) < 0.8)
    assert etec.run(sound[kept], kept).warnings == []
    assert etec.run(sound, np.arange(1001) + rng.uniform(-0.4, 0.4, 1001)).warnings == []


def test_a_spreading_cloud_has_no_jumps(sound):
    assert etec.run(sound * np.exp(np.linspace(0, 9, 1001))[:, None, None]).warnings == []


def test_counts_past_the_limit_say_so(sound, monkeypatch):
    monkeypatch.setattr(findings, "FIRST_JUMPS", 10)
    monkeypatch.setattr(findings, "LARGEST_JUMPS", 10)
    spiky = faults.spikes(sound, np.random.default_rng(0), 1e-3)
    assert "at least" in etec.run(spiky).warnings[0]


@pytest.mark.parametrize("measure", [etec.run, etec.growth])
@pytest.mark.parametrize("frames", [slice(None), slice(300, 700)])
def test_three_detections_of_one_particle_are_named(sound, measure, frames):
    copies = sound[:, [4, 4]] + np.random.default_rng(0).normal(0, 0.001, (1001, 2, 2))
    others = flows.Cavity().trajectories(2, 10, seed=9).positions
    if frames.start:  # two other particles draw near, stay, and go
        share = np.clip(np.minimum(np.arange(1001) - 200, 800 - np.arange(1001)) / 100, 0, 1)
        copies = others + share[:, None, None] * (copies - others)
    result = measure(np.hstack([sound, copies]))
    assert measured(result, "jitter", "count", "tracks") == (3, "4, 150, 151")
    assert not result.reliable


@pytest.mark.parametrize("measure", [etec.run, etec.growth])
def test_the_band_alone_can_convict_a_cluster(measure):
    rng = np.random.default_rng(0)
    points = np.vstack([np.indices((10, 10)).reshape(2, -1).T, etec.circle((4.5, 4.5), 0.01, 3)])
    positions = points + rng.normal(0, 0.008, (6000, 103, 2))
    with mock.patch("etec._tracks.faults.duplicate_tracks.CLUSTER_RATE", 1e-9):
        result = measure(positions)
    assert result.entropy * 4500 > 3
    tracks, share = measured(result, "jitter", "tracks", "share")
    assert tracks == "100, 101, 102" and share > 0.3


def test_a_pair_of_duplicates_is_named_and_does_no_harm(sound):
    result = etec.run(faults.duplicates(sound, np.random.default_rng(0), copies=2))
    assert measured(result, "duplicates", "count", "tracks") == (2, "0, 150")
    assert result.reliable
    assert result.entropy == pytest.approx(etec.run(sound).entropy, rel=0.005)


def test_collisions_undermine_only_when_they_are_many(sound):
    pixels = etec.run(np.round(sound * 100))
    assert (pixels.collisions > 0, pixels.reliable) == (True, True)
    rods = flows.Rods([1, -2]).trajectories(30).positions.copy()
    for swap in range(0, 60, 6):
        rods[12 * swap + 1 : 12 * swap + 12, :, 1] = 0  # straight through each other
    assert cause(etec.run(rods)) == "collisions"


def z_sources(xyz, folder):
    x, y, z = xyz.T
    table, dims = as_table(xyz), ("trajectory", "time")
    dataset = xr.Dataset(
        {"x": (dims, x), "y": (dims, y), "z": (dims, z)}, {"time": range(len(xyz))}
    )
    names = [f"{axis}{k}" for k in range(len(x)) for axis in "xyz"]
    table.to_csv(folder / "a.csv", index=False)
    dataset.to_netcdf(folder / "a.nc")
    np.savez(folder / "a.npz", x=x, y=y, z=z, t=np.arange(len(xyz)))
    wide = pd.DataFrame(xyz.reshape(len(xyz), -1), columns=names).assign(t=range(len(xyz)))
    return [
        xyz,
        table,
        wide,
        saved(xyz, folder),
        *(folder / f"a.{s}" for s in ("csv", "nc", "npz")),
    ]


def test_motion_in_z(tmp_path):
    body = faults.turning_body(np.random.default_rng(0), 40, np.arange(300) / 20)
    for source in z_sources(body, tmp_path):
        for result in (etec.run(etec.read(source)), etec.growth(etec.clean(etec.read(source)))):
            assert re.search(
                r"40 tracks of 40 move.*first track \d+ by .*--ignore-z", result.warnings[0]
            )
            assert cause(result) == "moves_in_z"
        assert "moves_in_z" not in codes(etec.run(etec.read(source, ignore_z=True)))
    assert cause(etec.growth(tmp_path / "a.nc", chunks=2)) == "moves_in_z"


def test_a_thin_layer_or_a_fixed_height_draws_no_warning(sound, tmp_path):
    rng = np.random.default_rng(0)
    z = rng.normal(1.7, 0.2, (1, 40, 1)) + rng.normal(0, 0.01, (1001, 40, 1))
    for source in z_sources(np.dstack([sound[:, :40], z]), tmp_path):
        assert etec.run(etec.read(source)).warnings == []


def test_nothing_in_z_refuses_a_file(sound, tmp_path):
    as_table(sound[:200, :9], z=["1,5", "deep", ""] * 600).to_csv(tmp_path / "a.csv", index=False)
    assert np.array_equal(etec.read(tmp_path / "a.csv").positions, sound[:200, :9])


@pytest.mark.parametrize("measure", [etec.run, etec.growth])
@pytest.mark.parametrize(
    ("frames", "shift", "span"),
    [
        (slice(700, None), 500, (699, 1200)),
        (slice(1000, None), 1e9, (999, 1e9 + 1000)),
        (slice(0, 1), -1e9, (-1e9, 1)),
    ],
)
def test_pauses_and_stray_times(sound, measure, frames, shift, span):
    times = np.arange(1001.0)
    times[frames] += shift
    result = measure(sound, times)
    assert measured(result, "pause", "start", "end") == span
    assert cause(result) == "pause"
    assert measure(sound, times, fit=(200, 690)).warnings == []


def test_times_that_thin_out_smoothly_have_no_pause():
    data = flows.Cavity().trajectories(100, 20, dt=0.001, seed=0)
    kept = np.unique(np.geomspace(1, 20000, 4000).astype(int))
    assert etec.run(data.positions[kept], data.times[kept]).warnings == []


def test_a_projection_that_could_account_for_the_growth(sound):
    patch = (
        np.random.default_rng(0).uniform(-2, 2, (60, 2))
        + np.linspace((0, 0), (165, 0), 200)[:, None]
    )
    assert etec.run(patch, lonlat=True, measure="length").entropy == pytest.approx(0, abs=1e-9)
    data = etec.read(patch, lonlat=True, sphere=False)
    assert cause(etec.run(data, measure="length")) == "projection"
    assert any("degrees from the centre" in note for note in data.notes)
    assert etec.run(etec.read(sound, lonlat=True), measure="length").warnings == []


def test_axes_that_are_plainly_swapped_are_taken_the_other_way(sound):
    assert np.array_equal(etec.read(sound[:30, :30].transpose(1, 0, 2)).positions, sound[:30, :30])


def test_axes_that_may_be_swapped_are_a_warning():
    """Points on a short line are tracks either way round."""
    line = flows.Cavity().trajectories(np.linspace((1, 0), (1.01, 0), 30), 1)
    assert cause(etec.run(etec.read(line.positions))) == "axes_swapped"


def test_counts_stop_with_the_series(tmp_path):
    """Groups of four pass through, each for 20 frames. The band goes with the first."""
    positions = np.full((105, 40, 2), np.nan)
    rng = np.random.default_rng(0)
    for k in range(10):
        positions[10 * k : 10 * k + 20, 4 * k : 4 * k + 4] = rng.random((4, 2)) + 9 * k
    result = etec.run(positions)
    assert (len(result.times), result.tracks) == (20, 8)
    assert (result.events["births"], result.events["deaths"]) == (4, 4)
    life = about(result, "short_tracks").values["life"]
    assert life == pytest.approx(780 / 36 * 104 / 105)  # fixes, ends, and steps for each frame
    assert (
        by_tracker(positions, tmp_path).to_dict()
        == etec.run(positions, np.arange(len(positions))).to_dict()
    )


def test_real_files(shared):
    crowd = etec.read(shared / "formats/hermes_counterflow.txt", id=0, time=1, x=2, y=3)
    result = etec.run(crowd, view="closed")
    assert result.tracks == np.count_nonzero(
        ~np.isnan(crowd.select(end=733).positions).all(axis=(0, 2))
    )
    assert cause(result) == "passing_through"
    assert str(etec.run(shared / "data/drifters_kiel_bight_raw.csv")).split("\n")[1][:3] == "NOT"
