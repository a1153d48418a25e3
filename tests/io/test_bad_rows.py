"""A few bad rows cost only themselves."""

import numpy as np
import pandas as pd
import pytest

import etec
from tests.io.samples import FRAME, TRACK, F, N, P, X, Y, holds, said, saved, table, warned
from tests.judged import about, cause

BAD = (FRAME % 37 == 20) & (TRACK % 4 == 1)
DEGREES = table(lon=170 + X / 10, lat=Y / 10 - 20).drop(columns=["x", "y"])


def as_if_absent(rows, clean=None):
    """Whether the rows read as they would with the bad ones deleted."""
    data = etec.read(rows)
    return holds(data, etec.read((table() if clean is None else clean)[~BAD]).positions)


@pytest.mark.parametrize("mark", [0, -1, -999, 9999, np.inf])
def test_stand_ins_for_no_position(mark):
    clean = table(x=X * 300 + 50, y=Y * 300 + 400)
    rows = clean.assign(x=clean.x.mask(BAD, mark), y=clean.y.mask(BAD, mark))
    assert as_if_absent(rows, clean)
    grid = etec.read(rows[["x", "y"]].to_numpy().reshape(F, N, 2))
    assert holds(grid, etec.read(clean[~BAD]).positions, 1e-9)


def test_padding_with_zeros():
    padded = np.where((FRAME > 100 + TRACK).reshape(F, N, 1), 0, P + 2)
    data = etec.read(padded)
    assert holds(data, np.where(padded == 0, np.nan, padded))
    assert warned(data, "rows_lost") and "fill value" in about(data, "rows_lost").values["reasons"]


def test_a_point_may_truly_be_at_the_origin():
    rods = etec.flows.Rods([1, -2]).trajectories(5).positions
    fixed = np.hstack([P + 1, np.zeros((F, 1, 2))])
    assert all(holds(etec.read(positions), positions) for positions in (rods, fixed, P - P[0]))


@pytest.mark.parametrize("place", [(181, 91), (170, 412.5), (0, 0), (-9.7, 20)])
def test_impossible_places(place):
    rows = DEGREES.assign(lon=DEGREES.lon.mask(BAD, place[0]), lat=DEGREES.lat.mask(BAD, place[1]))
    assert as_if_absent(rows, DEGREES)


def test_an_impossible_latitude_in_an_array():
    positions = P.copy()
    positions[9, 2, 1] = 91
    data = etec.read(positions, lonlat=True)
    assert (data.present.min(), said(data, "1 row with an impossible")) == (N, True)


@pytest.mark.parametrize(
    "flag",
    [
        {"visible": ~BAD},
        {"manually-marked-outlier": np.where(BAD, "TRUE", "")},
        {"outlier": BAD * 1},
    ],
)
def test_flagged_rows(tmp_path, flag):
    assert as_if_absent(saved(table(x=X + 3 * BAD, **flag), tmp_path))


@pytest.mark.parametrize("name", [-1, 0, "untracked"])
@pytest.mark.parametrize("each", [1, 3])
def test_an_id_that_stands_for_no_track(name, each):
    x, y = np.random.default_rng(0).uniform((0, -1), (6, 1), (each * F, 2)).T
    loose = pd.DataFrame({"id": name, "frame": np.repeat(range(F), each), "x": x, "y": y})
    data = etec.read(pd.concat([table(id=TRACK + 10), loose]))
    assert (holds(data), warned(data, "rows_lost")) == (True, False)
    assert any("fill value for no track" in note for note in data.notes)
    assert holds(etec.read(table(id=TRACK - 1)))


@pytest.mark.parametrize(
    "stray", ["1970-01-01 00:00:00", "2042-03-01 10:00:00", "2024-13-45 25:00:00"]
)
def test_a_stray_time(stray):
    clean = table(pd.date_range("2024-03-01", periods=F, freq="h").astype(str), "time")
    assert as_if_absent(clean.assign(time=clean.time.mask(BAD, stray)), clean)


def test_a_stray_time_in_an_array(tmp_path):
    np.savez(tmp_path / "a.npz", positions=P, times=np.append(np.arange(F - 1), 1e9))
    assert holds(etec.read(tmp_path / "a.npz"), P[:-1])


@pytest.mark.parametrize("place", [0, F * N])
def test_a_second_position_far_from_the_track(place):
    rows = table()
    wrong = rows[BAD].assign(x=9.0)
    assert holds(etec.read(pd.concat([rows[:place], wrong, rows[place:]])))


@pytest.mark.parametrize("tracks", [1, N])
def test_a_restart_supersedes(tracks):
    rows = table()
    abandoned = rows[(FRAME >= 80) & (FRAME < 84) & (tracks > TRACK)].assign(x=lambda r: r.x + 0.01)
    data = etec.read(pd.concat([rows[FRAME < 80], abandoned, rows[FRAME >= 80]]))
    assert holds(data)
    assert not warned(data, "rows_lost")


def test_rounded_times_lose_only_their_own_rows():
    data = etec.read(table(np.floor(np.arange(F) * 0.9), "time"))
    assert (len(data.times), data.present.min()) == (136, N)
    assert holds(data.select(135), P[-1:])
    assert cause(etec.run(data)) == "rows_lost"


@pytest.mark.parametrize("is_shared", [True, False])
def test_the_autumn_clock_change(is_shared):
    delay = pd.to_timedelta(TRACK * (not is_shared), "min")
    true = pd.Timestamp("2023-10-28 06:00", tz="UTC") + pd.to_timedelta(FRAME * 20, "min") + delay
    true += pd.to_timedelta(np.random.default_rng(0).integers(0, 50, len(X)) * (not is_shared), "s")
    rows = table().drop(columns="frame")
    data = etec.read(rows.assign(time=true.tz_convert("Europe/Vienna").tz_localize(None)))
    assert said(data, "Left out (2[4-9]|3[0-6]) rows whose time repeats")
    assert len(data.times) > 0.96 * F
    assert np.median(data.present) == data.present[-2] == N
    assert not warned(data, "spikes")
