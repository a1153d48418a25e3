"""Winds and currents in GRIB, through cfgrib."""

from __future__ import annotations

import re
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from etec._base.errors import InputError, option, require
from etec._base.findings import rules
from etec._io.choice import velocity_names
from etec._io.field_signs import components
from etec._io.formats.netcdf import File, library
from etec._io.options import SURFACE, Request

PRESSURE = "isobaricInhPa"


@dataclass
class Parameter:
    """The messages of one quantity on one type of level."""

    keys: dict[str, Any]  # that pick them out
    description: str
    times: set[tuple[int, int]] = field(default_factory=set)  # of the forecast's start, and valid


def _parameters(path: Path, cfgrib: Any) -> dict[str, Parameter]:
    """By the names that cfgrib gives, with the type of level where a name has several."""
    found: dict[tuple[str, str], Parameter] = {}
    for _, message in cfgrib.FileStream(str(path), errors="raise").items():
        name = message.get("cfVarName", "unknown")
        name = message.get("shortName", name) if name == "unknown" else name
        keys = {key: message.get(key) for key in ("paramId", "typeOfLevel", "stepType", "gridType")}
        said = message.get("cfName", "unknown")
        said = re.sub(r"\W", "_", message.get("name", "").lower()) if said == "unknown" else said
        said = re.sub("^([uv])_component_of_", lambda m: "xy"[m[1] == "v"] + "_", said)
        entry = found.setdefault((name, keys["typeOfLevel"]), Parameter(keys, said))
        times = cfgrib.cfmessage.from_grib_date_time
        entry.times.add((times(message), times(message, "validityDate", "validityTime")))
    names = [name for name, _ in found]
    return {
        name if names.count(name) == 1 or level == PRESSURE else f"{name}_{level}": parameter
        for (name, level), parameter in found.items()
    }


def _chosen(parameters: dict[str, Parameter], request: Request) -> list[str]:
    """A depth is a pressure, and the surface is at 10 m, in a file that has those."""
    named: dict[Any, Any] = {name: each.description for name, each in parameters.items()}
    if request.depth is not None and not (request.u or request.v):
        usual = ("u10", "v10") if request.depth == SURFACE else ("u", "v")
        named = {name: named[name] for name in usual if name in named} or named
    given = [name for name in named if name in (request.u, request.v)]
    us, vs = components(named)
    if not (us and vs) and (lone := given or (us + vs)[:1]):
        return lone  # the other may have a file of its own
    try:
        return list(velocity_names(named, request))
    except InputError as error:
        if request.depth is not None or request.u or not {"u", "u10"} & named.keys():
            raise
        raise InputError(
            f"{error}; or give a pressure in hPa, or {option('depth', SURFACE)}"
        ) from None


def _opened(path: Path, name: str, parameter: Parameter, index: str, xarray: Any) -> Any:
    options = {"indexpath": index, "filter_by_keys": parameter.keys, "errors": "raise"}
    data = xarray.open_dataset(path, engine="cfgrib", decode_cf=False, **options)
    if "values" in data.dims or "latitude" not in data.variables:
        raise InputError(
            f"its grid is {parameter.keys['gridType']}, which has no rows and columns that etec "
            "can place; make it regular, as with `cdo setgridtype,regular in out`"
        )
    if (valid := data.variables["valid_time"]).ndim == 2:  # not every start has every step
        starts = np.broadcast_to(data["time"].values[:, None], valid.shape)
        pairs = zip(starts.ravel().tolist(), valid.values.ravel().tolist(), strict=True)
        is_present = np.reshape([pair in parameter.times for pair in pairs], valid.shape)
        data["valid_time"] = valid.copy(data=np.where(is_present, valid.values, np.nan))
    (own,) = (each for each in data.data_vars if "GRIB_paramId" in data[each].attrs)
    data[own].attrs["standard_name"] = parameter.description
    return data.rename({own: name})


def read(path: Path, request: Request) -> File:
    import pyproj  # noqa: F401  some builds of ecCodes bring a PROJ, which must not load first

    xarray, cfgrib = (require(name, "grib", "Reading GRIB") for name in ("xarray", "cfgrib"))
    with library(), tempfile.TemporaryDirectory() as scratch:
        parameters, index = _parameters(path, cfgrib), f"{scratch}/{{short_hash}}.idx"
        names = _chosen(parameters, request)
        parts = [_opened(path, name, parameters[name], index, xarray) for name in names]
        if lone := parameters[names[0]].times ^ parameters[names[-1]].times:
            request.add(rules.levels_left_out("lone", count=len(lone)))
        data = xarray.merge(parts, join="inner", compat="override", combine_attrs="override")
    return File(data, is_known_field=True)
