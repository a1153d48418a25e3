"""Curvilinear and staggered grids, their land and their layers."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import etec
from etec._cli import main
from etec.flows import Field
from tests.io import models
from tests.io.models import TURN, Gyre, error_of
from tests.judged import about, warned_of

GYRE = Gyre()
CLOSE = 0.01  # half a cell out of place gives over twice this


@pytest.mark.parametrize(
    ("write", "lonlat"),
    [(models.roms, False), (models.nemo, True), (models.mitgcm, False), (models.wrf, True)],
)
def test_each_model_moves_points_as_the_exact_flow(write, lonlat):
    field = Field.read(write(GYRE))
    assert error_of(field, lonlat) < CLOSE
    assert "C grid" in " ".join(field.notes)
    assert error_of(pickle.loads(pickle.dumps(field)), lonlat) < CLOSE


def test_nemo_without_its_mesh_finds_the_corners_and_the_land():
    field = Field.read(models.nemo(GYRE)[:2])
    assert error_of(field, True) < CLOSE and "Took as land" in " ".join(field.notes)


@pytest.mark.parametrize(
    ("names", "east"),
    [
        (("eastward_wind", "northward_wind"), True),
        (("x_wind", "y_wind"), False),
        ("uv", True),
        ("uv", False),
    ],
)
def test_components_on_a_turned_grid(names, east):
    assert error_of(Field.read(models.on_centres(GYRE, names, east)), True) < CLOSE


def test_meshes_as_arrays():
    values = models.on_centres(GYRE, "uv", True)
    x, y = np.moveaxis(GYRE.centres, -1, 0)
    assert error_of(Field(values.u.values, values.v.values, x=x, y=y, t=GYRE.times), False) < CLOSE


def test_the_entropy_on_a_c_grid_is_that_of_the_exact_velocity():
    field = Field.read(models.roms(Gyre(duration=150)))
    exact = etec.run(models.EXACT.trajectories(1000, 150, 0.125, seed=0)).entropy
    result = etec.run(field, tracers=1000)
    assert result.entropy == pytest.approx(exact, rel=0.03) and result.reliable
    assert "none left the data" in " ".join(result.notes)


def test_no_tracer_crosses_a_coast_that_the_flow_runs_into():
    gyre = Gyre(10)
    gyre.u[:], gyre.v[:] = 1, 0.1
    gyre.wet[:, 12] = 0
    starts = np.array([(0.3, 0.2), (0.6, 0.7), (1.5, 0.5)])
    ends = Field.read(models.roms(gyre)).advect(starts @ TURN, 0, 2) @ TURN.T
    assert not (ends[:2, 0] > 1).any() and not ends[2, 0] > 2


def test_the_grid_in_a_file_of_its_own(tmp_path, capsys):
    data, grid = models.roms(GYRE), ["x_rho", "y_rho", "mask_rho"]
    data[grid].to_netcdf(tmp_path / "a_grid.nc")
    data.drop_vars(grid).to_netcdf(history := tmp_path / "history.nc")
    with pytest.raises(etec.InputError, match="grid= "):
        Field.read(history)
    assert error_of(Field.read(history, grid=tmp_path / "a_grid.nc"), False) < CLOSE
    assert error_of(Field.read(tmp_path), False) < CLOSE
    assert main(["info", str(tmp_path)]) == 0 and "mask_rho" in capsys.readouterr().out
    assert main(["info", str(history), "--grid", str(tmp_path / "a_grid.nc")]) == 0


def layered(factors):
    """A sea 100 m deep, with even layers."""
    data, s = models.roms(GYRE), (np.arange(len(factors)) + 0.5) / len(factors) - 1
    factors = xr.DataArray(factors, {"s_rho": s})
    scaled = {name: (data[name] * factors).assign_attrs(data[name].attrs) for name in "uv"}
    return data.assign(scaled | {"h": 100 + 0 * data.mask_rho, "Cs_r": ("s_rho", s), "hc": 0.0})


def test_layers_that_follow_the_bottom():
    with pytest.raises(etec.InputError, match="--depth surface"):
        Field.read(layered([0, 3, 2, 1]))
    assert error_of(Field.read(layered([0, 3, 2, 1]), depth="surface"), False) < CLOSE
    assert error_of(Field.read(layered([7, 0, 2, 5]), depth=50), False) < CLOSE
    with pytest.raises(etec.InputError, match="at most 100 m"):
        Field.read(layered([0, 1]), depth=500)
    lowest = Field.read(layered([1] * 8).isel(s_rho=[0, 1]), depth="surface")
    assert "not_the_surface" in warned_of(etec.run(lowest, tracers=30))


def test_a_member_is_chosen_by_name_and_not_offered_as_a_depth():
    data = models.roms(GYRE)
    factors = xr.DataArray([0.5, 1, 2], [pd.Index([1, 3, 5], name="member")])
    data = data.assign({n: (data[n] * factors).assign_attrs(data[n].attrs) for n in "uv"})
    with pytest.raises(etec.InputError, match="--select member=1") as refusal:
        Field.read(data)
    assert "depth" not in str(refusal.value)
    assert error_of(Field.read(data, select={"member": 3}), False) < CLOSE
    with pytest.raises(etec.InputError, match="has no 4"):
        Field.read(data, select={"member": 4})


def test_an_unstructured_grid_is_refused():
    places = {"lon": ("node", [0.0, 1, 0.5]), "lat": ("node", [0.0, 0, 1])}
    data = xr.Dataset({n: models.speed(("time", "node"), np.ones((2, 3))) for n in "uv"}, places)
    with pytest.raises(etec.InputError, match=r"unstructured.*Parcels"):
        Field.read(data)


def delft3d(gyre):
    """Transposed, padded at the low end, and with the layers that it wrote listed apart."""
    grid = {"cf_role": "grid_topology", "topology_dimension": 2, "node_dimensions": "MC NC"}
    grid |= {"face_dimensions": "M:MC (padding: low) N:NC (padding: low)"}
    grid |= {"face_coordinates": "XZ YZ", "node_coordinates": "XCOR YCOR"}
    sigma = {"standard_name": "ocean_sigma_coordinate", "formula_terms": "depth: DPS0"}
    factors, layer = np.array([1, 3, -1, 9])[:, None, None], "KMAXOUT_RESTR"
    u, v = (factors * c.swapaxes(1, 2)[:, None] for c in (gyre.u[..., 1:], gyre.v[:, 1:]))
    data = xr.Dataset(
        {
            "grid": ((), 0, grid),
            "U1": models.speed(("time", layer, "MC", "N"), u, location="edge1"),
            "V1": models.speed(("time", layer, "M", "NC"), v, location="edge2"),
            "UMNLDF": (("time", "MC", "N"), u[:, 1]),
            "VMNLDF": (("time", "M", "NC"), v[:, 1]),
            "SIG_LYR": ("SIG_LYR", -np.arange(0.5, 4) / 4, sigma),
            "DPS0": (("M", "N"), 40 + 0 * gyre.wet.T),
            **models.metres(("MC", "NC"), gyre.corners[1:, 1:].swapaxes(0, 1), "XCOR", "YCOR"),
        },
        gyre.time() | {layer: np.arange(4)},
    )
    for axis in "xy":
        data[f"{axis.upper()}COR"].attrs["standard_name"] = f"projection_{axis}_coordinate"
    return data


@pytest.mark.parametrize("depth", ["surface", 20])
def test_delft3d(depth):
    assert error_of(Field.read(delft3d(GYRE), depth=depth), False) < CLOSE


def test_pop_names_its_own_nodes():
    data = models.on_centres(GYRE, ("UVEL", "VVEL"), False).rename(lon="ULONG", lat="ULAT")
    data = data.assign(models.degrees(("y", "x"), GYRE.corners[:-1, :-1], "TLONG", "TLAT"))
    assert (
        error_of(Field.read(data.reset_coords()[["TLONG", "TLAT", *data.coords, *data]]), True)
        < CLOSE
    )


def test_a_named_u_brings_its_own_v():
    data = models.roms(GYRE).rename(ocean_time="time")
    centred = models.on_centres(GYRE, ("u_eastward", "v_northward"), True).reset_coords(drop=True)
    data = data.assign(centred.rename(y="eta_rho", x="xi_rho"))
    assert error_of(Field.read(data, u="u_eastward"), False) < CLOSE
    with pytest.raises(etec.InputError, match="--v NAME"):
        Field.read(data.rename(u_eastward="first"), u="first")


def test_idealised_wrf_is_flat():
    data = models.wrf(gyre := Gyre(5)).assign_attrs(MAP_PROJ=0, DX=100.0, DY=50.0)
    data.U[:], data.V[:], data.XLONG[:], data.XLAT[:] = 20, 5, 0, 0
    field = Field.read(data)
    assert field.advect([(150.0, 150)], 0, 2)[0] == pytest.approx((190, 160))
    assert field.x.max() == 100 * gyre.wet.shape[1]


@pytest.mark.parametrize("is_staggered", [False, True])
def test_a_rotated_pole_is_put_on_the_true_globe(is_staggered):
    pole = {"grid_mapping_name": "rotated_latitude_longitude"}
    pole |= {"grid_north_pole_latitude": 40.0, "grid_north_pole_longitude": -170.0}
    nodes, data = np.arange(-5.0, 6), xr.Dataset({"pole": ((), 0, pole)})
    for name, value, way in (("u", 0, "east"), ("v", models.DEGREE, "north")):
        dims = [
            f"{'s' * (is_staggered and name == n)}r{a}" for a, n in (("lat", "v"), ("lon", "u"))
        ]
        for dim, word in zip(dims, ("latitude", "longitude"), strict=True):
            attrs = {"standard_name": f"grid_{word}", "units": "degrees"}
            data[dim] = dim, nodes + 0.5 * (dim[0] == "s"), attrs
        said = {"standard_name": f"grid_{way}ward_wind", "grid_mapping": "pole"}
        data[name] = models.speed(dims, np.full((11, 11), value), **said)
    assert Field.read(data).advect([(10.0, 50)], 0, 2)[0] == pytest.approx((10, 52), abs=0.01)


def at_depths(dim, **coordinates):
    """u is the layer's number, in metres a second."""
    layers = [models.on_centres(Gyre(3), "uv", True) for _ in range(4)]
    for k, layer in enumerate(layers):
        layer.u[:], layer.v[:] = k, 1e-9
    return xr.concat(layers, dim).assign_coords(coordinates)


