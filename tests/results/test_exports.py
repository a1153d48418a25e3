from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import etec
from etec import flows
from etec._cli import main
from etec._tracks import interchange
from tests.judged import warned_of

CAVITY = flows.Cavity().trajectories(40, 3, dt=0.05, seed=0)


def drifters(calendar=None):
    x, y = CAVITY.positions.T
    time = (
        "time",
        np.arange(61) * 6.0,
        {"units": "hours since 2001-02-25", "calendar": calendar or "standard"},
    )
    places = {"lon": (("trajectory", "time"), x + 177), "lat": (("trajectory", "time"), y + 40)}
    return etec.read(xr.Dataset(places, {"time": time, "trajectory": [f"d{k}" for k in range(40)]}))


def with_gaps():
    positions = CAVITY.positions.copy()
    positions[5:7, 3] = positions[20] = positions[:, 9] = np.nan
    return etec.Trajectories(positions, CAVITY.times**2 + 7, np.arange(40)[::-1], time_unit="τ")


KINDS = {
    "plain": lambda: CAVITY,
    "frames": lambda: etec.Trajectories(CAVITY.positions),
    "gaps and uneven times": with_gaps,
    "turnover": lambda: flows.Cavity().trajectories(30, 3, seed=0, lifetime=0.2),
    "cylinder": lambda: etec.Trajectories(CAVITY.positions, box=(9, None), wrapped=False),
    "dates": lambda: drifters().select(start="2001-02-27"),
    "a model's calendar": lambda: drifters("360_day"),
}


@pytest.mark.parametrize("roomy", [10**7, 0])
@pytest.mark.parametrize("kind", KINDS)
def test_trajectories_read_back_the_same(kind, roomy, tmp_path, monkeypatch):
    monkeypatch.setattr(interchange, "ROOMY", roomy)
    data = KINDS[kind]()
    (exported := data.to_xarray()).to_netcdf(tmp_path / "a.nc")
    assert ("obs" in exported.dims) == (kind == "turnover" and not roomy)
    for back in (etec.read(tmp_path / "a.nc"), etec.read(exported)):
        assert (back.time_unit, back.box, back.wrapped) == (data.time_unit, data.box, data.wrapped)
        assert back.ids.tolist() == data.ids.tolist() and back.notes == data.notes
        assert np.array_equal(back.times, data.times)
        slack = 1e-6 if "lon" in exported else 0  # metres, through degrees
        np.testing.assert_allclose(back.positions, data.positions, 0, slack)
        assert back.to_dataframe().iloc[:, :-2].equals(data.to_dataframe().iloc[:, :-2])


@pytest.mark.parametrize("kind", ["turnover", "dates", "plain"])
def test_they_are_cf_without_etecs_own_attribute(kind, tmp_path, monkeypatch):
    monkeypatch.setattr(interchange, "ROOMY", 0)
    data = KINDS[kind]()
    exported = data.to_xarray()
    del exported.attrs["etec_state"]
    exported.to_netcdf(tmp_path / "a.nc")
    back = etec.read(tmp_path / "a.nc")
    assert exported.featureType == "trajectory" and np.array_equal(back.present, data.present)
    assert etec.run(back).entropy == pytest.approx(etec.run(data).entropy, rel=1e-3)


def test_options_and_edits_apply_to_an_export():
    exported = KINDS["cylinder"]().to_xarray()
    back = etec.read(exported, fps=10)
    assert (back.times[-1], back.box, back.wrapped) == (6, (9, None), False)
    assert etec.read(exported.isel(time=slice(9), trajectory=[1, 5])).positions.shape == (9, 2, 2)


def test_doubts_survive_an_export():
    table = CAVITY.to_dataframe().assign(z=lambda rows: rows["id"] % 2 * 9.0)
    back = etec.read(etec.read(table).to_xarray())
    assert "layers" in warned_of(etec.run(back))


def test_units_ids_and_dates():
    data = drifters()
    result, found = etec.run(data), etec.stretching(data)
    table = result.to_dataframe()
    assert table["date"][4] == pd.Timestamp("2001-02-26") and table["time"][4] == 1
    assert np.array_equal(table["log_weight"], result.log_weights)
    assert table.attrs["units"] == {"time": "day", "rate": "day-1"}
    assert result.to_xarray().attrs["entropy"] == table.attrs["entropy"] == result.entropy
    assert str(drifters("360_day").to_dataframe()["date"][40 * 20]) == "2001-02-30 00:00:00"
    mapped = found.to_xarray()
    assert mapped.rate.sel(id="d7").item() == found.rates[found.ids == "d7"]
    assert mapped.lon.units == "degrees_east" and mapped.lat.min() > 38
    word = etec.braid(data).to_dataframe()
    assert (
        np.array_equal(word["letter"], etec.braid(data).word)
        and word["date"].is_monotonic_increasing
    )
    assert etec.Braid([1, -2]).to_dataframe()["letter"].tolist() == [1, -2]
    checked = etec.check(data)
    rows = checked.to_dataframe().query("study == 'stride'")
    assert np.array_equal(rows["entropy"], checked.studies["stride"].entropies)


def test_a_lyapunov_field_keeps_its_grid():
    field = etec.ftle(flows.DoubleGyre(), end=5, spacing=0.1)
    assert field.to_xarray().ftle.sel(x=field.x[3], y=field.y[2]) == field.values[2, 3]
    assert len(field.to_dataframe()) == np.isfinite(field.values).sum()


@pytest.mark.parametrize(
    "command", ["info", "run", "check", "map", "sets", "eddies", "ftle", "braid"]
)
def test_output_goes_by_its_ending(command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    drifters().to_xarray().to_netcdf("tracks.nc")
    coarse = ["--spacing", "0.2"] * (command == "ftle")
    for name in ("a.csv", "a.nc"):
        assert main([command, "tracks.nc", "--output", name, *coarse]) == 0
    table = pd.read_csv("a.csv")
    with xr.open_dataset("a.nc", decode_timedelta=False) as dataset:
        name = [n for n in table.select_dtypes("number") if n in dataset.data_vars][-1]
        assert np.nansum(dataset[name]) == pytest.approx(table[name].sum()) and len(table)
    if command == "info":
        back = etec.read("a.csv")
        assert np.array_equal(back.times, drifters().times) and back.time_unit == "day"
    if command != "braid":
        assert main([command, "tracks.nc", "--output", "a.xls"]) == 1
        assert "end it in .csv or .nc" in capsys.readouterr().err


def test_an_export_of_version_1_opens_whole():
    back = etec.read(Path(__file__).parents[1] / "formats/trajectories_v1.nc")
    expected = np.arange(30.0).reshape(5, 3, 2)
    expected[2, 1] = np.nan
    assert np.array_equal(back.positions, expected, equal_nan=True)
    assert (back.times.tolist(), back.ids.tolist()) == ([1, 2, 4, 8, 9], ["c", "a", "b"])
    assert (back.time_unit, back.box, back.wrapped, back.notes) == ("τ", (50, None), False, ["A."])
