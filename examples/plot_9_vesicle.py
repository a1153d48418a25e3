"""
Tracks on a vesicle
===================

Tracks with x, y and z that lie on a sphere are followed on it. Here a model flow wrings the sphere
about one axis and then another. The map shows where it stretches most in its first period.
"""

import matplotlib.pyplot as plt

import etec

tracks = etec.flows.TwistedSphere().trajectories(2000, duration=6, seed=0)
result = etec.run(tracks)
print(result)

_, (upper, lower) = plt.subplots(2, 1, figsize=(7, 6.5), layout="constrained")
etec.plot.stretching(etec.stretching(tracks, end=1), upper)
etec.plot.growth(result, lower)
