"""Braids from words. The known values are from braidlab's guide (Thiffeault and Budišić)."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given, strategies as st

import etec
from etec import Braid
from etec._braids.loops import Loops
from tests.braid_reference import Loop

WORDS = st.lists(st.sampled_from([1, 2, 3, 4, -1, -2, -3, -4]), max_size=60)


def inverse(word):
    return [-letter for letter in reversed(list(word))]


@pytest.mark.parametrize(("word", "size"), [([1, -2], 4), ([1, 2], 3), ([], 1)])
def test_complexity(word, size):
    assert Braid(word).complexity == pytest.approx(math.log(size))


@pytest.mark.parametrize(
    ("word", "entropy"),
    [
        ([1, -2], math.log((3 + 5**0.5) / 2)),
        ([1, 2, -3], 0.831442945529),
        ([-2, 1, 1, -2], math.log(3 + 8**0.5)),
        ([1, 3, 2, 2, 1, 3], math.log(3 + 8**0.5)),
        # Two bundles of three change places, and one of them is stirred each time.
        ([1, -2, 3, 4, 5, 2, 3, 4, 1, 2, 3], math.log((3 + 5**0.5) / 2) / 2),
    ],
)
def test_entropy(word, entropy):
    assert Braid(word).entropy == pytest.approx(entropy, rel=1e-9)


@given(WORDS, st.integers(2, 9), st.booleans(), st.integers(1, 3))
def test_braids_of_finite_order_have_no_entropy(conjugator, last, fixes_one, power):
    word = [*range(1, last + 1), *[1] * fixes_one] * power
    found = Braid(conjugator + word + inverse(conjugator), max(5, last + 1))
    assert found.entropy == 0 and not found.warnings


def test_an_entropy_that_has_not_converged_says_so(monkeypatch):
    monkeypatch.setattr("etec._braids.loops.MOST_WORK", 1000)
    found = Braid([1, 2, -3])
    with pytest.warns(etec.EtecWarning, match="has not converged"):
        assert found.entropy == pytest.approx(0.83, abs=0.1)
    assert "not converged" in str(found)


@given(WORDS, st.integers(1, 40))
def test_loops_of_any_size_are_those_of_the_independent_code(word, repeats):
    loops, reference = Loops(5), Loop([0] * 5, [0, -1, -1, -1, -1])
    loops.follow(np.array(word * repeats, np.int32))
    for letter in word * repeats:
        reference.swap(abs(letter) - 1, letter > 0)
    found = list(loops.coordinates())
    assert (found[::2], found[1::2]) == (reference.a, reference.b)


def test_nothing_overflows():
    word = [1, -2] * 3000
    assert Braid(word).complexity == pytest.approx(3000 * 0.9624236501, abs=1)
    assert Braid(word + inverse(word)) == Braid([], 3) != Braid(word + inverse(word)[:-1])


def test_equality_is_that_of_braids():
    assert Braid([1, 2, 1]) == Braid([2, 1, 2]) and Braid([1, 3]) == Braid([3, 1])
    assert Braid([1, 2]) != Braid([2, 1]) and Braid([1]) != Braid([1], 3) and Braid([1]) != [1]
    assert Braid([1, 2] * 3) != Braid([], 3)  # the full twist
    assert len({Braid([1, 2, 1]), pickle.loads(pickle.dumps(Braid([2, 1, 2])))}) == 1


@given(WORDS)
def test_a_reduced_word_is_equal_and_no_longer(word):
    whole, reduced = Braid(word, 5), Braid(word, 5).reduced()
    assert reduced == whole and len(reduced) <= len(word) and reduced.writhe == whole.writhe
    assert len(Braid(word + inverse(word)).reduced()) == 0


def test_reducing_slides_strands_past_crossings():
    assert len(Braid([1, 2, 1, -2, -1, -2]).reduced()) == 0


def test_a_subbraid():
    assert Braid([1, 2, -3]).subbraid([4, 1, 3]).word.tolist() == [1, -2]
    with pytest.raises(etec.InputError, match="no strand is 0"):
        Braid([1]).subbraid([0])


@pytest.mark.parametrize("word", [[0], [1.5], "12", [[1, 2], [1, 2]], 3, [2**40], [np.nan]])
def test_what_is_no_word_is_refused(word):
    with pytest.raises(etec.InputError, match="non-zero integers"):
        Braid(word)


def test_rods_follow_a_braid_and_give_it_back():
    given = Braid([1, -2, 3], 5)
    assert etec.braid(etec.flows.Rods(given).trajectories(2)).word.tolist() == [1, -2, 3] * 2
    assert etec.flows.Rods(given).rods == 5 and math.isnan(given.ftbe)


def test_the_diagram_has_the_strand_at_the_larger_y_in_front():
    first, second, _ = etec.plot.braid(Braid([1, -2])).collections[0].get_paths()
    assert first.vertices[-1, 1] == 3 and second.vertices[-1, 1] == 1
    gaps = [path.vertices[np.isnan(path.vertices[:, 1]), 0] for path in (first, second)]
    assert (gaps[0] > 1).all() and (gaps[1] < 1).all() and all(map(len, gaps))
