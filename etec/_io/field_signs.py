"""Tells a velocity field from tracks, by what a file holds."""

from __future__ import annotations

import re
from itertools import combinations
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._io.models import is_of_a_model
from etec._io.parsing.names import meaning, plain

DAVIS = re.compile(r'#DaVis.*?"position" "(.*?)".*"velocity" "(.*?)"')
INSIGHT = re.compile(r'VARIABLES ?= ?((?:"[^"]{0,99}"[, ]*)+)')
_SHORT = (
    "{u}|{u}o|{u}gos|{u}vel|{u}_?comp(onent)?|{u}_?curr?(ent)?|water_{u}|{u}wnd|{u}10m?|{u}a|{u}s|"
    "{u}total|{u}_?surf(ace)?|surf_{u}|[uv]_?{x}|vel(ocity)?_?({x}|{u})|{x}_?vel(ocity)?|{nemo}|"
    "{u}_(filtered|original|smoothed|{ward})|air_{u}|{u}_?grd|{u}-vel"
)
_LONG = r"(.*_)?({ward}|{x})_(.*_)?(velocity|wind|current)(_.*)?"
_WORDS = (
    {"u": "u", "x": "x", "ward": "eastward", "nemo": "vozocrtx|uko"},
    {"u": "v", "x": "y", "ward": "northward", "nemo": "vomecrty|vke"},
)
# Parts of a current and other versions of it, which count only where there is nothing better.
_LESSER = (
    re.compile("smoothed|^[uv]_(east|north)ward"),
    re.compile(
        "assuming|anomal|barotropic|baroclinic|stokes|ice|tid(e|al)|ekman|err|original|stress|"
        "tendency|gust|flux"
    ),
)
_SWAPS = {"u": "v", "U": "V", "x": "y", "X": "Y", "east": "north", "East": "North"}
_SWAPS |= {"zonal": "meridional", "Zonal": "Meridional"}
_NO_VELOCITY = re.compile(r"mask|lon|lat|^d?[xy]_|tau|stress|err|std|flag|area|^(e\d|p[mn]|h)_?u")
_HEIGHTS = (
    "adt|zos|ssh|sossheig|surf_el|sea_surface_height(_above_(geoid|reference_ellipsoid))?",
    "sla|ssha|sea_surface_height_above_(mean_)?sea_level",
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
    if " " in str(standard).strip() and re.search("flag|error|number_of|detection", str(standard)):
        return 0  # CF's modifiers
    is_long = any(re.fullmatch(_LONG.format(**words), text) for text in said.split())
    if is_long or re.fullmatch(_SHORT.format(**words), bare.replace(" ", "_")):
        return 1 if _LESSER[1].search(said) else 2 if _LESSER[0].search(said) else 3
    return 0


def twin_of(name: Any, names: list[Any]) -> Any:
    """The name that says v, y or north in one or two places where this says u, x or east."""
    parts = re.split(f"({'|'.join(_SWAPS)})", str(name)[:200])
    known, places = {str(other): other for other in names}, range(1, min(len(parts), 20), 2)
    swapped = (
        "".join(_SWAPS[part] if k in chosen else part for k, part in enumerate(parts))
        for count in (1, 2)
        for chosen in combinations(places, count)
    )
    return next((known[other] for other in swapped if other in known), None)


def components(standard_names: dict[Any, Any], guess: bool = True) -> tuple[list[Any], list[Any]]:
    """The names that best stand for u, and for v; or else, to `guess`, any like UT and VT."""
    found = []
    for words in _WORDS:
        ranks = {name: _rank(name, said, words) for name, said in standard_names.items()}
        found.append([name for name, rank in ranks.items() if rank == max(1, *ranks.values())])
    if any(found) or not guess:
        return found[0], found[1]
    names = [name for name in standard_names if not _NO_VELOCITY.search(str(name).lower())]
    us = [
        n for n in names if re.search(r"(?i)(?<![a-z\d])u|^vel\w*_x$", str(n)) and twin_of(n, names)
    ]
    return us, [twin_of(name, names) for name in us]


def sea_level(standard_names: dict[Any, Any]) -> Any:
    """The name of the sea's height, or failing that of its anomaly."""
    for pattern in _HEIGHTS:
        for name, standard in standard_names.items():
            if any(re.fullmatch(pattern, str(word).lower()) for word in (name, standard)):
                return name
    return None


def standard_names_of(data: Any) -> dict[Any, Any]:
    least = 1 if is_of_a_model(data) else 2  # a steady field on an unstructured mesh has one
    return {n: v.attrs.get("standard_name") for n, v in data.variables.items() if v.ndim >= least}


def has_position_vectors(data: Any) -> bool:
    return {"time", "space"} <= set(getattr(data.variables.get("position"), "dims", ()))


def dataset_is_field(data: Any) -> bool:
    """Trajectories often carry velocities too, but then positions have the same dimensions."""
    kind = str(data.attrs.get("featureType", "")).lower()
    if kind.startswith("traj") or has_position_vectors(data):
        return False
    if is_of_a_model(data):
        return True
    named = standard_names_of(data)
    us, vs = components(named)
    if not us + vs:
        height = sea_level(named)
        return height is not None and _has_two_axes(data, data.variables[height].dims)
    dims = data.variables[(us + vs)[0]].dims
    places = [
        variable
        for name, variable in data.variables.items()
        if meaning(name).role in ("x", "lon") or variable.attrs.get("standard_name") == "longitude"
    ]
    if any(p.ndim == 1 and p.dims[0] in dims and "bounds" in p.attrs for p in places):
        return True  # only cells have those
    moving = [p for p in places if p.ndim == 2 and set(p.dims) <= set(dims)]
    if len(dims) > 2:
        return not any(re.search("time|obs|traj", " ".join(map(str, p.dims))) for p in moving)
    has_times = any(
        set(variable.dims) & set(dims)
        for name, variable in data.variables.items()
        if re.search("time|date|frame|^t$", str(name).lower())
        or "since" in str(variable.attrs.get("units"))
        or variable.attrs.get("axis") == "T"
        or variable.dtype.kind == "M"
    )
    return not has_times or (not moving and _has_two_axes(data, dims))


def _has_two_axes(data: Any, dims: tuple[Any, ...]) -> bool:
    along = {
        meaning(name).role: variable.dims[0]
        for name, variable in data.variables.items()
        if variable.ndim == 1
    }
    pairs = ({along.get(x), along.get(y)} for x, y in (("x", "y"), ("lon", "lat")))
    return any(len(pair) == 2 and pair <= set(dims) for pair in pairs)


def stacked(lists: dict[str, list[Any]]) -> dict[str, Array]:
    """PIVlab keeps a cell for each time level, and leaves it empty for a step that was not run."""
    found = {}
    for name, cells in lists.items():
        filled = [cell for cell in cells if cell is not None and np.size(cell)]
        if filled and all(isinstance(c, np.ndarray) and c.shape == filled[0].shape for c in filled):
            blank = np.full(filled[0].shape, np.nan)
            if blank.ndim == 2:
                levels = [cell if cell is not None and cell.size else blank for cell in cells]
                while levels[-1] is blank:
                    levels.pop()
                found[name] = np.stack(levels, axis=-1)
    return found


def arrays_are_field(arrays: dict[str, Any]) -> bool:
    us, vs = components({name: None for name, a in arrays.items() if a.ndim > 1 and a.size})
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
    return has_place and not has_id and all(components(dict.fromkeys(names[:100]), guess=False))


def vendors_columns(preamble: str, width: int) -> list[Any] | None:
    """The names that a header of DaVis, or one in Tecplot's style like Insight's, gives."""
    if found := DAVIS.search(preamble):
        places = [f"{axis} [{found[1]}]" for axis in "xyz"[: 2 + ("3D" in preamble and width > 5)]]
        return [*places, f"u [{found[2]}]", f"v [{found[2]}]"]
    listed = re.findall(r'"(.*?)"', found[1]) if (found := INSIGHT.search(preamble)) else []
    names = [re.sub(r"^(\w) ([^\[(].*)", r"\1 [\2]", name) for name in listed]
    return names if names_a_field(names) else None


def is_bare_lattice(x: Array, y: Array) -> bool:
    """Ids and frames fill a lattice too, but ids count by ones."""
    if len(x) < 9 or (x[0] == x[1]) == (y[0] == y[1]):
        return False
    steps = [np.diff(np.unique(values)) for values in (x, y)]
    both = np.concatenate(steps)
    is_full = min(map(len, steps)) > 1 and (len(steps[0]) + 1) * (len(steps[1]) + 1) == len(x)
    return bool(is_full and np.ptp(both) < 0.02 * both[0] and both[0] != 1)
