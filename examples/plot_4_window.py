"""
What if my camera sees only part of the flow?
=============================================

etec notices that points pass in and out of view. It then leaves out the band that goes with them,
and lays a new web as the old one washes out.
"""

import etec

whole = etec.flows.RandomWaves(seed=0).trajectories(3000, duration=20, seed=0)
window = whole.select(region=((0, 4), (0, 4)))

result = etec.run(window)
etec.plot.summary(result)
print(f"{result.view} view: {result.entropy:.2f}; the whole flow: {etec.run(whole).entropy:.2f}")
