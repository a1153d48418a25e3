"""What ocean and weather models take for granted, written out as CF and UGRID metadata.

The readers of fields then need only believe the metadata. docs/grids.md has each convention's
source.
"""

from __future__ import annotations

import re
from typing import Any

import numpy as np

MESH = "mesh_topology"
# A table of corners and its dimension, and the nodes' coordinates in order of preference.
_MESHES = {
    ("nv", "nele"): ("lon lat", "x y"),  # FVCOM
    ("element", "nele"): ("x y", "longitude latitude"),  # ADCIRC
    ("SCHISM_hgrid_face_nodes", "nSCHISM_hgrid_face"): ("SCHISM_hgrid_node_x SCHISM_hgrid_node_y",),
}
# Of the many velocities that a model writes: the current in layers, and then its mean over depth.
_USUAL = {
    "nele": ("u", "u-vel3D", "u-vel", "ua"),
    "nSCHISM_hgrid_node": ("hvel_x", "horizontalVelX", "dahv_x", "depthAverageVelX"),
    "(?i)n?mesh2d_n?faces?|nFlowElem": ("mesh2d_ucx", "Mesh2D_ucx", "ucx", "mesh2d_ucxa"),
    "MC|MMAX": ("U1",),  # Delft3D
}


def usual_velocity(data: Any) -> str | None:
    """The name of u, if the dimensions show whose file this is."""
    known = (names for dim, names in _USUAL.items() if _has_dimension(data, dim))
    return next((name for names in known for name in names if name in data.variables), None)


def _has_dimension(data: Any, pattern: str) -> bool:
    return any(re.fullmatch(pattern, str(dim)) for dim in data.dims)


def topologies(data: Any, role: str) -> list[dict[str, Any]]:
    """The attributes of each UGRID or SGRID description of a surface."""
    return [
        dict(variable.attrs)
        for variable in data.variables.values()
        if str(variable.attrs.get("cf_role")) == role
        if str(variable.attrs.get("topology_dimension", 2)) != "1"
    ]


def is_of_a_model(data: Any) -> bool:
    return bool(topologies(data, MESH) or _table_of_corners(data) or usual_velocity(data))


def _table_of_corners(data: Any) -> tuple[str, str] | None:
    fitting = (key for key in _MESHES if key[1] in getattr(data.variables.get(key[0]), "dims", ()))
    return next(fitting, None)


def _state(data: Any, name: str, **attrs: Any) -> None:
    """What the file itself says stands."""
    if name in data.variables:
        data.variables[name].attrs = attrs | data.variables[name].attrs


def _varies(data: Any, name: str) -> bool:
    return name in data.variables and bool(np.ptp(data.variables[name].values) != 0)


def _with_mesh(data: Any) -> Any:
    if (key := _table_of_corners(data)) is None:
        return data
    _state(data, key[0], start_index=1)
    if any(each.get("face_node_connectivity") == key[0] for each in topologies(data, MESH)):
        if key[0] != "nv":  # FVCOM's names longitudes even where they are all 0
            return data
        data = data.drop_vars([n for n, v in data.variables.items() if _describes_nv(v)])
    is_flat = str(data.attrs.get("CoordinateSystem")).strip().lower() == "cartesian"
    pairs = [p for p in _MESHES[key][:: -1 if is_flat else 1] if _varies(data, p.split()[0])]
    attrs = {"cf_role": MESH, "face_node_connectivity": key[0], "face_dimension": key[1]}
    return data.assign({MESH: ((), 0, attrs | {"node_coordinates": pairs[0]})}) if pairs else data


def _describes_nv(variable: Any) -> bool:
    return bool(variable.attrs.get("face_node_connectivity") == "nv")


def _fvcom(data: Any) -> Any:
    """Its `time` is in days and single precision, so good only to some minutes."""
    if not {"Itime", "Itime2"} <= data.variables.keys():
        return data
    days, milliseconds = (data.variables[name] for name in ("Itime", "Itime2"))
    exact = days.dims, days.values + milliseconds.values / 86_400_000, days.attrs
    if days.dtype.kind not in "iuf" or milliseconds.dtype.kind not in "iuf":
        return data
    return data.drop_vars(["Itime", "Itime2", "time"], errors="ignore").assign(time=exact)


