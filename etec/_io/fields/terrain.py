"""A velocity at one depth, from layers that follow the bottom: CF's appendix D."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NoReturn

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError, option
from etec._io.fields.component import Series
from etec._io.fields.gridded import Levels
from etec._io.fields.grids import Layout
from etec._io.fields.layers import Vertical
from etec._io.fields.unstructured import Unstructured
from etec._io.formats.netcdf import File, values_of
from etec._io.options import Request

AtLevel = Callable[[int], Array]


class Terrain:
    """How deep the layers lie under the surface, at the points of one component."""

    def __init__(
        self, series: Series, layout: Layout | Unstructured, point: str, files: list[File]
    ) -> None:
        assert series.layer.terrain is not None
        self._series, self._layout, self._point, self._files = series, layout, point, files
        self._vertical: Vertical = series.layer.terrain
        self.is_steady = True

    def _lacking(self, name: str) -> NoReturn:
        raise InputError(
            f"its layers follow the bottom, and without {name!r} etec cannot tell their depths; "
            f"give the file that has it with {option('grid', 'FILE')}, take depth='surface', or "
            f"choose a layer with {option('select', f'{self._vertical.dim}=VALUE')}"
        )

    def _constant(self, *names: str) -> Array | None:
        for file, name in ((file, name) for name in names for file in self._files):
            if name in file.variables:
                with file.reading():
                    return np.ravel(values_of(file.variables[name], True))
            if name in file.data.attrs:
                return np.ravel(np.asarray(file.data.attrs[name], float))
        return None

    def _needed(self, *names: str) -> Array:
        return self._lacking(names[0]) if (found := self._constant(*names)) is None else found

    def _term(self, name: str) -> AtLevel:
        """A variable that varies over the grid, and perhaps with the layer and in time."""
        variable = next((f.variables[name] for f in self._files if name in f.variables), None)
        if variable is None:
            self._lacking(name)
        layered = tuple(dim for dim in variable.dims if dim == self._vertical.dim)
        rest = [dim for dim in variable.dims if dim not in layered]
        plane = self._layout.plane_of(rest) if rest else ()
        self.is_steady &= len(rest) == len(plane)
        if (read := self._series.alongside(name, (*layered, *plane), self._files)) is None:
            raise InputError(f"{name!r}, which places its layers, lacks some of the times")
        if not plane:
            return lambda k: read(k).reshape(-1, *[1] * len(self._series.component.plane))
        return lambda k: self._layout.from_centres(read(k), plane, self._point)

    def _given(self, name: str) -> Callable[[int], tuple[Array, Array]]:
        heights = self._term(name)

        def depths(k: int) -> tuple[Array, Array]:
            below = np.fmax.reduce(z := heights(k), axis=0) - z
            return below, np.fmax.reduce(below, axis=0)

        return depths

    def _sigma(self) -> Callable[[int], tuple[Array, Array]]:
        terms = dict(re.findall(r"(\w+): *(\S+)", self._vertical.attrs.get("formula_terms", "")))
        if not (np.abs(self._vertical.values + 0.5) <= 0.5).all():
            self._lacking("a sigma between -1 and 0")
        sigma, bottom = self._term(self._vertical.name), self._term(terms.get("depth", "h"))
        return lambda k: (-sigma(k) * (floor := bottom(k)), floor)

    def _transform(self, critical: float, bottom: Array, request: Request) -> int:
        attrs, standard = self._files[0].data.attrs, self._vertical.attrs.get("standard_name", "")
        if (stated := self._constant("Vtransform")) is not None:
            return int(stated[0])
        if standard.endswith(("g1", "g2")) or "VertCoordType" in attrs:
            return 1 + (standard.endswith("g2") or attrs.get("VertCoordType") == "NEW")
        # UCLA's ROMS has only the second, and writes no Tcline. The first needs hc under h.
        is_new = ("Cs_r" in attrs and "Tcline" not in attrs) or critical > np.nanmax(bottom)
        request.note(f"The file has no Vtransform, which was taken as {1 + is_new}.")
        return 1 + bool(is_new)

    def _stretched(self, request: Request) -> Callable[[int], tuple[Array, Array]]:
        """The s-coordinate of the ROMS family, with the sea at rest."""
        curve, stated = self._needed("Cs_r", "Cs_rho"), self._vertical.values
        if len(curve) != len(stated):
            raise InputError(f"it has {len(stated)} layers, but depths for {len(curve)}")
        s = stated if (stated < 0).all() else (np.arange(len(curve)) + 0.5) / len(curve) - 1
        s, curve, bottom = s[:, None, None], curve[:, None, None], self._term("h")(0)
        critical, self.is_steady = float(self._needed("hc")[0]), True
        z = critical * s + (bottom - critical) * curve
        if self._transform(critical, bottom, request) == 2:
            z = bottom * (critical * s + bottom * curve) / (critical + bottom)
        return lambda k: (-z, bottom)

    def depths(self, request: Request) -> Callable[[int], tuple[Array, Array]]:
        """Of the layers and of the bottom, at each level."""
        standard = self._vertical.attrs.get("standard_name", "")
        for name, variable in ((n, v) for f in self._files for n, v in f.variables.items()):
            is_height = variable.attrs.get("standard_name") == "altitude"
            if is_height and variable.ndim > 1 and self._vertical.dim in variable.dims:
                return self._given(name)
        if standard.startswith("ocean_level"):
            self._lacking("zCoordinates")
        return self._sigma() if standard.startswith("ocean_sigma") else self._stretched(request)


def _weights(depths: Array, bottom: Array, depth: float) -> Array:
    """Of each layer at each point; NaN where the sea is shallower."""
    is_upward = bool(np.nansum(np.diff(depths, axis=0)) < 0)
    depths = depths[::-1] if is_upward else depths
    last = np.maximum(np.isfinite(depths).sum(axis=0, keepdims=True) - 2, 0)
    above = np.clip((depths < depth).sum(axis=0, keepdims=True) - 1, 0, last)
    high, low = (np.take_along_axis(depths, above + k, axis=0) for k in (0, 1))
    place = above + np.nan_to_num((depth - high) / (low - high)).clip(0, 1)
    numbers = np.arange(len(depths)).reshape(-1, *[1] * (depths.ndim - 1))
    weights = np.where(bottom >= depth, np.maximum(1 - np.abs(numbers - place), 0), np.nan)
    return weights[::-1] if is_upward else weights


def at_depth(
    series: Series, layout: Layout | Unstructured, point: str, files: list[File], request: Request
) -> Levels:
    terrain, depth = Terrain(series, layout, point, files), abs(float(request.depth or 0))
    depths = terrain.depths(request)
    first = _weights(*depths(0), depth)
    if np.isnan(first).all():
        raise InputError(
            f"the sea is nowhere as deep as that: at most {np.nanmax(depths(0)[1]):g} m"
        )
    layers = series.levels(layered=True)

    @np.errstate(all="ignore")
    def level(k: int) -> Array:
        weights = first if terrain.is_steady else _weights(*depths(k), depth)
        return np.asarray(np.where(weights == 0, 0, weights * layers(k, k + 1)[0][0]).sum(axis=0))

    return lambda start, stop: (np.array([level(k) for k in range(start, stop)]),)
