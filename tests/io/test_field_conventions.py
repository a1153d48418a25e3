"""Land, times, places and units, as the files of fields give them and as they break the rules."""

import pickle

import h5py
import numpy as np
import pytest
import scipy.io
import xarray as xr

import etec
from etec._cli import main
from etec.flows import Field
from tests.io.models import DEGREE
from tests.io.test_fields import (
    PIVLAB,
    POINTS,
    T,
    U,
    V,
    X,
    Y,
    dataset,
    moves_alike,
    piv,
    recognised,
)

RNG = np.random.default_rng
ISLAND = np.s_[..., 4:6, 9:11]


def is_dry(field, x=X[9] + 0.05, y=Y[4] + 0.05):
    return np.isnan(field.advect(np.array([(x, y)]), 0, 0)).all()


@pytest.mark.parametrize("mark", [0, np.nan])
def test_a_small_island_is_land_and_no_hole(mark):
    u, v = U.copy(), V.copy()
    u[ISLAND] = v[ISLAND] = mark
    field = Field(u, v, x=X, y=Y, t=T)
    assert is_dry(field) and not is_dry(field, 0.5, 0.5)
    assert ("as land 4 nodes" in " ".join(field.notes)) == (mark == 0)


def test_a_dropout_at_one_time_is_filled():
    u = U.copy()
    u[0][ISLAND] = np.nan
    assert not is_dry(Field(u, V, x=X, y=Y, t=T))


@pytest.mark.parametrize(("name", "on_land"), [("land_binary_mask", 1), ("sea_binary_mask", 0)])
def test_a_mask_is_honoured(name, on_land):
    mask = np.full(U.shape[1:], 1 - on_land)
    mask[ISLAND] = on_land
    field = Field.read(dataset().assign(m=(("y", "x"), mask, {"standard_name": name})))
    assert is_dry(field) and not is_dry(field, 0.5, 0.5)


@pytest.mark.parametrize(
    ("head", "blank"),
    [
        ('#DaVis 8 2D-vector 16 21 11 "position" "mm" "position" "mm" "velocity" "m/s"\n', "0"),
        ('TITLE="a" VARIABLES="X mm", "Y mm", "U m/s", "V m/s", ZONE I=21, J=11\n', "9.99e9"),
    ],
)
def test_vendors_marks_are_dropouts(tmp_path, head, blank):
    whole = Field.read(piv(tmp_path, head, 1e-3), dt=0.25).advect(160 * POINTS, 0, 2)
    for path in tmp_path.iterdir():
        rows = path.read_text("utf-8").splitlines()
        for k in (70, 75, 120, 160):
            rows[k] = "\t".join([*rows[k].split()[:2], blank, blank])
        path.write_text("\n".join(rows))
    ends = Field.read(tmp_path, dt=0.25).advect(160 * POINTS, 0, 2)
    assert np.abs(ends - whole).max() < 2


def test_columns_are_found_by_name(tmp_path):
    names = '"X mm", "Y mm", "Z mm", "U m/s", "V m/s", "W m/s"'
    for k in range(len(T)):
        x, y = np.meshgrid(X, Y)
        rows = np.stack([x, y, 0 * x, U[k] / 1000, V[k] / 1000, x], -1).reshape(-1, 6)
        head = f'TITLE="a" VARIABLES={names}, ZONE I=21, J=11'
        np.savetxt(tmp_path / f"{k}.v3d", rows, "%.6e", ", ", header=head, comments="")
    assert moves_alike(recognised(tmp_path, dt=0.25))


def test_pivlabs_spaced_text(tmp_path):
    head = PIVLAB.replace("],y", "] y").replace("],u", "] u").replace("],v", "] v")
    assert moves_alike(recognised(piv(tmp_path, head, separator=" ")), 160)


def cells(rows):
    array = np.empty((len(rows), len(rows[0])), object)
    for place in np.ndindex(array.shape):
        array[place] = rows[place[0]][place[1]]
    return array


def test_pivlabs_export_and_session(tmp_path):
    x, y = ([c] * 9 for c in np.meshgrid(X, Y))
    none, kinds = [np.empty((0, 0))] * 9, [np.ones(U.shape[1:])] * 9
    export = {"x": x, "y": y, "u_original": U, "v_original": V, "u_filtered": none}
    scipy.io.savemat(tmp_path / "a.mat", {name: cells([c]).T for name, c in export.items()})
    assert moves_alike(Field.read(tmp_path / "a.mat", velocity_unit="m/s", fps=4))
    for rows in ([U / 4, V / 4, kinds, none, none, none], [U, V, kinds, none, U / 4, V / 4]):
        scipy.io.savemat(tmp_path / "b.mat", {"resultslist": cells([x, y, *rows])})
        assert moves_alike(recognised(tmp_path / "b.mat", fps=4))


@pytest.mark.parametrize("as_vector", [False, True])
def test_dedalus(tmp_path, as_vector):
    u, v = U.swapaxes(1, 2), V.swapaxes(1, 2)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        scales = {"t": file.create_dataset("scales/sim_time", data=T)}
        scales |= {
            n: file.create_dataset(f"scales/{n}_hash", data=c) for n, c in (("x", X), ("y", Y))
        }
        for name, values in ({"u": np.stack([u, v], 1)} if as_vector else {"u": u, "v": v}).items():
            task = file.create_dataset(f"tasks/{name}", data=values)
            for axis, label in zip((0, task.ndim - 2, task.ndim - 1), "txy", strict=True):
                scales[label].make_scale(label)
                task.dims[axis].label = label
                task.dims[axis].attach_scale(scales[label])
    assert moves_alike(recognised(tmp_path / "a.h5"))


