"""LAMMPS text dumps, of the styles atom and custom."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._base.options.conditions import no_such
from etec._io.formats.simulators.lines import Lines
from etec._io.framing.simulation import Cell, Configuration, Simulation, properties_for
from etec._io.options import Request

UNITS = {
    "real": ("femtosecond", "Å"),
    "metal": ("picosecond", "Å"),
    "si": ("second", "m"),
    "cgs": ("second", "cm"),
    "electron": ("femtosecond", None),
    "micro": ("microsecond", "μm"),
    "nano": ("nanosecond", "nm"),
}
ENDINGS = ("u", "su", "", "s")  # of x and y: unwrapped and scaled, the most telling first
WANTED = ("id", "ix", "iy", "iz", *(axis + ending for axis in "xyz" for ending in ENDINGS))


def read(path: Path, request: Request) -> Simulation:
    return Simulation(_frames(path, properties_for(request), request))


def _frames(path: Path, wanted: set[str], request: Request) -> Iterator[Configuration]:
    with Lines.of(path, "LAMMPS dump") as lines:
        unit, items, cell = None, dict[str, float](), None
        for line in lines:
            heading = line.strip().removeprefix("ITEM: ")
            if heading == "UNITS":
                unit, length = UNITS.get(lines.take().strip(), (None, None))
                request.state_lengths(length)
            elif heading in ("TIME", "TIMESTEP", "NUMBER OF ATOMS") and heading not in items:
                items[heading] = lines.numbers(1)[0]
            elif heading.startswith("BOX BOUNDS"):
                cell = _cell(heading.split()[2:], lines)
            elif heading.startswith("ATOMS") and cell and "NUMBER OF ATOMS" in items:
                frame = _atoms(heading.split()[1:], items["NUMBER OF ATOMS"], cell, lines, wanted)
                frame.step = items.get("TIMESTEP")
                frame.time = items.get("TIME")
                frame.time_unit = unit
                yield frame
                items, cell = {}, None
            elif heading == "NUMBER OF ENTRIES":
                raise InputError("it is a LAMMPS dump of the style local, which holds no atoms")
            elif heading:
                raise lines.damaged(f"{line.strip()[:60]!r} does not belong there")
        if items or cell:
            raise lines.cut_short()


def _cell(words: list[str], lines: Lines) -> Cell:
    width = 4 if "abc" in words else 3 if "xy" in words else 2
    return _cell_of(tuple(words), *(tuple(lines.numbers(width)) for _ in range(3)))


@lru_cache(1)  # few boxes change
def _cell_of(words: tuple[str, ...], *rows: tuple[float, ...]) -> Cell:
    flags = [word for word in words if len(word) == 2 and set(word) <= set("pfsm")]
    periodic = tuple(flag == "pp" for flag in flags) if len(flags) == 3 else (False,) * 3
    bounds, width = np.array(rows), len(rows[0])
    if width == 4:
        return Cell(bounds[:, :3], bounds[:, 3], periodic)
    # A tilted box is written as the upright one that encloses it.
    xy, xz, yz = bounds[:, 2] if width == 3 else (0, 0, 0)
    low = bounds[:, 0] - (min(0, xy, xz, xy + xz), min(0, yz), 0)
    high = bounds[:, 1] - (max(0, xy, xz, xy + xz), max(0, yz), 0)
    return Cell(np.diag(high - low) + np.array([(0, 0, 0), (xy, 0, 0), (xz, yz, 0)]), low, periodic)


def _atoms(
    names: list[str], count: float, cell: Cell, lines: Lines, asked: set[str]
) -> Configuration:
    ending = next((e for e in ENDINGS if f"x{e}" in names and f"y{e}" in names), None)
    if ending is None:
        raise InputError(
            f"the LAMMPS dump has no positions; its columns are {' '.join(names[:20])}"
        )
    if unknown := sorted(asked - set(names)):
        raise no_such(unknown[0], names)
    places = {name: names.index(name) for name in (*WANTED, *asked) if name in names}
    columns = lines.columns(count, places, len(names), asked - set(WANTED))

    def vectors(pattern: str) -> Array:
        absent = np.zeros(int(count))
        return np.array([columns.get(pattern.format(axis), absent) for axis in "xyz"]).T

    xyz = vectors("{}" + ending)
    if ending.startswith("s"):
        xyz = cell.origin + np.ascontiguousarray(xyz) @ cell.vectors
    if f"z{ending}" not in columns and "z" in columns:
        xyz[:, 2] = columns["z"]
    has_images = not ending.endswith("u") and {"ix", "iy"} <= columns.keys()
    if has_images:
        xyz += np.ascontiguousarray(vectors("i{}")) @ cell.vectors
    ids = lines.as_ids(columns["id"]) if "id" in columns else None
    is_unwrapped, properties = has_images or ending.endswith("u"), {n: columns[n] for n in asked}
    return Configuration(xyz, ids, cell=cell, is_unwrapped=is_unwrapped, properties=properties)
