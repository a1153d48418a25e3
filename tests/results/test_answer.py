"""The first lines that a result prints, and its ±."""

import json
import math
import re

import numpy as np
import pytest
from hypothesis import given, strategies as st

import etec
from etec import flows
from etec._base.wording import with_margin
from etec._cli import main

pytestmark = pytest.mark.filterwarnings("ignore::etec.EtecWarning")


@pytest.fixture(scope="module")
def tracks():
    return flows.Cavity().trajectories(150, 10, seed=0)


@pytest.fixture
def printed(tracks, tmp_path, capsys):
    np.save(path := str(tmp_path / "a.npy"), tracks.positions)

    def call(line):
        command, *flags = line.split()
        assert main([command, path, *flags]) == 0
        return capsys.readouterr().out

    return call


@pytest.mark.parametrize(
    ("value", "margin", "text"),
    [
        (1.00249, 0.021, "1.00 ± 0.02"),
        (1.00249, 0.0142, "1.002 ± 0.014"),
        (0.4567, 0.096, "0.5 ± 0.1"),
        (1234.5, 57, "1230 ± 60"),
        (-0.0001, 0.03, "0.00 ± 0.03"),
        (1.116e-6, 3e-8, "(1.12 ± 0.03)e-6"),
        (1.0, math.nan, "1.00"),
    ],
)
def test_a_number_is_rounded_to_its_uncertainty(value, margin, text):
    assert with_margin(value, margin) == text


@given(st.floats(1e-12, 1e12), st.floats(1e-6, 10))
def test_rounding_moves_a_number_by_less_than_its_margin(value, share):
    found = re.fullmatch(r"\(?(\S+) ± ([\d.]+)(?:\)(e.*))?", with_margin(value, share * value))
    shown, margin = (float(found[k] + (found[3] or "")) for k in (1, 2))
    assert abs(shown - value) < 0.6 * share * value
    assert margin == pytest.approx(share * value, rel=0.26)


def test_a_clean_file_takes_a_few_short_lines(printed):
    lines = printed("run --fps 100").splitlines()
    answer = (
        r"Topological entropy: [01]\.\d+ ± 0\.\d+ per second \(a line doubles every 0\.\d\d s\)"
    )
    assert re.fullmatch(answer, lines[0]) and lines[1].startswith("Reliable, as a lower bound")
    assert lines[2] == "Read 150 tracks: 1001 frames over 10 s."
    assert len(lines) <= 7 and max(map(len, lines)) <= 120
    assert "fit interval" not in "".join(lines) and "fit interval" in printed("run --verbose")


def test_at_most_two_findings_are_shown_and_the_rest_are_counted(tracks):
    positions = tracks.positions.copy()
    positions[100::200, 7] += 3
    positions[500:, [1, 2]] = positions[500:, [2, 1]]
    result = etec.run(positions, np.append(tracks.times[:700], tracks.times[700:] + 9))
    assert len(result.warnings) == 3 and str(result).count("Warning: ") == 2
    assert str(result).endswith(".details() gives 1 more warning.")
    assert all(message in result.details() for message in result.warnings)


def test_one_interval_from_python_the_command_and_the_check(tracks, printed):
    interval = list(etec.run(tracks, uncertainty=True).interval)
    assert interval[0] < 1.0025 < interval[1] < interval[0] + 0.2
    assert interval == list(etec.check(tracks).interval)
    for command in ("run", "check"):
        assert json.loads(printed(f"{command} --dt 0.01 --json"))["interval"] == pytest.approx(
            interval
        )


def test_a_run_that_has_not_measured_it_says_so(tracks, printed):
    assert etec.run(tracks).interval is None and "uncertainty=True" in str(etec.run(tracks))
    assert "leave out --quick" in printed("run --quick")
    assert json.loads(printed("run --quick --json"))["interval"] is None


def test_a_stream_and_a_record_have_one_too(tracks, printed):
    streamed = etec.run(iter(tracks.positions), tracks.times, uncertainty=True)
    assert streamed.interval == etec.run(tracks, uncertainty=True).interval
    low, high = json.loads(printed("run --dt 0.01 --workers 1 --json"))["interval"]
    assert low < 1.0025 < high < low + 0.2


@pytest.mark.parametrize(("duration", "name"), [(10, "entropy"), (1.5, "finite_time_rate")])
def test_the_interval_holds_the_mean_of_other_ensembles(duration, name):
    ensembles = (flows.Cavity().trajectories(100, duration, 0.02, seed) for seed in range(500, 520))
    results = [etec.run(each, uncertainty=True) for each in ensembles]
    rates = np.array([getattr(result, name) for result in results])
    lows, highs = np.transpose(
        [each.interval if name == "entropy" else each.finite_time_interval for each in results]
    )
    assert np.count_nonzero((lows <= rates.mean()) & (rates.mean() <= highs)) >= 17
    assert np.median(highs - lows) / 2 < 2.5 * 1.96 * rates.std(ddof=1)


def test_the_quantity_has_its_true_name(tracks):
    waves = flows.RandomWaves().trajectories(1500, 6, 0.02, seed=0)
    broken = flows.Cavity().trajectories(300, 10, seed=0, lifetime=10)
    for data, name, standing in (
        (tracks, "Topological entropy", "as a lower bound"),
        (broken, "Topological entropy", "as an estimate"),
        (waves.select(region=((0, 4), (0, 4))), "Stretching while in view", "for what is in view"),
        (tracks.select(end=1), "Finite-time rate", "Too short for an entropy"),
    ):
        answer, verdict, *_ = str(etec.run(data)).splitlines()
        assert answer.startswith(name) and standing in verdict


def test_the_unit_of_time_suits_the_record_and_values_keep_the_file_s(tracks, tmp_path):
    table = tracks.to_dataframe().assign(time=lambda rows: 86400 * rows.time)
    table = table.rename(columns={"time": "time (s)"})
    result = etec.run(table)
    assert result.time_unit == "second" and result.entropy == pytest.approx(1 / 86400, rel=0.05)
    assert re.search(r"per day \(a line doubles every 0\.\d+ days\)", str(result))
    assert "over 10 days" in str(result)
    assert "per second" in str(etec.run(table, time_unit="second")).splitlines()[0]
