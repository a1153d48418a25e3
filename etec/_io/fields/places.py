"""Where a dataset's nodes lie: along two lines, or on a mesh."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from functools import cached_property
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError, option
from etec._io.field_signs import line_of
from etec._io.fields.geometry import cross, in_space, tangents
from etec._io.formats.netcdf import (
    LENGTHS,
    File,
    coordinates_of,
    is_longitude,
    stated_units,
    units_of,
)
from etec._io.options import Request
from etec._io.parsing.lengths import METRES, known_length, multiple_of, spelled_alike
from etec._io.parsing.names import meaning

STANDARD_NAMES = {
    "x": ("longitude", "projection_x_coordinate", "grid_longitude"),
    "y": ("latitude", "projection_y_coordinate", "grid_latitude"),
}
ROLES = {"x": ("x", "lon"), "y": ("y", "lat")}
DEGREES = {"x": r"degrees?_?e(ast)?", "y": r"degrees?_?n(orth)?"}
_ANGLES = {
    "x": "(nav_|geo|[xutvr])?long?(_.*|[uvtq])?|glam[tuvf]",
    "y": "(nav_|geo|[xutvr])?lat(_.*|[uvtq])?|gphi[tuvf]",
}
_LENGTH = "{}_?(rho|psi|[uvtcgfhq]|p1)(_ocean)?"
_POINTS = {
    "u": "(_|glam|lon|^x)u$|^ulon",
    "v": "(_|glam|lon|^x)v$|^vlon",
    "corner": "psi$|(_|glam)f$|^xg$|^xcor$",
    "centre": "rho$|(_|glam)t$|^x[cz]$|^xlong$|^tlon",
    "other": "vert|bnd|bounds",
}
UNJOINED = (
    "its grid is unstructured, and nothing says how its points are joined. If the mesh has a file "
    f"of its own, give it with {option('grid', 'FILE')}; if not, interpolate it to a grid, as with "
    "`cdo remapdis`, or advect particles through it with Parcels and read those"
)
_ACROSS = "xi|ni|[xi](_|$|p1|[cg]$)|west_east|n?lon"
_UP = "eta|nj|[yj](_|$|p1|[cg]$)|south_north|n?lat"


@dataclass(frozen=True)
class Places:
    file: File
    names: tuple[Any, Any]
    dims: tuple[Any, ...]  # along y and along x, or along a mesh's nodes
    x: Array
    y: Array
    lonlat: bool
    unit: str | None

    @cached_property
    def points(self) -> Array:
        x, y = (self.x, self.y) if self.x.ndim > 1 else np.meshgrid(self.x, self.y)
        return in_space(x, y, self.lonlat)

    def are_counts(self, request: Request) -> bool:
        """Whether they only number the nodes."""
        is_bare = self.unit in (None, "1") and not self.lonlat and request.x is None
        return is_bare and all(counts(line, bool(request.length_unit)) for line in (self.x, self.y))

    def transposed(self) -> Places:
        return replace(self, dims=self.dims[::-1], x=self.x.T, y=self.y.T)


def counts(values: Array, by_ones: bool = True) -> bool:
    if values.ndim != 1 or not (steps := np.abs(np.diff(values))).size:
        return values.ndim == 1
    return bool((steps == (1 if by_ones else np.rint(steps[0]))).all())


def could_be(name: Any, variable: Any, axis: str, request: Request) -> bool:
    if (wanted := getattr(request, axis)) is not None:
        return bool(name == wanted)
    standard, word = str(variable.attrs.get("standard_name")), str(name).lower()
    return (
        "index" not in standard
        and variable.dtype.kind in "fiu"
        and (
            standard in STANDARD_NAMES[axis]
            or meaning(word.removeprefix("nav_")).role in ROLES[axis]
            or str(variable.attrs.get("axis")).lower() == axis
            or re.fullmatch(DEGREES[axis], units_of(variable)) is not None
            or re.fullmatch(f"{_ANGLES[axis]}|{_LENGTH.format(axis)}", word) is not None
        )
    )


def _in_degrees(name: Any, variable: Any) -> bool:
    is_named = re.fullmatch("|".join(_ANGLES.values()), str(name).lower()) is not None
    is_named = is_named or meaning(name).role == "lat"
    return is_longitude(name, variable) or (is_named and units_of(variable) not in LENGTHS)


def placed(file: File, names: Any, dims: Any, x: Array, y: Array, request: Request) -> Places:
    across, up = (file.variables[name] for name in names)
    lonlat = _in_degrees(names[0], across) and bool(units_of(across) or not (abs(x) > 720).any())
    lonlat = lonlat if request.lonlat is None else request.lonlat
    units = [spelled_alike(stated_units(variable)) for variable in (across, up)]
    if units[0] != units[1] and not lonlat:
        stated = f"{names[0]} in {units[0] or ''!r}, {names[1]} in {units[1] or ''!r}"
        raise InputError(f"the two directions have different units: {stated}")
    return Places(file, tuple(names), tuple(dims), x, y, lonlat, units[0])


def _line(file: File, dims: Any, axis: str, request: Request) -> tuple[Any, Any, Array] | None:
    """The coordinate's name, its dimension, and its nodes."""
    found = []
    for name, variable in file.variables.items():
        fits = variable.ndim in (1, 2) and set(variable.dims) <= set(dims)
        if fits and could_be(name, variable, axis, request):
            in_degrees = _in_degrees(name, variable)
            values = coordinates_of(variable, in_degrees, is_axis=True)
            is_count = units_of(variable) in ("", "1") and counts(values)
            rank = (not is_count, in_degrees == (request.lonlat is not False))
            for k, dim in enumerate(variable.dims):
                if (line := values if values.ndim == 1 else line_of(values, k)) is not None:
                    found.append((rank, (name, dim, line)))
    return max(found, key=lambda entry: entry[0])[1] if found else None


