"""Units of time are converted or refused, and dates are read whole."""

import datetime

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xarray as xr

import etec
from tests.io.samples import F, P, holds, said, saved, table, warned

K = np.arange(F)
HOURS = pd.date_range("2023-12-28 05:00", periods=F, freq="h")


def dataset(units, **attrs):
    dims = ("obs", "trajectory")
    time = ("obs", K * 1.0, {"units": units, **attrs})
    return xr.Dataset({"x": (dims, P[..., 0]), "y": (dims, P[..., 1]), "time": time})


@pytest.mark.parametrize(
    ("units", "calendar", "seconds"),
    [
        ("HOURS SINCE 2000-01-01", None, 3600),
        ("msecs since 2000-01-01", None, 1e-3),
        ("months since 2000-01-01", None, 30.4375 * 86400),
        ("months since 2000-01-01", "360_day", 30 * 86400),
        ("common_years since 2000-01-01", None, 365 * 86400),
        ("10 minutes since 2000-01-01", None, 600),
        ("picoseconds", None, 1e-12),
        ("fs", None, 1e-15),
    ],
)
def test_stated_units_are_converted(units, calendar, seconds):
    data = etec.read(dataset(units, calendar=calendar), time_unit="second")
    assert data.times == pytest.approx(K * seconds, rel=1e-12, abs=0)


def test_months_stay_months_and_are_resampled():
    data = etec.read(dataset("months since 2000-01-01"), dt=2)
    assert (data.time_unit, data.times[1], holds(data, P[::2])) == ("month", 2, True)


def test_an_unknown_unit_is_kept_or_refused_by_name():
    for source in (dataset("fortnights since 2000-01-01"), table(K, "time (fortnights)")):
        assert etec.read(source).time_unit == "fortnights"
        with pytest.raises(etec.InputError, match="'fortnights'"):
            etec.read(source, time_unit="day")


def test_a_label_for_times_with_no_unit_is_noted():
    assert said(etec.read(table(K / 2, "t"), time_unit="day"), "no unit.*days, unchanged")


@pytest.mark.parametrize(
    ("name", "values", "step"),
    [
        ("unix_time", 1706400000 + 3600 * K, 3600),
        ("timestamp", 1706400000000 + 40 * K, 0.04),
        ("epoch", 1706400000 * 10**9 + 1 + 33333333 * K, 0.033333333),
        ("timestamp (ns)", 1706400000 * 10**9 + 1 + 33333333 * K, 0.033333333),
        ("time (ps)", K, 1e-12),
        ("T_MS", K, 1e-3),
        ("datenum", 739000 + K / 4, 21600),
        ("date", HOURS.strftime("%Y%m%d%H"), 3600),
        ("date", pd.date_range("2024-01-28", periods=F).strftime("%y%m%d"), 86400),
        ("date", HOURS.strftime("%y-%m-%d %H:%M"), 3600),
        ("date", HOURS.strftime("%d-%m-%y %H:%M"), 3600),
        ("date (yy/mm/dd)", HOURS.strftime("%y/%m/%d %H:%M"), 3600),
        ("time (mm:ss)", [f"{k * 50 // 60:02}:{k * 50 % 60:02}" for k in K], 50),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_column_of_times(tmp_path, name, values, step):
    data = etec.read(saved(table(values, name), tmp_path), time_unit="second")
    assert np.diff(data.times) == pytest.approx(step, rel=1e-4, abs=0)
    assert holds(data)


def test_minutes_or_hours_is_a_warning():
    assert warned(etec.read(table([f"{k // 60}:{k % 60:02}" for k in K], "time")), "hours_guessed")


@pytest.mark.parametrize(
    "layout",
    [
        {"Year": "%Y", "Month": "%m", "Day": "%d", "Hour": "%H", "Minute": "%M"},
        {"YY": "%y", "MM": "%m", "DD": "%d", "hh": "%H", "mm": "%M", "ss": "%S"},
        {"year": "%Y", "month": "%b", "day": "%d", "time": "%H:%M"},
        {"Year": "%Y", "DOY": "%j", "Hour": "%H"},
        {"date": "%Y-%m-%d", "hour": "%H"},
        {"time": "%H%M%S", "date": "%Y%m%d"},
    ],
    ids="-".join,
)
def test_dates_split_over_columns(tmp_path, layout):
    rows = table()
    rows = rows.assign(**{n: HOURS.strftime(form)[rows.frame] for n, form in layout.items()})
    data = etec.read(saved(rows.drop(columns="frame"), tmp_path), time_unit="hour")
    assert data.times == pytest.approx(K)
    assert holds(data)


@pytest.mark.parametrize(
    ("dtype", "step"),
    [
        ("m8[Y]", 31557600),
        ("m8[M]", 2629800),
        ("M8[W]", 604800),
        (">M8[10s]", 10),
        ("m8[as]", 1e-18),
    ],
)
def test_every_numpy_type(tmp_path, dtype, step):
    times = K.astype(dtype)
    np.savez(tmp_path / "a.npz", positions=P, times=times)
    for data in (etec.read(tmp_path / "a.npz", time_unit="s"), etec.Trajectories(P, times)):
        assert (data.times, data.time_unit) == (pytest.approx(K * step, rel=1e-12, abs=0), "second")


def test_calendar_months_and_python_dates():
    assert etec.Trajectories(P, K.astype("M8[M]")).times[:3].tolist() == [0, 31 * 86400, 59 * 86400]
    dates = [datetime.datetime(2024, 1, 1) + datetime.timedelta(minutes=k) for k in range(F)]
    assert etec.Trajectories(P, dates).times[2] == 120


def test_parquet_keeps_its_unit_and_its_long_ids(tmp_path):
    rows = table(K * 3600.0, "time")
    columns = {name: pa.array([*rows[name], 1.0]) for name in ("time", "x", "y")}
    columns["id"] = pa.array([*(rows.id + 2**60).tolist(), None], pa.int64())
    stored = pa.table(columns)
    timed = stored.schema.field(0).with_metadata({"units": "seconds since 2020-01-01"})
    pq.write_table(stored.cast(stored.schema.set(0, timed)), tmp_path / "a.parquet")
    data = etec.read(tmp_path / "a.parquet", time_unit="hour")
    assert (data.times.tolist(), data.ids[1], holds(data)) == (K.tolist(), 2**60 + 1, True)
