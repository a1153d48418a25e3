"""
An active nematic: from its defects, and from a movie
=====================================================

An active nematic is a layer of filaments that motor proteins drive. It is stirred by its *defects*,
the points round which the filaments' direction turns. In a small chamber three of them can chase
each other round a figure of eight. That is the *golden braid*: each swap of two defects stretches
the fluid by the golden ratio, 1.618, and there are six swaps in a lap.
"""

from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np
from scipy.ndimage import gaussian_filter
from skimage.registration import optical_flow_ilk

import etec

LAP = 100  # frames


def defects(time: float) -> np.ndarray:
    angle = 2 * np.pi * (time / LAP + np.arange(3) / 3)
    return np.stack([48 + 28 * np.sin(angle), 32 + 13 * np.sin(2 * angle)], axis=1)


paths = np.array([defects(frame) for frame in range(10 * LAP)])
print(f"theory:  {6 * np.log((1 + 5**0.5) / 2):.2f} per lap")
print(f"defects: {LAP * etec.run(paths).entropy:.2f} per lap")
etec.plot.braid(etec.braid(paths[: 2 * LAP], angle=0.1))

# %%
# The defects alone give a lower bound. A movie also shows the fluid between them. This one is
# made up: each defect drags a patch of a speckled fluid along.


def velocity(points: np.ndarray, time: float) -> np.ndarray:
    here, speed = defects(time) @ (1, 1j), (defects(time + 0.5) - defects(time - 0.5)) @ (1, 1j)
    apart = ((points @ (1, 1j))[:, None] - here) / 11
    across = (apart * speed.conj()).imag
    flow = ((speed + 2j * apart * across) * np.exp(-(abs(apart) ** 2))).sum(axis=1)
    return np.stack([flow.real, flow.imag], axis=1)


fluid = etec.flows.Velocity(velocity, ((0, 96), (0, 64)), max_step=1)
fine = np.arange(257) / 4 - 0.5, np.arange(385) / 4 - 0.5  # four bins to a pixel
specks = (np.histogram2d(*xy.T[::-1], fine)[0] for xy in fluid.frames(3000, 3 * LAP, dt=1))
movie = [16 * gaussian_filter(each, 4)[2::4, 2::4] for each in specks]
plt.figure(layout="constrained").subplots().imshow(movie[LAP], cmap="gray", origin="lower")

# %%
# scikit-image's optical flow turns each pair of frames into velocities, in pixels per frame.
# Those make a velocity field, whose times lie midway between the frames.

v, u = np.stack([optical_flow_ilk(a, b, radius=3, num_warp=3) for a, b in pairwise(movie)], axis=1)
field = etec.flows.Field(
    u, v, x=np.arange(96), y=np.arange(64), t=np.arange(len(u)) + 0.5, time_unit="frame"
)
result = etec.run(field, region=((20, 76), (17, 47)), tracers=500, uncertainty=True)
print(result)
print(f"movie:   {LAP * result.entropy:.2f} per lap")
etec.plot.summary(result)
