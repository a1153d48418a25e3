"""Verdicts that go by the size of an effect, and what short records get."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import etec
from benchmarks import faults
from benchmarks.workloads import DifferentialRotation
from etec import flows
from etec._cli import main
from tests.judged import about, cause, codes, measured, warned_of

pytestmark = pytest.mark.filterwarnings("ignore::etec.EtecWarning")
JUMPS = {"jumps", "spikes", "fill_values", "wrapped", "may_be_wrapped", "box_misfit"}


def glitched(cavity, size):
    positions = cavity.positions.copy()
    positions[1000, 7] += size
    return etec.Trajectories(positions, cavity.times)


@pytest.mark.parametrize("measure", [etec.run, etec.growth])
def test_a_harmless_glitch_is_a_note(cavity, measure):
    result = measure(glitched(cavity, 0.3))
    assert result.entropy == pytest.approx(measure(cavity).entropy, rel=0.01)
    assert (result.reliable, result.warnings) == (True, [])
    count, track, change = measured(result, "spikes", "count", "track", "change")
    assert (count, track) == (1, 7) and change < 0.01


def test_what_cannot_be_weighed_is_a_warning(cavity, monkeypatch):
    data = glitched(cavity, 0.3)
    assert not etec.run(iter(data.positions)).reliable
    monkeypatch.setattr("etec._band.sensitivity.MOST_POSITIONS", 1000)
    assert not etec.run(data).reliable


def test_errors_that_matter_give_the_mended_rate(cavity):
    spiked = faults.spikes(cavity.positions, np.random.default_rng(0), 3e-4)
    result = etec.run(spiked, cavity.times)
    cleaned = about(result, "cleaned_rate").values["rate"]
    assert not result.reliable and result.entropy > 1.1 * cleaned
    assert cleaned == pytest.approx(etec.run(cavity).entropy, rel=0.01)


def test_sound_and_complete_tracks_are_run_once(cavity, monkeypatch):
    monkeypatch.setattr("etec._band.reruns.followed", None)
    assert etec.run(cavity).reliable


def test_a_halt_is_no_jump():
    rng, times = np.random.default_rng(0), np.arange(60.0)
    heading = np.exp(2j * np.pi * rng.random(40))
    travel = np.tile(times[:, None], 40)
    travel[30:, 5] -= 0.9
    z = 20 * (rng.random(40) + 1j * rng.random(40)) + 1.5 * travel * heading
    xy = np.stack([z.real, z.imag], axis=2)
    assert not JUMPS & codes(etec.run(iter(xy), box=(20, 20), wrapped=False))
    xy[30:, 5] += 3 * (xy[29, 5] - xy[28, 5])[::-1] * (1, -1)
    assert "jumps" in codes(etec.run(iter(xy), box=(20, 20), wrapped=False))


def test_a_simulator_makes_no_mislinks(cavity, tmp_path):
    positions = cavity.positions[:300].copy()
    positions[150:, 7] += 0.4
    with open(tmp_path / "a.xyz", "w") as file:
        for xy in positions:
            file.write(f"{len(xy)}\n\n" + "".join(f"A {x} {y} 0\n" for x, y in xy))
    assert "jumps" in codes(etec.run(positions))
    assert not JUMPS & codes(etec.run(tmp_path / "a.xyz"))


def test_drifters_that_part_are_no_duplicates(cavity):
    rng = np.random.default_rng(0)
    twin = cavity.positions[:, :1] + rng.normal(0, 1e-3, (2001, 1, 2))
    assert "duplicates" in codes(etec.run(np.hstack([cavity.positions, twin])))
    twin[1200:] = flows.Cavity().trajectories(twin[1200], 8 + 12, seed=0).positions[:801]
    parting = np.hstack([cavity.positions, twin])
    assert not {"duplicates", "jitter"} & codes(etec.run(parting))
    assert len(etec.clean(parting).ids) == 121


@pytest.mark.parametrize(("share", "reliable"), [(0.1, True), (0.7, False)])
def test_spots_in_no_track_are_no_loss_unless_they_are_most(cavity, share, reliable):
    frame, track = np.indices((2001, 120)).reshape(2, -1)
    x, y = cavity.positions.reshape(-1, 2).T
    ids = np.where(track < 120 * share, np.nan, track)
    result = etec.run(pd.DataFrame({"id": ids, "frame": frame, "x": x, "y": y}))
    assert result.reliable == reliable and "without an id" in result.details()


def test_long_steps_that_do_no_harm_are_a_note():
    data = flows.Cavity().trajectories(2000, 10, 0.08, seed=0)
    for result in (etec.run(data), etec.growth(data)):
        assert result.reliable and "long_steps" in codes(result, "note")
        assert result.entropy == pytest.approx(1.0025, rel=0.02)
    assert not etec.run(iter(data.positions)).reliable


def test_a_flow_that_slows_still_mixes(cavity):
    times = cavity.times * (1 + cavity.times / 20)
    result = etec.run(cavity.positions, times)
    first, last = measured(result, "rate_changes", "first", "last")
    assert result.reliable and (first, last) == pytest.approx((0.52, 0.36), abs=0.04)
    rates = result.rates(6)
    inside = (times > 8) & (times < 37)
    assert rates[inside] == pytest.approx(1.0025 / (1 + cavity.times[inside] / 10), rel=0.07)
    assert np.isnan(rates[(times < 3) | (times > 37)]).all()
    assert etec.plot.rates(result, window=6).lines[1].get_ydata() == pytest.approx(
        rates, nan_ok=True
    )
    assert etec.run(cavity).notes == []
    for window in (0, 40, "wide"):
        with pytest.raises(etec.InputError, match="window"):
            result.rates(window)


def test_a_fall_is_put_down_to_a_fleet_that_shrinks_or_spreads():
    data = flows.SineFlow().trajectories(400, 20, seed=0)
    ends = 2001 * np.random.default_rng(0).random(400) ** 3
    ends[:12] = 2001
    dwindling = np.where(np.arange(2001)[:, None, None] > ends[:, None], np.nan, data.positions)
    result = etec.run(dwindling, data.times, box=data.box, wrapped=False)
    assert re.search(r"falls from .* as the tracks dwindle from \d+ to \d+", result.notes[-1])
    cavity = flows.Cavity().trajectories(100, 20, seed=0)
    spreading = cavity.positions * (1 + cavity.times)[:, None, None]
    result = etec.run(spreading, cavity.times * (1 + cavity.times / 20))
    assert re.search(r"as the tracks spread [\d.]+-fold", result.notes[-1])


@pytest.mark.parametrize("flow", [flows.RankineVortex(6), flows.Shear(), DifferentialRotation(6)])
@pytest.mark.parametrize("duration", [20, 200])
def test_vortices_and_shear_are_polynomial(flow, duration):
    result = etec.run(flow.trajectories(200, duration, 0.02, seed=0), measure="length")
    assert "polynomial" in warned_of(result)


@pytest.fixture(scope="module")
def gappy():
    """Ten tracks, each hidden for 15 frames now and then."""
    positions = flows.Cavity().trajectories(10, 40, seed=4).positions.copy()
    rng = np.random.default_rng(0)
    for start, track in zip(rng.integers(1, 3980, 90), rng.integers(0, 10, 90), strict=True):
        positions[start : start + 15, track] = np.nan
    return positions


def test_a_rate_that_hangs_on_gaps(gappy):
    result, whole = etec.run(etec.read(gappy)), etec.run(etec.read(gappy, max_gap=np.inf))
    assert cause(result) == "gaps" and result.entropy < 0.9 * whole.entropy
    advised = etec.run(etec.read(gappy, **about(result, "gaps").remedy))
    assert advised.reliable and advised.entropy == pytest.approx(whole.entropy)
    study = etec.check(gappy).studies["gaps"]
    assert study.settled is False and study.entropies[1] == pytest.approx(whole.entropy, rel=0.02)


def test_gaps_that_the_caller_chose_are_no_veto(gappy):
    result = etec.run(etec.read(gappy, max_gap=5))
    assert about(result, "gaps").severity == "warning"


def test_cuts_are_not_gaps_to_bridge(cavity):
    swapped = faults.swaps(cavity.positions, np.random.default_rng(0), 3e-4)
    assert etec.run(etec.clean(swapped)).reliable


def test_tracers_among_sparse_tracks():
    sparse = flows.Cavity().trajectories(100, 20, seed=1)
    result = etec.run(sparse, tracers=2000)
    assert result.view == "closed" and cause(result) == "tracers_stray"
    assert result.entropy > 1.03 * etec.run(sparse).entropy and etec.run(sparse).reliable


def test_tracers_among_short_tracks_in_a_window():
    flow, window = flows.RandomWaves(drift=1), ((0, 3), (0, 3))
    torus = flow.trajectories(14400, 6, 0.02, seed=0, lifetime=0.1)
    result = etec.run(torus.select(region=window), tracers=900)
    exact = etec.run(flows.Velocity(flow.velocity, window), torus.times, tracers=900)
    assert result.view == "open" and result.entropy == pytest.approx(exact.entropy, rel=0.08)


@pytest.mark.parametrize("study", [etec.stretching, etec.coherent_sets])
def test_maps_reject_what_a_run_rejects(cavity, study):
    shear = DifferentialRotation(6).trajectories(100, 20, seed=0)
    coarse = flows.Cavity().trajectories(100, 40, 0.5, seed=0)
    for data in (cavity.select(end=1), shear, coarse):
        assert not etec.run(data).reliable and not study(data).reliable
    assert study(cavity).reliable


@pytest.mark.parametrize(("points", "error"), [(300, 0.08), (1000, 0.05)])
def test_the_extrapolated_entropy(points, error):
    report = etec.check(flows.SineFlow().trajectories(points, 15, seed=11))
    low, high = report.extrapolated_interval
    assert report.extrapolated == pytest.approx(1.483, rel=error)
    assert report.entropy < low + 0.05 < 1.483 + 0.05 and high > 1.483
    assert "still_rising" in codes(report.result) and report.result.reliable


def test_a_rise_too_steep_to_extrapolate(tmp_path, capsys):
    data = flows.SineFlow().trajectories(30, 20, seed=0)
    assert np.isnan(etec.check(data).extrapolated)
    np.save(path := str(tmp_path / "a.npy"), data.positions)
    assert main(["run", path, "--box", "1,1", "--unwrapped", "--strict"]) == 0
    printed = capsys.readouterr().out
    assert "a lower bound, but the rate still changes" in printed and "tracks alone" not in printed
    assert etec.run(data).to_dict()["rise"] is None


def test_a_rate_that_has_settled_is_not_rising(tmp_path, capsys):
    np.save(path := str(tmp_path / "a.npy"), flows.Cavity().trajectories(400, 10, seed=0).positions)
    main(["run", path, "--json"])
    summary = json.loads(capsys.readouterr().out)
    assert abs(summary["rise"]) < 0.02 and summary["verdict"].startswith(
        "Reliable, as a lower bound: "
    )


@pytest.mark.parametrize("end", [0.5, 1, 2, 3])
def test_a_short_record_leads_with_its_finite_time_rate(cavity, end):
    result = etec.run(cavity.select(end=end))
    first, last = result.total_weights[0], result.total_weights[-1]
    assert result.finite_time_rate == pytest.approx(np.log(last / first) / end)
    assert str(result).startswith("Finite-time rate")
    needed = about(result, "too_little_stretching").values["needed"]
    longer = etec.run(cavity.select(end=needed))
    assert needed <= 20 and longer.reliable and str(longer).startswith("Topological entropy")
