"""NumPy's .npy and .npz files."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._io.formats.arrays import AXES, from_array
from etec._io.formats.variables import POSITIONS, from_variables
from etec._io.options import Fixes, Grid, Request
from etec._io.spelling.names import meaning, plain


@dataclass(frozen=True)
class NpyFile:
    """Reads frames from disk when sliced. Pickled, it is only a path."""

    path: Path
    order: tuple[int, ...]
    shape: tuple[int, ...]

    def __getitem__(self, frames: slice) -> Array:
        mapped = np.load(self.path, mmap_mode="r", allow_pickle=False).transpose(self.order)
        if mapped.shape[:2] != self.shape[:2]:
            raise InputError(f"{self.path} has changed since it was opened")
        return np.array(mapped[frames, :, :2])


def read_npy(path: Path, request: Request) -> Fixes | Grid:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except ValueError as error:
        if "Python objects" in str(error):
            raise InputError("it holds pickled Python objects, which etec never loads") from None
        raise
    return from_array(array, request, partial(NpyFile, path.resolve()))


def read_npz(path: Path, request: Request) -> Fixes | Grid:
    variables = {}
    with np.load(path, allow_pickle=False) as archive:
        for name in archive.files:
            try:
                variables[name] = np.asarray(archive[name])
            except ValueError as error:
                if "allow_pickle" not in str(error):
                    raise
                if meaning(name).role or plain(name) in POSITIONS or len(archive.files) == 1:
                    raise InputError(
                        f"{name} holds pickled objects, which etec never loads"
                    ) from None
                request.note(f"Ignored {name}, which holds pickled objects.")
    return from_variables(variables, request, AXES)
