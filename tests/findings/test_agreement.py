"""Every entry point against every kind of fault."""

import json
import shlex

import numpy as np
import pytest

import etec
from etec import flows
from etec._base.options.syntax import as_flags
from etec._cli import main
from etec._report import parts
from tests.findings.cases import OF_FIELDS, OF_TRACKS, TIMES, saved, sound, table
from tests.judged import about, codes

pytestmark = pytest.mark.filterwarnings("ignore::etec.EtecWarning")

FUNCTIONS = ["run", "check", "growth", "record", "stretching", "coherent_sets", "eddies", "braid"]
COMMANDS = ["info", "run", "run --workers 2", "check", "map", "sets", "eddies", "braid"]


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    for name in ("of_growth", "of_band", "of_check", "of_map", "of_sets", "of_eddies"):
        picture = parts.Picture("data:,", 4, 3, "")
        monkeypatch.setattr(parts, name, lambda *_, only=picture: parts.Part("", [only]))


def printed(capsys, line, path, options):
    capsys.readouterr()
    assert main([*line.split(), path, *shlex.split(as_flags(options))]) == 0
    return capsys.readouterr().out


@pytest.mark.parametrize("code", [*OF_TRACKS, *OF_FIELDS])
def test_a_fault_gives_one_finding_by_every_way_in(code, tmp_path, capsys):
    make, options = (OF_TRACKS | OF_FIELDS)[code]
    path = saved(make(), tmp_path)
    expected = about(etec.run(path, **options), code)
    assert expected.severity == (
        "warning" if code in ("duplicates", "collisions") else "unreliable"
    )
    barred = ["braid"] * ("box" in options)
    results = {n: getattr(etec, n)(path, **options) for n in FUNCTIONS if n not in barred}
    results["report"] = etec.report(path, advice=False, **options)
    summaries = {f"etec.{name}": result for name, result in results.items()}
    for name, result in results.items():
        assert (about(result, code).message in result.warnings, name) == (True, name)
        assert not (result.reliable and expected.severity == "unreliable"), name
        summaries[f"etec.{name}"] = [finding.to_dict() for finding in result.findings]
    for line in (line for line in COMMANDS if line not in barred):
        summaries[line] = json.loads(printed(capsys, f"{line} --json", path, options))["findings"]
    for name, findings in summaries.items():
        wanted = expected.to_dict()
        if "braid" in name and code == "wrapped":
            wanted["remedy"] = None  # since a braid needs the plane
        assert [finding for finding in findings if finding["code"] == code] == [wanted], name


@pytest.mark.parametrize("code", OF_FIELDS)
def test_an_ftle_has_a_field_s_findings(code, tmp_path):
    make, options = OF_FIELDS[code]
    path, span = saved(make(), tmp_path), {"end": options.get("end", 40)}
    options = {name: value for name, value in options.items() if name != "tracers"}
    expected = about(etec.run(path, **options), code)
    assert about(etec.ftle(path, spacing=0.2, **span), code) == expected


@pytest.mark.parametrize("code", ["spikes", "noise", "wrapped", "pause", "long_steps"])
def test_frames_that_pass_only_once_give_the_same_finding(code):
    data = etec.read(OF_TRACKS[code][0]())
    tracker = etec.Tracker(data.positions[0])
    for frame, time in zip(data.positions[1:], data.times[1:], strict=True):
        tracker.step(frame, time)
    expected = about(etec.run(data), code)
    assert about(etec.run(iter(data.positions), data.times), code) == expected
    assert (about(tracker.result(), code).message, tracker.result().reliable) == (
        expected.message,
        False,
    )
    assert about(tracker.result(), code).remedy is None


def test_a_harmless_error_is_harmless_by_every_way_in(cavity, tmp_path, capsys):
    positions = cavity.positions.copy()
    positions[1000, 7] += 0.3
    path = saved(positions, tmp_path)
    expected = about(etec.run(path), "spikes")
    assert expected.severity == "note" and expected.values["change"] < 0.02
    assert expected.to_dict() in json.loads(printed(capsys, "info --json", path, {}))["findings"]
    for name in FUNCTIONS:
        result = getattr(etec, name)(path)
        shows_single_tracks = name in ("stretching", "coherent_sets", "eddies", "braid")
        assert about(result, "spikes") == expected
        assert ("local_errors" in codes(result)) == shows_single_tracks != result.reliable


