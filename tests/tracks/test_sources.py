"""What may be passed as positions."""

import numpy as np
import pytest

import etec
from etec import flows
from tests.strategies import outcome


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        list,
        iter,
        np.asfortranarray,
        read_only,
        np.ma.array,
        lambda p: p.astype(np.float32),
        lambda p: p.astype(np.int64),
        lambda p: p.astype(">i4"),
        lambda p: p.astype(np.longdouble),
        lambda p: np.repeat(p, 2, axis=1)[:, ::2],
    ],
)
def test_any_array_will_do(short_cavity, convert):
    positions = np.round(short_cavity.positions * 1e5)
    assert outcome(convert(positions)) == outcome(positions)


def test_maps_and_streams_are_read_in_pieces(tmp_path, short_cavity, monkeypatch):
    expected = outcome(short_cavity)
    np.save(tmp_path / "a.npy", short_cavity.positions)
    monkeypatch.setattr("etec._tracks.tracks.BLOCK_ROWS", 1000)
    assert outcome(np.load(tmp_path / "a.npy", mmap_mode="r")) == expected
    assert outcome(tmp_path / "a.npy") == expected
    streamed = etec.run(flows.Cavity().frames(40, 3, seed=1), short_cavity.times)
    assert streamed.entropy == etec.run(short_cavity).entropy
