"""One variable of a field, through all the files that hold it."""

from __future__ import annotations

import math
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._io.fields.gridded import Levels, clock_of_all, in_turn
from etec._io.fields.layers import Layer, layer_of
from etec._io.fields.places import Places
from etec._io.fields.times import Times, times_of
from etec._io.formats.netcdf import File, stated_units, values_of
from etec._io.options import Clock, Log, Request
from etec._io.parsing.lengths import spelled_alike

RELEASES = "expver"  # ERA5 splits its final and its provisional data along this


@dataclass(frozen=True)
class Component:
    name: Any
    files: list[File]
    plane: tuple[Any, ...] = ()  # the dimensions along y and x, once they are known

    @property
    def file(self) -> File:
        return self.files[0]

    @property
    def variable(self) -> Any:
        return self.file.variables[self.name]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.variable.sizes[dim] for dim in self.plane)

    @property
    def unit(self) -> str | None:
        return spelled_alike(stated_units(self.variable))

    @property
    def coordinates(self) -> list[str]:
        """The variables that it names as its own."""
        return str({**self.variable.encoding, **self.variable.attrs}.get("coordinates", "")).split()

    @property
    def description(self) -> str:
        attrs = self.variable.attrs
        said = (attrs.get(name, "") for name in ("standard_name", "long_name", "description"))
        return " ".join(map(str, (self.name, *said))).lower()


@dataclass(frozen=True)
class Piece:
    file: File
    times: Times
    layer: Layer

    @property
    def shape(self) -> list[int]:
        return [self.file.data.sizes[dim] for dim in self.times.dims]

    @property
    def count(self) -> int:
        return math.prod(self.shape)

    def read(self, name: Any, more: dict[Any, Any], rest: Any, start: int, stop: int) -> Array:
        """These levels of a variable, with the dimensions `rest` after the first."""
        dims, variable = self.times.dims, self.file.variables[name]
        parts: list[dict[Any, Any]] = [dict.fromkeys(dims, slice(start, stop))]
        if dims[1:]:
            indices = (np.unravel_index(k, self.shape) for k in range(start, stop))
            parts = [dict(zip(dims, index, strict=True)) for index in indices]
        found = []
        with self.file.reading():
            for part in parts:
                chosen = variable.isel({**self.layer.index, **more, **part}, missing_dims="ignore")
                order = [d for d in (RELEASES, *dims, *rest) if d in chosen.dims]
                values = values_of(chosen).transpose([chosen.dims.index(d) for d in order])
                values = reduce(_or_else, values) if RELEASES in order else values
                found.append(values.reshape(-1, *(chosen.sizes[dim] for dim in rest)))
        return np.concatenate(found) if found[1:] else found[0]


def _or_else(first: Array, second: Array) -> Array:
    return np.where(np.isnan(first), second, first)


