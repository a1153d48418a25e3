"""
What if my tracks last only a few frames?
=========================================

A point that leaves lets go of the band, so short tracks read low. If neighbours move alike, etec
can carry lasting tracers of its own with their motion.
"""

import etec

tracks = etec.flows.Cavity().trajectories(1500, duration=10, seed=0, lifetime=0.05)
print(f"the tracks alone: {etec.run(tracks).entropy:.2f}")

result = etec.run(tracks, tracers=500)
etec.plot.summary(result)
print(f"with tracers: {result.entropy:.2f}, where theory gives 1.00")
