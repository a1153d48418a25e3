"""Matlab files."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import require
from etec._io.formats.variables import from_variables
from etec._io.options import Fixes, Grid, Request


def read_mat(path: Path, request: Request, hdf5: bool) -> Fixes | Grid:
    variables: dict[str, Array] = {}

    def gather(name: str, value: Any) -> None:
        if isinstance(value, Mapping):
            for field in value:
                if not field.startswith(("#", "__")):
                    gather(f"{name}.{field}".lstrip("."), value[field])
        elif getattr(getattr(value, "dtype", None), "names", None) and value.size == 1:
            gather(name, {field: value[field].item() for field in value.dtype.names})
        elif hasattr(value, "dtype") and value.dtype.kind in "fiu":
            variables[name] = np.asarray(value).T if hdf5 else value

    if hdf5:
        with require("h5py", "matlab", "Reading a Matlab v7.3 file").File(path, "r") as file:
            gather("", file)
    else:
        import scipy.io

        gather("", scipy.io.loadmat(path, appendmat=False))
    return from_variables(variables, request, ("time", "xy", "track"))
