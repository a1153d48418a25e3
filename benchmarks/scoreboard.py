"""Prints how often the verdict is right, on cases drawn at random: the table of docs/validation.md.

python -m benchmarks.scoreboard [FIRST_SEED [COUNT]] [--list]

Tune a rule on seeds below 2000, and report it on others. The tests use those from 2000.
"""

from __future__ import annotations

import argparse
import math
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np

import etec
from benchmarks.cases import Case, draw

CLOSE = 0.1  # of the truth


@dataclass(frozen=True)
class Score:
    labels: dict[str, Any]
    truth: float
    is_resolved: bool
    rate: float = math.nan
    floor: float = math.nan  # the lower end of a range, if the result gave one
    is_reliable: bool = False
    verdict: str = ""

    @property
    def is_close(self) -> bool:
        return abs(self.rate - self.truth) <= CLOSE * self.truth

    @property
    def is_covered(self) -> bool:
        return self.is_close or self.floor <= self.truth <= self.rate

    @property
    def is_wrong(self) -> bool:
        return not (self.truth and self.is_covered) if self.is_reliable else self.is_resolved


def scored(case: Case) -> Score:
    known = case.labels, case.truth, case.is_resolved
    try:
        result = etec.run(case.data, **case.options)
    except etec.InputError as error:
        return Score(*known, verdict=str(error))
    floor = (getattr(result, "entropy_range", None) or [math.nan])[0]  # 0.1 has none
    return Score(*known, result.entropy, floor, result.reliable, result.to_dict()["verdict"])


def score_of(seed: int) -> Score:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", etec.EtecWarning)
        return scored(draw(seed))


def _share(scores: list[Score], is_counted: Callable[[Score], bool]) -> str:
    return f"{sum(map(is_counted, scores))} of {len(scores)}"


def row(name: str, scores: list[Score]) -> str:
    believed = [score for score in scores if score.is_reliable and score.truth]
    errors = [abs(score.rate / score.truth - 1) for score in believed]
    cells = [
        _share([score for score in scores if not score.truth], lambda score: score.is_reliable),
        _share([score for score in scores if score.is_resolved], lambda s: not s.is_reliable),
        _share(believed, lambda score: score.is_close),
        _share(believed, lambda score: score.is_covered),
        "{:.0%}, {:.0%}".format(*np.quantile(errors, (0.5, 0.95))) if errors else "",
    ]
    return f"| {name} | {' | '.join(cells)} |"


def _group(score: Score) -> str:
    labels = score.labels
    if labels["field"]:
        return "Velocity fields"
    if labels["motion"] in ("lanes", "rings", "walkers"):
        return "Individuals"
    if labels["error"] == "smooth":
        return "Tracks in a flow, with smooth error"
    is_whole = labels["view"] in ("closed", "periodic")
    return f"Other tracks in a flow, {'seen whole' if is_whole else 'through a window'}"


def show(scores: list[Score], lists_wrong: bool) -> None:
    print("| Cases | Zero entropy, called reliable | Resolved mixing, refused ", end="")
    print("| Reliable, within 10% | Or within the range | Error: median, 95% |")
    print("|---" * 6 + "|")
    for name in sorted(set(map(_group, scores))):
        print(row(name, [score for score in scores if _group(score) == name]))
    print(row("All", scores))
    for score in (score for score in scores if score.is_wrong and lists_wrong):
        words = (f"{n}={v:.3g}" if isinstance(v, float) else v for n, v in score.labels.items())
        print(*words, f"| {score.rate:.3f} for {score.truth:.3f} |", score.verdict[:70])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", type=int, nargs="?", default=3000, metavar="FIRST_SEED")
    parser.add_argument("count", type=int, nargs="?", default=400, metavar="COUNT")
    parser.add_argument("--list", action="store_true", help="list the cases that went wrong")
    asked = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        show(list(pool.map(score_of, range(asked.first, asked.first + asked.count))), asked.list)
