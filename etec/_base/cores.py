"""How many threads are worth having."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

T = TypeVar("T")

WORTH_THREADS = 2**18  # rows


def available_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def side_by_side(work: Callable[[Any], T], items: Iterable[Any], rows: int) -> list[T]:
    """`map`, on two threads if each item has enough rows. More would only wait on memory."""
    if rows < WORTH_THREADS or available_cores() < 2:
        return list(map(work, items))
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(work, items))


def in_pieces(work: Callable[[slice], Any], count: int, least: int) -> None:
    """Shares rows among all the cores, in pieces of at least so many."""
    if count < 2 * least or available_cores() < 2:
        work(slice(0, count))
        return
    from concurrent.futures import ThreadPoolExecutor

    size = max(least, count // (4 * available_cores()))
    with ThreadPoolExecutor(available_cores()) as pool:
        list(pool.map(work, (slice(k, k + size) for k in range(0, count, size))))
