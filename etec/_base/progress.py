"""The progress bar."""

from __future__ import annotations

import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def progress_bar(
    wanted: bool, total: int | None, unit: str = "frame"
) -> Iterator[Callable[[int], Any]]:
    """Yields a function to call with how many are done."""
    if not wanted:
        yield lambda done: None
        return
    from tqdm.auto import tqdm

    # Left to itself, tqdm draws nothing on a terminal that reports no size.
    size: dict[str, Any] = {"ncols": (shutil.get_terminal_size().columns or 80) - 1, "nrows": 20}
    with tqdm(total=total, unit=unit, leave=False, **(size if sys.stderr.isatty() else {})) as bar:
        yield lambda done: bar.update(done - bar.n)
