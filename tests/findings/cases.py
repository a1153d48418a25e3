"""A file for each kind of fault, with the options that it is read with."""

from functools import cache

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from benchmarks import faults
from benchmarks.workloads import DifferentialRotation, gridded_gyre
from etec import flows

TIMES = np.arange(501) / 50


@cache
def sound(points=80):
    return flows.Cavity().trajectories(points, 10, 0.02, seed=3).positions


@cache
def on_a_torus():
    return flows.SineFlow().trajectories(80, 10, 0.02, seed=0).positions


def rng():
    return np.random.default_rng(0)


def table(positions, times=TIMES, **more):
    frame, track = np.indices(positions.shape[:2]).reshape(2, -1)
    columns = dict(zip("xyz", positions.reshape(len(frame), -1).T, strict=False))
    rows = pd.DataFrame({"id": track, "time": times[frame], **columns}).assign(**more)
    return rows.dropna(subset="x")


def changed(where, to):
    positions = sound().copy()
    positions[where] = to
    return table(positions)


def in_whole_pixels():
    """But for the first frame, since a record needs points that start apart."""
    return table(np.concatenate([sound()[:1] * 60, np.round(sound()[1:] * 60)]))


def swapped():
    positions = sound().copy()
    for k in range(5):
        pair = [k, 40 + k]
        positions[150 + 60 * k :, pair] = positions[150 + 60 * k :, pair[::-1]]
    return table(positions)


def gyre(kept=slice(None), **changes):
    grid = gridded_gyre(40)
    return grid | {name: changes.get(name, 1) * grid[name][kept] for name in "uvt"}


def with_a_hole():
    times = gridded_gyre(40)["t"]
    return gyre((times < 24) | (times > 34))


def shuffled():
    """As when PIV is not time-resolved."""
    grid = gridded_gyre(40)
    return gyre(rng().permutation(len(grid["t"]))) | {"t": grid["t"]}


def speckled():
    """A steady flow, with noise that is smooth in time."""
    grid, random = gridded_gyre(40, epsilon=0), rng()
    noise = gaussian_filter1d(random.normal(size=(2, *grid["u"].shape)), 3, axis=1)
    noise[0][..., [0, -1]] = noise[1][:, [0, -1]] = 0
    return grid | {"u": 4 * grid["u"] + 0.15 * noise[0], "v": 4 * grid["v"] + 0.15 * noise[1]}


def wandering():
    return table(faults.drift(sound(400), rng(), 0.17))


def with_some_stuck():
    positions = DifferentialRotation(4).trajectories(300, 10, 0.02, seed=0).positions.copy()
    positions[:, :12] = positions[0, :12]
    return table(positions)


def replicates(count=3, tracks=200):
    movies = [flows.Cavity(0.8 + k / 10).trajectories(tracks, 6, 0.02, k) for k in range(count)]
    tables = (table(each.positions, movie=k + 1) for k, each in enumerate(movies))
    return pd.concat(rows.assign(id=rows["id"] + 1000 * rows["movie"]) for rows in tables)


# By the code that it must give: what makes the data, and the options.
OF_TRACKS = {
    "spikes": (lambda: table(faults.spikes(sound(), rng(), 1e-3)), {}),
    "fill_values": (lambda: changed((range(130, 490, 18), range(20)), (-7.5, 3)), {}),
    "jumps": (swapped, {}),
    "noise": (lambda: table(faults.noise(sound(), rng(), 0.15)), {}),
    "erratic": (lambda: table(faults.noise(sound(), rng(), 1)), {}),
    "jitter": (lambda: table(faults.duplicates(sound(), rng())), {}),
    "duplicates": (lambda: table(faults.duplicates(sound(), rng(), copies=2)), {}),
    "smooth_error": (wandering, {}),
    "held": (with_some_stuck, {}),
    "overlaid": (replicates, {}),
    "wrapped": (lambda: table(on_a_torus() % 1), {}),
    "box_misfit": (lambda: table(on_a_torus() % 1), {"box": (1, 1.3)}),
    "half_period": (
        lambda: table(on_a_torus() + TIMES[:, None, None] * (24.5, 0)),
        {"box": (1, 1)},
    ),
    "pause": (lambda: table(sound(), TIMES + 8 * (TIMES > 7)), {}),
    "long_steps": (lambda: table(sound()[::12], TIMES[::12]), {}),
    "collisions": (in_whole_pixels, {}),
    "moves_in_z": (lambda: table(faults.turning_body(rng(), 40, TIMES)), {}),
    "layers": (lambda: table(sound(), z=lambda rows: rows["id"] % 2 * 9.0), {}),
    "rows_lost": (lambda: pd.concat([table(sound()), table(sound()[:30], time=np.nan)]), {}),
}
TRACERS = {"tracers": 120}
OF_FIELDS = {
    "v_reversed": (lambda: gyre(v=-1), TRACERS | {"end": 6}),
    "levels_missing": (with_a_hole, TRACERS),
    "levels_unrelated": (shuffled, TRACERS),
    "levels_unresolved": (lambda: gyre(slice(None, 150, 10)), TRACERS),
}


def saved(data, folder):
    if isinstance(data, dict):
        np.savez(path := folder / "field.npz", **data)
    elif hasattr(data, "to_netcdf"):
        data.to_netcdf(path := folder / "field.nc")
    elif isinstance(data, np.ndarray):
        np.save(path := folder / "tracks.npy", data)
    else:
        data.to_csv(path := folder / "tracks.csv", index=False)
    return str(path)
