"""HOOMD-blue's GSD files."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from etec._base.errors import InputError, require
from etec._base.options.conditions import no_such
from etec._io.framing.simulation import Cell, Configuration, Simulation, properties_for, unlinked
from etec._io.options import Request

# A file leaves out what equals its default.
DEFAULT_BOX = (1, 1, 1, 0, 0, 0)
DEFAULTS = {"type": 0, "typeid": 0, "body": -1, "mass": 1, "charge": 0, "diameter": 1}


def read(path: Path, request: Request) -> Simulation:
    return Simulation(
        _frames(require("gsd.fl", "gsd", "Reading GSD"), path, properties_for(request))
    )


def _frames(gsd: Any, path: Path, wanted: set[str]) -> Iterator[Configuration]:
    with gsd.open(str(path), "r") as file:
        if file.schema != "hoomd":
            raise InputError(f"it is a GSD file of the schema {file.schema!r}, not of HOOMD's")

        def chunk(frame: int, name: str) -> Any:
            """A frame that leaves a chunk out has the first frame's."""
            source = next((k for k in (frame, 0) if file.chunk_exists(k, name)), None)
            return None if source is None else file.read_chunk(source, name)

        # Images that only the first frame has were not kept up.
        has_images = any(file.chunk_exists(k, "particles/image") for k in range(1, file.nframes))
        count = 0
        for k in range(file.nframes):
            xyz, box = chunk(k, "particles/position"), chunk(k, "configuration/box")
            if xyz is None:
                raise InputError(f"frame {k} holds no positions")
            if k and len(xyz) != count:
                raise unlinked(k, len(xyz), count)
            count = len(xyz)
            cell = _cell(*(DEFAULT_BOX if box is None else box.astype(float)))
            images = chunk(k, "particles/image") if has_images else None
            if images is not None and len(images) == len(xyz):
                xyz = xyz + images @ cell.vectors
            step = chunk(k, "configuration/step")
            yield Configuration(
                xyz,
                np.arange(len(xyz)),
                step=0 if step is None else int(step[0]),
                cell=cell,
                is_unwrapped=has_images,
                properties={n: _property(n, partial(chunk, k), len(xyz)) for n in wanted},
            )


def _property(name: str, chunk: Callable[[str], Any], count: int) -> Any:
    """A type goes by its name, and a typeid by its number."""
    if name not in DEFAULTS:
        raise no_such(name, ["x", "y", "z", *DEFAULTS])
    values = chunk(f"particles/{'typeid' if name == 'type' else name}")
    values = np.full(count, DEFAULTS[name]) if values is None or len(values) != count else values
    if name != "type":
        return values
    rows = chunk("particles/types")
    return np.array(["A"] if rows is None else [bytes(r).rstrip(b"\0").decode() for r in rows])[
        values
    ]


def _cell(lx: float, ly: float, lz: float, xy: float, xz: float, yz: float) -> Cell:
    vectors = np.array([(lx, 0, 0), (xy * ly, ly, 0), (xz * lz, yz * lz, lz)])
    return Cell(vectors, -vectors.sum(axis=0) / 2, (True, True, lz > 0))
