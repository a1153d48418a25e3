"""Hands the chunks of a record to threads, processes or a Dask cluster."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import islice, pairwise
from typing import Any, TypeVar

from etec._base.arrays import Array
from etec._base.cores import available_cores
from etec._base.errors import InputError, WaitWarning, warn
from etec._record.chunks import Flips, measured_frames, record_chunk
from etec._tracks.faults.error_search import LEAD
from etec._tracks.sphere.turning import Turning
from etec._tracks.tracks import Tracks

T = TypeVar("T")
PATIENCE = 3.0  # seconds between looks at a cluster


def count_workers(executor: Any) -> int:
    if hasattr(executor, "nthreads"):  # a Dask client
        return max(1, sum(executor.nthreads().values()))
    return int(getattr(executor, "_max_workers", available_cores()))


def _outcome(future: Any, executor: Any) -> Any:
    """Workers may yet come to an empty cluster, as from a queue, so it waits, but says so."""
    said = not hasattr(executor, "nthreads")
    while not said:
        import asyncio  # slow, but Dask has done it already

        try:
            return future.result(timeout=PATIENCE)
        except (TimeoutError, asyncio.TimeoutError):
            if future.done():  # just now, or by failing with a timeout of its own
                break
        if not executor.nthreads():
            warn("the Dask cluster has no workers; waiting for some to join", WaitWarning)
            said = True
    return future.result()


def _options_of(executor: Any) -> dict[str, Any]:
    if not hasattr(executor, "submit"):
        raise InputError(f"executor must be an Executor or a Dask Client, not {executor!r}")
    return {"pure": False} if hasattr(executor, "nthreads") else {}


def outcomes(jobs: Iterable[Callable[[], T]], executor: Any, show: Callable[[int], Any]) -> list[T]:
    """In order. By default they run on a thread for each core."""
    with ExitStack() as stack:
        if executor is None:
            executor = ThreadPoolExecutor(available_cores())
            stack.callback(executor.shutdown, wait=False)
        options, found = _options_of(executor), list[T]()
        futures = [executor.submit(job, **options) for job in jobs]
        for future in futures:
            stack.callback(future.cancel)
        for future in futures:
            found.append(_outcome(future, executor))
            show(len(found))
        return found


@contextmanager
def recording(
    data: Tracks, keys: Array, chunks: int, executor: Any, every: int, turning: Turning | None
) -> Iterator[Iterator[tuple[Flips, Array]]]:
    """Sets the workers going, and yields the chunks in order. Only a few more are ever under way
    than there are workers."""
    measured = measured_frames(len(data.times), every)
    steps, chunks = int(measured[-1]), min(chunks, len(measured) - 1)
    cuts = measured[[(len(measured) - 1) * k // chunks for k in range(chunks + 1)]].tolist()
    if executor is None and chunks == 1:
        yield (record_chunk(data, keys, 0, 0, True, every, turning) for _ in range(1))
        return
    with ExitStack() as stack:
        if executor is None:
            executor = stack.enter_context(ThreadPoolExecutor(min(chunks, available_cores())))
        options = _options_of(executor)
        if isinstance(executor, ThreadPoolExecutor):  # which cannot cancel what has begun
            options["stop"] = threading.Event()
            stack.callback(options["stop"].set)

        def submit(first: int, last: int) -> Any:
            lead = min(first, LEAD - 1)
            piece = data.subset(slice(first - lead, last + 1))
            piece = replace(piece, frames=piece.frames.detached()).knowing(depth=None)
            is_last, own = last == steps, turning and turning.part(slice(first, last + 1))
            return executor.submit(
                record_chunk, piece, keys, first, lead, is_last, every, own, **options
            )

        def in_order() -> Iterator[tuple[Flips, Array]]:
            while running:
                chunk = _outcome(running.popleft(), executor)
                running.extend(islice(waiting, 1))  # before the caller gets busy with this one
                yield chunk

        waiting = (submit(first, last) for first, last in pairwise(cuts))
        running = deque(islice(waiting, count_workers(executor) + 1))
        try:
            yield in_order()
        finally:
            for future in running:
                future.cancel()
