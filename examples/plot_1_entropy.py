"""
How strongly does my flow mix?
==============================

A rubber band is stretched between the tracks. The rate at which it grows is the entropy.
"""

import etec

tracks = etec.flows.Cavity().trajectories(500, duration=15, seed=0)  # or etec.read("tracks.csv")
result = etec.run(tracks)
etec.plot.summary(result)
print(result)

# %%
# The fit interval is no error bar. For one, and to see whether more tracks or a longer record would
# change the number, check it. Theory gives 1.0025 for this flow.

checked = etec.check(tracks)
etec.plot.check(checked)
print(checked.interval, checked.passed)
