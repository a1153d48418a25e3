"""What microscopists, animal trackers and Matlab users bring."""

import json
import pickle

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io

import etec
from tests.io import samples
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
    save_v73,
    saved,
    suggestions,
    table,
)
from tests.io.test_arrays import Trap

PARTS = {"head": (0.02, 0.01), "back": (0, 0), "tail": (-0.02, -0.01)}
POSES = P[:, :, None] + np.array(list(PARTS.values()))
ANIMALS = [f"fish{k:02}" for k in range(N)]


def test_trackmate_export(tmp_path):
    (tmp_path / "a.xml").write_text(samples.trackmate_export(P))
    data = etec.read(tmp_path / "a.xml")
    assert (holds(data), data.time_unit, data.times[1]) == (True, "minute", 2)
    assert etec.read(tmp_path / "a.xml", fps=10).times[1] == 0.1


DECOY = '<detection t="0" x="9" y="9"/>'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "iso-8859-1"])
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"', "'"),
        (' x="', '\n\tx = " '),
        (' x="', ' xx="7" X=\'8" x="9\' x="'),
        (' y="', f' name="{"µ/>" * 1500}" y="'),
        ('z="0"/>', 'z="&#48;" ></detection >'),
        ("<particle>", f"<particle><!--{DECOY * 99}--><![CDATA[{DECOY}]]><?note {DECOY * 99}?>"),
        ('"min"', '"m&#105;n"'),
    ],
    ids=["quotes", "spaces", "like names", "long tags", "end tags", "decoys", "references"],
)
def test_trackmate_in_any_spelling_of_xml(tmp_path, encoding, old, new):
    text = samples.trackmate_export(P).replace('"1.0"?>', f'"1.0" encoding="{encoding}"?>')
    (tmp_path / "a.xml").write_text(text.replace(old, new), encoding)
    data = etec.read(tmp_path / "a.xml")
    assert np.array_equal(data.positions, P) and data.time_unit == "minute"


def test_trackmate_model_keeps_both_branches(tmp_path):
    spots = [(100 * k + i, k, *P[k, i]) for k in range(F) for i in range(4) if i != 1 or k >= 50]
    links = {i: [(100 * k + i, 100 * k + 100 + i) for k in range(F - 1)] for i in (0, 2, 3)}
    links[0] += [(5001, 4900), *((100 * k + 1, 100 * k + 101) for k in range(50, F - 1))]
    spots.append((99, 0, 9.0, 9.0))
    (tmp_path / "a.xml").write_text(samples.trackmate_model(spots, links, [0, 3]))
    data, expected = etec.read(tmp_path / "a.xml"), P[:, [0, 1, 3]]
    expected[:50, 1] = np.nan
    assert (data.ids.tolist(), data.times[1], holds(data, expected)) == (
        ["0", "0.1", "3"],
        0.5,
        True,
    )
    assert said(data, "1 track that TrackMate's filters hide")


@pytest.mark.parametrize("style", ["fixed", "table"])
@pytest.mark.parametrize("kind", ["frames", "one", "indexed"])
def test_a_pandas_store(tmp_path, style, kind):
    rows = table(mass=1.5).rename(columns={"id": "particle"})[FRAME < 12]
    pieces = {"tracks": rows.set_index(["frame", "particle"]) if kind == "indexed" else rows}
    if kind == "frames":
        pieces = {f"Frame_{k}": piece for k, piece in rows.groupby("frame")}
        pieces["_Frames_Cache"] = pd.DataFrame({"frames": range(12)})
    with pd.HDFStore(tmp_path / "a.h5") as store:
        for key, piece in pieces.items():
            store.put(key, piece, format=style, track_times=False)
    assert holds(etec.read(tmp_path / "a.h5"), P[:12])


def test_a_store_runs_no_pickle(tmp_path):
    table().to_hdf(tmp_path / "a.h5", key="t", format="table")
    with h5py.File(tmp_path / "a.h5", "r+") as file:
        file["t"].attrs["values_cols"] = np.bytes_(pickle.dumps([Trap()], 0))
    with pytest.raises(etec.InputError, match="pickled object"):
        etec.read(tmp_path / "a.h5")