def _adcirc(data: Any) -> Any:
    """Its sigma runs from -1 at the bottom to 1 at the surface."""
    if "u-vel3D" not in data.variables or "sigma" not in data.variables:
        return data
    attrs = {"standard_name": "ocean_sigma_coordinate", "formula_terms": "depth: depth"}
    sigma = data.variables["sigma"]
    return data.assign(sigma=(sigma.dims, (sigma.values - 1) / 2, attrs))


def _schism(data: Any) -> Any:
    """It gives no units, may keep both components in one variable, and counts layers upward."""
    if "nSCHISM_hgrid_node" not in data.dims:
        return data
    for name in {"hvel", "dahv"} & data.variables.keys():
        both = data.variables[name]
        parts = {f"{name}_{axis}": both.isel({both.dims[-1]: k}) for k, axis in enumerate("xy")}
        data = data.drop_vars(name).assign(parts)
    for name in data.variables:
        if found := re.fullmatch(r"(hvel_|dahv_|horizontalVel|depthAverageVel)([xyXY])", name):
            _state(data, name, units="m/s", standard_name=f"sea_water_{found[2].lower()}_velocity")
    if "time" in data.variables and data.variables["time"].dtype.kind == "f":
        _state(data, "time", units="seconds")
    for name in ("zcor", "zCoordinates"):
        _state(data, name, standard_name="altitude")
    if (dim := "nSCHISM_vgrid_layers") in data.dims and dim not in data.variables:
        numbers = dim, np.arange(data.sizes[dim]), {"standard_name": "ocean_level_number"}
        data = data.assign_coords({dim: numbers})
    return data


def _roms(data: Any) -> Any:
    """Some makers of its grids label longitudes as metres, beside an x that truly is."""
    for point in ("rho", "psi", "u", "v"):
        lon, lat, x = (data.variables.get(f"{name}_{point}") for name in ("lon", "lat", "x"))
        if (
            lon is None
            or lat is None
            or x is None
            or not re.match("m", str(lon.attrs.get("units")))
        ):
            continue
        if np.ptp(x.values) > 1000 * np.ptp(lon.values) > 0:
            lon.attrs, lat.attrs = (each.attrs | {"units": "degrees"} for each in (lon, lat))
    return data


def _delft3d(data: Any) -> Any:
    """The layers that it wrote are a choice among those that it describes."""
    dim = "KMAXOUT_RESTR"
    name = next((n for n in ("SIG_LYR", "ZK_LYR") if n in data.variables), None)
    if dim not in data.variables or name is None:
        return data
    every, chosen = data.variables[name], data.variables[dim].values.astype(int)
    values = every.values if len(chosen) == every.size else every.values[chosen]
    return data.assign(layer_centres=(dim, values, every.attrs))


def _idealised_wrf(data: Any) -> Any:
    """It has no map, and only attributes give its spacing."""
    if str(data.attrs.get("MAP_PROJ")) != "0" or not {"DX", "DY"} <= data.attrs.keys():
        return data
    axes = {}
    for dim in (dim for dim in data.dims if dim not in data.variables):
        if found := re.fullmatch("(?:(west_east)|south_north)(_stag)?", str(dim)):
            axis = "X" if found[1] else "Y"
            cells = np.arange(data.sizes[dim]) + (0 if found[2] else 0.5)
            axes[dim] = dim, cells * float(data.attrs[f"D{axis}"]), {"units": "m", "axis": axis}
    unused = [name for name in data.variables if re.match("XLONG|XLAT", str(name))]
    return data.drop_vars(unused).assign_coords(axes)


def counts_backward(data: Any, u: Any) -> list[bool]:
    """Along y and x: whether the model counts the other way from its velocity."""
    attrs = u.attrs
    said = " ".join(str(data.attrs.get(name)) for name in ("source", "source_id", "model_id"))
    is_mpiom = re.search("(?i)mpi-?om|mpi-esm", said) or {"uko", "UKO"} & data.variables.keys()
    runs_south = str(attrs.get("GRIB_jScansPositively")) == "0"
    return [bool(is_mpiom) or runs_south, str(attrs.get("GRIB_iScansNegatively")) == "1"]


def completed(data: Any) -> Any:
    """A copy, whose arrays stay unread."""
    data = data.copy()
    for convention in (_with_mesh, _fvcom, _adcirc, _schism, _roms, _delft3d, _idealised_wrf):
        data = convention(data)
    return data
