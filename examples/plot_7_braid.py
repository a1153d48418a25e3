"""
How do I get a braid and its FTBE, as in braidlab?
==================================================

The word lists the crossings of the tracks, seen from one side.
"""

import etec

tracks = etec.flows.Cavity().trajectories(6, duration=4, seed=0)
found = etec.braid(tracks)
etec.plot.braid(found)
print(found.word, found.ftbe, found.writhe)

# %%
# A word alone has an entropy too: that of the braid, repeated for ever.

print(etec.Braid([1, -2]).entropy)