def deeplabcut(folder, way, animals=ANIMALS):
    names = ["scorer", "individuals", "bodyparts", "coords"]
    columns = pd.MultiIndex.from_product(
        [["net"], animals, PARTS, ["x", "y", "likelihood"]], names=names
    )
    values = np.concatenate([POSES, np.ones((F, N, 3, 1))], axis=3)[:, : len(animals)]
    values[9, 0, 1] = (50, 50, 0.001)
    rows = pd.DataFrame(values.reshape(F, -1), columns=columns)
    rows = rows.droplevel("individuals", axis=1) if len(animals) == 1 else rows
    if way == "csv":
        return saved(rows, folder, index=True)
    if way != "frame":
        rows.to_hdf(folder / "a.h5", key="df_with_missing", format=way)
    return rows if way == "frame" else folder / "a.h5"


def sleap(folder, way):
    if way in ("matlab", "standard"):
        with h5py.File(folder / "a.h5", "w") as file:
            file["tracks"] = POSES.transpose(1, 3, 2, 0) if way == "matlab" else POSES
            file["node_names"], file["track_names"] = list(PARTS), ANIMALS
            if way == "standard":
                file["tracks"].attrs["dims"] = json.dumps(["frame", "track", "node", "xy"])
        return folder / "a.h5"
    rows = pd.DataFrame(
        {"track": np.array(ANIMALS)[TRACK], "frame_idx": FRAME, "instance.score": 1}
    )
    moved = {part: {"x": X + dx, "y": Y + dy, "score": 1} for part, (dx, dy) in PARTS.items()}
    if way == "points":
        return saved(pd.concat(rows.assign(node=part, **moved[part]) for part in PARTS), folder)
    if way == "frames":
        names = [f"{animal}.{part}.{axis}" for animal in ANIMALS for part in PARTS for axis in "xy"]
        return saved(pd.DataFrame(POSES.reshape(F, -1), columns=names), folder)
    return saved(rows.assign(**{f"{p}.{k}": v for p in PARTS for k, v in moved[p].items()}), folder)


@pytest.mark.parametrize(
    ("write", "way"),
    [
        *((deeplabcut, way) for way in ("csv", "table", "fixed", "frame")),
        *((sleap, way) for way in ("matlab", "standard", "instances", "points", "frames")),
    ],
)
def test_an_animal_is_its_centroid_unless_a_part_is_named(tmp_path, write, way):
    source = write(tmp_path, way)
    data = etec.read(source)
    assert (holds(data, P, 1e-12), data.ids.tolist(), said(data, "centroid")) == (
        True,
        ANIMALS,
        True,
    )
    assert holds(etec.read(source, part="head"), POSES[:, :, 0])
    with pytest.raises(etec.InputError, match=r"'fin'; there are.*head"):
        etec.read(source, part="fin")


def test_one_animal_suggests_its_parts(tmp_path):
    source = deeplabcut(tmp_path, "csv", ANIMALS[:1])
    with pytest.raises(etec.InputError, match="one animal") as refusal:
        etec.read(source)
    data = etec.read(source, **next(suggestions(refusal.value)))
    assert (data.ids.tolist(), holds(data, POSES[:, 0], 0.01)) == (list(PARTS), True)


def test_idtracker(tmp_path):
    (tmp_path / "trajectories").mkdir()
    (tmp_path / "session.json").write_text("{}")
    with h5py.File(tmp_path / "trajectories/trajectories.h5", "w") as file:
        file["trajectories"], file["id_probabilities"], file["areas/mean"] = (
            LATE,
            P[..., :1],
            np.ones(N),
        )
        file.attrs.update(frames_per_second=25, identities_labels=ANIMALS)
    data = etec.read(tmp_path)
    assert (holds(data, LATE), data.times[1], data.ids.tolist()) == (True, 0.04, ANIMALS)
    tidy = table(time=FRAME / 25, probability=1).rename(columns={"id": "individual"})
    assert holds(etec.read(saved(tidy, tmp_path)))


@pytest.mark.parametrize(
    "arrays",
    [
        {"run/positions": P, "run/t": np.arange(F) / 4, "image": np.ones((9, 9, 9))},
        {"x": P[..., 0].T, "y": P[..., 1].T, "time": np.arange(F) / 4},
        {"fixes": table(np.arange(F) / 4, "t").to_records(index=False)},
        {
            "particles/a/position/value": P,
            "particles/a/position/time": np.arange(F) / 4,
            "particles/a/velocity/value": P,
        },
        {
            f"p/{i:02}/{n}": v
            for i in range(N)
            for n, v in zip("xyt", [*P[:, i].T, np.arange(F) / 4], strict=True)
        },
    ],
    ids=lambda arrays: next(iter(arrays)),
)
def test_plain_hdf5(tmp_path, arrays):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update(arrays)
    data = etec.read(tmp_path / "a.h5")
    assert (holds(data), data.times[1]) == (True, 0.25)


