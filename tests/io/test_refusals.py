"""Wherever a reader refuses data and names an option, a case here follows that advice."""

import ast
import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
import xarray as xr

import etec
from etec import _io
from etec.flows import Field
from tests.io import test_fields as fields
from tests.io.samples import FRAME, TRACK, F, N, P, X, Y, atoms, holds, lammps, saved, table
from tests.io.test_fields import dataset, moves_alike
from tests.io.test_trackers import ANIMALS, POSES, deeplabcut
from tests.io.test_unstructured import AT_NODES, CLOSE, NODES, TRIANGLES, error_of, ugrid

pytestmark = pytest.mark.filterwarnings("ignore::etec.EtecWarning")

FOLDER = Path(_io.__file__).parent
ADVISES = re.compile(r"option\(|both_ways\(|options_for\(|[ (]--[a-z]|\{[^}]*(ways|advice|IN_A_)")
NO_OPTION = {"streams.py"}  # its advice is to unpack the file
HOURS = pd.date_range("2024-01-01", periods=F, freq="h")
CASES = {}


def places_of_advice():
    for path in sorted(FOLDER.rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            is_refusal = isinstance(node, ast.Call) and ast.unparse(node.func) == "InputError"
            if is_refusal and path.name not in NO_OPTION and ADVISES.search(ast.unparse(node)):
                yield path.relative_to(FOLDER).as_posix(), node.lineno


def tracks(name, make, then, first=None, is_right=holds, call=etec.read):
    """An option that is None in `then` is to be left out."""
    CASES[name] = call, make, first or {}, then, is_right


def field(name, make, then, first=None, is_right=moves_alike, call=Field.read):
    tracks(name, make, then, first, is_right, call)


def written(content, name="a.csv"):
    def write(folder):
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return folder / name

    return write


def arrays(**named):
    return lambda folder: np.savez(folder / "a.npz", **named) or folder / "a.npz"


def fixes(**more):
    columns = {"id": TRACK, "time": FRAME, "x": X, "y": Y} | more
    return xr.Dataset({name: ("obs", v) for name, v in columns.items() if v is not None})


def has_every_track(data):
    return len(data.ids) == N


def pooled(source, **options):
    return etec.compare(source, by="kind", replicate="movie", **options)


def geff(folder):
    store = pytest.importorskip("zarr").open_group(str(folder / "a.geff"), mode="w")
    store.attrs["geff"], nodes = {"directed": True}, np.arange(F * N)
    store["nodes/ids"], store["edges/ids"] = nodes, np.c_[nodes[:-N], nodes[N:]]
    for name, values in {"a": FRAME, "b": X, "c": Y}.items():
        store[f"nodes/props/{name}/values"] = values
    return folder / "a.geff"


def two_tables(folder, **more):
    def cells(**own):
        return np.array(
            [{"x": x, "y": y, "time": FRAME[::N], **own} for x, y in P.T.swapaxes(0, 1)]
        )

    scipy.io.savemat(folder / "a.mat", {"one": cells(), "other": cells(length=3.0)})
    return folder / "a.mat"


def two_keys(folder):
    pytest.importorskip("tables")
    for key in ("one", "other"):
        table().to_hdf(folder / "a.h5", key=key)
    return folder / "a.h5"


def linked(folder):
    objects = pd.DataFrame({"object_id": np.arange(F * N), "when": FRAME, "x": X, "y": Y})
    saved(objects, folder, "objects.csv")
    saved(
        pd.DataFrame({"source": range(F * N - N), "target": range(N, F * N)}), folder, "links.csv"
    )
    return folder


def far_apart(extra, count=N):
    rows = [(i, 10 * k + i / count + k % 2, i, k) for i in range(count) for k in range(30)]
    return pd.DataFrame(rows + extra, columns=["id", "t", "x", "y"])


SQUARE = np.random.default_rng(0).random((20, 20))
BARE = np.c_[np.indices((20, 20)).reshape(2, -1).T, SQUARE.ravel(), SQUARE.T.ravel()]
SLOPE = np.c_[BARE[:, :2], BARE[:, :2] @ [[1.0, 1.1], [1.1, -1]] + BARE[:, 2:] / 100]
BY_NUMBER = {"id": 0, "time": 1, "x": 2, "y": 3}
ROUND_THE_GLOBE = P * 0.1 + np.linspace((0, 0), (179, 0), F)[:, None]
COMMAS = table(x=X + 10, y=Y + 10).to_csv(index=False, sep="\t", decimal=",", float_format="%.3f")

tracks("no time", lambda _: fixes(time=None, when=FRAME), {"time": "when"})
tracks("two xs", lambda _: fixes(xc=X + 1), {"x": "x"})
tracks("no id", lambda _: fixes(id=None, who=TRACK), {"id": "who"})
tracks(
    "latin",
    written(table(id=[f"é{i:02}" for i in TRACK]).to_csv(index=False).encode("latin-1")),
    {"encoding": "latin-1"},
    {"encoding": "utf-8"},
)
tracks("graph", geff, {"time": "a", "x": "b", "y": "c"})
tracks("two arrays", arrays(xy=P, positions=P + 1), {"x": "xy"})
tracks(
    "no positions",
    arrays(a=P[:, :3, 0], b=P[:, :3, 1]),
    {"x": "a", "y": "b"},
    is_right=lambda d: holds(d, P[:, :3]),
)
tracks("no y", arrays(x=P[..., 0], b=P[..., 1]), {"y": "b"})
tracks(
    "heading",
    arrays(x=P[..., 0], y=P[..., 1], t=np.sin(9 * P[..., 0]), k=np.arange(F)),
    {"time": "k"},
)
tracks(
    "long record",
    lambda _: far_apart([(0, 1e13 + k, 0, 0) for k in range(20)]),
    {"dt": 1e10},
    is_right=has_every_track,
)
tracks(
    "fine steps",
    lambda _: far_apart([], 3000),
    {"dt": 10, "max_gap": None},
    {"dt": 0.005, "time_unit": "s"},
    lambda d: len(d.ids) == 3000,
)
tracks(
    "single fixes",
    lambda _: table(row=np.arange(F * N)),
    {"id": "id"},
    {"id": "row", "time": "frame"},
)
tracks(
    "square",
    arrays(x=SQUARE, y=SQUARE),
    {"axes": "time,track"},
    is_right=lambda d: holds(d, np.dstack([SQUARE] * 2)),
)
tracks(
    "ticks", lambda _: table(np.arange(F) / 2, "t (ticks)"), {"time_unit": None}, {"time_unit": "s"}
)
tracks("dates", lambda _: table(np.arange(F) / 4, "time"), {"fps": None, "dt": 0.25}, {"fps": 2})
tracks(
    "pixels",
    lambda _: table().rename(columns={"x": "x (px)", "y": "y (px)"}),
    {"pixel_size": "1mm"},
    {"length_unit": "mm"},
)
tracks(
    "no pixels",
    lambda _: table().rename(columns={"x": "x (mm)", "y": "y (mm)"}),
    {"pixel_size": None},
    {"pixel_size": "1um"},
)
tracks(
    "no degrees",
    lambda _: table().rename(columns={"x": "lon", "y": "lat"}),
    {"lonlat": False},
    {"length_unit": "m"},
)
tracks(
    "past the pole",
    lambda _: table(x=X + 500, y=Y + 500).rename(columns={"x": "lon", "y": "lat"}),
    {"lonlat": False},
    is_right=lambda d: holds(d, P + 500),
)
tracks(
    "far side",
    lambda _: ROUND_THE_GLOBE,
    {"sphere": True},
    {"lonlat": True, "sphere": False},
    has_every_track,
)
tracks(
    "an atom's axis",
    written(lammps(atoms(*np.moveaxis(P, 2, 0))), "a.lammpstrj"),
    {"x": "x"},
    {"x": "type"},
)
tracks(
    "blank labels",
    lambda _: table(kind=np.where(TRACK < 4, "a", np.where(TRACK < 8, "b", "")), movie=1),
    {"where": "kind=a,b"},
    {},
    lambda found: len(found.to_dataframe()) == 2,
    pooled,
)
tracks("commas", written(COMMAS), {"decimal": ","}, is_right=lambda d: holds(d, P + 10, 1e-3))
tracks(
    "day or month", lambda _: table(HOURS.strftime("%d/%m/%Y %H:%M"), "time"), {"dayfirst": True}
)
tracks("no date", lambda _: table([f"day {k}" for k in range(F)], "time", k=FRAME), {"time": "k"})
tracks(
    "noise",
    lambda _: pd.DataFrame(BARE),
    BY_NUMBER,
    is_right=lambda d: holds(d, np.dstack([SQUARE.T, SQUARE])),
)
tracks(
    "id or time",
    lambda _: pd.DataFrame(SLOPE),
    BY_NUMBER,
    is_right=lambda d: holds(d, SLOPE[:, 2:].reshape(20, 20, 2).swapaxes(0, 1)),
)
tracks("unlike tables", two_tables, {"table": "one"})
tracks("two tables", two_keys, {"table": "one"})
tracks("no such id", lambda _: table().rename(columns={"id": "who"}), {"id": "who"}, {"id": "id"})
tracks("no x", lambda _: table().rename(columns={"x": "a", "y": "b"}), {"x": "a", "y": "b"})
tracks("a well", lambda _: table(x=TRACK // 4, y=TRACK % 4, a=X, b=Y), {"x": "a", "y": "b"})
tracks("links", linked, {"time": "when"})
tracks(
    "one animal",
    lambda folder: deeplabcut(folder, "csv", ANIMALS[:1]),
    {"part": "each"},
    is_right=lambda d: holds(d, POSES[:, 0], 0.01),
)
tracks("two positions", lambda _: table(pos_x=Y, pos_y=X), {"x": "x", "y": "y"})


def halves(folder):
    for name in "uv":
        dataset()[[name]].to_netcdf(folder / f"{name}.nc")
    return folder / "u.nc"


def joining(source, join=False):
    return Field.read(source.parent if join else source)


def layered(dim, **attrs):
    data = xr.concat([dataset(), 0 * dataset()], dim).transpose("time", ...)
    return data.assign_coords({dim: (dim, [-0.01, -0.9] if attrs else [0, 10], attrs)})


def projected():
    data = dataset()
    for name, standard in (("x", "projection_x_coordinate"), ("y", "projection_y_coordinate")):
        data[name].attrs["standard_name"] = standard
    for name, standard in (("u", "eastward_wind"), ("v", "northward_wind")):
        data[name].attrs["standard_name"] = standard
    return data


def on_a_globe(data):
    degrees = {"lon": fields.X, "lat": fields.Y + 40}
    return data.rename(x="lon", y="lat").assign_coords(degrees)


def on_edges():
    data = ugrid(NODES, TRIANGLES, AT_NODES).rename(u="a", v="b")
    return data.assign(dict.fromkeys("uv", (("time", "edge"), np.ones((9, 7)), data.a.attrs)))


def skipping(folder):
    head = fields.PIVLAB.replace("{k}.tif", "{even}.tif").replace("{next}", "{odd}")
    return fields.piv(folder, head.replace("[m]", "[px]").replace("m/s]", "px/frame]"), 1 / 8, ",")


def grib(folder):
    from tests.io.test_grib import on, winds

    levels = [
        winds([0, 6]),
        winds([0, 6], on(850), 8, "uv"),
        winds([0, 6], {"typeOfLevel": "maxWind"}, 20, "uv"),
    ]
    return written(b"".join(levels), "a.grib2")(folder)


def deep(**w):
    data = layered("depth")
    return data.assign(w=w.get("w", lambda u: u)(data.u))


def turned(data):
    x, y = np.meshgrid(fields.X, fields.Y)
    mesh = {"x": (("j", "i"), x + y / 9, {"units": "m"}), "y": (("j", "i"), y, {"units": "m"})}
    return data.drop_vars(["x", "y"]).rename(x="i", y="j").assign_coords(mesh)


def opens(found):
    return len(found.times) > 1


def is_plane(found):
    return len(found.exponents) == 2


def as_tracks_or_field(source, **options):
    return Field.read(source, **options) if options else etec.read(source)


GRID = {"x": fields.X, "y": fields.Y, "t": fields.T}
MESH = dict(zip("xy", np.meshgrid(fields.X, fields.Y), strict=True))
LAYER = {"depth": "surface"}
SEA = on_a_globe(dataset("", names=("adt", "other"), time="days since 2020-01-01"))[["adt"]]

field("unnamed", lambda _: dataset(names="ab"), {"u": "a", "v": "b"})
field("one half", halves, {"join": True}, call=joining)
field(
    "two velocities",
    lambda _: dataset().assign(uo=0 * dataset().u, vo=dataset().v),
    {"u": "u", "v": "v"},
)
field("no twin", lambda _: dataset().assign(a=dataset().u), {"v": "v"}, {"u": "a"})
field("no grid", arrays(u=fields.U, v=fields.V, a=fields.X, y=fields.Y, t=fields.T), {"x": "a"})
field("projected", lambda _: projected(), {"directions": "grid"})
field(
    "no axes",
    lambda _: (
        dataset()
        .rename(x="p", y="q")
        .drop_vars(["p", "q"])
        .assign(a=("p", fields.X, {"units": "m"}), b=("q", fields.Y, {"units": "m"}))
    ),
    {"x": "a", "y": "b"},
)
field("layers", lambda _: layered("depth"), LAYER)
field("members", lambda _: layered("member"), {"select": {"member": 0}})
field("sea level", lambda _: SEA, {"length_unit": "m"}, is_right=opens)
field(
    "terrain",
    lambda _: layered("s_rho", standard_name="ocean_s_coordinate_g2"),
    LAYER,
    {"depth": 5},
)
field("furlongs", lambda _: dataset("furlongs"), {"velocity_unit": "m/s"})
field("pixels and metres", lambda _: dataset(length="px"), {"length_unit": "m"})
field("no unit", lambda _: dataset(""), {"velocity_unit": "m/s"})
field("per frame", lambda _: dataset("m/frame", 0.1), {"fps": 10})
field("timeless", lambda _: dataset().drop_vars("time"), {"dt": 0.25})
field("bare times", lambda _: on_a_globe(dataset(time="")), {"time_unit": "day"}, is_right=opens)
field("edges", lambda _: on_edges(), {"u": "a", "v": "b"}, is_right=lambda f: error_of(f) < CLOSE)
field("pairs of images", skipping, {"dt": 2}, is_right=lambda f: moves_alike(f, 160, end=16))
field("grib", grib, LAYER, is_right=opens)
field("bent layers", lambda _: turned(deep()), LAYER, {}, is_plane, etec.lyapunov)
field(
    "another w",
    lambda _: deep(w=lambda u: u.assign_attrs(units="Pa/s")),
    LAYER,
    {},
    is_plane,
    etec.lyapunov,
)
field(
    "w along something else",
    lambda _: deep(w=lambda u: u.rename(depth="other")),
    LAYER,
    {},
    is_plane,
    etec.lyapunov,
)
field(
    "pressures",
    lambda _: deep().assign_coords(depth=("depth", [1000, 850], {"units": "hPa"})),
    LAYER,
    {},
    is_plane,
    etec.lyapunov,
)
field(
    "a dataset's field",
    lambda _: dataset(names="ab"),
    {"u": "a", "v": "b"},
    call=as_tracks_or_field,
)
field(
    "a lattice",
    arrays(a=fields.U[0], b=fields.V[0], **MESH),
    {"u": "a", "v": "b"},
    {},
    lambda f: len(f.times) == 1,
    as_tracks_or_field,
)


@pytest.mark.parametrize("name", CASES)
def test_the_advice_works(name, tmp_path):
    call, make, first, then, is_right = CASES[name]
    source = make(tmp_path)
    with pytest.raises(etec.InputError) as refusal:
        call(source, **first)
    for option in then:
        assert re.search(
            rf"\b{option}(=| needs)|--{option.replace('_', '-')}\b", str(refusal.value)
        )
    assert is_right(call(source, **{n: v for n, v in (first | then).items() if v is not None}))


def test_every_piece_of_advice_has_a_case(tmp_path_factory, monkeypatch):
    reached = set()

    def noting(error, *arguments):
        frame = sys._getframe(1)
        if (path := Path(frame.f_code.co_filename)).is_relative_to(FOLDER):
            reached.add((path.relative_to(FOLDER).as_posix(), frame.f_lineno))
        ValueError.__init__(error, *arguments)

    monkeypatch.setattr(etec.InputError, "__init__", noting)
    for call, make, first, *_ in CASES.values():
        source = make(tmp_path_factory.mktemp("case"))
        with pytest.raises(etec.InputError):
            call(source, **first)
    assert set(places_of_advice()) - reached == set()
