"""
Does a drug slow the mixing?
============================

Four control movies, and four with a drug that slows the flow by a fifth. The movies with the drug
also happen to hold four times as many beads, and more beads see more of the mixing.
"""

import etec

flow = etec.flows.SineFlow()


def movie(beads: int, speed: float, seed: int) -> etec.Trajectories:
    tracks = flow.trajectories(beads, duration=8 * speed, dt=0.02 * speed, seed=seed)
    return etec.Trajectories(
        tracks.positions, tracks.times / speed, box=flow.box, time_unit="minute"
    )


study = {
    "control": [movie(100, 1.0, seed) for seed in range(4)],
    "drug": [movie(400, 0.8, seed) for seed in range(4, 8)],
}

# %%
# As they were measured, the extra beads hide most of the effect.

print(etec.compare(study, match=False))

# %%
# At equal density of beads, which is the default, the true ratio of 0.8 shows.

found = etec.compare(study)
print(found)
etec.plot.comparison(found)