def save_v5(path, variables):
    def stored(value):
        if not isinstance(value, list):
            return value
        if isinstance(value[0], dict):
            return np.array(
                [tuple(item.values()) for item in value], [(n, object) for n in value[0]]
            )
        return np.fromiter(value, object)

    scipy.io.savemat(path, {name: stored(value) for name, value in variables.items()})


PATHS = [rows[["frame", "x", "y"]].to_numpy() for _, rows in table()[STAGGERED].groupby("id")]
MATRIX = table()[STAGGERED].sort_values("id", kind="stable")[["x", "y", "frame", "id"]].to_numpy()


@pytest.mark.parametrize("save", [save_v5, save_v73])
@pytest.mark.parametrize(
    "variables",
    [
        {"tr": MATRIX, "fps": 25.0, "camera": np.eye(4), "date": "2024-01-05"},
        {"transposed": MATRIX.T},
        {"cells": PATHS},
        {"time_last": [path[:, [1, 2, 0]] for path in PATHS]},
        {"structs": [{"X": p[:, 1], "Y": p[:, 2], "T": p[:, 0], "len": len(p)} for p in PATHS]},
        {"trx": [{"x": p[:, 1], "y": p[:, 2], "firstframe": p[0, 0], "sex": "f"} for p in PATHS]},
        {"paired": [{"pos": p[:, 1:], "frames": p[:, 0]} for p in PATHS]},
        {"XY": LATE.transpose(0, 2, 1), "date": "2024-01-05"},
    ],
    ids=lambda variables: next(iter(variables)),
)
def test_matlab(tmp_path, save, variables):
    save(tmp_path / "a.mat", variables)
    data = etec.read(tmp_path / "a.mat")
    assert (holds(data, LATE), data.times[-1]) == (True, F - 1)


def workbook(path, sheets, **options):
    with pd.ExcelWriter(path) as book:
        for name, rows in sheets.items():
            rows.to_excel(book, sheet_name=name, index=False, **options)
    return path


def test_excel(tmp_path):
    pytest.importorskip("python_calamine")
    rows = table(pd.date_range("2024-01-01", periods=F, freq="6h"), "date")[FRAME < 20]
    settings = pd.DataFrame({"a": [1, 2], "b": [3, 4], "c": [5, 6]})
    path = workbook(
        tmp_path / "a.xlsx", {"set-up": settings, "tracks": rows}, startrow=2, startcol=1
    )
    data = etec.read(path)
    assert (holds(data, P[:20]), data.times[1]) == (True, 0.25)
    each = {f"cell {i:02}": own.drop(columns="id") for i, own in rows.groupby("id")}
    assert holds(etec.read(workbook(path, each)), P[:20])
    with pytest.raises(etec.InputError, match="any sheet") as refusal:
        etec.read(workbook(path, {"day 1": rows, "day 2": rows.assign(x=rows.y)}))
    assert holds(etec.read(path, **next(suggestions(refusal.value))), P[:20])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('<?xml version="1.0"?>\n<gpx version="1.1"><trk></trk></gpx>', "GPX.*ogr2ogr"),
        ('{"type": "FeatureCollection", "features": [[1, 2, 3]]}', "GeoJSON.*ogr2ogr"),
        ('<?xml version="1.0"?><root><trackfile version="1"/></root>', "Icy"),
        ("track #\t0\n\t\tt\tx\ty\n\t\t0\t1\t2\n", "Icy"),
        ("# Created by Octave 8.4.0\n# name: x\n# type: matrix\n 1 2 3 4 5 6 7\n", "Octave.*-v7"),
        ("MTrackJ 1.5.1 Data File\nPoint 1 2 3 4\n", "MTrackJ.*Measure"),
    ],
)
def test_what_is_known_but_not_read_is_named(tmp_path, content, words):
    (tmp_path / "a").write_text(content)
    with pytest.raises(etec.InputError, match=words):
        etec.read(tmp_path / "a")
