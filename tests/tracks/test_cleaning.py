"""`etec.clean`, against the entropy of the same tracks without their errors."""

from functools import partial

import numpy as np
import pytest

import etec
from benchmarks import faults
from etec import flows
from tests.judged import cause

pytestmark = pytest.mark.filterwarnings("ignore::etec.EtecWarning")


@pytest.fixture(scope="module", params=[(0.96, 1000, 20), (0.8, 700, 21)], ids=str)
def ensemble(request):
    period, points, seed = request.param
    data = flows.Cavity(period).trajectories(points, 20, seed=seed)
    return data, etec.run(data).entropy, seed


@pytest.mark.parametrize(
    ("spoil", "kinds"),
    [
        (partial(faults.spikes, share=1e-5), "spikes"),
        (partial(faults.spikes, share=1e-3), "spikes"),
        (partial(faults.fill_values, share=1e-4), "fill_values"),
        (partial(faults.swaps, share=1e-4), "jumps"),
        (partial(faults.swaps, share=1e-3, near=True), "jumps"),
        (partial(faults.noise, spacings=0.1), "noise"),
        (faults.duplicates, "jitter"),
        (faults.mixture, "spikes jumps"),
    ],
)
def test_each_fault_is_named_and_mended(ensemble, spoil, kinds):
    data, truth, seed = ensemble
    dirty = etec.Trajectories(spoil(data.positions, np.random.default_rng(seed)), data.times)
    before, after = etec.run(dirty), etec.run(etec.clean(dirty))
    assert not before.reliable
    assert cause(before) in kinds.split()
    assert after.entropy == pytest.approx(truth, rel=0.02)
    assert after.reliable


@pytest.mark.parametrize(
    "spoil",
    [
        lambda positions, rng: positions,
        partial(faults.pixels, across=2000),
        partial(faults.noise, spacings=0.003),
        partial(faults.noise, spacings=0.01),
    ],
)
def test_no_false_alarm(ensemble, spoil):
    data, _, seed = ensemble
    positions = spoil(data.positions, np.random.default_rng(seed))
    before, after = etec.run(positions), etec.run(etec.clean(positions))
    assert (before.reliable, after.reliable) == (True, True)
    assert after.entropy == pytest.approx(before.entropy, rel=0.002)


@pytest.mark.parametrize("rods", [3, 6, 30])
@pytest.mark.parametrize("steps", [3, 4, 12])
def test_rods_are_left_alone(rods, steps):
    data = flows.Rods([1, -2], rods).trajectories(20, steps)
    assert etec.run(data).warnings == []
    assert np.array_equal(etec.clean(data).positions, data.positions)


def test_points_at_rest():
    positions, times = (
        faults.at_rest(np.random.default_rng(0), 2000, 2001, 0.1),
        np.arange(2001) / 100,
    )
    assert cause(etec.run(positions, times)) == "noise"
    assert abs(etec.run(etec.clean(positions, times)).entropy) < 0.05


def test_noise_that_smoothing_cannot_remove_stays_a_warning(cavity):
    tidy = etec.clean(faults.noise(cavity.positions, np.random.default_rng(0), 1))
    assert cause(etec.run(tidy.select(1))) == "noise_left"


@pytest.fixture(scope="module")
def dirty(cavity):
    positions = faults.duplicates(cavity.positions, np.random.default_rng(0), 0.1)
    positions[100, 7] += 9
    positions[500:, 3] += 9
    names = [f"p{i}" for i in range(122)]
    return etec.Trajectories(positions, cavity.times, names, time_unit="day", notes=["Read."])


def test_the_notes_say_what_was_done(dirty):
    before = dirty.positions.copy()
    tidy = etec.clean(dirty)
    for note, words in zip(
        tidy.notes, ("Read.", "1 spike", "1 jump", "smoothed 122 tracks", "p120, p121"), strict=True
    ):
        assert words in note
    assert (tidy.time_unit, tidy.times.tolist()) == ("day", dirty.times.tolist())
    assert np.isnan(tidy.positions[498:502, 3, 0]).tolist() == [False, True, True, False]
    assert (np.array_equal(dirty.positions, before), dirty.notes) == (True, ["Read."])


