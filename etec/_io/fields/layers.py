"""One layer of a dataset: a depth, and a choice along any other dimension."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError, option, some_of
from etec._base.findings import rules
from etec._base.options.shell import quoted
from etec._io.formats.netcdf import File, stated_units, values_of
from etec._io.options import SURFACE, Request
from etec._io.parsing.lengths import METRES, known_length, multiple_of

_VERTICAL = re.compile(
    r"dep|lev|lay|^n?[zk]($|[_\dtlcmuwhf])|^st?_|sig|bottom_top|height|alt|pres|isobar|hybrid|vert|elev"
    "|num_v_nodes"
)
_THICKNESS = re.compile("^(d|del|e3)_?[rztuvw]|thick|size|spacing|interface")
_HECTOPASCALS = {"pa": 0.01, "hpa": 1, "mb": 1, "mbar": 1, "millibar": 1, "millibars": 1}


@dataclass(frozen=True)
class Layer:
    index: dict[Any, int]
    number: int = 0  # of the layer in depth, and how many there are
    count: int = 1
    terrain: Vertical | None = None  # of layers that follow the bottom, to interpolate along


@dataclass(frozen=True)
class Vertical:
    """The coordinate that places the layers along a dimension."""

    dim: Any
    name: Any
    attrs: dict[str, str]
    values: Array  # in `unit`
    unit: str | None  # "m" or "hPa"
    labels: Array  # the dimension's own values, or else its indices

    @property
    def follows_terrain(self) -> bool:
        return self.dim == "s_rho" or _follows_terrain(self.attrs)

    @property
    def surface(self) -> int:
        said, is_up = " ".join(self.attrs.values()), self.attrs.get("positive") == "up"
        is_of_air = re.search("atmosphere|pressure|model_level", said) and not is_up
        rises = self.follows_terrain and self.attrs.get("positive") != "down"
        is_last = self.unit == "hPa" or rises or is_of_air
        return int(np.nanargmax(self.values) if is_last else np.nanargmin(np.abs(self.values)))

    def nearest(self, depth: float) -> int | None:
        """None if that is further beyond the layers than they are apart there."""
        values = self.values
        is_one_sided = abs(np.sign(values).sum()) > len(values) - 2
        depth *= -1 if depth * np.nanmean(values) < 0 and is_one_sided else 1
        low, second, *_ = ordered = np.sort(values[np.isfinite(values)])
        low, high = 2 * low - second, 2 * ordered[-1] - ordered[-2]
        low, high = (min(low, 0), max(high, 0)) if self.unit == "m" else (low, high)
        if not low <= depth <= high or (self.are_indices and depth not in values):
            return None
        return int(np.nanargmin(np.abs(values - depth)))

    @property
    def are_indices(self) -> bool:
        return self.unit is None and bool((np.abs(np.diff(self.values)) == 1).all())


def _attrs(variable: Any) -> dict[str, str]:
    attrs = {**getattr(variable, "encoding", {}), **getattr(variable, "attrs", {})}
    kept = ("standard_name", "long_name", "positive", "axis", "units")
    return {n: str(v).lower() if n in kept else str(v) for n, v in attrs.items() if n != "source"}


def _follows_terrain(attrs: dict[str, str]) -> bool:
    return attrs.get("standard_name", "").startswith(("ocean_s", "ocean_level"))


def _scale(variable: Any) -> tuple[float, str | None]:
    factor, unit = multiple_of(stated_units(variable))
    if (length := known_length(unit)) in METRES:
        return factor * METRES[str(length)], "m"
    pressure = _HECTOPASCALS.get(str(unit).lower())
    return (1, None) if pressure is None else (pressure, "hPa")


def is_vertical(name: Any, variable: Any) -> bool:
    attrs = _attrs(variable)
    words = (str(name).lower(), attrs.get("standard_name", ""))
    is_stated = attrs.get("axis") == "z" or "positive" in attrs
    return is_stated or attrs.get("units") in _HECTOPASCALS or any(map(_VERTICAL.search, words))


def _labels(data: Any, dim: Any) -> Array:
    if dim not in data.variables or data.variables[dim].ndim != 1:
        return np.arange(data.sizes[dim])
    values = values_of(data.variables[dim], is_axis=True)
    return values if values.dtype.kind in "fiu" else values.astype(str)


def _listed(values: Array) -> list[str]:
    return [value if isinstance(value, str) else f"{value:g}" for value in values.tolist()]


def vertical_of(files: list[File], dim: Any) -> Vertical:
    """The dimension's own, unless that only counts, and another gives lengths or follows the
    bottom. The first of the files has the velocities."""
    labels, own = _labels(files[0].data, dim), files[0].variables.get(dim)
    plain = Vertical(dim, dim, _attrs(own), labels, None, labels)
    found = [(files[0], dim)] * (own is not None)
    if labels.dtype.kind != "U" and plain.are_indices and dim != "s_rho":
        found += [(f, name) for f in files for name, v in f.variables.items() if dim in v.dims]
    for file, name in found:
        variable = file.variables[name]
        attrs, (factor, unit) = _attrs(variable), _scale(variable)
        said = f"{name} {attrs.get('standard_name')} {attrs.get('long_name')}".lower()
        is_depth = variable.ndim == 1 and is_vertical(name, variable)
        is_depth = bool(unit) and (name == dim or (is_depth and not _THICKNESS.search(said)))
        if (is_depth or _follows_terrain(attrs)) and variable.sizes.get(dim) == len(labels):
            with file.reading():
                values = values_of(variable.transpose(dim, ...), is_axis=True)
            values = np.nanmean(values.reshape(len(values), -1), axis=1) * factor
            unit = None if _follows_terrain(attrs) else unit
            return Vertical(dim, name, attrs, values, unit, labels)
    return plain


def _matching(values: Array, wanted: Any) -> int | None:
    try:
        is_text = values.dtype.kind == "U"
        matches = values == str(wanted) if is_text else np.isclose(values, float(wanted), 1e-5, 0)
    except (TypeError, ValueError):
        return None
    return int(np.argmax(matches)) if matches.any() else None


def _at_depth(vertical: Vertical, is_labelled: bool, request: Request) -> int | None:
    """None if that lies between layers that follow the bottom."""
    values, depth, unit = vertical.values, request.depth, vertical.unit
    listed = some_of(_listed(values), 8)
    if depth is None or values.dtype.kind == "U":
        way = "value in its place" if unit is None else f"value in {unit}"
        raise InputError(
            f"the field has {len(values)} layers along {vertical.dim!r} ({listed}); choose one "
            f"with {option('depth', SURFACE)}, or give a "
            + ("depth in metres" if vertical.follows_terrain else way)
            + ". If it has a w too, etec.lyapunov (etec lyapunov) takes all the layers"
        )
    if isinstance(depth, str) or (depth == 0 and vertical.follows_terrain):
        return vertical.surface
    if vertical.follows_terrain and not -1 <= depth < 0:
        return None
    nearest = vertical.nearest(depth)
    exact = _matching(vertical.labels, depth) if is_labelled and unit else None
    if exact is not None and nearest not in (None, exact):
        known = {"name": str(vertical.dim), "taken": abs(values[exact]), "unit": unit}
        request.add(rules.depth_not_converted(depth=depth, other=vertical.labels[nearest], **known))
    if exact is None and nearest is None:
        advice = ", which only number the layers. If their depths are in another file, give it "
        advice += f"with {option('grid', 'FILE')}"
        raise InputError(
            f"no layer is near depth={depth:g}; {vertical.name!r} has {listed}"
            + (advice if vertical.are_indices else f" {unit}" if unit else "")
        )
    return nearest if exact is None else exact


def layer_of(files: list[File], dims: list[Any], request: Request) -> Layer:
    """`dims` are those of a velocity in the first file that are neither the plane's nor time's."""
    data, index, select = files[0].data, dict.fromkeys(dims, 0), request.select or {}
    for dim in select.keys() & set(dims):
        if (number := _matching(labels := _labels(data, dim), select[dim])) is None:
            raise InputError(
                f"{dim!r} has no {select[dim]!r}; it has {some_of(_listed(labels), 8)}"
            )
        index[dim] = number
        request.note(f"Took {dim} = {select[dim]}.")
    upright = [dim for dim in dims if is_vertical(dim, data.variables.get(dim))]
    left = [dim for dim in dims if data.sizes[dim] > 1 and dim not in select]
    deep = next((dim for dim in left if dim in upright), None)
    if deep is None and len(left) == 1 and request.depth not in (None, SURFACE):
        deep = left[0]  # the caller knows better than its name
    if others := [dim for dim in left if dim != deep]:
        first, listed = others[0], _listed(_labels(data, others[0]))
        choice = quoted(f"{first}={listed[0]}")
        raise InputError(
            f"the velocities also run along {first!r} ({some_of(listed, 8)}); choose one with "
            f"select={{{first!r}: {listed[0]}}} (--select {choice}), or if it is time, "
            f"say so with {option('time', str(first))}"
        )
    if deep is None:
        if request.depth is not None:
            request.note("The velocity that was taken has one layer, whatever the depth.")
        chosen = next((dim for dim in upright if dim in select), None)
        return Layer(index) if chosen is None else Layer(index, index[chosen], data.sizes[chosen])
    vertical = vertical_of(files, deep)
    is_labelled = deep in data.variables or vertical.name != deep
    if (number := _at_depth(vertical, is_labelled, request)) is None:
        request.note(
            f"Interpolated the layers to {request.depth:g} m, and took no vertical motion."
        )
        return Layer({dim: k for dim, k in index.items() if dim != deep}, terrain=vertical)
    value = vertical.values[number]
    if request.depth == SURFACE and vertical.follows_terrain and -1 <= value < -0.5:
        request.add(rules.not_the_surface())
    # u and v may call it depthu and depthv
    name, unit = re.sub("(?<=depth)[uv]$", "", str(vertical.name)), vertical.unit
    request.note(
        f"Took the layer at {name} = {value:g}{f' {unit}' if unit else ''}, and no vertical motion."
    )
    return Layer({**index, deep: number}, number, data.sizes[deep])
