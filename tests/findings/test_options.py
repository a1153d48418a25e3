"""One preparation, from options that are defined once."""

import inspect
import json
import os
import shlex
import sys
import types
from dataclasses import FrozenInstanceError

import numpy as np
import pytest
import xarray as xr

import etec
from etec import flows
from etec._base.options.selection import Method, Selection
from etec._base.options.syntax import as_flags, as_python
from etec._cli import main
from etec._cli.arguments import build_parser, options_in
from etec._io import recognise
from etec._io.options import FieldArrays, Grid, Request
from tests.findings.cases import OF_TRACKS, gyre, on_a_torus, saved, sound, table
from tests.findings.test_agreement import FUNCTIONS, no_pictures  # noqa: F401

pytestmark = pytest.mark.filterwarnings("ignore::etec.EtecWarning")

CHOICES = {"start", "end", "region", "clean", "box", "tracers"}


def gist(result):
    result = getattr(result, "result", result)
    summary = (result.growth() if isinstance(result, etec.Record) else result).to_dict()
    return json.dumps({n: v for n, v in summary.items() if n not in ("notes", "findings")})


@pytest.mark.parametrize("name", [*FUNCTIONS, "report"])
def test_every_function_selects_alike(name, tmp_path):
    call, rows = getattr(etec, name), OF_TRACKS["spikes"][0]()
    assert inspect.signature(call).parameters.keys() >= CHOICES
    path = saved(rows.assign(frame=(50 * rows.pop("time")).round(), kind=rows["id"] % 4), tmp_path)
    reading, region = {"fps": 50, "where": "kind>0"}, ((-1, 7), (-2, 2))
    by_hand = etec.clean(etec.read(path, **reading).select(1, 9)).select(region=region)
    found = call(path, start=1, end=9, clean=True, region=region, **reading)
    assert gist(found) == gist(call(by_hand))
    carried = flows.FromTracks(sound(300)[:60]).trajectories(40)
    if name in ("run", "braid", "eddies"):
        assert gist(call(sound(300)[:60], tracers=40)) == gist(call(carried))
    if name != "braid":
        boxed = etec.Trajectories(on_a_torus() % 1, box=(1, 1))
        assert gist(call(on_a_torus() % 1, box=(1, 1))) == gist(call(boxed))


def test_arrays_and_streams_take_options_too():
    expected = etec.run(etec.read(sound(), fps=50).select(2))
    assert etec.run(sound(), fps=50, start=2).total_weights == expected.total_weights
    assert etec.run(iter(sound()), start=100).total_weights == expected.total_weights
    with pytest.raises(etec.InputError, match="fps= is an option for reading"):
        etec.run(etec.read(sound()), fps=50)


def test_a_region_seeds_any_flow(tmp_path):
    region, options = ((0.2, 0.6), (0.1, 0.5)), {"tracers": 50, "end": 1, "snapshots": [0]}
    still = flows.Velocity(lambda xy, _: 0 * xy + 0.01, ((0, 2), (0, 1)))
    for source in (saved(gyre(), tmp_path), flows.Field(**gyre()), still):
        points = etec.run(source, region=region, **options).snapshots[0].points
        assert ((points >= (0.2, 0.1)) & (points <= (0.6, 0.5))).all()
        assert etec.run(source, **options).snapshots[0].points[:, 0].max() > 1


@pytest.mark.parametrize(
    ("call", "options", "words"),
    [
        (etec.run, {"fsp": 25}, "run has no option fsp=; did you mean fps="),
        (etec.run, {"mesure": "length"}, "mesure=; did you mean measure="),
        (etec.braid, {"clean": {"jump": 1}}, "jump=; did you mean jumps="),
        (etec.report, {"maxgap": 1}, "maxgap=; did you mean max_gap="),
        (etec.read, {"timeunit": "s"}, "timeunit=; did you mean time_unit="),
        (etec.clean, {"smoth": 5}, "smoth=; did you mean smooth="),
        (flows.Field.read, {"dpth": 5}, "dpth=; did you mean depth="),
        (etec.eddies, {"colour": 1}, "eddies has no option colour=$"),
    ],
)
def test_a_misspelt_option_is_named(call, options, words):
    with pytest.raises(etec.InputError, match=words) as raised:
        call(sound(), **options)
    assert isinstance(raised.value, TypeError)


@pytest.mark.parametrize("flag", ["--max_gap 3", "--maxgap=3"])
def test_a_misspelt_flag_is_named(flag, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["run", "a.csv", *flag.split()])
    assert "did you mean --max-gap? (see etec run --help)" in capsys.readouterr().err


