"""The paths of tracers: in memory up to a budget, and beyond it in a temporary file."""

from __future__ import annotations

import math
import tempfile
import weakref
from functools import cached_property
from typing import IO

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError, option

MOST_BYTES = 2**28


class Paths:
    """Of the first so many tracers. Frames are added in order."""

    def __init__(self, frames: int, count: int, in_memory: bool = False) -> None:
        self.count, self.known = count, 0
        self._shape = frames, count, 2
        self._bytes = 8 * math.prod(self._shape)
        self._held = np.empty(self._shape) if in_memory or self._bytes <= MOST_BYTES else None

    @property
    def is_whole(self) -> bool:
        return self.known == self._shape[0]

    @cached_property
    def _spill(self) -> IO[bytes]:
        weakref.finalize(self, (file := tempfile.TemporaryFile()).close)  # noqa: SIM115
        return file

    def add(self, block: Array) -> None:
        block = block[:, : self.count]
        if self._held is not None:
            self._held[self.known : self.known + len(block)] = block
        else:
            try:
                self._spill.write(np.ascontiguousarray(block).data)
                self._spill.flush()
            except OSError as error:
                raise InputError(
                    f"cannot keep the paths, of {self._bytes / 1e9:.1f} GB, in a temporary "
                    f"file: {error.strerror}. Name a folder with more room in the variable TMPDIR, "
                    f"or give fewer with {option('tracers', 'N')}"
                ) from None
        self.known += len(block)

    @cached_property
    def whole(self) -> Array:
        if self._held is not None:
            return self._held
        return np.memmap(self._spill, float, "r", shape=self._shape)
