"""NumPy's .npy files."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._io.formats.arrays import from_array
from etec._io.options import Request


@dataclass(frozen=True)
class NpyFile:
    """Maps frames from disk when sliced. Pickled, it is only a path. With two axes, it is z."""

    path: Path
    order: tuple[int, ...]
    shape: tuple[int, ...]
    is_mapped = True

    def __getitem__(self, frames: slice) -> Array:
        mapped = np.load(self.path, mmap_mode="r", allow_pickle=False).transpose(self.order)
        if mapped.shape[:2] != self.shape[:2]:
            raise InputError(f"{self.path} has changed since it was opened")
        return np.asarray(mapped[frames, :, :2] if self.shape[2:] else mapped[frames, :, 2])


def read(path: Path, request: Request) -> Any:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except ValueError as error:
        if "Python objects" in str(error):
            raise InputError(
                "it holds pickled Python objects, which etec never loads; if it is idtracker.ai's, "
                "use the .h5 or .csv file, which `idtrackerai_format` makes"
            ) from None
        raise
    return from_array(array, request, partial(NpyFile, path.resolve()))
