"""Arrays in general."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

CACHE_LINE = 64


def aligned_zeros(size: int) -> Array:
    """Bytes that start on a cache line."""
    block = np.empty(size + CACHE_LINE, np.uint8)
    start = -block.__array_interface__["data"][0] % CACHE_LINE
    block = block[start : start + size]
    block.fill(0)
    return block
