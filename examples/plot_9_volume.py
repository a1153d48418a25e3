"""
Tracks in three dimensions
==========================

Points do not braid in space, but their tracks still show how fast neighbours part: the Lyapunov
exponents. The positive ones add up to a lower bound on the topological entropy.
"""

import etec

tracks = etec.flows.ABC().trajectories(3000, duration=20, dt=0.125, seed=0)
found = etec.lyapunov(tracks)
print(found)

figure = etec.plot.lyapunov(found)
