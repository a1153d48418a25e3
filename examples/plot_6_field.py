"""
What can I learn from a velocity field?
=======================================

etec carries tracers through a grid of velocities. For a file, use ``etec.flows.Field.read``.
"""

import matplotlib.pyplot as plt
import numpy as np

import etec

t, y, x = np.ogrid[0:60:241j, 0:1:41j, 0:2:81j]
sway = 0.1 * np.sin(2 * np.pi * t / 10)
bent, slope = sway * x**2 + (1 - 2 * sway) * x, 2 * sway * x + 1 - 2 * sway
u = -0.1 * np.pi * np.sin(np.pi * bent) * np.cos(np.pi * y)
v = 0.1 * np.pi * np.cos(np.pi * bent) * np.sin(np.pi * y) * slope
field = etec.flows.Field(u, v, x=x.ravel(), y=y.ravel(), t=t.ravel(), time_unit="second")
print(etec.run(field, tracers=1000))

# %%
# The ridges of the Lyapunov field part the fluid, and the eddies lie between them.

_, (upper, lower) = plt.subplots(2, 1, figsize=(6.5, 6), layout="constrained")
etec.plot.ftle(etec.ftle(field, end=20), upper)
etec.plot.eddies(etec.eddies(field, end=20, tracers=1000), lower)
