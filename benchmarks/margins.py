"""Prints how well the ± holds, on the scoreboard's cases: a table of docs/validation.md.

python -m benchmarks.margins [FIRST_SEED [COUNT]]

Each case is run again with other tracks in the same motion, or other tracers in the same field.
"""

from __future__ import annotations

import argparse
import math
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np

import etec
from benchmarks.cases import draw
from etec._results.answer import FINITE_TIME, Answer
from etec._results.result import answer_of

ENSEMBLES, FEWEST = 8, 5


@dataclass(frozen=True)
class Score:
    name: str  # of the rate
    held: list[bool]
    width: float  # against 1.96 standard deviations of the ensembles' rates


def _answers(seed: int) -> Iterator[Answer]:
    """Those that etec would let one quote, under the same name as the first ensemble's."""
    case = draw(seed)
    first = answer_of(etec.run(case.data, **case.options))
    # A short record of a motion that cannot mix is quoted too; its rate is often exactly 0.
    for ensemble in range(1, ENSEMBLES + 1) if first.may_be_quoted and first.rate else ():
        if case.options:
            data = case.data.trajectories(case.options["tracers"], seed=ensemble)
        else:
            data = draw(seed, ensemble).data
        answer = answer_of(etec.run(data, uncertainty=True))
        if answer.may_be_quoted and answer.name == first.name and math.isfinite(answer.margin):
            yield answer


def score_of(seed: int) -> Score | None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", etec.EtecWarning)
        try:
            answers = list(_answers(seed))
        except etec.InputError:
            return None
    if len(answers) < FEWEST:
        return None
    rates, margins = np.array([(each.rate, each.margin) for each in answers]).T
    # Each rate is part of the mean, and so nearer to it than to the mean of all possible ones.
    misses = np.abs(rates - rates.mean()) * math.sqrt(len(rates) / (len(rates) - 1))
    needed = 1.96 * rates.std(ddof=1)
    width = margins.mean() / needed if needed else math.nan
    return Score(answers[0].name, (misses <= margins).tolist(), width)


def row(name: str, scores: list[Score]) -> str:
    held = np.concatenate([score.held for score in scores])
    usual, wide = np.nanquantile([score.width for score in scores], (0.5, 0.9))
    share = f"{held.sum()} of {len(held)}, {held.mean():.0%}"
    return f"| {name} | {len(scores)} | {share} | {usual:.1f}×, {wide:.1f}× |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", type=int, nargs="?", default=3000, metavar="FIRST_SEED")
    parser.add_argument("count", type=int, nargs="?", default=200, metavar="COUNT")
    asked = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        seeds = range(asked.first, asked.first + asked.count)
        found = list(filter(None, pool.map(score_of, seeds)))
    print("| Rate | Cases | The ± held the mean | Width: median, 90% |\n|---|---|---|---|")
    for kind in sorted({score.name for score in found}, key=lambda n: (n == FINITE_TIME, n)):
        print(row(kind, [score for score in found if score.name == kind]))
    print(row("All", found))