def test_dt_is_the_step_of_times_that_have_no_unit():
    data = dataset().assign_coords(time=6 * np.arange(9))
    assert moves_alike(Field.read(data, dt=0.25))


def test_joined_files_keep_their_calendar(tmp_path):
    for k, (day, hour) in enumerate(divmod(6 * k, 24) for k in range(9)):
        since = f"hours since 2001-{['02-29', '02-30', '03-01'][day]}"
        time = "time", [hour], {"units": since, "calendar": "360_day"}
        dataset("m/day").isel(time=[k]).assign_coords(time=time).to_netcdf(tmp_path / f"{k}.nc")
    assert moves_alike(field := recognised(tmp_path))
    assert etec.run(field, tracers=30).to_dict()["end_date"] == "2001-03-01"


def forecast(start, steps):
    levels = dataset("m/day").isel(time=[start + k for k in steps]).drop_vars("time")
    return levels.rename(time="step").assign_coords(
        step=(
            "step",
            6.0 * np.array(steps),
            {"units": "hours", "standard_name": "forecast_period"},
        ),
        time=((), 6.0 * start, {"units": "hours since 2020-01-01"}),
    )


def test_forecasts_go_by_their_valid_time():
    assert moves_alike(Field.read([forecast(0, [k]) for k in (3, 1, 0, 2, 8, 7, 6, 5, 4)]))
    assert moves_alike(Field.read(xr.concat([forecast(k, [0, 1, 2]) for k in (0, 3, 6)], "time")))
    stale = forecast(0, range(7))
    stale["u"] = stale.u.where(stale.step < 24, 9)
    assert moves_alike(Field.read([forecast(4, range(5)), stale]))


def test_a_mean_saved_last_is_no_level(tmp_path):
    u, v = (np.vstack([c, c.mean(axis=0)[None]]) for c in (U, V))
    np.savez(tmp_path / "a.npz", u=u, v=v, x=X, y=Y, t=np.arange(10) / 4)
    assert moves_alike(Field.read(tmp_path / "a.npz"))


def test_components_in_two_files(tmp_path):
    for name in "uv":
        dataset()[[name]].to_netcdf(tmp_path / f"{name}.nc")
    assert moves_alike(field := recognised(tmp_path))
    assert moves_alike(pickle.loads(pickle.dumps(field)))


def sea(unit="degrees/day", lon=X):
    data = dataset(unit, time="days since 2020-01-01").rename(x="lon", y="lat")
    return data.assign_coords(lon=lon, lat=Y)


@pytest.mark.parametrize("seam", [0, 180])
def test_a_region_across_a_seam_is_no_globe(seam):
    lon = (X - 1) % 360 if seam == 0 else (X + 359) % 360 - 180
    field = Field.read(sea(lon=lon).sortby("lon"))
    shift = (seam - 1, 0)
    errors = field.advect(POINTS + shift, 0, 2) - shift - Field.read(sea()).advect(POINTS, 0, 2)
    assert field.box is None and np.abs((errors + 180) % 360 - 180).max() < 1e-9


def test_units_by_their_case_and_from_wherever_they_stand():
    assert moves_alike(Field.read(sea()))
    assert moves_alike(Field.read(dataset("mm/s", 1e9, length="Mm")))
    data = dataset()
    for name in "uv":
        data[name] = (100 * data[name]).assign_attrs(long_name=f"{name} velocity (cm/s)", units="")
        del data[name].attrs["units"]
    assert moves_alike(Field.read(data))


@pytest.mark.parametrize("valid", [np.array([-20000, 20000], "i2"), np.array([-0.4, 0.4], "f4")])
def test_valid_ranges_packed_as_cf_asks_or_not(tmp_path, valid):
    data = dataset().copy(deep=True)
    data.u[:, 3:8, 15:] = 0.6
    for name in "uv":
        data[name].attrs["valid_range"] = valid
    packed = {n: {"dtype": "i2", "scale_factor": 2e-5, "_FillValue": -32768} for n in "uv"}
    data.to_netcdf(tmp_path / "a.nc", encoding=packed)
    field = Field.read(tmp_path / "a.nc")
    assert is_dry(field, 1.8, 0.5) and not is_dry(field, 0.5, 0.5)


def sloping_sea(lat):
    height = np.broadcast_to(0.1 * lat[:, None], (2, len(lat), 21))
    places = {"time": ("time", [0, 1], {"units": "days since 2020-01-01"}), "lat": lat, "lon": X}
    return xr.Dataset({"adt": (list(places), height, {"units": "m"})}, places)


def test_sea_level_gives_geostrophic_velocities_clear_of_the_equator():
    field = recognised(sloping_sea(np.arange(-40.0, 41)))
    ends = field.advect(np.array([(1.0, 30), (1, -30), (1, 2)]), 0, 1)
    drift = 9.81 * 0.1 / DEGREE / 7.2921e-5 * 86400 / DEGREE / np.cos(np.pi / 6)
    assert ends[:2, 0] == pytest.approx([1 - drift, 1 + drift], abs=1e-5)
    assert np.isnan(ends[2]).all() and "geostrophic" in " ".join(field.notes)


def test_dates_choose_the_span(tmp_path, capsys):
    sea().to_netcdf(path := tmp_path / "a.nc")
    assert main(["run", str(path), "--start", "2020-01-01T12:00", "--end", "2020-01-02"]) == 0
    assert "over 0.5 days, from 2020-01-01 12:00" in capsys.readouterr().out
    assert main(["run", str(path), "--start", "2021-01-01"]) == 1
    assert "2020-01-01 to 2020-01-03" in capsys.readouterr().err
