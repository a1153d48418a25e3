"""Pictures. They need matplotlib: pip install "etec[plot]".

Each function draws on the Axes given, or on a new one, and returns it.
"""

from etec.plot._band import band
from etec.plot._cleaning import cleaning
from etec.plot._growth import growth
from etec.plot._maps import coherent_sets, stretching
from etec.plot._movie import movie
from etec.plot._summary import check, summary
from etec.plot._tracks import trajectories

__all__ = [
    "band",
    "check",
    "cleaning",
    "coherent_sets",
    "growth",
    "movie",
    "stretching",
    "summary",
    "trajectories",
]
