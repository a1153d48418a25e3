"""The container that checkpoints and records share (docs/formats.md)."""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._base.files import MAGIC, PathLike, replacing
from etec._kernel.boxes.box import Box
from etec._tracks.validate import as_ids

VERSION = 4
DTYPES = ("<f8", "<i8", "<u8", "<i4", "|b1")
DIGEST_BYTES = 32
OPENERS = {"tracker": "Tracker.load", "run": "checkpoint= or --checkpoint", "record": "Record.load"}


def write(path: PathLike, kind: str, meta: dict[str, Any], arrays: dict[str, Array]) -> None:
    stored = {
        name: np.ascontiguousarray(values, values.dtype.newbyteorder("<"))
        for name, values in arrays.items()
    }
    contents = [[name, values.dtype.str, values.shape] for name, values in stored.items()]
    try:
        header = json.dumps({"kind": kind, "meta": meta, "arrays": contents}).encode()
    except TypeError as error:
        raise InputError(f"only ids that are numbers or text can be saved: {error}") from None
    preamble = MAGIC + VERSION.to_bytes(4, "little") + len(header).to_bytes(8, "little")
    parts: list[Any] = [preamble, header, *(v.reshape(-1).view(np.uint8) for v in stored.values())]
    digest = hashlib.sha256()
    with replacing(path) as temporary, temporary.open("wb") as file:
        for part in parts:
            digest.update(part)
            file.write(part)
        file.write(digest.digest())


@contextmanager
def reading(path: PathLike, kind: str) -> Iterator[tuple[dict[str, Any], dict[str, Array]]]:
    """Yields what `write` was given. Any fault found in it becomes one clear InputError."""
    with open(path, "rb") as file:
        if file.read(len(MAGIC)) != MAGIC:
            raise InputError(f"{path} is not a file that etec saved, or its start is damaged")
        file.seek(0)
        raw = memoryview(file.read())
    body = raw[:-DIGEST_BYTES]
    if hashlib.sha256(body).digest() != raw[-DIGEST_BYTES:]:
        raise InputError(f"{path} is truncated or was altered: its checksum does not match")
    version = int.from_bytes(body[8:12], "little")
    if not 1 <= version <= VERSION:
        raise InputError(f"{path} is in format version {version}; upgrade etec to open it")
    found = kind
    try:
        offset = 20 + int.from_bytes(body[12:20], "little")
        header = json.loads(bytes(body[20:offset]))
        found, arrays = header["kind"], {}
        if found != kind:
            raise InputError(f"{path} holds a {found}, not a {kind}: open it with {OPENERS[found]}")
        for name, dtype, shape in header["arrays"]:
            expect(dtype in DTYPES and min(shape) >= 0, f"the type of {name}")
            values = np.frombuffer(body, dtype, math.prod(shape), offset).reshape(shape)
            arrays[name] = values.astype(values.dtype.newbyteorder("="))
            offset += values.nbytes
        expect(offset == len(body), "its length")
        yield header["meta"], arrays
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        OverflowError,
        RecursionError,
    ) as error:
        if found != kind and isinstance(error, InputError):
            raise
        raise InputError(f"{path} is damaged: {error}") from None


def expect(condition: Any, what: str) -> None:
    if not condition:
        raise ValueError(f"{what} is not valid")


def expect_array(values: Array, dtype: Any, shape: tuple[int | None, ...], name: str) -> Array:
    """None in the shape stands for any size."""
    fits = len(shape) == values.ndim and all(
        wanted in (None, size) for wanted, size in zip(shape, values.shape, strict=False)
    )
    expect(fits and values.dtype == dtype, f"the shape or type of {name}")
    return values


def pack_ids(ids: Array, meta: dict[str, Any], arrays: dict[str, Array]) -> None:
    if ids.dtype.kind in "iu" and np.can_cast(ids.dtype, np.int64):
        arrays["ids"] = ids.astype(np.int64)
        return
    meta["ids"] = [name.item() if isinstance(name, np.generic) else name for name in ids.tolist()]
    if not all(isinstance(name, (str, int, float)) for name in meta["ids"]):
        raise InputError("only ids that are numbers or text can be saved")


def unpack_ids(meta: dict[str, Any], arrays: dict[str, Array]) -> Array:
    ids = arrays["ids"] if "ids" in arrays else meta["ids"]
    return as_ids(ids, len(ids))


def pack_rows(rows: Array, prefix: str, arrays: dict[str, Array]) -> None:
    """A structured array, a field at a time."""
    arrays.update({f"{prefix}.{name}": rows[name] for name in rows.dtype.names or ()})


def unpack_rows(dtype: Any, prefix: str, arrays: dict[str, Array]) -> Array:
    rows = np.zeros(len(arrays[f"{prefix}.{dtype.names[0]}"]), dtype)
    for name in dtype.names:
        shape = rows[name].shape
        rows[name] = expect_array(arrays[f"{prefix}.{name}"], dtype[name].base, shape, name)
    return rows


def pack_box(box: Box | None) -> dict[str, Any] | None:
    """As it comes back from JSON, so that the two compare."""
    if box is None:
        return None
    periods = [list(row) if isinstance(row, tuple) else row for row in box.given]
    return {"periods": periods, "wrapped": box.wrapped}


def unpack_box(saved: dict[str, Any] | None) -> Box | None:
    return None if saved is None else Box.of(saved["periods"], saved["wrapped"])