def layer_taken(data, **options):
    field = Field.read(data, directions="east", **options)
    start = np.array([(field.x[3, 5], field.y[3, 5])])
    return round((field.advect(start, 0, 0.01) - start)[0, 0] * models.DEGREE * 100)


CENTIMETRES = {"z_t": ("z_t", [500, 5000, 20000, 49000], {"units": "centimeters"})}
BESIDE = {"k": np.arange(4), "drF": ("k", [10, 80, 90, 99], {"units": "m"})}
BESIDE["Z"] = "k", [-5, -50, -200, -490], {"units": "m", "positive": "up"}
PASCALS = {"plev": ("plev", [100000, 85000, 25000, 10000], {"units": "Pa"})}


@pytest.mark.parametrize(
    ("coordinates", "depth", "layer"),
    [
        (CENTIMETRES, 50, 1),
        (CENTIMETRES, 20000, 2),
        (BESIDE, 50, 1),
        (BESIDE, 0, 0),
        (BESIDE | {"Z": ("k", [490, 200, 50, 5], {"units": "m"})}, "surface", 3),
        (PASCALS, 850, 1),
        (PASCALS, 25000, 2),
    ],
)
def test_a_depth_is_in_metres_and_a_pressure_in_hpa(coordinates, depth, layer):
    assert layer_taken(at_depths(next(iter(coordinates)), **coordinates), depth=depth) == layer


