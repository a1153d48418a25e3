"""Many runs that differ from a first, on all the cores."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, as_completed
from types import TracebackType
from typing import Any

from etec._band.job import entropy_alone
from etec._base.cores import available_cores
from etec._base.errors import InputError
from etec._results.fit import Window
from etec._results.result import Result
from etec._tracks.tracks import Tracks

MOST_THREADS = 8  # each holds a mesh, and perhaps a copy of the tracks

Pending = Future[float]


class Reruns:
    """Each is fitted as the first was. One that is not possible gives NaN."""

    def __init__(self, first: Result, fit: Window | None) -> None:
        self._measure, self._view = first.measure, first.view
        self._window = fit if first.view == "open" else first.fit_window  # webs have their own ages
        self._pool = ThreadPoolExecutor(min(available_cores(), MOST_THREADS))
        self._stop, self._started = threading.Event(), list[Pending]()

    def __enter__(self) -> Reruns:
        return self

    def __exit__(self, kind: Any, error: Any, trace: TracebackType | None) -> None:
        self._stop.set()
        self._pool.shutdown(wait=False, cancel_futures=True)

    def entropy(self, data: Tracks, band: Any = None, measure: str | None = None) -> float:
        def go_on(_frames: int) -> None:
            if self._stop.is_set():
                raise CancelledError

        return entropy_alone(data, band, self._window, measure or self._measure, self._view, go_on)

    def start(self, job: Callable[..., float], *arguments: Any) -> Pending:
        def attempt() -> float:
            try:
                return job(*arguments)
            except InputError:
                return math.nan

        self._started.append(self._pool.submit(attempt))
        return self._started[-1]

    def run(self, data: Tracks, band: Any = None) -> Pending:
        return self.start(self.entropy, data, band)

    def __len__(self) -> int:
        return len(self._started)

    def wait(self, show: Callable[[int], Any]) -> None:
        for done, _ in enumerate(as_completed(self._started), 1):
            show(done)


def known(entropy: float) -> Pending:
    future: Pending = Future()
    future.set_result(entropy)
    return future
