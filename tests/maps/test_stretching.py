"""Stretching maps."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given

import etec
from etec import flows
from etec._maps.stretching import exact_counts
from etec._record.curves import Curve
from etec._record.record import parts_of
from etec._record.webs import LIMB_BITS
from tests.judged import codes
from tests.kernel.test_periodic import cases
from tests.strategies import ensembles

pytestmark = pytest.mark.filterwarnings("ignore::etec.EtecWarning")
KEPT = Path(__file__).parents[1] / "formats"


def counts_of(record, direction="forward"):
    mesh, limbs = exact_counts(record, direction)
    counts = [max(sum(v << LIMB_BITS * k for k, v in enumerate(row)), 0) for row in limbs.tolist()]
    return mesh, counts


def pushed_alone(record, label):
    motion, flips = parts_of(record)
    alone = -(np.arange(len(flips.edges)) == label).astype(np.int64)
    counts = motion.exactly(Curve(alone, arcs=True), flips)[0]
    return sum(max(counts[k], 0) for k in np.flatnonzero(flips.is_true))


def assert_exact(record, step=1):
    mesh, counts = counts_of(record)
    labels = np.flatnonzero(mesh.is_true)
    assert [counts[k] for k in labels[::step]] == [pushed_alone(record, k) for k in labels[::step]]
    logs = [math.log(1 + counts[k]) for k in labels]
    assert etec.stretching(record).log_stretch == pytest.approx(logs, rel=1e-14)

    field, (mesh, counts) = (
        etec.stretching(record, direction="backward"),
        counts_of(record, "backward"),
    )
    keys = np.hstack([field.edges, field.offsets]) if record.box else field.edges
    found = zip(map(tuple, keys.tolist()), np.flatnonzero(mesh.is_true), strict=True)
    assert {key: counts[k] for key, k in found} == record.crossings()
    return logs


@given(ensembles(collisions=True))
def test_each_edge_stretches_as_it_would_alone(positions):
    assert_exact(etec.record(np.concatenate([positions] * 8), chunks=2))


@given(cases())
def test_each_edge_stretches_as_it_would_alone_in_a_box(case):
    assert_exact(etec.record(np.concatenate([case.positions] * 4), box=case.box, wrapped=False))


def test_calm_edges_beside_vast_ones():
    rods = flows.Rods([1, -2]).trajectories(760, 6).positions
    clumps = rods[:, :, None] + 0.01 * np.array([(0, 0), (1, 0.2), (0.3, 1)])
    logs = assert_exact(etec.record(clumps.reshape(len(rods), 9, 2)))
    assert max(logs) > math.log(1e300) and sorted(logs)[8] == 0


def test_one_edge_by_hand():
    """Points 0 and 1 go once round each other. The edge from 0 to the point on its right then
    goes round 1, across its edges up, left and down, and back across one of 0's own."""
    turn = np.exp(1j * np.linspace(0, 2 * np.pi, 9))[:, None] * (1, -1)
    z = np.hstack([turn, np.tile((3 + 0.1j, 5j, -5j, -4), (9, 1))])
    field = etec.stretching(np.dstack([z.real, z.imag]))
    stretch = dict(zip(map(tuple, field.edges.tolist()), np.expm1(field.log_stretch), strict=True))
    assert (stretch[0, 1], stretch[2, 3]) == (0, 0) and stretch[0, 2] == pytest.approx(4)


def test_backward_is_forward_in_reverse_for_any_chunks(cavity):
    backward = etec.stretching(cavity, chunks=3, direction="backward", start=2, end=12)
    part = cavity.select(2, 12)
    forward = etec.stretching(part.positions[::-1], part.times)
    assert np.array_equal(backward.points, part.positions[-1]) and backward.span == (2, 12)
    assert np.array_equal(backward.edges, forward.edges)
    assert np.array_equal(backward.rates, forward.rates)


def test_saved_records(cavity, tmp_path):
    etec.record(cavity).save(tmp_path / "a")
    loaded = etec.stretching(etec.Record.load(tmp_path / "a"), direction="backward")
    assert np.array_equal(loaded.rates, etec.stretching(cavity, direction="backward").rates)
    old = etec.Record.load(KEPT / "record_v1.etec")
    mesh, counts = counts_of(old)
    assert counts[np.argmax(mesh.is_true)] == pushed_alone(old, np.argmax(mesh.is_true))
    assert len(etec.coherent_sets(old).labels) == len(old.ids)
    with pytest.raises(etec.InputError, match="lacks the last frame"):
        etec.stretching(old, direction="backward")
    with pytest.raises(etec.InputError, match="takes no start="):
        etec.stretching(old, start=1)


def test_tracks_that_start_and_end():
    data = flows.Cavity().trajectories(200, 6, seed=0, lifetime=1)
    with pytest.raises(etec.InputError, match=r"too few tracks.*--start") as error:
        etec.stretching(data, end=6)
    words = str(error.value).partition("(--start ")[2].partition(")")[0].split()
    field = etec.stretching(data, start=float(words[0]), end=float(words[2]))
    assert len(field.ids) >= 100 and f"{len(field.ids)} of the first frame's 200" in field.notes[0]
    assert set(field.ids) <= set(data.select(*field.span).frame(-1)[0])
    assert len(etec.stretching(data, tracers=100, end=2).ids) > 80


def test_tracks_that_start_on_another_are_left_out(short_cavity):
    positions = short_cavity.positions.copy()
    positions[0, 7] = positions[0, 3]
    field = etec.stretching(positions)
    assert 7 not in field.ids and "1 track that start" in field.notes[0]


def test_errors_in_the_tracks_are_reported(cavity):
    positions = cavity.positions.copy()
    positions[[100, 700], 5] += 1
    for study in (etec.stretching, etec.coherent_sets):
        found = study(positions)
        assert not found.reliable and "spikes" in codes(found)


def test_degrees(short_cavity, tmp_path):
    frame, track = np.indices(short_cavity.positions.shape[:2]).reshape(2, -1)
    lon, lat = (np.add(short_cavity.positions, (177, 60))).reshape(-1, 2).T
    table = pd.DataFrame({"id": track, "frame": frame, "lon": (lon + 180) % 360 - 180, "lat": lat})
    etec.record(table).save(tmp_path / "a")
    for source in (table, etec.Record.load(tmp_path / "a")):
        field = etec.stretching(source)
        assert np.ptp(field.points[:, 0]) < 6
        assert field.points % 360 == pytest.approx(np.add(short_cavity.positions[0], (177, 60)))
        assert etec.plot.stretching(field).get_xlabel() == "longitude (°)"
