"""The finer points of NetCDF and the CF conventions."""

import netCDF4
import numpy as np
import pytest
import xarray as xr

import etec
from tests.io.samples import FRAME, LATE, STAGGERED, TRACK, F, N, P, X, Y, holds, table

DIMS, DAYS = ("obs", "trajectory"), {"units": "days since 2000-01-01"}


def dataset(x=P[..., 0], y=P[..., 1], names="xy", **attrs):
    places = {name: (DIMS, values, attrs) for name, values in zip(names, (x, y), strict=True)}
    return xr.Dataset({"time": ("obs", np.arange(F) * 1.0, DAYS), **places})


@pytest.mark.parametrize("kind", ["i2", "u2", "i4", "u4", "u8"])
def test_what_was_never_written_is_absent(tmp_path, kind):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createDimension("obs", F), file.createDimension("trajectory", N)
        file.createVariable("time", "f8", ("obs",))[:] = np.arange(F)
        for name, values in zip("xy", (P + 1).T, strict=True):
            variable = file.createVariable(name, kind, DIMS)
            variable.scale_factor = 0.001
            for track in range(N):
                variable[4 * track :, track] = values[track, 4 * track :]
    for source in (tmp_path / "a.nc", xr.load_dataset(tmp_path / "a.nc")):
        assert holds(etec.read(source), LATE + 1, 0.001)


@pytest.mark.parametrize("is_unsigned", [True, False])
def test_a_valid_range_is_of_the_packed_values(tmp_path, is_unsigned):
    scale, most = (2e-4, 65000) if is_unsigned else (1e-3, 9000)
    packed = np.nan_to_num(np.round((LATE + 1) / scale), nan=most + 1).astype("u2").view("i2")
    attrs = {"scale_factor": scale, "valid_range": np.array([0, most], "u2").view("i2")}
    attrs |= {"_Unsigned": "true"} if is_unsigned else {}
    dataset(*packed.transpose(2, 0, 1), **attrs).to_netcdf(
        tmp_path / "a.nc", format="NETCDF3_CLASSIC"
    )
    for source in (tmp_path / "a.nc", xr.load_dataset(tmp_path / "a.nc")):
        assert holds(etec.read(source), LATE + 1, scale)


@pytest.mark.parametrize(
    ("units", "scale"), [("decimal_degrees", 1), ("", 1), ("radians", np.pi / 180)]
)
def test_longitude_in_any_unit(tmp_path, units, scale):
    lon, lat = (P[..., 0] - 3) % 360, P[..., 1] + 60
    dataset(lon * scale, lat * scale, ("lon", "lat"), units=units).to_netcdf(tmp_path / "a.nc")
    expected = etec.read(np.dstack([lon, lat]), lonlat=True)
    assert holds(etec.read(tmp_path / "a.nc"), expected.positions, 1e-6)
    assert etec.record(tmp_path / "a.nc").crossings() == etec.record(expected).crossings()


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_dates_as_text(tmp_path, form):
    text = (np.datetime64("2000-01-01T00:00") + np.arange(F).astype("m8[D]")).astype(str)
    dataset().assign(time=("obs", text)).to_netcdf(tmp_path / "a.nc", format=form)
    assert etec.read(tmp_path / "a.nc").times.tolist() == list(range(F))


def test_ids_at_every_fix():
    ids = np.where(STAGGERED.reshape(F, N), 500.0 + np.arange(N), np.nan)
    data = dataset().rename(trajectory="traj")
    data["trajectory"] = (("obs", "traj"), ids, {"cf_role": "trajectory_id"})
    for options in ({}, {"id": "trajectory"}):
        assert etec.read(data, **options).ids.tolist() == list(range(500, 500 + N))


def test_nc_particles_keeps_an_empty_frame():
    kept = STAGGERED & (FRAME > 0)
    rows = {"x": X[kept], "y": Y[kept], "id": TRACK[kept]}
    data = xr.Dataset({name: ("data", values) for name, values in rows.items()})
    data["particle_count"] = ("time", np.bincount(FRAME[kept]))
    data["time"] = ("time", np.arange(F) * 1.0, DAYS)
    assert holds(etec.read(data), np.where(kept.reshape(F, N, 1), P, np.nan))


def test_big_endian_arrays(tmp_path):
    rows = table().to_records(index=False)
    np.save(tmp_path / "a.npy", rows.astype(rows.dtype.newbyteorder(">")))
    np.savez(tmp_path / "a.npz", positions=P.astype(">f8"), ids=np.arange(N).astype(">i4"))
    assert holds(etec.read(tmp_path / "a.npy")) and holds(etec.read(tmp_path / "a.npz"))


@pytest.mark.parametrize(
    "form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF3_64BIT_DATA", "NETCDF4"]
)
@pytest.mark.parametrize("unlimited", [[], ["obs"]])
def test_a_file_that_is_cut_short_is_refused(tmp_path, form, unlimited):
    path = tmp_path / "a.nc"
    dataset().to_netcdf(path, format=form, engine="netcdf4", unlimited_dims=unlimited)
    whole = path.read_bytes()
    assert holds(etec.read(path))
    for size in (len(whole) - 1, len(whole) // 2, 40):
        path.write_bytes(whole[:size])
        with pytest.raises(etec.InputError, match=r"cut short|truncated|cannot read"):
            etec.read(path)
