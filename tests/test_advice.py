"""Each case provokes a suggestion, follows its words, and must end better off.

Suggestions that name columns or tables are followed in tests/io, and those of cleaning in
tests/tracks. Windows, gaps and short records have theirs in tests/band and tests/results.
"""

import ast
import re
from functools import partial

import numpy as np
import pandas as pd
import pytest
import scipy.io
import xarray as xr

import etec
from benchmarks import faults
from benchmarks.workloads import gridded_gyre
from etec import flows
from etec.flows import Field
from tests.io.samples import FRAME, TRACK, P, X, Y, atoms, holds, lammps, saved, table
from tests.io.test_fields import V, dataset, moves_alike
from tests.judged import about, codes

pytestmark = pytest.mark.filterwarnings("ignore::etec.EtecWarning")


def offered(text, *names):
    """The first value that the text gives for each of these options."""
    value = r"=(\([^()]*\)|'[^']*'|\"[^\"]*\"|[-\w.+]*\w)"
    return {name: ast.literal_eval(re.search(rf"\b{name}{value}", text)[1]) for name in names}


def refusal(call, *arguments, **options):
    with pytest.raises(etec.InputError) as error:
        call(*arguments, **options)
    return str(error.value)


def warning(result, code):
    return about(result, code).message


# Tracers.


def test_short_tracks_in_a_fluid_get_tracers():
    short = flows.Cavity().trajectories(600, 6, seed=0, lifetime=0.1)
    options = offered(warning(etec.run(short), "short_tracks"), "tracers")
    assert etec.run(short, **options).entropy == pytest.approx(1.0025, rel=0.03)
    assert etec.run(short, **options).reliable
    assert offered(refusal(partial(etec.stretching, end=6), short), "tracers") == options
    assert offered(" ".join(etec.stretching(short).notes), "tracers") == options
    assert etec.stretching(short, **options).reliable


def short_lived(positions):
    return np.where(
        np.random.default_rng(0).random((*positions.shape[:2], 1)) < 0.1, np.nan, positions
    )


@pytest.mark.parametrize("kind", ["walkers", "sparse"])
def test_tracers_are_not_advised_where_they_would_fail(kind):
    rng = np.random.default_rng(0)
    data = short_lived(rng.random((400, 2)) + rng.normal(0, 0.003, (300, 400, 2)).cumsum(axis=0))
    if kind == "sparse":
        data = flows.Cavity().trajectories(80, 10, seed=0, lifetime=0.1)
    assert not etec.run(data, tracers=1000).reliable
    assert "tracers" not in str(etec.run(data)) + refusal(
        partial(etec.coherent_sets, start=0), data
    )
    assert "tracers" not in str(etec.coherent_sets(data))


# Spans.


@pytest.mark.parametrize("offset", [0, 1234.56789, -1e9 / 7])
@pytest.mark.parametrize("study", [etec.stretching, etec.coherent_sets])
def test_a_suggested_span_has_the_tracks_that_it_promises(offset, study):
    data = flows.Cavity().trajectories(200, 6, seed=0, lifetime=1)
    data = etec.Trajectories(data.positions, data.times / 3 + offset)
    text = refusal(partial(study, start=offset), data)
    span = offered(text, "start", "end")
    found = study(data, **span)
    assert study(data).span == found.span
    assert len(found.points) >= int(re.search(r"At least (\d+)", text)[1])
    assert "few_last" not in codes(found)
    assert all(round(time, 4) == time for time in span.values())


def test_one_side_of_a_pause(cavity):
    paused = etec.Trajectories(cavity.positions, cavity.times + 30 * (cavity.times > 10))
    end = float(re.search(r"from t = (\S+) to", warning(etec.run(paused), "pause"))[1])
    assert etec.run(paused.select(end=end)).reliable


def test_one_side_of_missing_levels():
    grid = gridded_gyre(120)
    kept = (grid["t"] < 70) | (grid["t"] > 100)
    field = Field(**grid | {name: grid[name][kept] for name in "uvt"})
    text = warning(etec.run(field, tracers=300), "levels_missing")
    duration = float(re.search(r"after t = ([\d.]+),", text)[1])
    assert etec.run(field.trajectories(300, duration)).reliable


