"""Conditions and their replicates."""

import json
import shlex
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy.stats import ttest_ind

import etec
from etec import flows
from etec._cli import main
from etec._studies.experiments import matching
from etec._studies.experiments.statistics import holm, pairs_of
from tests.judged import about, cause, codes

pytestmark = pytest.mark.filterwarnings("ignore::etec.EtecWarning")

QUICK = {"uncertainty": False}


def movies(count, seeds, duration=7, speed=1, **more):
    made = (flows.Cavity(0.8).trajectories(count, duration, 0.025, seed) for seed in seeds)
    return [etec.Trajectories(each.positions, each.times / speed, **more) for each in made]


@pytest.fixture(scope="module")
def control():
    return movies(50, range(3), time_unit="second")


@pytest.fixture(scope="module")
def drug():
    return movies(50, range(3, 6), speed=0.7, time_unit="second")


@pytest.fixture
def folders(control, drug, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, group in (("control", control), ("drug", drug)):
        (tmp_path / name).mkdir()
        for k, each in enumerate(group):
            each.to_dataframe().to_csv(tmp_path / name / f"m{k}.csv", index=False)


def test_an_effect_is_found_and_measured(control, drug):
    found = etec.compare({"control": control, "drug": drug})
    table, (pair,) = found.to_dataframe(), found.differences().itertuples()
    assert found.reliable and table.name.tolist() == ["1", "2", "3"] * 2
    assert ((table.interval_low < table.entropy) & (table.entropy < table.interval_high)).all()
    assert table.duration.tolist() == pytest.approx([7] * 6, abs=0.04)
    assert table.duration_as_measured.tolist() == pytest.approx([7] * 3 + [10] * 3)
    assert table.entropy_as_measured.tolist() == [etec.run(m).entropy for m in control + drug]
    assert pair.interval_low < 0.7 < pair.interval_high < 0.9
    assert pair.p == pytest.approx(
        ttest_ind(table.entropy[3:], table.entropy[:3], equal_var=False)[1]
    )
    assert found.summary().entropy[1] == pytest.approx(table.entropy[3:].mean())
    assert str(found).startswith("Topological entropy: drug is 0.")


@pytest.fixture(scope="module")
def matched_and_plain():
    groups = {"sparse": movies(40, range(4)), "dense": movies(160, range(4, 8))}
    return [etec.compare(groups, match=match, **QUICK) for match in (True, False)]


@pytest.mark.xfail(strict=True, raises=AssertionError, reason="four movies each give p = 0.015")
def test_unmatched_densities_differ_at_one_percent(matched_and_plain):
    assert matched_and_plain[1].differences().p[0] < 0.01


def test_a_difference_of_density_is_no_effect(matched_and_plain):
    matched, plain = matched_and_plain
    assert plain.differences().p[0] < 0.05 < matched.differences().p[0]
    assert matched.to_dataframe().tracks.between(36, 42).all()
    assert plain.to_dataframe().tracks.tolist() == [40] * 4 + [160] * 4


def test_density_is_by_area_and_units_are_converted(control):
    def remade(scale, length_unit, clock, time_unit):
        units = {"length_unit": length_unit, "time_unit": time_unit}
        return [etec.Trajectories(scale * m.positions, clock * m.times, **units) for m in control]

    base = remade(1, "mm", 1, "second")
    same = etec.compare({"a": base, "b": remade(1000, "um", 1 / 60, "minute")}, **QUICK)
    assert same.differences().ratio[0] == pytest.approx(1, abs=0.03)
    assert same.to_dataframe().tracks.min() >= 48
    wider = etec.compare({"a": base, "b": remade(2**0.5, "mm", 1, "second")}, **QUICK)
    assert wider.to_dataframe().tracks.tolist() == pytest.approx([25] * 3 + [50] * 3, abs=2)
    for other, fault in (
        (remade(1, "px", 1, "second"), "densities"),
        (remade(1, "mm", 40, "frame"), "fps"),
    ):
        with pytest.raises(etec.InputError, match=fault):
            etec.compare({"a": base, "b": other}, **QUICK)


def test_one_short_record_makes_all_rates_finite_time(control, drug):
    groups = {"control": control, "drug": [*drug[:2], drug[2].select(end=2)]}
    found = etec.compare(groups, **QUICK)
    assert found.reliable and found.quantity == "Finite-time rate" and "parts_short" in codes(found)
    whole = [etec.run(each).finite_time_rate for each in control]
    assert found.to_dataframe().entropy_as_measured[:3].tolist() == whole
    assert cause(etec.compare(groups, match=False, **QUICK)) == "unequal_durations"


def test_measures_are_not_mixed(control):
    broken = [flows.Cavity(0.8).trajectories(50, 7, 0.025, k, lifetime=40) for k in range(2)]
    whole = [etec.Trajectories(each.positions, each.times) for each in control]
    table = etec.compare({"a": whole, "b": broken}, match=False, **QUICK).to_dataframe()
    assert table.entropy[:3].tolist() == [etec.run(m, measure="length").entropy for m in whole]


def test_a_replicate_that_fails_or_is_not_reliable_is_named(control, drug):
    spoilt = control[0].positions.copy()
    spoilt[10::10, 7] = 6 - spoilt[10::10, 7]
    more = {"spoilt": etec.Trajectories(spoilt, control[0].times, time_unit="second")}
    groups = {"control": dict(enumerate(control)) | more, "drug": [*drug, "missing.csv"]}
    found = etec.compare(groups, **QUICK)
    assert cause(found) == "parts_unreliable" and "control/spoilt" in str(found)
    assert about(found, "parts_failed").values["names"] == ["drug/4"]
    assert found.to_dataframe().reliable.tolist() == [True, True, True, False] * 2
    assert found.summary()[["replicates", "not_reliable", "failed"]].values.tolist() == [
        [4, 1, 0],
        [3, 0, 1],
    ]
    axes = etec.plot.comparison(found)
    assert "not reliable" in [text.get_text() for text in axes.get_legend().texts]
    assert "1 failed" in axes.get_xticklabels()[1].get_text()


def test_one_replicate_each_gives_no_p_and_says_why(control, drug):
    found = etec.compare({"control": control[0], "drug": drug[0]}, **QUICK)
    assert np.isnan(found.differences().p[0]) and "under two replicates" in str(found)
    assert found.differences().ratio[0] == pytest.approx(0.7, rel=0.15)


def test_holm_s_correction():
    found = holm(np.array([0.04, np.nan, 0.01, 0.03]))
    assert found == pytest.approx([0.06, np.nan, 0.03, 0.06], nan_ok=True)


def test_the_ratio_s_interval_holds_and_agrees_with_p():
    rng = np.random.default_rng(0)
    draws = ({"a": rng.normal(1, 0.05, 4), "b": rng.normal(0.9, 0.1, 5)} for _ in range(200))
    pairs = pd.DataFrame([pairs_of(groups)[0] for groups in draws])
    assert 0.9 < ((pairs.interval_low < 0.9) & (pairs.interval_high > 0.9)).mean() < 1
    assert ((pairs.interval_low > 1) | (pairs.interval_high < 1)).equals(pairs.p < 0.05)


def test_a_pooled_table_gives_what_its_parts_do(control, drug, tmp_path):
    groups = {"control": control, "drug": drug}
    pooled = pd.concat(
        each.to_dataframe().assign(dose=name, movie=k)
        for name, group in groups.items()
        for k, each in enumerate(group, 1)
    )
    pooled.to_csv(path := tmp_path / "all.csv", index=False)
    expected = etec.compare(groups, **QUICK).to_dataframe()
    for source in (pooled, path):
        table = etec.compare(source, by="dose", replicate="movie", **QUICK).to_dataframe()
        assert table[["condition", "name"]].equals(expected[["condition", "name"]])
        assert table.entropy.tolist() == pytest.approx(expected.entropy.tolist())
    with pytest.raises(etec.InputError, match="nothing is called 'dosis'"):
        etec.compare(path, by="dosis")
    with pytest.raises(etec.InputError, match="'dose' is blank"):
        etec.compare(pooled.assign(dose=pooled.dose.where(pooled.movie > 1)), by="dose")


def test_the_command_its_table_and_its_page(folders, capsys):
    assert main(shlex.split("compare control/ 'drug/*.csv' --quick --json -o a.csv")) == 0
    summary = json.loads(capsys.readouterr().out)
    assert pd.read_csv("a.csv").name.tolist() == ["m0", "m1", "m2"] * 2
    assert main(shlex.split("compare control drug --quick --workers 1 -o a.html --figures f")) == 0
    with open("a.html", encoding="utf-8") as file:
        page = file.read()
    assert f"drug is {summary['differences'][0]['ratio']:.3f} times control" in page
    assert "Welch" in page and "etec compare control drug" in page and "<img" in page
    assert main(shlex.split("compare control drug -o drug/m0.csv")) == 1
    assert main(shlex.split("compare control")) == 1
    assert "needs two conditions" in capsys.readouterr().err


def test_only_the_replicates_that_run_are_in_memory(folders, monkeypatch):
    alive, counts, prepare = weakref.WeakSet(), [], matching.prepare

    def watched(*arguments, **options):
        alive.add(prepared := prepare(*arguments, **options))
        counts.append(len(alive))
        return prepared

    monkeypatch.setattr(matching, "prepare", watched)
    with ThreadPoolExecutor(1) as pool:
        etec.compare(["control", "drug"], executor=pool, **QUICK)
    assert len(counts) > 6 and max(counts) == 1


def test_on_a_dask_cluster(folders):
    distributed = pytest.importorskip("distributed")
    local = {
        "processes": False,
        "protocol": "tcp://",
        "host": "127.0.0.1",
        "dashboard_address": None,
        "n_workers": 1,
    }
    with distributed.LocalCluster(**local) as cluster, distributed.Client(cluster) as client:
        found = etec.compare(["control", "drug"], executor=client, **QUICK)
    assert (
        found.to_dict()["differences"]
        == etec.compare(["control", "drug"], **QUICK).to_dict()["differences"]
    )


def test_run_on_several_files_writes_one_table(folders, control):
    assert main(shlex.split("run control/m0.csv missing.csv control/m1.csv -o all.csv")) == 1
    table = pd.read_csv("all.csv")
    assert table.reliable.tolist() == [1, 0, 1] and "no such file" in table.verdict[1]
    expected = etec.run(control[1], uncertainty=True)
    assert (table.interval_low[2], table.interval_high[2]) == pytest.approx(expected.interval)
