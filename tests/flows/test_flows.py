"""The model flows."""

import numpy as np
import pytest

import etec
from etec import flows


def test_the_cavity_has_the_reference_orbits():
    cavity = flows.Cavity()
    ends = cavity.trajectories([[1.5, 0.5], [4.5, -0.4], *cavity.ISLANDS], 0.96, 0.32).positions[-1]
    assert ends[:2] == pytest.approx(np.array([[5.69844, -0.44372], [4.82670, 0.84905]]), abs=6e-6)
    assert ends[2:] == pytest.approx(np.roll(cavity.ISLANDS, -1, axis=0), abs=1e-4)
    assert cavity.advect(np.array([[2.0, 1]]), 0, 0.3)[0, 1] == pytest.approx(1, abs=1e-9)
    with pytest.raises(etec.InputError, match="outside the cavity"):
        cavity.trajectories([[7, 0]])


def test_the_simple_flows():
    start = np.array([[0.1, 0], [0.4, 0]])
    assert flows.RigidRotation(np.pi).advect(start, 0, 0.5) == pytest.approx(start[:, ::-1])
    assert flows.RankineVortex(np.pi).advect(start, 0, 2) == pytest.approx(
        np.array([[0.1, 0], [0, 0.4]])
    )
    assert flows.Shear(2).advect(start[:, ::-1], 0, 1)[:, 0] == pytest.approx([0.2, 0.8])
    assert flows.Rods([1]).trajectories(1, 2).positions[1, 0] == pytest.approx([0.5, 0.5])