def test_a_shorter_span_keeps_tracers():
    flow = flows.Velocity(lambda xy, time: np.tile((0.1, 0), (len(xy), 1)), ((0, 1), (0, 1)))
    assert "shorter span" in refusal(etec.record, flow, np.arange(120) / 10)
    assert len(etec.record(flow, np.arange(30) / 10).ids) > 500


def test_a_wider_fit_window(cavity):
    assert "fit=" in warning(etec.run(cavity, fit=(5, 6)), "too_little_stretching")
    assert etec.run(cavity).reliable


def test_the_web_for_a_band_that_reaches_few():
    starts = flows.Cavity().sample(100, np.random.default_rng(0))
    starts[:2] = flows.Cavity.ISLANDS[0] + np.array([[0, 0], [0.01, 0]])
    data = flows.Cavity().trajectories(starts, 10)
    assert "Leave out band=" in warning(etec.run(data, band=[0, 1]), "low_coverage")
    assert etec.run(data).reliable


def test_more_frames_for_long_steps(cavity):
    assert "more frames" in warning(etec.run(cavity.select(stride=40)), "long_steps")
    assert etec.run(cavity.select(stride=4)).reliable


def test_fewer_tracks_for_noise_that_outlasts_smoothing():
    data = flows.Cavity().trajectories(700, 10, seed=0)
    noisy = etec.Trajectories(
        faults.noise(data.positions, np.random.default_rng(0), 0.5), data.times
    )
    assert "Fewer tracks" in warning(etec.run(etec.clean(noisy)), "noise_left")
    assert etec.run(etec.clean(noisy.select(ids=range(100)))).reliable


# Boxes.


@pytest.fixture(scope="module")
def sine():
    data = flows.SineFlow().trajectories(200, 8, 0.02, seed=0)
    return data.positions, etec.run(data).entropy * 0.02


@pytest.mark.parametrize("wrong", [None, (1, 1.3)])
def test_the_box_that_wrapping_suggests(sine, wrong):
    options = offered(etec.run(sine[0] % 1, box=wrong).warnings[0], "box")
    result = etec.run(sine[0] % 1, **options)
    assert result.reliable and result.entropy == pytest.approx(sine[1], rel=0.03)


def test_image_flags_that_were_reset(sine, tmp_path):
    images = np.floor(sine[0])
    images[200:] -= images[200].copy()
    frames = atoms(*np.moveaxis(sine[0] % 1, 2, 0), *np.moveaxis(images, 2, 0))
    text = lammps(frames, "id type x y ix iy", "pp pp pp\n0 1\n0 1\n-1 1", range(401))
    (tmp_path / "a").write_text(text)
    result = etec.run(
        tmp_path / "a", **offered(etec.run(tmp_path / "a").warnings[0], "box", "wrapped")
    )
    assert result.reliable and result.entropy == pytest.approx(sine[1])


def test_a_sheared_box(sine, tmp_path):
    def bounds(k):
        tilt = (0.004 * k + 0.5) % 1 - 0.5
        return f"xy xz yz pp pp pp\n{min(0, tilt)} {1 + max(0, tilt)} {tilt}\n0 1 0\n-1 1 0"

    frames = atoms(*np.moveaxis(sine[0] % 1, 2, 0))
    (tmp_path / "a").write_text(lammps(frames, bounds=bounds, steps=range(401)))
    assert "box=" in refusal(etec.read, tmp_path / "a")
    assert etec.run(tmp_path / "a", box=(1, 1)).entropy == pytest.approx(sine[1])


def test_steps_near_half_a_period(sine):
    fast = sine[0] + np.arange(401)[:, None, None] * (0.49, 0)
    options = offered(warning(etec.run(fast, box=(1, 1)), "half_period"), "wrapped")
    result = etec.run(fast, box=(1, 1), **options)
    assert result.reliable and result.entropy == pytest.approx(sine[1])


# Readers.

DAYS = pd.date_range("2024-01-01", periods=FRAME.max() + 1, freq="h")
LATIN = table(id=[f"é{i}" for i in TRACK]).to_csv(index=False).encode("latin-1")


def commas():
    rows = (
        f"{i};{k};{x + 10:.3f};{y + 10:.3f}" for i, k, x, y in zip(TRACK, FRAME, X, Y, strict=True)
    )
    return "\n".join(["id;frame;x;y", *rows]).replace(".", ",").replace(";", "\t").encode()