def test_a_depth_that_could_be_either_is_warned_of():
    data = at_depths("z_t", **CENTIMETRES)
    other = about(etec.ftle(data, depth=500, spacing=1e-5), "depth_not_converted").values["other"]
    assert (layer_taken(data, depth=500), layer_taken(data, select={"z_t": other})) == (0, 3)


def test_layers_that_are_only_numbered_have_no_depth():
    with pytest.raises(etec.InputError, match=r"only number the layers.*--grid"):
        Field.read(at_depths("k", k=np.arange(4)), depth=4)
    assert layer_taken(at_depths("k", k=np.arange(4)), depth=50, grid=xr.Dataset(BESIDE)) == 1


def test_uclas_roms_has_the_second_transform():
    data = layered([7, 0, 2, 5]).drop_vars(["Cs_r", "hc"])
    s = data.s_rho.values
    depths = -100 * (80 * s - 100 * s**2) / 180
    data = data.assign_attrs(hc=80.0, Cs_r=-(s**2))
    assert error_of(Field.read(data, depth=depths[1:3].mean()), False) < CLOSE


def test_longitudes_that_are_labelled_as_metres():
    data = models.roms(GYRE)
    places = models.degrees(data.mask_rho.dims, GYRE.centres, "lon_rho", "lat_rho")
    places["lon_rho"][1][:] %= 360
    data = data.assign(
        {n: (dims, values, {"units": "meters"}) for n, (dims, values, _) in places.items()}
    )
    assert error_of(Field.read(data), True) < CLOSE
