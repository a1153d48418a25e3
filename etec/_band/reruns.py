"""Runs that differ from a first in one thing only, alone or on all the cores."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, as_completed
from dataclasses import dataclass, field, replace
from typing import Any

from etec._band.fitting import Fitted
from etec._band.job import followed
from etec._band.segment import Options
from etec._base.cores import available_cores
from etec._base.errors import InputError
from etec._results.fit import Window, mean_rate
from etec._results.phases import Span, rate_over
from etec._results.result import Result
from etec._tracks.tracks import Tracks

MOST_THREADS = 8  # each holds a mesh, and perhaps a copy of the tracks

Pending = Future[float]
Rates = list[float]  # the entropy, the finite-time rate, and that of any phases


@dataclass(frozen=True)
class Rerun:
    """The options of a run. On that run's own tracks they give exactly its rate."""

    options: Options = field(default_factory=lambda: Options(None, None, "warn"))
    window: Window | None = None

    def held_to(self, first: Result) -> Rerun:
        """From the web, and with what the first run chose for itself, so that a sample of its
        tracks cannot choose otherwise. An open view has to find its edge as that run did."""
        is_open = first.view == "open"
        view = self.options.view if is_open else "closed"
        options = replace(self.options, loops=None, measure=first.measure, view=view)
        return Rerun(options, self.window if is_open else first.fit_window)

    def fit(self, data: Tracks, show: Callable[[int], Any] = int, **changes: Any) -> Fitted | None:
        """None if the run is not possible. It looks for no errors."""
        options = replace(self.options, on_collision="warn", inspects=False, **changes)
        try:
            return Fitted.of(followed(data, options, show).longest_segment(), self.window)
        except InputError:
            return None

    def rate(self, data: Tracks, show: Callable[[int], Any] = int, **changes: Any) -> float:
        return fit.line.slope if (fit := self.fit(data, show, **changes)) else math.nan


class Reruns:
    """One that is not possible gives NaN."""

    def __init__(self, rerun: Rerun) -> None:
        self._pool = ThreadPoolExecutor(min(available_cores(), MOST_THREADS))
        self._rerun, self._stop, self._started = rerun, threading.Event(), list[Future[Any]]()

    def __enter__(self) -> Reruns:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._pool.shutdown(wait=False, cancel_futures=True)

    def _go_on(self, _frames: int) -> None:
        if self._stop.is_set():
            raise CancelledError

    def start(
        self, make: Callable[..., Tracks], *arguments: Any, by: Rerun | None = None, **changes: Any
    ) -> Pending:
        """The tracks are made only when their turn comes, since they may be a copy."""

        def attempt() -> float:
            try:
                return (by or self._rerun).rate(make(*arguments), self._go_on, **changes)
            except InputError:
                return math.nan

        self._started.append(self._pool.submit(attempt))
        return self._started[-1]

    def start_all(self, make: Callable[[], Tracks], phases: list[Span]) -> Future[Rates]:
        def attempt() -> Rates:
            if not (fit := self._rerun.fit(make(), self._go_on)):
                return [math.nan] * (2 + len(phases))
            own = (rate_over(fit.times, fit.logs, fit.webs, span) for span in phases)
            return [fit.line.slope, mean_rate(fit.times, fit.logs), *own]

        self._started.append(self._pool.submit(attempt))
        return self._started[-1]

    def __len__(self) -> int:
        return len(self._started)

    def wait(self, show: Callable[[int], Any]) -> None:
        for done, _ in enumerate(as_completed(self._started), 1):
            show(done)


def known(entropy: float) -> Pending:
    future: Pending = Future()
    future.set_result(entropy)
    return future