def lines_of(dims: Any, files: list[File], request: Request) -> Places | None:
    """From the first of the files that has a line of x and of y along these dimensions."""
    for file in files:
        with file.reading():
            x, y = (_line(file, dims, axis, request) for axis in "xy")
        if x and y:
            if x[1] == y[1]:
                raise InputError(UNJOINED)
            return placed(file, (x[0], y[0]), (y[1], x[1]), x[2], y[2], request)
    return None


def named_plane(dims: Any) -> tuple[Any, Any] | None:
    up, across = ([d for d in dims if re.match(way, str(d).lower())] for way in (_UP, _ACROSS))
    return (up[0], across[0]) if len(up) == len(across) == 1 else None


def plane_of(dims: Any) -> tuple[Any, Any]:
    """The dimensions along y and x: by their names, or else the last two but time."""
    first, last = ([dim for dim in dims if not is_named_time(dim)] or dims)[-2:]
    is_across = [re.match(_ACROSS, str(dim).lower()) is not None for dim in (first, last)]
    return named_plane(dims) or ((last, first) if is_across == [True, False] else (first, last))


def is_named_time(dim: Any) -> bool:
    return re.search("time|frame|^t$|^month$", str(dim).lower()) is not None


def point_of(name: Any) -> str | None:
    """Which point of a cell this coordinate is for, by the names that models use."""
    word = str(name).lower()
    return next((at for at, known in _POINTS.items() if re.search(known, word)), None)


def meshes_of(files: list[File], request: Request) -> list[Places]:
    """Every pair of x and y that spans a surface; those in degrees first, unless told otherwise."""
    found = []
    for file in files:
        xs, ys = (
            {
                name: variable
                for name, variable in file.variables.items()
                if sum(not is_named_time(dim) for dim in variable.dims) == 2
                if could_be(name, variable, axis, request) and point_of(name) != "other"
            }
            for axis in "xy"
        )
        for name, across in xs.items():
            kind = across.dims, _in_degrees(name, across)
            twins = [n for n, v in ys.items() if (v.dims, _in_degrees(n, v)) == kind and n != name]
            if twins:
                twin = max(twins, key=lambda n: SequenceMatcher(None, str(n), str(name)).ratio())
                found += _mesh(file, (name, twin), request)
    return sorted(found, key=lambda mesh: mesh.lonlat == (request.lonlat is False))


def _mesh(file: File, names: tuple[Any, Any], request: Request) -> list[Places]:
    dims = plane_of(file.variables[names[0]].dims)
    with file.reading():
        variables = (file.variables[name] for name in names)
        firsts = (
            v.isel({d: 0 for d in v.dims if d not in dims}).transpose(*dims) for v in variables
        )
        x, y = (coordinates_of(variable, True, is_axis=True) for variable in firsts)
    blank = ~(np.abs(x) + np.abs(y) < 1e19)
    for fill in (0, -1, -999, -1000):  # as NEMO and Delft3D leave where there is only land
        same = (x == y) & (np.rint(x) == fill if fill < -1 else x == fill)
        blank |= same & (np.count_nonzero(same) > 1)
    x, y = np.where(blank, np.nan, x), np.where(blank, np.nan, y)
    mesh = placed(file, names, dims, x, y, request)
    if min(x.shape) < 2 or not (np.abs(cross(*tangents(mesh.points))) > 0).mean() > 0.1:
        return []
    return [mesh]


def _standard_name(lines: Places) -> Any:
    return lines.file.variables[lines.names[0]].attrs.get("standard_name")


def is_projected(lines: Places) -> bool:
    return not lines.lonlat and _standard_name(lines) == "projection_x_coordinate"


def is_rotated(lines: Places) -> bool:
    """Whether they are degrees about another pole."""
    is_stated = _standard_name(lines) in STANDARD_NAMES["x"][1:]
    return lines.lonlat and (is_stated or lines.names[0] in ("rlon", "srlon"))


def on_the_globe(mesh: Places, variable: Any) -> Places | None:
    """Longitude and latitude of projected or rotated nodes, from the variable's grid mapping."""
    name = {**variable.encoding, **variable.attrs}.get("grid_mapping")
    if name not in mesh.file.variables:
        return None
    import pyproj

    attrs = dict(mesh.file.variables[name].attrs)
    try:
        text = attrs.get("proj4") or attrs.get("proj4_string")
        crs = pyproj.CRS.from_cf(attrs) if "grid_mapping_name" in attrs else pyproj.CRS(text)
        to_degrees = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except (pyproj.exceptions.ProjError, KeyError, TypeError, ValueError):
        return None
    if crs.is_geographic and not crs.is_derived:
        return None
    factor, unit = multiple_of(mesh.unit)
    scale = factor * METRES.get(known_length(unit) or "", 1)
    lon, lat = to_degrees.transform(mesh.x * scale, mesh.y * scale)
    return replace(mesh, x=lon, y=lat, lonlat=True, unit=None)
