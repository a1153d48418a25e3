"""Checkpoints and saved records."""

import contextlib
import hashlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import etec
from etec import flows
from etec._band import checkpoint
from etec._base.files import replacing
from etec._results import container
from etec._tracks.frames import ragged
from tests.judged import about, cause, codes, faults_of, measured, warned_of
from tests.released.survey import whole_positions, with_gaps
from tests.strategies import assert_sound, passing_by, strands

KEPT = Path(__file__).parents[1] / "formats"
pytestmark = pytest.mark.filterwarnings("ignore::etec.EtecWarning")


def everything(result):
    lengths = None if result.log_lengths is None else result.log_lengths.tolist()
    return result.to_dict(), result.total_weights, lengths, strands(result.band)


@pytest.mark.parametrize(("points", "name"), [(60, str), (3100, int)])
def test_a_resumed_tracker_equals_an_unbroken_one(tmp_path, points, name):
    data = flows.Cavity().trajectories(points, 2, seed=0, lifetime=1)
    frames = [([name(i) for i in ids], xy) for ids, xy in map(data.frame, range(201))]
    unbroken, resumed = (etec.Tracker(frames[0][1], ids=frames[0][0]) for _ in range(2))
    for k, (ids, xy) in enumerate(frames[1:]):
        if k % 67 == 0:
            resumed.save(tmp_path / "a")
            resumed = etec.Tracker.load(tmp_path / "a")
        unbroken.step(xy, ids=ids)
        resumed.step(xy, ids=ids)
    assert everything(resumed.result()) == everything(unbroken.result())
    assert [path.name for path in tmp_path.iterdir()] == ["a"]


def test_a_tracker_that_has_not_started_is_saved(tmp_path):
    etec.Tracker(np.zeros((4, 2)), band=[0, 1], time=5).save(tmp_path / "a")
    tracker = etec.Tracker.load(tmp_path / "a")
    tracker.step([[0, 0], [1, 0], [0, 1], [3, 3]])
    assert (tracker.time, tracker.total_weight) == (6, 2)


def test_files_of_version_1_open(tmp_path):
    tracker = etec.Tracker.load(KEPT / "tracker_v1.etec")
    for frame in with_gaps()[20:]:
        tracker.step(frame)
    expected = etec.run(with_gaps())
    assert tracker.result().total_weights == expected.total_weights
    assert tracker.result().log_lengths == pytest.approx(expected.log_lengths)
    copy = tmp_path / "run.etec"
    copy.write_bytes((KEPT / "run_v1.etec").read_bytes())
    assert etec.run(with_gaps(), checkpoint=copy).total_weights == expected.total_weights
    record = etec.Record.load(KEPT / "record_v1.etec")
    assert record.crossings([0, 1]) == etec.record(whole_positions()).crossings([0, 1])


BOX = ((1009, 0), (100, 997))


def test_files_of_version_2_open(tmp_path):
    """Each holds a box, and what was found wrong with the tracks."""
    tracker = etec.Tracker.load(KEPT / "tracker_v2.etec")
    for frame in with_gaps()[20:]:
        tracker.step(frame)
    expected = etec.run(with_gaps(), box=BOX)
    copy = tmp_path / "run.etec"
    copy.write_bytes((KEPT / "run_v2.etec").read_bytes())
    for result in (tracker.result(), etec.run(with_gaps(), box=BOX, checkpoint=copy)):
        assert (result.total_weights, faults_of(result)) == (
            expected.total_weights,
            faults_of(expected),
        )
    record, fresh = (
        etec.Record.load(KEPT / "record_v2.etec"),
        etec.record(whole_positions(), box=BOX),
    )
    assert record.crossings([0, 1]) == fresh.crossings([0, 1])
    assert cause(record.growth()) == "half_period"


def resumed(version, positions, saved_at, folder):
    """What the kept tracker and the kept run give."""
    tracker = etec.Tracker.load(KEPT / f"tracker_v{version}.etec")
    for frame in positions[saved_at:]:
        tracker.step(frame)
    (copy := folder / "run.etec").write_bytes((KEPT / f"run_v{version}.etec").read_bytes())
    return tracker.result(), etec.run(positions, checkpoint=copy)


