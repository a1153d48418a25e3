"""One layer of a dataset: a depth, and a choice along any other dimension."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError, option, some_of
from etec._base.findings import rules
from etec._io.fields.places import plane_of
from etec._io.formats.netcdf import File, values_of
from etec._io.options import SURFACE, Request

_VERTICAL = re.compile(
    r"dep|lev|lay|^n?[zk]($|[_\dtlcm])|^st?_|sig|bottom_top|height|alt|pres|isobar|hybrid|vert|elev"
)
_PRESSURE = re.compile("h?pa|mb(ar)?|millibars?")


@dataclass(frozen=True)
class Layer:
    index: dict[Any, int]
    number: int = 0  # of the layer in depth, and how many there are
    count: int = 1
    terrain: Any = None  # a dimension whose layers follow the bottom, to interpolate along


def _attrs(data: Any, dim: Any) -> dict[str, str]:
    attrs = data.variables[dim].attrs if dim in data.variables else {}
    return {str(name): str(value).lower() for name, value in attrs.items()}


def _is_vertical(data: Any, dim: Any) -> bool:
    attrs = _attrs(data, dim)
    words = (str(dim).lower(), attrs.get("standard_name", ""))
    is_stated = attrs.get("axis") == "z" or "positive" in attrs
    return bool(
        is_stated
        or _PRESSURE.fullmatch(attrs.get("units", ""))
        or any(map(_VERTICAL.search, words))
    )


def _values(data: Any, dim: Any) -> Array:
    if dim not in data.variables or data.variables[dim].ndim != 1:
        return np.arange(data.sizes[dim])
    values = values_of(data.variables[dim], is_axis=True)
    return values if values.dtype.kind in "fiu" else values.astype(str)


def _listed(values: Array) -> list[str]:
    return [value if isinstance(value, str) else f"{value:g}" for value in values.tolist()]


def _follows_terrain(data: Any, dim: Any) -> bool:
    return dim == "s_rho" or _attrs(data, dim).get("standard_name", "").startswith("ocean_s")


def _surface(data: Any, dim: Any, values: Array) -> int:
    attrs = _attrs(data, dim)
    is_of_air = re.search("atmosphere|pressure|model_level", " ".join(attrs.values()))
    if (is_of_air and attrs.get("positive") != "up") or _PRESSURE.fullmatch(attrs.get("units", "")):
        return int(np.nanargmax(values))
    if dim == "s_rho":
        return int(np.nanargmax(values))
    return int(np.nanargmin(np.abs(values)))


def _selected(data: Any, dim: Any, wanted: Any) -> int:
    values = _values(data, dim)
    try:
        is_text = values.dtype.kind == "U"
        matches = values == str(wanted) if is_text else np.isclose(values, float(wanted), 1e-5, 0)
    except (TypeError, ValueError):
        matches = np.zeros(1, bool)
    if not matches.any():
        raise InputError(f"{dim!r} has no {wanted!r}; it has {some_of(_listed(values), 8)}")
    return int(np.argmax(matches))


def _at_depth(data: Any, dim: Any, request: Request) -> int | None:
    """None if that lies between layers that follow the bottom."""
    values, depth = _values(data, dim), request.depth
    listed = some_of(_listed(values), 8)
    if depth is None or values.dtype.kind == "U":
        raise InputError(
            f"the field has {len(values)} layers along {dim!r} ({listed}); choose one with "
            f"{option('depth', SURFACE)}, or give a "
            + ("depth in metres" if _follows_terrain(data, dim) else "value in its place")
        )
    if isinstance(depth, str) or (depth == 0 and _follows_terrain(data, dim)):
        return _surface(data, dim, values)
    if _follows_terrain(data, dim) and not -1 <= depth < 0:
        return None
    sign = (
        -1 if depth * np.nanmean(values) < 0 and abs(np.sign(values).sum()) > len(values) - 2 else 1
    )
    nearest = int(np.nanargmin(np.abs(values - sign * depth)))
    if not abs(values[nearest] - sign * depth) <= np.abs(np.diff(values)).max():
        raise InputError(f"no layer is near depth={depth:g}; {dim!r} has {listed}")
    return nearest


def layer_of(data: Any, dims: list[Any], request: Request) -> Layer:
    """`dims` are those of a velocity that are neither the plane's nor time's."""
    index, select = dict.fromkeys(dims, 0), request.select or {}
    for dim in select.keys() & set(dims):
        index[dim] = _selected(data, dim, select[dim])
        request.note(f"Took {dim} = {select[dim]}.")
    left = [dim for dim in dims if data.sizes[dim] > 1 and dim not in select]
    deep = next((dim for dim in left if _is_vertical(data, dim)), None)
    if deep is None and len(left) == 1 and request.depth not in (None, SURFACE):
        deep = left[0]  # the caller knows better than its name
    if others := [dim for dim in left if dim != deep]:
        first, listed = others[0], _listed(_values(data, others[0]))
        raise InputError(
            f"the velocities also run along {first!r} ({some_of(listed, 8)}); choose one with "
            f"select={{{first!r}: {listed[0]}}} (--select {first}={listed[0]}), or if it is time, "
            f"say so with {option('time', str(first))}"
        )
    if deep is None:
        if request.depth is not None:
            request.note("The field has one layer, so the depth asked for was not needed.")
        chosen = next((dim for dim in dims if dim in select and _is_vertical(data, dim)), None)
        return Layer(index) if chosen is None else Layer(index, index[chosen], data.sizes[chosen])
    if (number := _at_depth(data, deep, request)) is None:
        request.note(
            f"Interpolated the layers to {request.depth:g} m, and took no vertical motion."
        )
        return Layer({dim: k for dim, k in index.items() if dim != deep}, terrain=deep)
    value = _listed(_values(data, deep))[number]
    if request.depth == SURFACE and _follows_terrain(data, deep) and -1 <= float(value) < -0.5:
        request.add(rules.not_the_surface())
    # u and v may call it depthu and depthv
    name = re.sub("(?<=depth)[uv]$", "", str(deep))
    request.note(f"Took the layer at {name} = {value}, and no vertical motion.")
    return Layer({**index, deep: number}, number, data.sizes[deep])


@dataclass(frozen=True)
class Terrain:
    """The s-coordinate of ROMS and CROCO, with the sea at rest: CF's appendix D."""

    bottom: Array  # at the cells' centres
    s: Array
    stretching: Array
    critical: float
    transform: int

    @classmethod
    def of(cls, files: list[File], dim: Any) -> Terrain:
        def value(*names: str, default: Any = None) -> Any:
            for file, name in ((file, name) for name in names for file in files):
                if name in file.variables:
                    variable = file.variables[name]
                    with file.reading():
                        is_mesh = variable.ndim == 2
                        return values_of(
                            variable.transpose(*plane_of(variable.dims)) if is_mesh else variable,
                            True,
                        )
                if name in file.data.attrs:
                    return np.asarray(file.data.attrs[name], float)
            if default is None:
                raise InputError(
                    f"its layers follow the bottom, and without {names[0]!r} etec cannot tell "
                    f"their depths; give the grid's file with {option('grid', 'FILE')}, take "
                    f"depth='surface', or choose a layer with {option('select', f'{dim}=VALUE')}"
                )
            return default

        stretching, attrs = value("Cs_r", "Cs_rho"), _attrs(files[0].data, dim)
        is_new = attrs.get("standard_name", "").endswith("g2")
        is_new = is_new or files[0].data.attrs.get("VertCoordType") == "NEW"
        s = (np.arange(len(stretching)) + 0.5) / len(stretching) - 1
        stated = _values(files[0].data, dim)
        s = stated if (stated < 0).all() and len(stated) == len(s) else s
        if len(s) != len(stated):
            raise InputError(f"it has {len(stated)} layers, but depths for {len(s)}")
        transform = int(np.ravel(value("Vtransform", default=1 + is_new))[0])
        return cls(value("h"), s, stretching, float(np.ravel(value("hc"))[0]), transform)

    def weights(self, bottom: Array, depth: float) -> Array:
        """Of each layer at each node; NaN where the sea is shallower."""
        s, curve, critical = self.s[:, None, None], self.stretching[:, None, None], self.critical
        z = critical * s + (bottom - critical) * curve
        if self.transform == 2:
            z = bottom * (critical * s + bottom * curve) / (critical + bottom)
        below = np.clip((z < -depth).sum(axis=0, keepdims=True) - 1, 0, len(z) - 2)
        low, high = (np.take_along_axis(z, below + k, axis=0) for k in (0, 1))
        place = below + np.clip((-depth - low) / (high - low), 0, 1)
        weights = np.maximum(1 - np.abs(np.arange(len(z))[:, None, None] - place), 0)
        return np.where(bottom >= depth, weights, np.nan)