@pytest.mark.parametrize(
    ("content", "first", "named", "then"),
    [
        (table(DAYS.strftime("%d/%m/%Y %H:%M"), "time"), {}, "dayfirst=", {"dayfirst": True}),
        (commas(), {}, "decimal=", {"decimal": ","}),
        (LATIN, {"encoding": "utf-8"}, "encoding=", {"encoding": "latin-1"}),
        (table(DAYS, "time"), {"fps": 2}, "dt=", {"dt": 1, "time_unit": "hour"}),
        (table(DAYS, "time"), {"dt": 1e-9}, "longer step with dt=", {}),
        (table(DAYS, "time"), {"time_unit": "frame"}, "use one of.*hour", {"time_unit": "hour"}),
        (table(np.arange(151) / 2, "t (ticks)"), {"time_unit": "s"}, "leave out time_unit", {}),
        (table().rename(columns={"id": "who"}), {"id": "id"}, "name one with id=", {"id": "who"}),
    ],
)
def test_the_option_that_a_reader_asks_for(tmp_path, content, first, named, then):
    path = tmp_path / "a.csv"
    path.write_bytes(content) if isinstance(content, bytes) else saved(content, tmp_path)
    assert re.search(named, refusal(etec.read, path, **first))
    assert etec.read(path, **then).positions.shape == P.shape


def test_variables_that_differ_are_chosen_by_name(tmp_path):
    def cells(**more):
        tracks = [
            {"x": P[:, i, 0], "y": P[:, i, 1], "time": FRAME[::12], **more} for i in range(12)
        ]
        return np.array(tracks, object)

    scipy.io.savemat(tmp_path / "a.mat", {"one": cells(), "other": cells(length=3.0)})
    options = offered(refusal(etec.read, tmp_path / "a.mat"), "table")
    assert holds(etec.read(tmp_path / "a.mat", **options))


def test_files_that_differ_are_chosen_by_a_pattern(tmp_path):
    for k in range(2):
        saved(table()[k == TRACK % 2], tmp_path, f"tracks{k}.csv")
    saved(pd.DataFrame({"a": [1, 2], "b": [3, 4]}), tmp_path, "other.csv")
    assert "quoted pattern" in refusal(etec.read, tmp_path)
    assert holds(etec.read(str(tmp_path / "tracks*.csv")))


def unnamed():
    return dataset(names="ab")


def timeless():
    return dataset().drop_vars("time")


@pytest.mark.parametrize(
    ("data", "named", "then"),
    [
        (unnamed(), "u=", {"u": "a", "v": "b"}),
        (dataset().assign(uo=0 * dataset().u, vo=dataset().v), "--u u --v v", {"u": "u", "v": "v"}),
        (dataset("furlongs"), "velocity_unit=", {"velocity_unit": "m/s"}),
        (dataset(""), "velocity_unit=", {"velocity_unit": "m/s"}),
        (dataset(length="px"), "length_unit=", {"length_unit": "m"}),
        (timeless(), "dt=", {"dt": 0.25}),
        (dataset("m/frame", 0.1), "fps=", {"fps": 10}),
    ],
)
def test_the_option_that_a_field_asks_for(data, named, then):
    assert named in refusal(Field.read, data)
    assert moves_alike(Field.read(data, **then))


def test_releases_are_merged_and_not_offered_as_layers():
    halves = [dataset().where(dataset().time < 1), dataset().where(dataset().time >= 1)]
    assert moves_alike(Field.read(xr.concat(halves, "expver").assign_coords(expver=[1, 5])))


def test_a_field_whose_v_has_the_wrong_sign():
    data = dataset().assign(v=(("time", "y", "x"), -V, {"units": "m s-1"}))
    options = offered(warning(etec.run(Field.read(data), tracers=50), "v_reversed"), "flip_v")
    assert moves_alike(Field.read(data, **options))


# Records.


def test_what_a_record_cannot_do_its_tracks_can(short_cavity):
    text = refusal(etec.stretching, etec.record(short_cavity), end=2)
    assert "pass the tracks themselves" in text
    assert etec.stretching(short_cavity, end=2).span == (0, 2)
    gappy = short_lived(short_cavity.positions[:50])
    assert "etec.run" in refusal(etec.record, gappy) and len(etec.run(gappy).times) > 1


def test_cleaning_is_not_advised_for_what_it_left(shared):
    result = etec.stretching(shared / "real/tracks/beetles", clean=True)
    assert result.warnings and not any("--clean" in text for text in result.warnings)
