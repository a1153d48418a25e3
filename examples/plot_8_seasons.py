"""
Does a sea mix faster in winter?
================================

A model sea whose eddies are twice as quick in January as in July, with a map of its currents for
each day. Satellite currents are used in the same way, from their file.
"""

import numpy as np
import xarray as xr

import etec

days, x = np.arange(366.0), np.linspace(0, 5, 41)
speed = 0.09 + 0.03 * np.cos(2 * np.pi * days / 365)
nodes, waves = np.stack(np.meshgrid(x, x), -1).reshape(-1, 2), etec.flows.RandomWaves()
currents = [s * waves.velocity(nodes, t) for s, t in zip(speed, speed.cumsum(), strict=True)]
u, v = 100 * np.reshape(currents, (366, 41, 41, 2)).transpose(3, 0, 1, 2)

dims, km = ("time", "y", "x"), {"units": "km"}
sea = xr.Dataset(
    {"u": (dims, u, {"units": "km/day"}), "v": (dims, v, {"units": "km/day"})},
    {
        "time": ("time", days, {"units": "days since 2024-01-01"}),
        "y": ("y", 100 * x, km),
        "x": ("x", 100 * x, km),
    },
)

# %%
# Each window of 90 days gets a fresh band. ``crop`` keeps it to one part of the sea.

seasons = etec.timeline(
    sea, window="90 days", step="45 days", crop=((50, 450), (50, 450)), tracers=600
)
print(seasons)
etec.plot.timeline(seasons)
