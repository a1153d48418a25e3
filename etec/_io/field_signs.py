"""Tells a velocity field from tracks, so that the readers of tracks can hand it over."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._io.options import IsField
from etec._io.spelling.names import meaning, plain

DAVIS = re.compile(r'#DaVis.*?"position" "(.*?)".*"velocity" "(.*?)"')
INSIGHT = re.compile(r'VARIABLES="X (.*?)", "Y .*?", "U (.*?)", "V .*?"(, "CHC")?')
_SHORT = (
    "{u}|{u}o|{u}gos|{u}vel|{u}_?comp(onent)?|{u}_?curr?(ent)?|water_{u}|{u}wnd|{u}10m?|{u}a|{u}s|"
    "{u}total|{u}_?surf(ace)?|surf_{u}|[uv]_?{x}|vel(ocity)?_?({x}|{u})|{x}_?vel(ocity)?|{nemo}|"
    "{u}_(filtered|original|smoothed|{ward})"
)
_LONG = r"(.*_)?({ward}|{x})_(.*_)?(velocity|wind|current)(_.*)?"
_WORDS = (
    {"u": "u", "x": "x", "ward": "eastward", "nemo": "vozocrtx"},
    {"u": "v", "x": "y", "ward": "northward", "nemo": "vomecrty"},
)
# Parts of a current, which count only where there is nothing else.
_PARTIAL = re.compile(
    "assuming|anomal|barotropic|baroclinic|stokes|ice|tid(e|al)|ekman|err|original"
)


def refuse_field() -> IsField:
    return IsField(
        "it is a velocity field, not tracks; etec.run and the command carry tracers through it, "
        "and etec.flows.Field.read opens it"
    )


def line_of(mesh: Array, axis: int) -> Array | None:
    """The values along one axis of an array that is constant along the others."""
    line = np.moveaxis(mesh, axis, -1).reshape(-1, mesh.shape[axis])
    is_straight = np.ptp(line, axis=0).max() <= 1e-4 * np.ptp(line[0]) / line.shape[1]
    return line[0] if is_straight and np.ptp(line[0]) > 0 else None


def _rank(name: Any, standard: Any, words: dict[str, str]) -> int:
    """How plainly this is that component of the velocity; 0 if it is not."""
    bare = re.sub(r"\s*[(\[/].*", "", plain(str(name)[:200])).rpartition(".")[2]
    said = f"{bare} {standard}".lower()
    if any(re.fullmatch(_LONG.format(**words), text) for text in said.split()) or re.fullmatch(
        _SHORT.format(**words), bare
    ):
        return 1 if _PARTIAL.search(said) else 2
    return 0


def components(standard_names: dict[Any, Any]) -> tuple[list[Any], list[Any]]:
    """The names that best stand for u, and for v."""
    found = []
    for words in _WORDS:
        ranks = {name: _rank(name, said, words) for name, said in standard_names.items()}
        found.append([name for name, rank in ranks.items() if rank == max(1, *ranks.values())])
    return found[0], found[1]


def dataset_is_field(data: Any) -> bool:
    """Trajectories often carry velocities too, but then positions have the same dimensions."""
    if str(data.attrs.get("featureType", "")).lower().startswith("traj"):
        return False
    named = {n: v.attrs.get("standard_name") for n, v in data.variables.items() if v.ndim > 1}
    us, vs = components(named)
    if not us + vs:
        return False
    dims = data.variables[(us + vs)[0]].dims
    places = [
        variable
        for name, variable in data.variables.items()
        if meaning(name).role in ("x", "lon") or variable.attrs.get("standard_name") == "longitude"
    ]
    moving = (p for p in places if p.ndim > 1 and set(p.dims) <= set(dims))
    if len(dims) == 2:
        return any(p.ndim == 1 for p in places) and not any(moving) and _has_two_axes(data, dims)
    return not any(re.search("time|obs|traj", " ".join(map(str, p.dims))) for p in moving)


def _has_two_axes(data: Any, dims: tuple[Any, ...]) -> bool:
    along = {
        meaning(name).role: variable.dims[0]
        for name, variable in data.variables.items()
        if variable.ndim == 1
    }
    return any({along.get(x), along.get(y)} == set(dims) for x, y in (("x", "y"), ("lon", "lat")))


def stacked(lists: dict[str, list[Any]]) -> dict[str, Array]:
    """PIVlab keeps a cell for each time level."""
    return {
        name: np.stack(cells, axis=-1)
        for name, cells in lists.items()
        if all(
            isinstance(c, np.ndarray) and c.ndim == 2 and c.shape == cells[0].shape for c in cells
        )
        if cells
    }


def arrays_are_field(arrays: dict[str, Any]) -> bool:
    us, vs = components({name: None for name, array in arrays.items() if array.ndim > 1})
    xs = [a for name, a in arrays.items() if role_of(name) in ("x", "lon") and a.size > 1]
    if not (us and vs) or sum(size > 1 for size in arrays[us[0]].shape) < 2:
        return False
    if not xs or xs[0].size < arrays[us[0]].size:
        return bool(xs) or arrays[us[0]].ndim > 2
    mesh = np.squeeze(np.asarray(xs[0]))
    return mesh.ndim > 2 or (
        mesh.ndim == 2
        and any(line_of(mesh, axis) is not None for axis in range(2))
        and not any(role_of(name) in ("time", "frame") for name in arrays)
    )


def role_of(name: str) -> str | None:
    return meaning(re.split("[./]", name)[-1]).role


def names_a_field(names: list[Any]) -> bool:
    roles = {meaning(name).role for name in names[:100]}
    has_place = {"x", "y"} <= roles or {"lon", "lat"} <= roles
    has_id = bool(roles & {"id", "maybe id"})
    return has_place and not has_id and all(components(dict.fromkeys(names[:100])))


def is_bare_lattice(x: Array, y: Array) -> bool:
    """Ids and frames fill a lattice too, but ids count by ones."""
    if len(x) < 9 or (x[0] == x[1]) == (y[0] == y[1]):
        return False
    steps = [np.diff(np.unique(values)) for values in (x, y)]
    both = np.concatenate(steps)
    is_full = min(map(len, steps)) > 1 and (len(steps[0]) + 1) * (len(steps[1]) + 1) == len(x)
    return bool(is_full and np.ptp(both) < 0.02 * both[0] and both[0] != 1)
