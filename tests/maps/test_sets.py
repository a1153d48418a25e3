"""Coherent sets."""

import json

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.path import Path
from PIL import Image

import etec
from benchmarks.workloads import ISLANDS, DifferentialRotation, gridded_gyre
from etec import flows
from etec._cli import main


@pytest.fixture(scope="module")
def jet():
    return ISLANDS["Bickley jet"].tracks(1000, 0)


@pytest.fixture(scope="module")
def gyre():
    return ISLANDS["double gyre"].tracks(1000, 0)


@pytest.mark.parametrize("name", ISLANDS)
def test_the_known_sets_are_found(name):
    case = ISLANDS[name]
    for seed in (100, 101):
        sets = etec.coherent_sets(case.tracks(1000, seed))
        sizes = [len(sets.ids(k)) for k in range(len(sets))]
        assert case.are_exact(sets.labels) and sizes == sorted(sizes, reverse=True)
        assert sets.reliable and sets.rates.max() < 0.6 * sets.entropy


def test_an_outline_holds_its_members_and_no_others(gyre):
    sets = etec.coherent_sets(gyre)
    for k in sets.labels[:2]:
        for frame in (0, 500, -1):
            inside = Path(sets.outline(k, frame)).contains_points(gyre.positions[frame])
            assert np.count_nonzero(inside != (sets.labels == k)) <= 2
        drawn = etec.record(gyre).rates([sets.outline(k)])[0]
        assert drawn == pytest.approx(sets.rates[k], abs=0.1 * sets.entropy)


def test_the_jet_winds_round_the_box_and_a_vortex_crosses_its_seam(jet):
    period, wrapped = jet.box[0], jet.positions.copy()
    wrapped[..., 0] %= period
    sets = etec.coherent_sets(wrapped, jet.times, 3, box=jet.box)
    assert np.array_equal(sets.labels, etec.coherent_sets(jet).labels)
    assert np.ptp(sets.outline(0)[:, 0]) == pytest.approx(period, rel=0.05)
    assert 2 < np.ptp(sets.outline(sets.labels[3])[:, 0]) < 5


def test_the_level_and_the_least_size(gyre):
    record = etec.record(gyre)
    usual, strict = etec.coherent_sets(record), etec.coherent_sets(record, level=0.3)
    assert 0 < np.count_nonzero(strict.labels >= 0) < np.count_nonzero(usual.labels >= 0)
    assert (
        len(etec.coherent_sets(record, min_size=70))
        == 2
        < 4
        < len(etec.coherent_sets(record, min_size=3))
    )
    assert np.array_equal(usual.outline(0, -1), etec.coherent_sets(gyre).outline(0, -1))
    for call, words in (
        (lambda: usual.outline(0, 5), "holds no positions"),
        (lambda: usual.ids(4), "no set 4"),
        (lambda: etec.coherent_sets(record, level=1), "between 0 and 1"),
    ):
        with pytest.raises(etec.InputError, match=words):
            call()


def test_a_field_with_tracers_at_the_centres():
    case = ISLANDS["double gyre"]
    starts = np.vstack([case.centres, case.flow.sample(996, np.random.default_rng(0))])
    sets = etec.coherent_sets(flows.Field(**gridded_gyre(130, 0.1)), tracers=starts, end=120)
    assert case.are_separate(sets.labels) and sets.span == (0, 120)


def walkers(count, reach, seed=0):
    rng = np.random.default_rng(seed)
    steps = rng.normal(0, reach / np.sqrt(500 * count), (500, count, 2))
    return rng.random((count, 2)) + steps.cumsum(axis=0)


@pytest.mark.parametrize("box", [None, (1, 1)])
@pytest.mark.parametrize("reach", [0.5, 1, 1.5, 2, 3, 5, 15])
def test_random_walkers_give_no_set(reach, box):
    sets = etec.coherent_sets(walkers(1000, reach), box=box)
    assert len(sets) == 0 and (sets.labels == -1).all() and sets.notes[-1].startswith("Nothing")


@pytest.mark.xfail(strict=True, reason="among a few dozen walkers, a patch can be calm by chance")
def test_a_few_random_walkers_give_no_set():
    rng = np.random.default_rng([1, 60, 1000])
    steps = rng.normal(0, 1.6 / np.sqrt(1000 * 60), (1000, 60, 2))
    assert len(etec.coherent_sets(rng.random((60, 2)) + steps.cumsum(axis=0))) == 0


@pytest.mark.parametrize("flow", [flows.RigidRotation(), flows.Shear(), DifferentialRotation(20)])
def test_where_nothing_mixes_it_says_so(flow):
    sets = etec.coherent_sets(flow.trajectories(300, 20, seed=0))
    assert len(sets) == 0 and "Nothing mixes" in str(sets)
    assert etec.plot.coherent_sets(sets).get_title().startswith("No coherent set")
    plt.close("all")


def test_where_everything_mixes_it_says_so():
    sets = etec.coherent_sets(flows.SineFlow(2).trajectories(500, 20, seed=0))
    assert len(sets) == 0 and "Nothing is coherent" in str(sets)


def test_the_commands(gyre, tmp_path, monkeypatch, capsys):
    def call(line):
        assert main([*line.split(), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("etec._cli.maps.MOVIE_FRAMES", 3)
    data = gyre.select(ids=range(500), stride=3)
    frame, track = np.indices(data.positions.shape[:2]).reshape(2, -1)
    x, y = data.positions.reshape(-1, 2).T
    table = pd.DataFrame({"id": 7 + 2 * track, "t": data.times[frame], "x": x, "y": y})
    table.to_parquet("a.parquet")
    sets, field = etec.coherent_sets(table), etec.stretching(table, direction="backward", end=60)

    summary = call("sets a.parquet --csv s.csv --plot s.png --movie s.gif --workers 2")
    assert [found["ids"] for found in summary["sets"]] == [sets.ids(k).tolist() for k in range(4)]
    saved = pd.read_csv("s.csv")
    assert saved.id.tolist() == (7 + 2 * data.ids).tolist() and (saved.set == sets.labels).all()
    assert Image.open("s.gif").n_frames == 3

    assert call("map a.parquet --backward --end 60 --csv m.csv --plot m.png")[
        "end"
    ] == pytest.approx(60)
    saved = pd.read_csv("m.csv")
    assert saved[["x", "y", "rate"]].to_numpy() == pytest.approx(np.c_[field.points, field.rates])
    assert all(len(np.unique(np.asarray(Image.open(name)))) > 100 for name in ("s.png", "m.png"))
    etec.record(table).save("a.etec")
    assert call("sets a.etec")["sets"] == summary["sets"]


@pytest.mark.filterwarnings("ignore::etec.EtecWarning")
def test_sets_of_tracers_must_come_back_with_others():
    field = flows.Field(**gridded_gyre(120, 0.1))
    sets = etec.coherent_sets(field, tracers=600)
    assert len(sets) == 4 and "come back" not in " ".join(sets.notes)
    field = flows.Field(**gridded_gyre(40))
    sets = etec.coherent_sets(field, tracers=2000, min_size=3)
    every = etec.coherent_sets(field.trajectories(2000), min_size=3)
    assert 2 <= len(sets) < len(every) and "did not come back" in " ".join(sets.notes)
    assert np.array_equal(sets.ids(0), every.ids(0))