@pytest.mark.parametrize(
    "options",
    [
        {"start": -1.5, "end": "2005-04-01 06:00", "region": ((-6, None), (None, 0.1 + 0.2))},
        {"clean": {"jumps": False, "smooth": 7}, "tracers": 9, "box": [20, None], "wrapped": False},
        {"box": [[1, 0], [-0.5, 2]], "lonlat": False, "dayfirst": False, "max_gap": float("inf")},
        {
            "x": "-x",
            "id": "it's",
            "where": ["type=1,2", "z>-0.5"],
            "ignore_z": True,
            "decimal": ",",
        },
        {"depth": "surface", "select": {"member": "3"}, "grid": "a b.nc", "flip_v": True},
        {"band": [["a", "-b"], ["-1", "c"]], "fit": (None, -1e-7), "view": "open", "seed": 3},
    ],
)
def test_options_come_back_from_their_spelling(options):
    args = build_parser().parse_args(["check", "a.csv", *shlex.split(as_flags(options))])
    assert options_in(args) | options_in(args, Method) == options
    assert json.dumps(eval(f"dict({as_python(**options)})")) == json.dumps(options)


@pytest.mark.parametrize(
    "options",
    [
        {"band": [["p,0", "p,1"]]},
        {"band": [["a;", " b"]]},
        {"where": {"kind": "a,b"}},
        {"region": [(0, 0), (1, 0), (0, 1)]},
        {"tracers": np.zeros((5, 2))},
        {"grid": xr.Dataset()},
    ],
)
def test_what_no_command_can_hold_has_none(options):
    assert as_flags(options) is None


def test_a_report_s_command_runs_whatever_the_file_is_called(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    table(sound(20)).to_csv("-run 1.csv", index=False)
    made = etec.report("-run 1.csv", band=np.array([0, 1]), end=np.float64(8))
    assert main([*shlex.split(made.command)[1:], "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["entropy"] == made.result.entropy


def test_an_option_of_fields_on_tracks_and_of_tracks_on_a_field(tmp_path, capsys):
    tracks, field = saved(table(sound(20)), tmp_path), saved(gyre(), tmp_path)
    for options in ({"velocity_unit": "m/s"}, {"depth": 3}, {"flip_v": True}):
        with pytest.raises(etec.InputError, match=f"holds tracks, and {min(options)}= .* only for"):
            etec.run(tracks, **options)
    with pytest.raises(etec.InputError, match="a velocity field takes no max_gap"):
        etec.run(field, max_gap=3)
    assert main(["info", tracks, field, "--max-gap", "3"]) == 0
    assert capsys.readouterr().out.count("--max-gap is for tracks, and was not used") == 1


@pytest.mark.parametrize("way", ["grid", "link", "store", "page", "movie"])
def test_no_output_overwrites_an_input(way, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    grid = gyre()
    velocities = xr.Dataset({n: (("time", "y", "x"), grid[n]) for n in "uv"}, {"time": grid["t"]})
    velocities.to_netcdf("uv.nc")
    xr.Dataset(coords={name: grid[name] for name in "xy"}).to_netcdf("grid.nc")
    os.link("uv.nc", "same.nc")
    for name in ("a.gif", "a.html"):
        table(sound(20)[:50]).to_csv(name, index=False)
    if way == "store":
        etec.Trajectories(sound(20)).to_xarray().to_zarr("a.zarr", consolidated=False)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    if way in ("page", "movie"):
        with pytest.raises(etec.InputError, match="is an input"):
            etec.report("a.html").save("a.html") if way == "page" else etec.plot.movie(
                *["a.gif"] * 2
            )
    else:
        inside = next((str(path) for path in before if "a.zarr" in str(path)), "")
        line = {
            "grid": "ftle uv.nc --grid grid.nc -o grid.nc",
            "link": "ftle uv.nc --grid grid.nc -o same.nc",
            "store": f"run a.zarr --series {inside}",
        }[way]
        assert main(line.split()) == 1 and "is an input" in capsys.readouterr().err
    assert {path: path.read_bytes() for path in before} == before


def test_readers_cannot_change_their_options():
    for options in (Selection(), Request()):
        with pytest.raises(FrozenInstanceError):
            options.dt = 1


@pytest.mark.parametrize("kind", ["tracks", "field"])
def test_a_format_is_one_module_and_one_line_and_is_recognised_once(kind, tmp_path, monkeypatch):
    module, sniffed, opened = types.ModuleType("own"), [], []
    contents = Grid(sound()) if kind == "tracks" else FieldArrays(gyre())
    module.read = lambda path, request: opened.append(path) or contents
    monkeypatch.setitem(sys.modules, "etec._io.formats.own", module)
    line = {"own": lambda start: sniffed.append(start.path) or start.raw.startswith(b"OWN")}
    monkeypatch.setattr(recognise, "READERS", line | recognise.READERS)
    (path := tmp_path / "a.own").write_bytes(b"OWN")
    options = {"tracers": 50} if kind == "field" else {}
    expected = etec.run(flows.Field(**gyre()) if options else sound(), **options)
    assert etec.report(path, **options).result.total_weights == expected.total_weights
    assert sniffed == opened == [path]
