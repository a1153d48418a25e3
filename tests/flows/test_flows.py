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


def bickley(x, y, t):
    speed, width, k = 62.66 * 0.0864, 1.77, 2 * np.arange(1, 4) / 6.371
    waves = np.cos(k * (x - speed * np.array([0.14457, 0.205, 0.461]) * t)) @ (0.0075, 0.15, 0.3)
    return speed * width * (waves / np.cosh(y / width) ** 2 - np.tanh(y / width))


def double_gyre(x, y, t):
    a = 0.1 * np.sin(np.pi * t / 5)
    return 0.1 * np.sin(np.pi * (a * x * x + (1 - 2 * a) * x)) * np.sin(np.pi * y)


@pytest.mark.parametrize(
    ("flow", "psi"), [(flows.BickleyJet(), bickley), (flows.DoubleGyre(), double_gyre)]
)
def test_flows_follow_their_stream_functions(flow, psi):
    from scipy.integrate import solve_ivp

    def velocity(t, xy):
        x, y = xy
        return -psi(x, y + 1e-20j, t).imag * 1e20, psi(x + 1e-20j, y, t).imag * 1e20

    expected = solve_ivp(velocity, (1, 4), (0.7, 0.4), rtol=1e-10, atol=1e-12).y[:, -1]
    assert flow.advect(np.array([[0.7, 0.4]]), 1, 4)[0] == pytest.approx(expected, abs=1e-4)


def test_the_sine_flow_and_the_boxes():
    ends = flows.SineFlow().advect(np.array([[0.25, 0.25]]), 0, 1)
    assert ends[0] == pytest.approx([0.75, -0.25])
    every = flows.SineFlow(), flows.BickleyJet(), flows.DoubleGyre()
    boxes = [flow.trajectories(3, 0.1, lifetime=1).box for flow in every]
    assert boxes == [flow.box for flow in every] == [(1, 1), (6.371 * np.pi, None), None]
