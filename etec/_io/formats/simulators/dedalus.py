"""Fields in HDF5, as Dedalus writes them."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from etec._base.errors import require
from etec._io.formats.netcdf import library


def dedalus_dataset(path: Path) -> Any:
    """Each task has labelled axes, with scales attached. A vector's components come after time."""
    xarray = require("xarray", "netcdf", "Reading Dedalus's HDF5")
    import h5py
    from xarray.core import indexing

    class Task(xarray.backends.BackendArray):  # type: ignore[misc, name-defined]
        def __init__(self, task: Any, part: tuple[int, ...]) -> None:
            self.name, self.part, self.dtype = task.name, part, task.dtype
            self.shape = task.shape[:1] + task.shape[1 + len(part) :]

        def __getitem__(self, key: Any) -> Any:
            basic = indexing.IndexingSupport.BASIC
            return indexing.explicit_indexing_adapter(key, self.shape, basic, self.read)

        def read(self, key: Any) -> Any:
            with h5py.File(path, "r") as file:
                return np.asarray(file[self.name][key[:1] + self.part + key[1:]])

    variables = {}
    with library(), h5py.File(path, "r") as file:
        variables["t"] = xarray.Variable("t", file["scales/sim_time"][()])
        for name, task in file["tasks"].items():
            is_vector = task.ndim > 3 and not len(task.dims[1])
            axes = list(task.dims)[1 + is_vector :]
            if not all(len(axis) for axis in axes) or not np.all(task.attrs.get("grid_space", 1)):
                continue
            labels = [axis.label or f"axis {k}" for k, axis in enumerate(axes)]
            labels = ["x", "y"] if labels == ["x", "z"] else labels
            dims = [f"{n} of {name}" if len(a[0]) == 1 else n for n, a in zip(labels, axes)]  # noqa: B905
            variables |= {n: xarray.Variable(n, a[0][()]) for n, a in zip(dims, axes, strict=True)}
            parts = {f"{name}_x": (0,), f"{name}_y": (1,)} if is_vector else {name: ()}
            for label, part in parts.items():
                lazy = indexing.LazilyIndexedArray(Task(task, part))
                variables[label] = xarray.Variable(("t", *dims), lazy)
    return xarray.Dataset(variables)
