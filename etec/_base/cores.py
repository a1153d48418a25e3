"""The threads that work is shared among, and the memory that they have."""

from __future__ import annotations

import os
import sys
import threading
import time
from collections.abc import Callable, Iterable
from functools import cache
from typing import TYPE_CHECKING, Any, TypeVar

from etec._base.errors import InputError

if TYPE_CHECKING:
    from concurrent.futures import Future, ThreadPoolExecutor

T = TypeVar("T")

WORTH_THREADS = 2**18  # rows
_FIRST = os.getpid()


def available_cores() -> int:
    """Those that the process may use, up to the variable ETEC_THREADS."""
    affinity, most = getattr(os, "sched_getaffinity", None), os.environ.get("ETEC_THREADS", "")
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    if most and not (most.strip().isdecimal() and int(most)):
        raise InputError(f"ETEC_THREADS must be a whole number of at least 1, not {most!r}")
    return min(cores, int(most)) if most else cores


def memory_size() -> int:
    """In bytes; a terabyte where the system does not say."""
    try:
        return max(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), 0) or 10**12
    except (AttributeError, ValueError, OSError):
        return 10**12


def spare_cores() -> int:
    """None in a thread or a process that another has started, as one of several at work."""
    parent = getattr(sys.modules.get("multiprocessing"), "parent_process", lambda: None)()
    is_first = threading.current_thread() is threading.main_thread() and os.getpid() == _FIRST
    return available_cores() - 1 if is_first and parent is None else 0


@cache
def _helpers(count: int) -> ThreadPoolExecutor:
    from concurrent.futures import ThreadPoolExecutor

    return ThreadPoolExecutor(count, "etec")


class Relay:
    """Jobs done one after another, on a helper if one is spare, while the caller goes on."""

    def __init__(self) -> None:
        self._jobs: list[Future[Any]] = []

    def hand(self, work: Callable[[], Any], is_worth_it: bool) -> None:
        """One job may wait behind another, so that a short turn of the caller's costs nothing."""
        spare = spare_cores() if is_worth_it else 0
        self.wait(leaving=min(spare, 1))
        if not spare:
            work()
            return
        earlier = self._jobs.copy()

        def in_turn() -> None:
            while earlier:
                earlier.pop().result()
            work()

        self._jobs.append(_helpers(spare).submit(in_turn))

    def wait(self, leaving: int = 0) -> None:
        """Raises what a job raised."""
        while len(self._jobs) > leaving:
            from concurrent.futures import wait

            if wait(self._jobs[:1], 0.1).done:  # on Windows a longer wait is deaf to Ctrl-C
                self._jobs[0].result()
                del self._jobs[0]

    def abandon(self, hurry: Callable[[], Any]) -> None:
        """Calls `hurry` until every job has ended, whatever it raises."""
        while not all(job.cancel() or job.done() for job in self._jobs):
            hurry()
            time.sleep(0.01)
        self._jobs = []


def _shared(work: Callable[[Any], T], items: list[Any], helpers: int) -> list[T]:
    """`map`, by this thread and so many more."""
    done, waiting = dict[int, T](), iter(list(enumerate(items)))

    def take_turns() -> None:
        for k, item in waiting:
            done[k] = work(item)

    others = [_helpers(spare_cores()).submit(take_turns) for _ in range(helpers)]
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
    pieces = min(count // least, 2 * (spare + 1))
    cuts = [slice(count * k // pieces, count * (k + 1) // pieces) for k in range(pieces)]
    _shared(work, cuts, min(spare, pieces - 1))
