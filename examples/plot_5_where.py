"""
Where does it mix, and where not?
=================================

The map shows how fast the flow stretches round each track. Coherent sets are the groups of tracks
that it leaves together: here, three islands that stir the rest like rods.
"""

import matplotlib.pyplot as plt

import etec

tracks = etec.flows.Cavity().trajectories(4000, duration=10, seed=0)
sets = etec.coherent_sets(tracks)

_, (upper, lower) = plt.subplots(2, 1, figsize=(7, 5.5), layout="constrained")
etec.plot.stretching(etec.stretching(tracks), upper)
etec.plot.coherent_sets(sets, lower)

# %%
# Every result goes to pandas or xarray.

print(sets.to_dataframe().groupby("set").size())
