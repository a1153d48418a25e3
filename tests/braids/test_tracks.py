"""Braids from tracks."""

import json
import math
from itertools import pairwise

import numpy as np
import pytest
import scipy.io
from hypothesis import assume, given, strategies as st

import etec
from etec import Braid, flows
from etec._cli import main
from tests import braid_reference as reference
from tests.braids.test_words import inverse
from tests.judged import warned_of

pytestmark = pytest.mark.filterwarnings("ignore::etec.EtecWarning")

ANGLES = st.sampled_from([0, 0, 0, math.pi / 2, math.pi / 4, 1, math.pi])


@st.composite
def pixels(draw):
    """On so coarse a lattice that points line up and meet. None is on another at either end."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    side, count = draw(st.sampled_from([3, 4, 8, 1000])), draw(st.integers(3, 8))
    frames = rng.integers(0, side, (draw(st.integers(2, 6)), count, 2))
    for k in (0, -1):
        frames[k] = np.stack(np.divmod(rng.choice(side**2, count, replace=False), side), axis=1)
    return frames * draw(st.sampled_from([1.0, 0.1, 2.0**-600, 2.0**600]))


def direction_of(angle):
    """Whole numbers, with a tilt too small to matter but in a tie."""
    cosine, sine = (int(math.ldexp(value, 200)) for value in (math.cos(angle), math.sin(angle)))
    return (cosine << 300) + sine, (sine << 300) - cosine


def has_collisions(found):
    return "collisions" in warned_of(found)


@given(pixels(), ANGLES)
def test_reversed_data_give_the_inverse(positions, angle):
    forward, backward = (etec.braid(p, angle=angle) for p in (positions, positions[::-1]))
    assume(not has_collisions(forward))
    assert backward == Braid(inverse(forward), forward.strands) and len(forward) == len(backward)


def assert_cutting_and_renumbering_change_nothing(positions, angle):
    cut = np.insert(positions, 1, 0.75 * positions[0] + 0.25 * positions[1], axis=0)
    whole = etec.braid(positions, angle=angle)
    parts = etec.braid(cut[:, ::-1], [0, 0.25, *range(1, len(positions))], angle=angle)
    assert whole == parts and len(whole) == len(parts)
    assert (whole.ids == whole.strands - 1 - parts.ids).all() and (np.diff(whole.times) >= 0).all()
    assert angle or np.allclose(whole.times, parts.times)


@given(pixels(), ANGLES)
def test_cutting_a_step_or_renumbering_changes_nothing(positions, angle):
    positions = np.rint(positions / positions.max() * 840)
    assume(len(np.unique(positions[0], axis=0)) == positions.shape[1])  # or see the next test
    assert_cutting_and_renumbering_change_nothing(positions, angle)


@pytest.mark.xfail(
    strict=True,
    raises=AssertionError,
    reason="of two tracks that start at one place, their order decides which is left out",
)
def test_renumbering_changes_nothing_where_two_tracks_start_together():
    start = [[553, 976], [845, 558], [48, 605], [772, 715], [771, 714], [357, 942], [529, 465]]
    end = [[153, 807], [425, 245], [49, 870], [401, 957], [756, 205], [933, 380], [858, 888]]
    assert_cutting_and_renumbering_change_nothing(np.rint(np.array([start, end]) / 976 * 840), 0)


@given(pixels(), ANGLES)
def test_loops_carried_by_the_word_agree_with_the_taut_band(positions, angle):
    found, direction = etec.braid(positions, angle=angle), direction_of(angle)
    pair = found.ids[:2].tolist()
    loop = reference.Loop.round_points(reference.project(positions[0], direction), [pair])
    for letter in found:
        loop.swap(abs(letter) - 1, letter > 0)
    band = etec.run(positions, band=pair).band
    assert loop.crossings() == reference.band_crossings(band, direction)


@pytest.mark.parametrize("angle", [0, 0.7])
def test_the_word_is_that_of_exact_fractions(angle):
    positions = np.random.default_rng(0).random((12, 25, 2))
    frames = [reference.project(frame, direction_of(angle)) for frame in positions]
    swaps = (swap for step in pairwise(frames) for swap in reference.swaps(*step))
    word = [(place + 1) * (1 if clockwise else -1) for place, clockwise in swaps]
    assert etec.braid(positions, angle=angle).word.tolist() == word


def test_a_lattice_that_turns_once_gives_the_full_twist():
    lattice = np.dstack(np.mgrid[:6, :6]).reshape(-1, 2) @ (1, 1j)
    z = lattice * np.array([1, -1j, -1, 1j, 1])[:, None]
    found = etec.braid(np.stack([z.real, z.imag], axis=-1))
    assert found == Braid([*range(1, 36)] * 36) and len(found) == found.writhe == 36 * 35


def test_the_example_of_braidlabs_guide(shared):
    found = etec.braid(path := shared / "data/braidlab_testdata.mat")
    assert (len(found), len(etec.braid(path, angle=math.pi / 2))) == (894, 673)
    assert found.times[:3] == pytest.approx([870.9010, 872.1758, 887.0089], abs=1e-4)
    assert found == Braid([-2, -2, -1, -2, -1, -1, -1, -1, -1, 3, -1, 3, 2, 1])
    assert found.subbraid(found.ids[1:3]) == Braid([-1] * 8) and len(found.reduced()) <= 14
    assert (found.complexity, found.ftbe) == pytest.approx((math.log(13), 3.11425e-4), rel=1e-5)


@pytest.fixture(scope="module")
def data():
    return flows.Cavity().trajectories(40, 5, seed=0)


def test_the_ftbe_counts_from_the_first_crossing_to_the_last():
    rods = flows.Rods([1, -2]).trajectories(1)
    found = etec.braid(rods)
    assert found.times == pytest.approx([0.25, 0.75]) and found.ftbe == pytest.approx(math.log(16))


def test_a_long_word_is_made_only_when_it_is_wanted(data, monkeypatch):
    whole = etec.braid(data)
    monkeypatch.setattr("etec._braids.braid.KEPT_LETTERS", 100)
    assert np.array_equal(etec.braid(data).word, whole.word)
    positions = data.positions.copy()
    found, positions[200:] = etec.braid(positions), 2 * positions[:199:-1]
    with pytest.raises(etec.InputError, match="have been changed"):
        found.reduced()
    monkeypatch.setattr("etec._braids.braid.MOST_LETTERS", 1000)
    found = etec.braid(data)
    with pytest.raises(etec.InputError, match=f"has {len(whole):,} letters, and the limit"):
        found.reduced()
    assert (
        found == whole
        and found.ftbe == whole.ftbe
        and "first" in etec.plot.braid(found).get_title()
    )
    ours, theirs = (b.subbraid([3, 5, 8, 20]) for b in (found, whole))
    assert ours.word.tolist() == theirs.word.tolist() and ours.ftbe == theirs.ftbe
    monkeypatch.setattr("etec._braids.strands.MOST_IN_A_STEP", 3)
    with pytest.raises(etec.InputError, match="in one step"):
        etec.braid(data)


def test_tracks_that_do_not_last_errors_and_boxes(data):
    positions = data.positions.copy()
    positions[300:, :3] = np.nan
    found = etec.braid(positions)
    assert found.strands == 37 and "37 of the first frame's 40" in found.notes[0] and found.reliable
    assert etec.braid(positions, end=299).strands == 40
    positions[100, 7] += 1
    with pytest.warns(etec.EtecWarning, match="The braid is not reliable"):
        assert not etec.braid(positions).reliable
    with pytest.raises(etec.InputError, match="periodic box"):
        etec.braid(flows.SineFlow().trajectories(10, 1))
    with pytest.warns(etec.CollisionWarning, match=r"meet at t = 0\.5"):
        etec.braid([[(0, 0), (1, 1)], [(1, 1), (0, 0)]])
    with pytest.warns(etec.CollisionWarning, match="meet at t = 1,"):
        etec.braid([[(0, 0), (0, 1)], [(0, 0), (0, 0)], [(0, 0), (-1, 0)]])


def test_the_command(data, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("a.npy", data.positions)
    found, words = (
        etec.braid(data.positions, angle=0.5, end=300),
        ["--angle", "0.5", "--end", "300"],
    )
    assert main(["braid", "a.npy", *words, "--json", "--output", "a.mat", "--plot", "a.png"]) == 0
    summary, saved = json.loads(capsys.readouterr().out), scipy.io.loadmat("a.mat")
    assert summary["ftbe"] == summary["ftbes"][0] == found.ftbe and len(set(summary["ftbes"])) == 5
    assert summary["finite_time_rate"] == etec.run(data.positions[:301]).finite_time_rate
    assert Braid(saved["word"], int(saved["n"].item())) == found
    assert main(["braid", "a.npy", *words, "--output", "a.txt"]) == 0
    assert np.array_equal(np.loadtxt("a.txt").T, [found.word, found.times])
    assert "over 5 angles" in capsys.readouterr().out
