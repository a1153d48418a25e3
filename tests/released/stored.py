"""Makes files whose tracks have faults, so that they hold warnings.

`tests/formats/faulty_*` are the output of this module with a03c917 installed, which saved
sentences. Run as `python -m tests.released.stored FOLDER`.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import etec
from tests.released.survey import whole_positions


def stirred():
    """Whole numbers: twelve tracks that wander smoothly, the same on every machine."""
    k, i = np.indices((160, 12))
    x = 9000 * np.sin(k * (0.05 + i / 190) + i * i)
    y = 9000 * np.cos(k * (0.11 - i / 230) + 3 * i)
    return np.stack([x, y], axis=2).round()


def spoiled(where, by):
    positions = stirred()
    positions[where] += by
    return positions


def in_layers():
    """With a twentieth of its rows lacking a time."""
    frame, track = np.indices((160, 12)).reshape(2, -1)
    x, y = stirred().reshape(-1, 2).T
    time = np.where(np.arange(len(x)) % 19 == 7, np.nan, frame)
    return pd.DataFrame({"id": track, "time": time, "x": x, "y": y, "z": 1e5 * (track % 2)})


def round_the_globe():
    lon, lat = np.arange(0, 360, 30), np.arange(-60, 61, 30)
    u = np.ones((len(lat), len(lon)))
    flat = {"sphere": False} if hasattr(etec.flows, "TwistedSphere") else {}  # as it was then
    return etec.flows.Field(u, 0 * u, x=lon, y=lat, lonlat=True, time_unit="day", **flat)


SPIKES = -2 * stirred()[range(45, 153, 9), range(12)]
RECORDS = {
    "spikes": lambda: spoiled((range(45, 153, 9), range(12)), SPIKES),
    "glitch": lambda: spoiled((157, 3), (0, 2500)),
    "wrapped": lambda: etec.read((stirred() + 1234) % 12_007),
    "erratic": whole_positions,
    "steady": lambda: round_the_globe().trajectories(9, 4, 1),
}
EXPORTS = {
    "layers": lambda: etec.read(in_layers()),
    "cleaned": lambda: etec.clean(spoiled((60, 3), 30_000)),
    "wrapped": RECORDS["wrapped"],
    "steady": RECORDS["steady"],
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", etec.EtecWarning)
    for name, make in RECORDS.items():
        etec.record(make()).save(Path(sys.argv[1], f"faulty_{name}_v3.etec"))
    for name, make in EXPORTS.items():
        make().to_xarray().to_netcdf(Path(sys.argv[1], f"faulty_{name}_v1.nc"))
