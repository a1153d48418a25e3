"""
Do tracking errors spoil the number?
====================================

One false position in ten thousand is enough to raise it, since each drags the band across the flow.
"""

import numpy as np

import etec

true = etec.flows.Cavity().trajectories(200, duration=15, seed=0)
rng, positions = np.random.default_rng(0), true.positions.copy()
frames, points = rng.integers((1501, 200), size=(30, 2)).T
positions[frames, points] = rng.uniform((0, -1), (6, 1), (30, 2))
tracks = etec.Trajectories(positions, true.times)

# %%
# The verdict says so, and cleaning brings the number back.

tidy = etec.clean(tracks)
etec.plot.cleaning(tidy)
for name, data in {"true": true, "with errors": tracks, "cleaned": tidy}.items():
    result = etec.run(data)
    print(f"{name}: {result.entropy:.3f}, reliable: {result.reliable}")
