"""HOOMD-blue's GSD files."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from etec._base.errors import InputError, require
from etec._io.framing.simulation import Cell, Configuration, Simulation
from etec._io.options import Request


def read(path: Path, request: Request) -> Simulation:
    return Simulation(_frames(require("gsd.fl", "gsd", "Reading GSD"), path))


def _frames(gsd: Any, path: Path) -> Iterator[Configuration]:
    with gsd.open(str(path), "r") as file:
        if file.schema != "hoomd":
            raise InputError(f"it is a GSD file of the schema {file.schema!r}, not of HOOMD's")

        def chunk(frame: int, name: str) -> Any:
            """A frame that leaves a chunk out has the first frame's."""
            source = next((k for k in (frame, 0) if file.chunk_exists(k, name)), None)
            return None if source is None else file.read_chunk(source, name)

        # Images that only the first frame has were not kept up.
        has_images = any(file.chunk_exists(k, "particles/image") for k in range(1, file.nframes))
        for k in range(file.nframes):
            xyz, box = chunk(k, "particles/position"), chunk(k, "configuration/box")
            if xyz is None:
                raise InputError(f"frame {k} holds no positions")
            cell = None if box is None else _cell(*box.astype(float))
            images = chunk(k, "particles/image") if has_images and cell else None
            if cell and images is not None and len(images) == len(xyz):
                xyz = xyz + images @ cell.vectors
            step = chunk(k, "configuration/step")
            yield Configuration(
                xyz,
                np.arange(len(xyz)),
                step=0 if step is None else int(step[0]),
                cell=cell,
                is_unwrapped=has_images,
            )


def _cell(lx: float, ly: float, lz: float, xy: float, xz: float, yz: float) -> Cell:
    vectors = np.array([(lx, 0, 0), (xy * ly, ly, 0), (xz * lz, yz * lz, lz)])
    return Cell(vectors, -vectors.sum(axis=0) / 2, (True, True, lz > 0))
