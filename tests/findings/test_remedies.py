"""Following a finding's remedy clears that finding."""

import numpy as np
import pytest

import etec
from etec import flows
from etec._base.findings import rules
from tests.conftest import WITH_REMEDIES
from tests.findings.cases import (
    OF_FIELDS,
    OF_TRACKS,
    gyre,
    on_a_torus,
    rng,
    saved,
    sound,
    table,
)
from tests.io.layouts import Layout, mislabelled
from tests.judged import about, codes

pytestmark = pytest.mark.filterwarnings("ignore::etec.EtecWarning")


def with_gaps():
    positions, random = flows.Cavity().trajectories(10, 40, seed=4).positions.copy(), rng()
    for start, track in zip(random.integers(1, 3980, 90), random.integers(0, 10, 90), strict=True):
        positions[start : start + 15, track] = np.nan
    return positions


def in_an_island():
    starts = flows.Cavity().sample(50, rng())
    starts[:2] = flows.Cavity.ISLANDS[0] + np.array([[0, 0], [0.01, 0]])
    return table(flows.Cavity().trajectories(starts, 10, 0.02).positions)


def glitched():
    positions = flows.Cavity().trajectories(120, 20, seed=0).positions.copy()
    positions[1000, 7] += 0.3
    return positions


def walkers():
    return rng().random((200, 2)) + rng().normal(0, 0.003, (100, 200, 2)).cumsum(axis=0)


def few_in_a_cavity():
    return flows.Cavity().trajectories(100, 20, seed=1)


def wrapped_sine_flow():
    return etec.flows.SineFlow().trajectories(300, 1, seed=0).positions % 1


def on_a_line():
    return etec.flows.Cavity().trajectories(np.linspace((1, 0), (1.01, 0), 30), 1).positions


def far_travelled():
    return rng().uniform(-2, 2, (60, 2)) + np.linspace((0, 0), (165, 0), 200)[:, None]


def periodic_field():
    t, y, x = np.meshgrid(np.arange(3.0), *[np.linspace(0, 1, 17)] * 2, indexing="ij")
    u, v = np.sin(2 * np.pi * y) + 0.3, np.sin(2 * np.pi * x) + 0.3 + 0.1 * t
    return {"u": u, "v": v, "x": x[0, 0], "y": y[0, :, 0], "t": t[:, 0, 0]}


def short_lived(lifetime, points=600, duration=6):
    return lambda: flows.Cavity().trajectories(points, duration, seed=0, lifetime=lifetime)


def window():
    torus = flows.RandomWaves(drift=1).trajectories(500, 6, 0.04, seed=0)
    return torus.select(region=((0, 4), (0, 4)))


# By code: the function, what makes the data, and the options.
CASES = [
    *((code, etec.run, *(OF_TRACKS | OF_FIELDS)[code]) for code in OF_TRACKS | OF_FIELDS),
    ("wrapped", etec.run, lambda: on_a_torus() % 1, {"box": (1, 1), "wrapped": False}),
    ("may_be_wrapped", etec.read, lambda: on_a_torus() % 1, {}),
    ("axes_swapped", etec.read, on_a_line, {}),
    ("may_be_periodic", etec.run, periodic_field, {"tracers": 50}),
    ("gaps", etec.run, with_gaps, {}),
    ("gaps", etec.check, lambda: etec.Trajectories(with_gaps(), np.arange(4001) / 100), {}),
    ("local_errors", etec.braid, glitched, {}),
    ("short_tracks", etec.run, short_lived(0.1), {}),
    ("few_last", etec.stretching, short_lived(4, 200), {"start": 0}),
    ("too_little_stretching", etec.run, lambda: table(sound()), {"fit": (5, 6)}),
    ("low_coverage", etec.run, in_an_island, {"band": [0, 1]}),
    ("projection", etec.run, far_travelled, {"lonlat": True, "sphere": False, "measure": "length"}),
    ("outflow", etec.run, window, {"view": "closed"}),
    ("outflow", etec.run, window, {"measure": "weight"}),
    ("tracers_stray", etec.run, few_in_a_cavity, {"tracers": 2000}),
    ("no_smooth_flow", etec.run, walkers, {"tracers": 200}),
    ("directions_misread", etec.ftle, lambda: mislabelled(Layout()), {"spacing": 0.5}),
    ("leaps", etec.lyapunov, wrapped_sine_flow, {"tracers": 50}),
    ("speckled", etec.ftle, gyre, {"spacing": 0.1}),
]  # fmt: skip
CASES = [case for case in CASES if case[0] in WITH_REMEDIES]


@pytest.mark.parametrize(("code", "call", "make", "options"), CASES, ids=[c[0] for c in CASES])
def test_a_remedy_clears_its_finding(code, call, make, options, tmp_path):
    data = make()
    source = data if isinstance(data, etec.Trajectories) else saved(data, tmp_path)
    remedy = about(call(source, **options), code).remedy
    assert remedy and code not in codes(call(source, **options | remedy))


def test_every_code_with_a_remedy_has_a_case():
    """`conftest.py` fails any test in which another code comes with one."""
    assert {case[0] for case in CASES} == WITH_REMEDIES
    assert {code for code, rule in rules.TABLE.items() if rule.remedy} <= WITH_REMEDIES


@pytest.mark.parametrize("code", ["spikes", "jumps", "pause"])
@pytest.mark.parametrize(
    "name", ["check", "growth", "record", "stretching", "coherent_sets", "eddies", "braid"]
)
def test_each_function_takes_the_remedies_that_it_gives(name, code):
    call, data = getattr(etec, name), OF_TRACKS[code][0]()
    assert code not in codes(call(data, **about(call(data), code).remedy))


def test_no_remedy_is_offered_that_was_tried_and_failed():
    data = OF_TRACKS["long_steps"][0]()
    assert "erratic" in codes(etec.run(data, clean=True))
    assert about(etec.run(data), "erratic").remedy is None


def test_no_remedy_is_offered_that_the_call_cannot_take(tmp_path):
    spiked = etec.record(OF_TRACKS["spikes"][0]())
    assert about(spiked, "spikes").remedy == {"clean": True}
    assert about(spiked.growth(), "spikes").remedy is None
    assert about(etec.stretching(spiked), "spikes").remedy is None
    reversed_v = flows.Field(**gyre(v=-1))
    assert about(etec.run(reversed_v, tracers=50, end=6), "v_reversed").remedy is None
    path = saved(gyre(), tmp_path)
    assert about(etec.run(path, tracers=50, end=6, flip_v=True), "v_reversed").remedy is None


@pytest.mark.parametrize(
    "name",
    [
        "real/tracks/beetles",
        "real/tracks/robots.csv.zip",
        "real/tracks/termites_toxtrac.txt",
        "real/tracks/pedestrians_crossing.txt",
        "data/zebrafish_100_idtracker.npy",
        "data/drifters_kiel_bight_raw.csv",
        "data/drifters_spitsbergen_2017_cf2d.nc",
        "formats/ais_boats_suez.csv",
        "formats/metrica_home.csv",
    ],
)
def test_remedies_work_on_real_files(shared, name):
    offered = [finding for finding in etec.run(shared / name).findings if finding.remedy]
    left = [f.code for f in offered if f.code in codes(etec.run(shared / name, **f.remedy))]
    assert offered and left == []
