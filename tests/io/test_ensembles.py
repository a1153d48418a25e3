"""Several files as one ensemble."""

import json

import numpy as np
import pytest
import xarray as xr

import etec
from etec._cli import main
from tests.io.samples import (
    FRAME,
    LATE,
    STAGGERED,
    TRACK,
    F,
    N,
    P,
    atoms,
    holds,
    lammps,
    said,
    saved,
    table,
    warned,
)

SHORT = table()[FRAME < 25]


def test_a_folder_a_pattern_a_list_and_the_command(tmp_path, capsys):
    paths = [saved(rows, tmp_path, f"part{k}.csv") for k, rows in table().groupby(FRAME // 14)]
    (tmp_path / "README.md").write_text("Tracks")
    for source in (tmp_path, f"{tmp_path}/part*.csv", paths[::-1], list(map(str, paths))):
        assert holds(etec.read(source))
    assert said(etec.read(tmp_path), "README.md")
    assert etec.run(paths).total_weights == etec.run(P).total_weights
    for flags, lines in (([], len(paths)), (["--join"], 1)):
        assert main(["run", "--json", *map(str, paths), *flags]) == 0
        printed = capsys.readouterr().out.splitlines()
        assert len(printed) == lines
    assert json.loads(printed[0])["frames"] == F
    assert main(["run", str(tmp_path), "--series", str(paths[0])]) == 1
    assert "overwritten" in capsys.readouterr().err


@pytest.mark.parametrize("columns", ["frame x y", "id frame x y", "one frame x y"])
@pytest.mark.parametrize("header", [True, False])
def test_a_file_for_each_track(tmp_path, columns, header):
    for i, rows in table(one=1)[STAGGERED].groupby("id"):
        own = rows[columns.split()].rename(columns={"one": "id"})
        saved(own, tmp_path, f"fish{i:02}.csv", header=header)
    assert holds(etec.read(tmp_path), LATE)


@pytest.mark.parametrize("columns", ["id x y", "x y", "frame x y"])
@pytest.mark.parametrize("header", [True, False])
def test_a_file_for_each_frame(tmp_path, columns, header):
    for k, rows in SHORT.groupby("frame"):
        saved(rows[columns.split()], tmp_path, f"run2_{5 * k}.txt", header=header)
    data = etec.read(tmp_path)
    assert holds(data, P[:25])
    assert data.times[-1] in ((120, 24) if "frame" in columns else (120,))


def test_tracks_with_no_times(tmp_path):
    for i in range(N):
        np.save(tmp_path / f"{i}.npy", P[:, i])
    assert holds(etec.read(tmp_path))


def test_ids_that_start_again_in_each_file(tmp_path):
    for k, rows in table(id=TRACK % 4).groupby(TRACK // 4):
        saved(rows, tmp_path, f"camera{k}.csv")
    data = etec.read(tmp_path)
    assert (holds(data), data.ids[5]) == (True, "camera1:1")


def test_detections_that_were_never_linked_are_refused(tmp_path):
    for k, rows in SHORT.sample(frac=1, random_state=0).groupby("frame"):
        saved(rows[["x", "y"]], tmp_path, f"{k}.csv")
    with pytest.raises(etec.InputError, match="no column looks like"):
        etec.read(tmp_path)


def test_an_empty_file_warns_and_a_bad_one_is_named(tmp_path):
    with pytest.raises(etec.InputError, match="folder with no files"):
        etec.read(tmp_path)
    for k, rows in SHORT.groupby("frame"):
        saved(rows[: 0 if k == 3 else N], tmp_path, f"{k}.csv")
    assert warned(etec.read(tmp_path), "empty_files", names=["3.csv"])
    (tmp_path / "3.csv").write_text("id,frame,x,y\n0,3,1,1\n1,3,oops,1\n")
    with pytest.raises(etec.InputError, match="3, line 3: 'oops'"):
        etec.read(tmp_path)
    (tmp_path / "3.csv").write_text("a,b,c\n0,3,1\n")
    with pytest.raises(etec.InputError, match="3 has the columns"):
        etec.read(tmp_path)


@pytest.mark.parametrize("processors", [1, 2])
def test_a_dump_for_each_frame(tmp_path, processors):
    for k, rows in enumerate(atoms(P[:25])):
        for part, share in enumerate(np.array_split(rows, processors)):
            (tmp_path / f"dump.{part}.{50 * k}").write_text(lammps([share], steps=[50 * k]))
    data = etec.read(tmp_path)
    assert (holds(data, P[:25]), data.box, data.times[-1]) == (True, (7, 4), 1200)


def test_arrays_follow_one_another(tmp_path):
    for k, piece in enumerate(np.array_split(P, 11)):
        np.save(tmp_path / f"part{k}.npy", piece)
    assert holds(etec.read(tmp_path))


def test_a_drifter_in_each_file_on_its_own_calendar(tmp_path):
    for i in range(N):
        hours = (
            "obs",
            np.arange(F - 4 * i) * 24.0,
            {"units": f"hours since {np.datetime64('2020-01-01') + 4 * i}"},
        )
        x, y = P[4 * i :, i].T
        xr.Dataset({"x": ("obs", x), "y": ("obs", y), "time": hours}).to_netcdf(
            tmp_path / f"d{i:02}.nc"
        )
    data = etec.read(tmp_path)
    assert (holds(data, LATE), data.ids[1], data.times[-1]) == (True, "d01", F - 1)


def test_files_of_tracks_are_joined_in_their_calendar(tmp_path):
    for k, day in enumerate(["02-29", "02-30", "03-01"]):
        time = "time", [0, 0.5], {"units": f"days since 2001-{day}", "calendar": "360_day"}
        places = np.random.default_rng(k).random((2, 4, 2))
        columns = {n: (("trajectory", "time"), c) for n, c in zip("xy", places, strict=True)}
        xr.Dataset(columns, {"time": time, "trajectory": range(4)}).to_netcdf(tmp_path / f"{k}.nc")
    assert etec.read(tmp_path, time_unit="day").times.tolist() == [0, 0.5, 1, 1.5, 2, 2.5]
