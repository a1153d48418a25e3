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
from tests.judged import warned_of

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
