"""Hands the chunks of a record to threads, processes or a Dask cluster."""

from __future__ import annotations

import asyncio
import os
import threading
from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import islice, pairwise
from typing import Any

from etec._base.arrays import Array
from etec._base.errors import InputError, WaitWarning, warn
from etec._kernel.scanner import LEAD
from etec._record.chunks import Flips, record_chunk
from etec._tracks.trajectories import Trajectories, frames_of, subset, with_frames

PATIENCE = 3.0  # seconds between looks at a cluster


def available_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def count_workers(executor: Any) -> int:
    if hasattr(executor, "nthreads"):  # a Dask client
        return max(1, sum(executor.nthreads().values()))
    return int(getattr(executor, "_max_workers", available_cores()))


def _outcome(future: Any, executor: Any) -> Any:
    """Workers may yet come to an empty cluster, as from a queue, so it waits, but says so."""
    said = not hasattr(executor, "nthreads")
    while not said:
        try:
            return future.result(timeout=PATIENCE)
        except (TimeoutError, asyncio.TimeoutError):
            if future.done():
                raise
        if not executor.nthreads():
            warn("the Dask cluster has no workers; waiting for some to join", WaitWarning)
            said = True
    return future.result()


def recorded_chunks(
    data: Trajectories, keys: Array, chunks: int, executor: Any
) -> Iterator[tuple[Flips, Array]]:
    """The chunks in order, with only a few more under way than there are workers."""
    steps = len(data.times) - 1
    chunks = min(chunks, steps)
    cuts = [steps * k // chunks for k in range(chunks + 1)]
    if executor is None and chunks == 1:
        yield record_chunk(data, keys, 0, 0, True)
        return
    with ExitStack() as stack:
        if executor is None:
            executor = stack.enter_context(ThreadPoolExecutor(min(chunks, available_cores())))
        if not hasattr(executor, "submit"):
            raise InputError(f"executor must be an Executor or a Dask Client, not {executor!r}")
        options: dict[str, Any] = {"pure": False} if hasattr(executor, "nthreads") else {}
        if isinstance(executor, ThreadPoolExecutor):  # which cannot cancel what has begun
            options["stop"] = threading.Event()
            stack.callback(options["stop"].set)

        def submit(first: int, last: int) -> Any:
            lead = min(first, LEAD - 1)
            piece = subset(data, slice(first - lead, last + 1))
            piece = with_frames(piece, frames_of(piece).detached())
            return executor.submit(record_chunk, piece, keys, first, lead, last == steps, **options)

        waiting = (submit(first, last) for first, last in pairwise(cuts))
        running = deque(islice(waiting, count_workers(executor) + 1))
        try:
            while running:
                yield _outcome(running.popleft(), executor)
                running.extend(islice(waiting, 1))
        finally:
            for future in running:
                future.cancel()
