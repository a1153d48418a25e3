"""Matlab files."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np

from etec._base.errors import InputError, require
from etec._io.field_signs import arrays_are_field, stacked
from etec._io.formats.pieces import from_pieces
from etec._io.formats.variables import from_variables, has_positions
from etec._io.options import FieldArrays, Request
from etec._io.streams import require_modest

HDF5 = b"\x89HDF\r\n\x1a\n"
DEEPEST = 8  # structs and cells within each other
NUMERIC = (b"double", b"single", b"int", b"uint")


def _from_scipy(value: Any, depth: int = 0) -> Any:
    """As an array, a dict for a struct, a list for an array of structs or of cells, or None."""
    if (
        not isinstance(value, np.ndarray)
        or depth > DEEPEST
        or type(value).__name__ == "MatlabOpaque"
    ):
        return None
    if value.dtype.names:
        items = [
            {f: _from_scipy(v[f], depth + 1) for f in value.dtype.names} for v in value.ravel("F")
        ]
        return items[0] if len(items) == 1 else items
    if value.dtype == object:
        return [_from_scipy(item, depth + 1) for item in value.ravel("F")]
    return value if value.dtype.kind in "fiu" else None


def _from_hdf5(node: Any, depth: int = 0) -> Any:
    """Likewise. Text and dates are stored as numbers, but of another class."""
    kind = node.attrs.get("MATLAB_class", b"double")
    kind = kind.encode() if isinstance(kind, str) else kind
    if depth > DEEPEST or "MATLAB_sparse" in node.attrs or "MATLAB_empty" in node.attrs:
        return None
    if not hasattr(node, "dtype"):
        fields = {name: node[name] for name in node if not name.startswith("#")}
        values = {name: _from_hdf5(field, depth + 1) for name, field in fields.items()}
        # Each field of an array of structs is a list of references, with no class of its own.
        if values and all(
            isinstance(values[n], list) and "MATLAB_class" not in fields[n].attrs for n in fields
        ):
            return [
                dict(zip(values, item, strict=True)) for item in zip(*values.values(), strict=True)
            ]
        return values
    require_modest(node.nbytes, Path(node.file.filename))
    if node.dtype.kind == "O":
        return [_from_hdf5(node.file[reference], depth + 1) for reference in node[()].ravel()]
    return node[()].T if node.dtype.kind in "fiu" and kind.startswith(NUMERIC) else None


def _is_hdf5(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(520)
    return HDF5 in (start[:8], start[512:])


def text_of(path: Path, name: str) -> str:
    """Of a variable that holds a row of letters."""
    if _is_hdf5(path):
        with require("h5py", "matlab", "Reading a Matlab v7.3 file").File(path, "r") as root:
            codes = np.ravel(root[name])
            return "".join(map(chr, codes[:200])) if codes.dtype == np.uint16 else ""
    import scipy.io

    return str(scipy.io.loadmat(path, appendmat=False, variable_names=[name])[name].squeeze())


def contents_of(path: Path) -> tuple[dict[str, Any], dict[str, list[Any]], list[str]]:
    """The arrays and the lists, by dotted name, and the names of what is neither."""
    if _is_hdf5(path):
        with require("h5py", "matlab", "Reading a Matlab v7.3 file").File(path, "r") as root:
            top = _from_hdf5(root)
    else:
        import scipy.io

        listed = scipy.io.whosmat(path, appendmat=False)
        require_modest(sum(math.prod(shape) for _, shape, kind in listed if kind != "sparse"), path)
        loaded = scipy.io.loadmat(path, appendmat=False)
        top = {name: _from_scipy(value) for name, value in loaded.items() if name[:2] != "__"}
    arrays, lists, others = {}, {}, []

    def gather(name: str, value: Any) -> None:
        if isinstance(value, dict):
            for field, item in value.items():
                gather(f"{name}.{field}".lstrip("."), item)
        elif isinstance(value, list):
            if len(value) == 1:
                gather(name, value[0])
            else:
                lists[name] = value
        elif value is None:
            others.append(name)
        else:
            arrays[name] = np.asarray(value)

    gather("", top)
    return arrays, lists, others


def read(path: Path, request: Request) -> Any:
    arrays, lists, others = contents_of(path)
    firsts = stacked({name: cells[:2] for name, cells in lists.items()})
    if request.as_field or "resultslist" in lists or arrays_are_field(arrays | firsts):
        return FieldArrays(arrays, lists, text_of(path, "units") if "units" in others else "")
    asked = {n: v for n, v in lists.items() if request.table in (None, n, n.rpartition(".")[0])}
    if asked and (request.table is not None or not has_positions(arrays, request)):
        tracks = from_pieces(asked, request)
        if tracks is not None:
            return tracks
    if others and not any(array.size > 1 for array in arrays.values()):
        raise InputError(
            f"it holds no arrays of numbers, and etec cannot read {', '.join(others[:5])}; save "
            "a Matlab table with writetable, or as a struct with table2struct"
        )
    return from_variables(arrays, request, ("time", "xy", "track"))
