"""The threads or the Dask cluster that a record runs on."""

from __future__ import annotations

import logging
import math
from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from etec._base.errors import InputError, require
from etec._record.workers import count_workers
from etec._tracks.tracks import Tracks

CHUNK_POINT_STEPS = 2 * 10**7  # about 50 MB of flips
LEAST_CHUNK_STEPS = 50  # below this, triangulating a chunk's first frame costs more than the rest
CONNECT_SECONDS = 10


def count_chunks(data: Tracks, workers: int) -> int:
    by_size = min(
        len(data.times) * len(data.ids) / CHUNK_POINT_STEPS, len(data.times) / LEAST_CHUNK_STEPS
    )
    return workers * max(1, math.ceil(by_size / workers))


@contextmanager
def workers_for(args: Namespace, data: Tracks) -> Iterator[tuple[int, Any]]:
    """The number of chunks, and the executor."""
    with ExitStack() as stack:
        if args.scheduler:
            executor = stack.enter_context(connected(args.scheduler))
        else:
            executor = ThreadPoolExecutor(args.workers or count_workers(None))
            stack.callback(executor.shutdown, wait=False, cancel_futures=True)
        yield args.chunks or count_chunks(data, args.workers or count_workers(executor)), executor


@contextmanager
def connected(address: str) -> Iterator[Any]:
    distributed = require("distributed", "dask", "A Dask scheduler")
    silenced = logging.root.manager.disable
    logging.disable()  # Dask logs a traceback for each fault that becomes one line here
    try:
        try:
            client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach the scheduler at {address}: {error}") from None
        try:
            yield client
        except distributed.KilledWorker:
            raise InputError(
                "the workers died on one chunk; try more --chunks, to spare memory"
            ) from None
        except Exception as error:
            is_cut = isinstance(error, (CancelledError, distributed.comm.CommClosedError))
            if client.status == "running" and not is_cut:
                raise
            raise InputError(f"lost the scheduler at {address}") from None
        finally:
            with suppress(Exception):
                client.close(timeout=2)
    finally:
        logging.disable(silenced)
