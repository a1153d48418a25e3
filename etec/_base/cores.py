"""The threads that work is shared among."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterable
from functools import cache
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from concurrent.futures import ThreadPoolExecutor

T = TypeVar("T")

WORTH_THREADS = 2**18  # rows


def available_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def spare_cores() -> int:
    """None in a thread but the main one, which is taken to be one of several at work."""
    return available_cores() - 1 if threading.current_thread() is threading.main_thread() else 0


@cache
def _helpers(process: int, count: int) -> ThreadPoolExecutor:
    """A forked process has none of its parent's threads."""
    from concurrent.futures import ThreadPoolExecutor

    return ThreadPoolExecutor(count, "etec")


def _shared(work: Callable[[Any], T], items: list[Any], helpers: int) -> list[T]:
    """`map`, by this thread and so many more."""
    done, waiting = dict[int, T](), iter(list(enumerate(items)))

    def take_turns() -> None:
        for k, item in waiting:
            done[k] = work(item)

    others = [_helpers(os.getpid(), spare_cores()).submit(take_turns) for _ in range(helpers)]
    try:
        take_turns()
    finally:
        for _ in waiting:
            pass
        for other in others:
            if not other.cancel():
                other.result()
    return [done[k] for k in range(len(items))]


def side_by_side(work: Callable[[Any], T], items: Iterable[Any], rows: int) -> list[T]:
    """`map`, on two threads if each item has enough rows. More would only wait on memory."""
    return _shared(work, list(items), min(spare_cores(), rows >= WORTH_THREADS))


def in_pieces(work: Callable[[slice], Any], count: int, least: int) -> None:
    """Shares rows among all the cores, in pieces of at least so many."""
    if count < 2 * least or not (spare := spare_cores()):
        work(slice(0, count))
        return
    pieces = min(count // least, 4 * (spare + 1))
    cuts = [slice(count * k // pieces, count * (k + 1) // pieces) for k in range(pieces)]
    _shared(work, cuts, min(spare, pieces - 1))