def test_files_of_version_3_open(tmp_path):
    """The tracker and the run hold an open view."""
    fresh = etec.run(iter(passing_by())), etec.run(passing_by())
    assert len(fresh[0].web_times) > 2
    for result, expected in zip(resumed(3, passing_by(), 40, tmp_path), fresh, strict=True):
        assert result.total_weights == expected.total_weights
        assert result.log_measure == pytest.approx(expected.log_measure)
    record = etec.Record.load(KEPT / "record_v3.etec")
    assert record.crossings([0, 1]) == etec.record(whole_positions()[:12]).crossings([0, 1])


def with_a_spike():
    positions = etec.flows.Rods([1, -2]).trajectories(3).positions.round(3)
    still = np.broadcast_to([[-2, 3], [5, 3], [1, -4]], (len(positions), 3, 2))
    positions = np.hstack([positions, still])
    positions[20, 4] = -30, -20
    return positions


def test_files_of_version_4_open(tmp_path):
    """The record and the exported tracks hold findings, with their values and remedies."""
    for result in resumed(4, with_gaps(), 20, tmp_path):
        assert result.total_weights == etec.run(with_gaps()).total_weights
    record, fresh = etec.Record.load(KEPT / "record_v4.etec"), etec.record(with_a_spike())
    assert record.crossings([0, 1]) == fresh.crossings([0, 1])
    assert measured(record, "spikes", "count", "track", "time") == (1, 4, 20)
    assert about(record, "spikes").remedy == {"clean": True}
    tracks = etec.read(KEPT / "trajectories_v2.nc")
    assert np.array_equal(tracks.positions, with_a_spike()[:30])
    assert about(tracks, "moves_in_z").values["count"] == 6


@pytest.mark.parametrize("view", ["auto", "closed"])
def test_an_older_run_of_an_open_view_gives_the_answer_of_a_fresh_one(tmp_path, view):
    copy = tmp_path / "run.etec"
    copy.write_bytes((KEPT / "run_open_v2.etec").read_bytes())
    resumed, fresh = (etec.run(passing_by(), view=view, checkpoint=path) for path in (copy, None))
    assert (resumed.view, resumed.total_weights) == (fresh.view, fresh.total_weights)
    assert resumed.entropy == pytest.approx(fresh.entropy)
    assert "passing_through" in warned_of(resumed)


def test_files_of_version_1_say_what_was_not_inspected(tmp_path):
    result = etec.Tracker.load(KEPT / "tracker_v1.etec").result()
    assert about(result, "not_searched").values["frames"] == 20
    assert "not_searched" in codes(etec.Record.load(KEPT / "record_v1.etec").growth(), "note")
    copy = tmp_path / "run.etec"
    copy.write_bytes((KEPT / "run_v1.etec").read_bytes())
    assert etec.run(with_gaps(), checkpoint=copy).to_dict() == etec.run(with_gaps()).to_dict()


@pytest.mark.parametrize(
    ("name", "load"), [("tracker", etec.Tracker.load), ("record", etec.Record.load)]
)
def test_damage_is_refused(tmp_path, name, load):
    raw, path = (KEPT / f"{name}_v1.etec").read_bytes(), tmp_path / "a"
    for k in range(0, len(raw), 211):
        for damaged in (raw[:k], raw[:k] + bytes([raw[k] ^ 4]) + raw[k + 1 :]):
            path.write_bytes(damaged)
            with pytest.raises(etec.InputError, match=r"altered|damaged"):
                load(path)
    newer = raw[:8] + b"\x63" + raw[9:-32]
    path.write_bytes(newer + hashlib.sha256(newer).digest())
    with pytest.raises(etec.InputError, match="version 99; upgrade"):
        load(path)


def test_each_kind_of_file_names_its_reader():
    with pytest.raises(etec.InputError, match=r"Record\.load"):
        etec.Tracker.load(KEPT / "record_v1.etec")


