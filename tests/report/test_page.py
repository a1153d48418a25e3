import html
import json
import shlex

import numpy as np
import pytest

import etec
from benchmarks.workloads import gridded_gyre
from etec import flows
from etec._cli import main
from etec._report import parts
from etec._results.result import answer_of

SHORT = flows.Cavity().trajectories(40, 1, seed=0)


@pytest.fixture
def quick(monkeypatch):
    """For the tests of numbers and words."""
    monkeypatch.setattr(parts, "picture_of", lambda _, text: parts.Picture("data:,", 4, 3, text))


def assert_is_repeated(made, capsys, data=None):
    variables = {"data": data}
    exec(made.python.replace("print(", "found = ("), variables)
    assert variables["found"].entropy == made.result.entropy == made.check.entropy
    assert variables["found"].interval == made.check.interval
    capsys.readouterr()
    assert main([*shlex.split(made.command)[1:], "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["entropy"], *printed["interval"]) == (made.result.entropy, *made.check.interval)


def test_errors_are_cleaned_and_both_numbers_shown(cleaned, capsys):
    before, after = cleaned.steps["as given"], cleaned.steps["cleaned"]
    assert not before.reliable and cleaned.result.reliable
    assert before.entropy > 1.1 and after.entropy == pytest.approx(1.0025, rel=0.05)
    assert all(html.escape(answer_of(run).number) in cleaned.html for run in (before, after))
    assert "Cleaning cut" in cleaned.html.partition('id="methods"')[2]
    assert_is_repeated(cleaned, capsys)


def test_the_users_words_stay_text(cleaned, dirty_table):
    assert not any(tag in cleaned.html for tag in ("<b>1<", "<i>", "<script>alert"))
    assert html.escape(dirty_table.name) in cleaned.html and "&lt;script&gt;alert" in cleaned.html
    assert "<img" not in cleaned._repr_html_() and len(cleaned.html) < 10**7


def test_short_tracks_get_tracers(quick, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tracks = flows.Cavity().trajectories(600, 5, dt=0.025, seed=0, lifetime=0.1)
    made = etec.report(tracks)
    assert list(made.steps) == ["as given", "with virtual tracers"]
    assert made.steps["as given"].entropy < 0.7 < 0.85 < made.result.entropy < 1.15
    tracks.to_xarray().to_netcdf("tracks.nc")
    assert_is_repeated(made, capsys, tracks)


def test_the_commands_options_are_kept(quick, dirty_table, tmp_path, capsys, monkeypatch):
    made, report = [], etec.report
    monkeypatch.setattr(
        "etec._cli.report.report", lambda *a, **k: made.append(report(*a, **k)) or made[0]
    )
    line = "--fps 100 --start 1 --end 9 --jumps off --region -1:7,: --fit 2: --seed 3 --where x>-9"
    words = ["report", str(dirty_table), *line.split(), "--band", "<b>0,<b>2"]
    assert main([*words, "-o", str(tmp_path / "a.html"), "--strict"]) == 3
    assert "NOT RELIABLE" in capsys.readouterr().out
    assert (tmp_path / "a.html").read_text("utf-8") == made[0].html
    assert "--jumps off" in made[0].command and made[0].result.fit_window == (2, 9)
    assert_is_repeated(made[0], capsys)


def test_advice_can_be_declined(quick, dirty_table):
    made = etec.report(dirty_table, advice=False)
    assert not made.result.reliable and "--clean" not in made.command
    assert "Do not quote" in made.html and "give fps=" in str(made)


def test_a_box_is_asked_for_and_never_guessed(quick, tmp_path, capsys):
    tracks = flows.SineFlow().trajectories(60, 4, seed=0)
    np.save(path := tmp_path / "a.npy", tracks.positions % 1)
    made = etec.report(path)
    assert list(made.steps) == ["as given"] and not made.result.reliable
    assert "does not guess a box" in made.html
    made = etec.report(path, box=(1, 1))
    assert made.result.entropy == pytest.approx(etec.run(tracks).entropy / 100, rel=0.01)
    assert_is_repeated(made, capsys)


def test_a_field(quick, tmp_path, capsys):
    np.savez(path := tmp_path / "a.npz", **gridded_gyre(40))
    made = etec.report(path, tracers=200, start=2, end=38, region=((0, 1.5), (0, 1)))
    assert "200 virtual tracers" in made.html and "Where it mixes" not in made.left_out
    assert_is_repeated(made, capsys)
    with pytest.raises(etec.InputError, match="only tracks can be cleaned"):
        etec.report(path, clean=True)
    with pytest.raises(etec.InputError, match="takes no max_gap"):
        etec.report(path, max_gap=3)


def test_a_short_record_leads_with_its_finite_time_rate(quick):
    with pytest.warns(etec.EtecWarning, match="too little stretching"):
        made = etec.report(SHORT)
    first_screen = made.html.partition("</header>")[0]
    assert f"{made.result.finite_time_rate:.2f} ± " in first_screen
    assert "Topological entropy" not in first_screen


@pytest.mark.parametrize(
    ("name", "title"),
    [("parts.stretching", "Where it mixes"), ("page.checked", "Checks")],
)
def test_a_part_that_fails_takes_no_other(quick, monkeypatch, name, title):
    whole = etec.report(SHORT)
    monkeypatch.setattr(f"etec._report.{name}", lambda *_, **__: 1 / 0)
    made = etec.report(SHORT)
    assert made.left_out.keys() - whole.left_out.keys() == {title}
    assert "Left out: it failed, with ZeroDivisionError" in made.html
