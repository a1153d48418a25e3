"""The valid time of each level of a dataset."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from etec._base.errors import InputError
from etec._base.units import SECONDS
from etec._io.fields.gridded import LABEL
from etec._io.fields.places import is_named_time
from etec._io.formats.netcdf import clock_of, stated_units
from etec._io.options import Clock, Request
from etec._io.parsing.names import meaning
from etec._io.parsing.units import known_unit, stated_unit

_START = re.compile(r"ref(erence)?_?time|init|analysis_?time|run_?time|time_?run")
_LEAD = re.compile(r"forecast_?(period|hour|time\d*$)|lead|^step$|^fhou?r|timedelta|time_?offset")


@dataclass(frozen=True)
class Times:
    dims: list[Any]  # the levels run through them in this order
    clock: Clock | None = None
    issued: Clock | None = None  # when each forecast in the file started


def _is_time(name: Any, variable: Any) -> bool:
    attrs = {**variable.encoding, **variable.attrs}
    return (
        meaning(name).role in ("time", "frame")
        or is_named_time(name)
        or attrs.get("standard_name") in ("time", "forecast_reference_time")
        or attrs.get("axis") == "T"
        or " since " in str(attrs.get("units"))
        or variable.dtype.kind == "M"
        or _is_lead(name, variable)
    )


def _called(name: Any, variable: Any, pattern: re.Pattern[str]) -> bool:
    return any(pattern.search(str(n).lower()) for n in (name, variable.attrs.get("standard_name")))


def _is_lead(name: Any, variable: Any) -> bool:
    unit = stated_unit(stated_units(variable))
    is_duration = variable.dtype.kind == "m" or (unit.name in SECONDS and unit.since is None)
    return is_duration and _called(name, variable, _LEAD)


def _as_texts(variable: Any) -> Any:
    """WRF's dates are rows of letters."""
    if variable.dtype.kind != "S" or not variable.ndim or not is_named_time(variable.dims[0]):
        return variable
    rows = variable.values.reshape(variable.shape[0], -1).tolist()
    texts = [re.sub(r"(?<=\d)_", " ", b"".join(row).decode(errors="replace")) for row in rows]
    return type(variable)(variable.dims[:1], np.array(texts, object))


def _clock(name: Any, variable: Any, sizes: dict[Any, int], request: Request) -> Clock:
    """With a value for each level."""
    variable = variable.isel({dim: 0 for dim in variable.dims if dim not in sizes})
    clock = clock_of(variable.set_dims(sizes or {"level": 1}), request, is_axis=True)
    named = meaning(name)
    unit = clock.unit or known_unit(named.unit or str(name)) or ("frame" * (named.role == "frame"))
    is_label = unit == "frame" and not re.search("frame|image|slice", str(name).lower())
    return replace(clock, values=clock.values.ravel(), unit=LABEL if is_label else unit or None)


def _forecast(found: dict[Any, Any], dims: list[Any], sizes: Any, request: Request) -> Times | None:
    """Levels that have a start and a lead."""
    lead = max(
        (n for n in found if _is_lead(n, found[n])), key=lambda n: found[n].size, default=None
    )
    if lead is None:
        return None
    ahead, rest = set(found[lead].dims), [n for n in found if not _is_lead(n, found[n])]

    def is_valid(name: Any) -> bool:
        is_stated = "valid" in str(name) or found[name].attrs.get("standard_name") == "time"
        is_whole = ahead <= set(found[name].dims) and not _called(name, found[name], _START)
        return is_whole and bool(ahead or is_stated)

    valid = max(filter(is_valid, rest), key=lambda n: found[n].size, default=None)
    starts = (n for n in rest if not is_valid(n))
    start = max(starts, key=lambda n: (_called(n, found[n], _START), found[n].size), default=None)
    used = [found[n] for n in (start, lead, valid) if n is not None]
    order = {dim: sizes[dim] for variable in used for dim in variable.dims if dim in dims}
    issued = None if start is None else _clock(start, found[start], order, request)
    clock = _clock(name := lead if valid is None else valid, found[name], order, request)
    if valid is None and issued and issued.unit in SECONDS:
        values = issued.values + clock.values * SECONDS[str(clock.unit)] / SECONDS[issued.unit]
        clock = replace(issued, values=values)
    return Times(list(order), clock, issued)


def times_of(data: Any, dims: list[Any], request: Request) -> Times:
    """`dims` are the velocity's, but for the plane's."""
    named = {
        name: _as_texts(variable)
        for name, variable in data.variables.items()
        if (name == request.time if request.time is not None else _is_time(name, variable))
    }
    found = {n: v for n, v in named.items() if set(v.dims) <= set(dims) or v.size == 1}
    if request.time is not None and not found:
        if request.time in dims:
            return Times([request.time])
        raise InputError(f"no variable called {request.time!r} runs along the velocities")
    bare = [dim for dim in dims if is_named_time(dim) and request.time is None]
    bare = sorted(bare, key=lambda dim: -data.sizes[dim])[:1]
    forecast = None if request.time else _forecast(found, dims, data.sizes, request)
    if forecast and set(bare) <= set(forecast.dims):
        return forecast
    found = {name: v for name, v in found.items() if set(bare) <= set(v.dims)}
    if not found:
        return Times(bare)

    def rank(name: Any) -> tuple[Any, ...]:
        variable = found[name]
        has_unit = (
            variable.dtype.kind in "MO" or stated_unit(stated_units(variable)).name in SECONDS
        )
        is_clock = has_unit and (meaning(name).role == "time" or "time" in str(name).lower())
        is_start = _called(name, variable, _START)
        return (
            variable.size,
            not is_start,
            is_clock,
            name in dims,
            variable.dtype.kind != "O",
            meaning(name).role == "time",
        )

    name = max(found, key=rank)
    order = {dim: data.sizes[dim] for dim in found[name].dims if dim in dims}
    return Times(list(order), _clock(name, found[name], order, request))