@pytest.mark.parametrize("kind", ["tracker", "record"])
@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_changes_behind_a_fresh_checksum_cannot_crash(tmp_path, kind, version):
    with container.reading(KEPT / f"{kind}_v{version}.etec", kind) as (meta, arrays):
        names = [name for name, values in arrays.items() if values.size]
    rng, refused = np.random.default_rng(0), 0
    for _ in range(400):
        changed = {name: values.copy() for name, values in arrays.items()}
        flat = changed[rng.choice(names)].reshape(-1)
        flat[rng.integers(len(flat))] = np.array(
            rng.choice([-1, 0, 1, 3, 7, 30, 2**31 - 1])
        ).astype(flat.dtype)
        container.write(tmp_path / "a", kind, meta, changed)
        try:
            loaded = (etec.Record if kind == "record" else etec.Tracker).load(tmp_path / "a")
        except etec.InputError:
            refused += 1
            continue
        if kind == "record":
            assert len(loaded.rates([None, loaded.ids[:2]])) == 2
            continue
        for frame in with_gaps()[20:] if version < 3 else passing_by()[40:]:
            with contextlib.suppress(etec.InputError):
                loaded.step(frame)
        assert_sound(loaded)
    assert refused > 50


def test_a_failed_save_keeps_the_old_file(tmp_path):
    (tmp_path / "a").write_text("old")
    with pytest.raises(OSError, match="disk full"), replacing(tmp_path / "a") as temporary:
        temporary.write_text("half")
        raise OSError("disk full")
    assert [(path.name, path.read_text("utf-8")) for path in tmp_path.iterdir()] == [("a", "old")]


@pytest.mark.parametrize("gaps", [False, True, "open"])
@pytest.mark.parametrize("saves", [1, 3, 6])
def test_a_killed_run_resumes(tmp_path, short_cavity, monkeypatch, gaps, saves):
    positions = short_cavity.positions.copy()
    if gaps == "open":
        positions = flows.RandomWaves(drift=3).trajectories(40, 3, seed=0).positions % 6
        positions[positions[..., 0] > 4] = np.nan
    elif gaps:
        positions[20:30, 5] = positions[170, 1:] = np.nan
    expected = everything(etec.run(positions))
    monkeypatch.setattr("etec._tracks.tracks.BLOCK_ROWS", 40 * 45)
    original, starts = checkpoint.Checkpointer.save, []

    def save(self, state, final):
        original(self, state, final=True)
        starts.append(state.frames)
        if len(starts) == saves:
            raise KeyboardInterrupt

    monkeypatch.setattr(checkpoint.Checkpointer, "save", save)
    with pytest.raises(KeyboardInterrupt):
        etec.run(positions, checkpoint=tmp_path / "a")
    assert everything(etec.run(positions, checkpoint=tmp_path / "a")) == expected
    assert starts == [45, 90, 135, 180, 225, 270, 301]


def test_a_checkpoint_of_other_data_or_options_is_refused(tmp_path, short_cavity):
    path, other = tmp_path / "a", short_cavity.positions.copy()
    other[-1, 7, 1] += 1e-12
    etec.run(short_cavity, checkpoint=path)
    saved = path.read_bytes()
    with pytest.raises(etec.InputError, match="other data"):
        etec.run(other, short_cavity.times, checkpoint=path)
    with pytest.raises(etec.InputError, match=r"other options \(band"):
        etec.run(short_cavity, band=[0, 1], checkpoint=path)
    assert path.read_bytes() == saved


def test_a_checkpoint_that_listed_the_tracks_of_a_full_table_resumes(tmp_path, short_cavity):
    frames, points, _ = short_cavity.positions.shape
    frame, track = np.indices((frames, points)).reshape(2, -1)
    xy = short_cavity.positions.reshape(-1, 2)
    listed = etec.Trajectories(
        ragged(frame, track, xy, frames, points), range(frames), range(points), time_unit="frame"
    )
    expected = etec.run(listed, checkpoint=tmp_path / "a")
    table = pd.DataFrame({"id": track, "frame": frame, "x": xy[:, 0], "y": xy[:, 1]})
    assert etec.run(table, checkpoint=tmp_path / "a").total_weights == expected.total_weights


def test_a_saved_record_keeps_its_ids(tmp_path, short_cavity):
    data = etec.Trajectories(short_cavity.positions, ids=[f"p{i}" for i in range(40)])
    record = etec.record(data, chunks=2)
    record.save(tmp_path / "a")
    loaded = etec.Record.load(tmp_path / "a")
    assert loaded.crossings(["p1", "p2"]) == record.crossings(["p1", "p2"])
    assert loaded.growth().to_dict() == record.growth().to_dict()