def test_a_pause_before_the_fit_spoils_only_what_uses_the_whole_record():
    paused = table(sound(), TIMES + 1.5 * (TIMES > 0.5))
    fitted, whole = about(etec.run(paused), "pause"), about(etec.braid(paused), "pause")
    assert (fitted.severity, whole.severity) == ("warning", "unreliable")
    assert (fitted.values, fitted.remedy) == (whole.values, whole.remedy)


@pytest.fixture(scope="module")
def rising(tmp_path_factory):
    positions = flows.SineFlow().trajectories(60, 10, 0.02, seed=0).positions % 1
    return saved(positions, tmp_path_factory.mktemp("rising")), {"box": (1, 1)}


def test_more_evidence_only_adds(rising, capsys):
    path, options = rising
    bare = etec.run(path, **options).to_dict()
    run, check = (json.loads(printed(capsys, f"{n} --json", *rising)) for n in ("run", "check"))
    assert run["rise"] == check["rise"] == etec.check(path, **options).to_dict()["rise"] > 0.3
    assert [finding["code"] for finding in run["findings"]][-1] == "still_rising"
    for less, more in ((bare, run), (run, check)):
        assert more["findings"][: len(less["findings"])] == less["findings"] != more["findings"]


def test_a_field_rises_alike_in_a_run_and_a_check(tmp_path):
    path = saved(OF_FIELDS["levels_missing"][0](), tmp_path)
    options = {"tracers": 200, "end": 23, "fit": (0, None)}
    run, check = (call(path, **options).to_dict() for call in (etec.run, etec.check))
    assert run["reliable"] and run["rise"] == check["rise"] is not None


@pytest.mark.parametrize("command", ["run", "check", "report", "map", "eddies", "braid"])
@pytest.mark.parametrize("code", [None, "pause"])
def test_the_text_the_json_and_the_page_give_one_verdict(command, code, tmp_path, capsys):
    path = saved(OF_TRACKS[code][0]() if code else table(sound(20)), tmp_path)
    line = f"{command} -o {tmp_path / 'a.html'}" if command == "report" else command
    verdict = json.loads(printed(capsys, f"{line} --json", path, {}))["verdict"]
    assert printed(capsys, line, path, {}).splitlines()[1] == verdict
    if command in ("check", "report"):
        assert ("NOT RELIABLE" if code else "still changes") in verdict
    if command == "report":
        assert verdict in (tmp_path / "a.html").read_text("utf-8")


def test_a_verdict_claims_a_bound_only_if_there_is_one():
    for lifetime in (None, 4):
        data = flows.Cavity(0.8).trajectories(60, 12, 0.02, seed=1, lifetime=lifetime)
        result = etec.check(data).result
        assert about(result, "still_rising") and result.is_lower_bound == (not lifetime)
        assert ("as a lower bound" in result.to_dict()["verdict"]) == (not lifetime)


@pytest.mark.parametrize("view", ["auto", "open"])
def test_a_study_differs_from_its_run_in_one_thing(view):
    """Walkers in straight lines, who get an open view only if it is asked for."""
    rng, count = np.random.default_rng(0), 200
    x, way = rng.uniform(0, 3.6, count), rng.choice([-1, 1], count)
    gone = (np.arange(900)[:, None] - rng.uniform(0, 550, count)) * rng.normal(0.04, 0.004, count)
    xy = np.stack([x + rng.normal(0, 0.06, count) * (gone - 7), way * (gone - 7)], axis=-1)
    data = etec.Trajectories(np.where(((gone < 0) | (gone > 14))[..., None], np.nan, xy))
    found = etec.check(data, view=view)
    used = data.select(*found.result.times[[0, -1]])
    held = {"view": view} if view == "open" else {"view": "closed", "fit": found.result.fit_window}
    expected = [etec.run(used.select(stride=k), **held).entropy for k in (1, 2)]
    assert found.result.view == view.replace("auto", "closed")
    assert found.studies["stride"].entropies[:2].tolist() == expected
    assert found.studies["errors"].entropies[1] == etec.run(data, view=view, clean=True).entropy


@pytest.mark.parametrize("options", [{}, {"region": ((0.5, 5.5), None)}, {"fit": (4, 9)}])
@pytest.mark.parametrize("code", ["spikes", "jumps"])
def test_the_cleaned_rate_is_what_cleaning_gives(code, options):
    data = OF_TRACKS[code][0]()
    found, cleaned = etec.check(data, **options), etec.run(data, clean=True, **options)
    assert about(found, "cleaned_rate").values["rate"] == cleaned.entropy
    assert found.studies["errors"].entropies.tolist() == [found.entropy, cleaned.entropy]
