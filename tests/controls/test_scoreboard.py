"""A slice of benchmarks.scoreboard, on seeds that no rule was tuned on."""

import pytest

from benchmarks.scoreboard import Score, row, score_of


@pytest.mark.parametrize("seed", range(2000, 2016))
def test_the_verdict_is_right(seed):
    score = score_of(seed)
    assert not score.is_wrong, score


def test_each_kind_of_mistake_is_counted():
    scores = [
        Score({}, 0, False, 0.2, is_reliable=True),
        Score({}, 0, False, 0.2),
        Score({}, 1, True, 1),
        Score({}, 1, True, 1.05, is_reliable=True),
        Score({}, 1, True, 1.5, 0.9, is_reliable=True),
        Score({}, 1, False, 0.5, is_reliable=True),
    ]
    assert [score.is_wrong for score in scores] == [True, False, True, False, False, True]
    assert row("All", scores) == "| All | 1 of 2 | 1 of 3 | 1 of 3 | 2 of 3 | 50%, 50% |"
