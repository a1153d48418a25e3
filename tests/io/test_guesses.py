"""Whatever picks columns is held to the data, and every suggestion works."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest

import etec
from tests.io.samples import (
    FRAME,
    LATE,
    STAGGERED,
    TRACK,
    F,
    N,
    P,
    X,
    Y,
    holds,
    said,
    saved,
    suggestions,
    table,
    warned,
)
from tests.judged import cause, codes

RNG = np.random.default_rng(0)
VELOCITY = np.gradient(P, axis=0)


@pytest.mark.parametrize(
    "order", [o for o in permutations("itxy") if o.index("x") < o.index("y")], ids="".join
)
@pytest.mark.parametrize("by", ["id", "frame", "chance"])
def test_no_header_in_any_order(tmp_path, order, by):
    rows = table(chance=RNG.random(len(X)))[STAGGERED].sort_values(by, kind="stable")
    rows = rows[[{"i": "id", "t": "frame"}.get(name, name) for name in order]]
    assert holds(etec.read(saved(rows, tmp_path, header=False)), LATE)


@pytest.mark.parametrize(
    "columns",
    [
        "row id frame x y size kind",
        "frame id x zero y vx vy",
        "id frame vx vy x y",
        "kind id size seconds x y zero",
        "name date x y",
    ],
)
@pytest.mark.parametrize("by", ["id", "frame"])
def test_no_header_among_other_columns(tmp_path, columns, by):
    vx, vy = VELOCITY.reshape(-1, 2).T
    dates = pd.date_range("2024-01-01", periods=F, freq="h").astype(str)[FRAME]
    rows = table(size=RNG.random(len(X)), kind=TRACK % 2, zero=0, vx=vx, vy=vy, seconds=FRAME / 25)
    rows = rows.assign(name=[f"b{k:02}" for k in TRACK], date=dates).sort_values(by, kind="stable")
    data = etec.read(saved(rows.assign(row=range(len(X)))[columns.split()], tmp_path, header=False))
    assert holds(data)
    assert not {"not_tracks", "not_points", "position_guessed"} & codes(data)


def test_a_position_among_rivals_is_not_reliable(tmp_path):
    rows = table(width=1 + FRAME * (TRACK + 1) ** 0.5 / F, height=np.cos(FRAME / 30 + TRACK))
    result = etec.run(saved(rows, tmp_path, header=False))
    assert not result.reliable
    assert holds(etec.read(tmp_path / "a.csv", **next(suggestions(result.warnings[0]))))


@pytest.mark.parametrize("clocks", [[], ["t"], ["frame", "t"]], ids=len)
def test_wide_with_no_header(tmp_path, clocks):
    front = {"frame": np.arange(F), "t": np.arange(F) / 25}
    for positions in (P, np.round(P * 200)):
        matrix = np.column_stack([*(front[name] for name in clocks), positions.reshape(F, -1)])
        np.savetxt(tmp_path / "a.txt", matrix)
        assert holds(etec.read(tmp_path / "a.txt"), positions)


@pytest.mark.parametrize("header", [True, False])
def test_a_table_of_other_things_is_not_taken_for_tracks(tmp_path, header):
    summary = pd.DataFrame({f"q{k}": 10**k * (1 + RNG.random(99)) for k in range(8)})
    summary.insert(0, "n", range(99))
    try:
        assert warned(etec.read(saved(summary, tmp_path, header=header)), "not_tracks")
    except etec.InputError as error:
        assert header and "no column looks like the x" in str(error)


def wide(pattern, extras=()):
    values = {"x": P[..., 0], "y": P[..., 1], "vx": VELOCITY[..., 0], "vy": VELOCITY[..., 1]}
    values |= {"vel_x": values["vx"], "vel_y": values["vy"], "size": 1 + 0 * P[..., 0]}
    names = ["x", "y", *extras]
    return pd.DataFrame({pattern.format(k, n): values[n][:, k] for k in range(N) for n in names})


@pytest.mark.parametrize(
    "rows",
    [
        wide("{1}_{0}", ["vx", "vy"]),
        wide("fish{0}_{1}", ["vel_x", "vel_y", "size"]),
        wide("pos_{1}_{0} (mm)", ["size"]).assign(note="calm"),
        wide("p{0}.{1}").assign(tick=np.arange(F) * 2.0),
    ],
)
def test_wide_with_other_columns(tmp_path, rows):
    data = etec.read(saved(rows, tmp_path), fps=25)
    assert holds(data)
    assert data.times[1] == (0.08 if "tick" in rows else 0.04)


@pytest.mark.parametrize(
    "header",
    [
        [
            ",," + ",".join(f"{k}," for k in range(N)),
            "Frame,Time [s]," + ",".join(f"p{k}," for k in range(N)),
        ],
        [",," + ",".join(f"p{k}," for k in range(N)), "frame,t" + ",x,y" * N],
    ],
)
def test_wide_with_names_over_pairs(tmp_path, header):
    matrix = np.column_stack([np.arange(F), np.arange(F) / 25, P.reshape(F, -1)])
    np.savetxt(tmp_path / "a.csv", matrix, delimiter=",", header="\n".join(header), comments="")
    data = etec.read(tmp_path / "a.csv")
    assert (holds(data), data.ids[1], data.times[1]) == (True, "p1", 0.04)


@pytest.mark.parametrize(
    "spelling", [{}, {"sep": ";", "decimal": ","}, {"sep": " ", "na_rep": "nan"}]
)
def test_a_very_wide_table(tmp_path, spelling):
    many = np.concatenate([LATE[:40] + 7 * k for k in range(10)], axis=1)
    rows = pd.DataFrame(
        many.reshape(40, -1), columns=[f"{a}{k}" for k in range(10 * N) for a in "xy"]
    )
    rows.insert(0, "date", pd.date_range("2024-01-01", periods=40))
    assert holds(etec.read(saved(rows, tmp_path, **spelling)), many)
    rows = rows.astype({"y24": object})
    rows.loc[7, "y24"] = "oops"
    with pytest.raises(etec.InputError, match="line 9: 'oops' in column 'y24'"):
        etec.read(saved(rows, tmp_path, **spelling))


@pytest.mark.parametrize("kept", [STAGGERED, FRAME >= 0], ids=["staggered", "together"])
def test_mtrackj_numbers_its_points_too(tmp_path, kept):
    rows = table(np.arange(F) / 2, "t [sec]")[kept].sort_values("id", kind="stable")
    rows = rows.rename(columns={"id": "TID", "x": "x [pixel]", "y": "y [pixel]"})
    rows.insert(0, "PID", rows.groupby("TID").cumcount() + 1)
    rows.insert(0, "Nr", range(len(rows)))
    data = etec.read(saved(rows.assign(**{"D2P [pixel]": "NA"}), tmp_path, "a.xls", sep="\t"))
    assert holds(data, np.where(kept.reshape(F, N, 1), P, np.nan))
    assert data.time_unit == "second"


@pytest.mark.parametrize("frame", ["frame", "f"])
@pytest.mark.parametrize(
    "t",
    [np.arctan2(*VELOCITY.reshape(-1, 2).T), 20 + RNG.random(len(X))],
    ids=["heading", "temperature"],
)
def test_a_column_called_t_may_be_no_time(tmp_path, t, frame):
    data = etec.read(saved(table(name=frame, t=t), tmp_path))
    assert (holds(data), said(data, "'t' does not")) == (True, True)


@pytest.mark.parametrize(
    "rows",
    [
        table().rename(columns={"id": "who"}),
        table().rename(columns={"frame": "when"}),
        table(who=TRACK).assign(id=range(len(X))),
        table().rename(columns={"x": "x_est", "y": "y_est"}).assign(vx_est=X, vy_est=Y),
        table(x_um=X * 3, y_um=Y * 3),
    ],
)
def test_names_that_the_numbers_settle(tmp_path, rows):
    assert holds(etec.read(saved(rows, tmp_path)))


@pytest.mark.parametrize(
    "rows",
    [
        table().rename(columns={"x": "across (mm)", "y": "along (mm)"}),
        table()[["frame", "x", "y", "id"]].set_axis(["a", "b c", "d", "e"], axis=1),
        table(x_um=Y**2, y_um=X**2),
        table(trip_id=TRACK + N * (FRAME > 70)).rename(columns={"id": "bus_id"}),
        table(np.arange(F) / 4, "t", time=FRAME**2),
    ],
)
def test_the_first_suggestion_gives_the_tracks(tmp_path, rows):
    with pytest.raises(etec.InputError) as refusal:
        etec.read(saved(rows, tmp_path))
    first, *others = suggestions(refusal.value)
    assert holds(etec.read(tmp_path / "a.csv", **first))
    assert all(len(etec.read(tmp_path / "a.csv", **other).times) == F for other in others)


def test_columns_given_the_wrong_way_round_warn(tmp_path):
    path = saved(table()[["frame", "id", "x", "y"]], tmp_path, header=False)
    result = etec.run(etec.read(path, id=0, time=1, x=2, y=3))
    assert cause(result) == "not_tracks"
    assert holds(etec.read(path, **next(suggestions(result.warnings[0]))))


def test_a_header_that_does_not_fit_the_rows(tmp_path):
    body = table(volume=np.sin(FRAME / 50 + TRACK), roundness=1).to_csv(index=False, header=False)
    (tmp_path / "a.csv").write_text("id,frame,z,x,y,volume,roundness\n" + body)
    assert cause(etec.run(tmp_path / "a.csv")) == "header_misfit"
    assert holds(etec.read(saved(table(), tmp_path, index=True, index_label=False, sep=" ")))


def test_x_and_y_beside_longitude_and_latitude():
    rows = table(lon=10 + X / 10, lat=40 + Y / 10)
    assert holds(etec.read(rows), etec.read(rows.drop(columns=["x", "y"])).positions)
    assert holds(etec.read(rows, lonlat=False))
    assert holds(etec.read(table(lon=10.0, lat=40.0)))
