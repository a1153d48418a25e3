"""XYZ files: plain, extended, and as LAMMPS, atooms and RUMD write them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from etec._base.options.conditions import no_such
from etec._base.units import SECONDS
from etec._io.formats.simulators.lines import Lines
from etec._io.framing.simulation import Cell, Configuration, Simulation, properties_for
from etec._io.options import Request
from etec._io.parsing.units import known_unit

LONGEST_COMMENT = 10_000
_ENTRY = re.compile(
    r"""\b(\w+) *[=:] *(?:"([^"]*)"|\[([^=]*)\]|\{([^}]*)\}|(\S+)(?: ([a-z]+)\b(?! *[=:]))?)"""
)
_POSITION = ("pos", "position", "positions")


def read(path: Path, request: Request) -> Simulation:
    return Simulation(_frames(path, request))


def _frames(path: Path, request: Request) -> Iterator[Configuration]:
    asked = properties_for(request)
    with Lines.of(path, "XYZ file") as lines:
        for line in lines:
            if line.isspace():
                continue
            if not line.strip().isdecimal() or len(line) > 100:
                raise lines.damaged(f"{line.strip()[:60]!r} should be the number of particles")
            found = list(_ENTRY.finditer(lines.take()[:LONGEST_COMMENT]))
            stated = {m[1].lower(): (m[2] or m[3] or m[4] or m[5] or "") for m in found}
            units = {m[1].lower(): known_unit(m[6]) for m in found}
            row = lines.peek().split() if int(line) else ["X", "0", "0", "0"]
            try:
                places, cell = _columns(stated, row), _cell(stated)
            except (ValueError, IndexError):
                raise lines.damaged("its columns or its cell cannot be understood") from None
            if unknown := sorted(asked - places.keys()):
                raise no_such(unknown[0], places)
            wanted = {n: k for n, k in places.items() if n in asked or n in ("x", "y", "z", "id")}
            columns = lines.columns(int(line), wanted, None, asked)
            xyz = np.array([columns.get(axis, np.zeros(int(line))) for axis in "xyz"]).T
            frame = Configuration(
                xyz, lines.as_ids(columns["id"]) if "id" in columns else None, cell=cell
            )
            frame.step = _number(stated, "step", "timestep", "timestepindex", "i")
            frame.properties = {name: columns[name] for name in asked}
            clocks = [str(request.time).lower(), "time", "t"][request.time is None :]
            if any(m[1] == "T" for m in found) and units["t"] not in SECONDS and clocks[0] != "t":
                request.note(
                    "Took T= for a temperature; if it is the time, give time='T' (--time T)."
                )
                clocks.pop()
            frame.time = _number(stated, *clocks)
            unit = next(filter(None, map(units.get, clocks)), None)
            frame.time_unit = unit if unit in SECONDS else None
            if frame.time is None and frame.step is not None and (dt := _number(stated, "dt")):
                frame.time = frame.step * dt
                if not (request.dt or request.fps):
                    request.note(f"The time is the step times the file's dt, {dt:g}.")
            yield frame


def _number(stated: dict[str, str], *keys: str) -> float | None:
    try:
        return float(next(stated[key] for key in keys if key in stated).rstrip(",;"))
    except (StopIteration, ValueError):
        return None


def _numbers(text: str) -> list[float]:
    return [float(word) for word in re.findall(r"[^\s,\[\]]+", text)]


def _columns(stated: dict[str, str], row: list[str]) -> dict[str, int]:
    """The place in a row of x, y and whatever else has a name."""
    names: list[str] = []
    if "properties" in stated:
        fields = stated["properties"].lower().split(":")
        for name, kind, width in zip(fields[::3], fields[1::3], fields[2::3], strict=True):
            is_id = kind == "i" and name in ("id", "ids", "identifier", "particle_identifier")
            names += (
                [*"xyz"[: int(width)]]
                if name in _POSITION
                else ["id" if is_id else name * (name != "id" and width == "1")]
                * min(int(width), len(row))
            )
    elif "columns" in stated:
        depth = len(_numbers(stated.get("cell", "0,0,0")))
        for name in stated["columns"].lower().split(","):
            # There, a column called id is the species.
            names += (
                [*"xyz"[:depth]] if name in _POSITION else ["species" if name == "id" else name]
            )
    else:
        is_bare = len(row) <= 3 and not (row and re.match(r"[A-Za-z]|\d+$", row[0]))
        names = [*([] if is_bare else ["species"]), *"xyz"][: max(len(row), 3 - is_bare)]
    places = {"x": names.index("x"), "y": names.index("y")}
    places |= {name: names.index(name) for name in names if name}
    return {"type": places["species"]} | places if "species" in places else places


def _cell(stated: dict[str, str]) -> Cell | None:
    text = next((stated[key] for key in ("lattice", "cell", "boxlengths") if key in stated), None)
    if "sim_box" in stated and stated["sim_box"].startswith("Rectangular"):
        text = stated["sim_box"].partition(",")[2]
    if text is None:
        return None
    values = _numbers(text)
    vectors = np.reshape(values, (3, 3)) if len(values) > 3 else np.diag([*values, 0][:3])
    flags = re.findall(r"\w+", stated.get("pbc", "T T T").upper())
    origin = np.reshape(_numbers(stated.get("origin", "0 0 0")), 3)
    return Cell(vectors, origin, tuple(flags[k][0] in "T1" and vectors[k].any() for k in range(3)))