@pytest.mark.parametrize(
    ("options", "notes"),
    [
        ({}, ["nothing to change"]),
        ({"jumps": True}, ["1 spike", "1 jump"]),
        ({"jumps": 20}, ["nothing to change"]),
        ({"smooth": 9}, ["over 9 frames"]),
        ({"duplicates": 0.15}, ["stayed close"]),
    ],
)
def test_each_remedy_can_be_set_or_turned_off(dirty, options, notes):
    tidy = etec.clean(dirty, **{"jumps": False, "duplicates": False, "smooth": False} | options)
    assert all(words in note for words, note in zip(notes, tidy.notes[1:], strict=True))
    assert len({"p0", "p120", "p121"} & set(tidy.ids)) == (1 if "duplicates" in options else 3)


@pytest.mark.parametrize(
    "options", [{"smooth": 4}, {"smooth": 6}, {"smooth": 5.5}, {"jumps": -1}, {"duplicates": "yes"}]
)
def test_bad_options_are_named(dirty, options):
    with pytest.raises(etec.InputError, match=next(iter(options))):
        etec.clean(dirty, **options)


def test_smoothing_is_savitzky_golay_on_each_unbroken_piece():
    from scipy.signal import savgol_filter

    positions = np.random.default_rng(0).normal(size=(60, 4, 2))
    positions[[30, 36], 1] = np.nan
    smoothed = etec.clean(positions, jumps=False, duplicates=False, smooth=11).positions
    for track, frames, window in ((0, slice(60), 11), (1, slice(30), 11), (1, slice(31, 36), 5)):
        expected = savgol_filter(positions[frames, track], window, 2, axis=0)
        assert smoothed[frames, track] == pytest.approx(expected)


def test_spikes_leave_the_tracks_complete(cavity):
    tidy = etec.clean(faults.spikes(cavity.positions, np.random.default_rng(0), 1e-4))
    assert etec.growth(tidy).entropy == pytest.approx(
        etec.growth(cavity.positions).entropy, rel=1e-3
    )


def test_tracks_that_come_and_go():
    data = flows.Cavity().trajectories(500, 15, seed=0, lifetime=3)
    assert etec.run(data).warnings == []
    rng, positions = np.random.default_rng(0), data.positions.copy()
    positions[rng.random(positions.shape[:2]) < 1e-3] += 3
    positions += rng.normal(0, 0.015, positions.shape)
    assert not etec.run(positions).reliable
    tidy = etec.clean(positions, data.times)
    assert etec.run(tidy).entropy == pytest.approx(etec.run(data).entropy, rel=0.02)


@pytest.mark.parametrize(
    "positions", [np.zeros((9, 4, 2)), np.full((9, 4, 2), np.nan), np.arange(12.0).reshape(2, 3, 2)]
)
def test_next_to_nothing_can_be_cleaned(positions):
    assert len(etec.clean(positions).times) == len(positions)


def test_the_check_shows_how_much_cleaning_matters(cavity):
    spiky = faults.spikes(cavity.positions, np.random.default_rng(0), 1e-4)
    study = etec.check(spiky, cavity.times).studies["errors"]
    assert (study.settled, study.values) == (False, ["as given", "cleaned"])
    assert study.entropies[1] == pytest.approx(etec.run(cavity).entropy, rel=1e-3)
    assert etec.check(cavity).studies["errors"].settled


def test_the_picture_marks_what_was_cut(dirty):
    from matplotlib.figure import Figure

    where, when = etec.plot.cleaning(etec.clean(dirty), Figure()).axes
    assert where.lines[2].get_xydata().tolist() == [dirty.positions[100, 7].tolist()]
    assert when.lines[2].get_xdata().tolist() == dirty.times[499:501].tolist()
    with pytest.raises(etec.InputError, match=r"etec\.clean"):
        etec.plot.cleaning(dirty)


def test_noise_that_drifts_is_noticed():
    data = flows.Cavity().trajectories(700, 20, seed=100)
    result = etec.run(faults.drift(data.positions, np.random.default_rng(100), 0.15), data.times)
    assert not result.reliable or result.entropy == pytest.approx(1.0025, rel=0.05)


def test_a_point_too_far_to_have_a_neighbour(short_cavity):
    positions = faults.noise(short_cavity.positions, np.random.default_rng(0), 0.2)
    before = (positions - short_cavity.positions)[:, 1:].std()
    positions[:, 0] = 1e200
    tidy = etec.clean(positions, jumps=False, duplicates=False)
    assert any("smoothed 40 tracks" in note for note in tidy.notes)
    assert (tidy.positions - short_cavity.positions)[:, 1:].std() < before / 2