def _sample(file: File, name: Any, plane: Any) -> Array | None:
    """A few values of a coordinate that is the same at every time."""
    if name not in file.variables or not set(file.variables[name].dims) <= set(plane):
        return None
    variable = file.variables[name]
    return values_of(variable[tuple(np.s_[:: 1 + n // 40] for n in variable.shape)], True)


class Series:
    """A component's levels, in the order of its files; forecasts in the order of their starts."""

    def __init__(
        self, component: Component, places: Places, helpers: list[File], request: Request
    ) -> None:
        self.component, self._places, self._request = component, places, request
        self._samples: list[Array | None] = []
        self.pieces = [self._piece(file, helpers, request) for file in component.files]
        issued = [piece.times.issued for piece in self.pieces]
        if all(issued) and issued[1:]:
            firsts = [clock and replace(clock, values=clock.values[:1]) for clock in issued]
            starts = clock_of_all(firsts, self.labels)
            order: Any = np.argsort(starts.values, kind="stable") if starts else []
            self.pieces = [self.pieces[k] for k in order]
        self.clock: Clock | None = clock_of_all([p.times.clock for p in self.pieces], self.labels)
        self.count = sum(piece.count for piece in self.pieces)
        self.layer = self.pieces[0].layer

    @property
    def labels(self) -> list[str]:
        return [str(piece.file.label) for piece in self.pieces]

    def _piece(self, file: File, helpers: list[File], request: Request) -> Piece:
        first, variable = self.component, file.variables[self.component.name]
        with file.reading():
            samples = [_sample(file, name, first.plane) for name in self._places.names]
        self._samples = self._samples or samples
        is_alike = tuple(variable.sizes.get(dim) for dim in first.plane) == first.shape
        for own, usual in zip(samples, self._samples, strict=True):
            if is_alike and own is not None and usual is not None:
                reach = 0.01 * (np.nanmax(usual) - np.nanmin(usual)) / max(first.shape)
                is_alike = not (np.abs(own - usual) > reach).any()
        if not is_alike:
            raise InputError(f"{file.label} and {first.file.label} have different grids")
        if spelled_alike(stated_units(variable)) != first.unit:
            raise InputError(f"{file.label} and {first.file.label} have different units")
        others = [dim for dim in variable.dims if dim not in first.plane]
        with file.reading():
            times = times_of(
                file.data, [d for d in others if d not in (request.select or {})], request
            )
            others = [dim for dim in others if dim not in times.dims]
            if RELEASES in others and RELEASES not in (request.select or {}):
                request.note(
                    f"Merged the releases along {RELEASES!r}, taking the first that has data."
                )
                others.remove(RELEASES)
            return Piece(file, times, layer_of([file, *helpers], others, request))

    def levels(self, layered: bool = False) -> Levels:
        """If `layered`, each has all the layers that follow the bottom."""
        name, plane = self.component.name, self.component.plane

        def read(piece: Piece, start: int, stop: int) -> tuple[Array]:
            terrain = piece.layer.terrain
            rest = (terrain.dim, *plane) if terrain and layered else plane
            return (piece.read(name, {}, rest, start, stop),)

        return in_turn([partial(read, p) for p in self.pieces], [p.count for p in self.pieces])

    def along(self, plane: tuple[Any, ...]) -> Series:
        """With the plane's dimensions in this order."""
        other = copy(self)
        other.component = replace(self.component, plane=plane)
        return other

    def alongside(
        self, name: Any, dims: tuple[Any, ...], files: list[File]
    ) -> Callable[[int], Array] | None:
        """Another variable at each of these levels, along `dims`; None if it lacks one of them."""
        holders = [file for file in files if name in file.variables]
        variable = holders[0].variables[name]
        if all(size == 1 or dim in dims for dim, size in variable.sizes.items()) and (
            len(holders) == 1 or variable.ndim == len(dims)
        ):
            with holders[0].reading():
                values = values_of(variable.transpose(..., *dims), is_axis=True)
            return lambda k: values.reshape(values.shape[values.ndim - len(dims) :])
        request = replace(self._request, depth=None, log=Log())
        other = Series(Component(name, holders, dims), self._places, [], request)
        both = clock_of_all([self.clock, other.clock], [self.labels[0], other.labels[0]])
        every = np.r_[: self.count, : other.count] if both is None else both.values
        numbers = {time: k for k, time in enumerate(every[self.count :].tolist())}
        order = [numbers.get(time, -1) for time in every[: self.count].tolist()]
        levels = other.levels()
        return None if -1 in order else lambda k: levels(order[k], order[k] + 1)[0][0]

    def path_of(self, node: dict[Any, int], name: Any) -> Array | None:
        """A coordinate of one node at each level, if the files give it for each."""
        found = []
        for piece in self.pieces:
            variable = piece.file.variables.get(name)
            if variable is None or not piece.times.dims or piece.times.dims[0] not in variable.dims:
                return None
            found.append(piece.read(name, node, (), 0, piece.count))
        return np.concatenate(found)
