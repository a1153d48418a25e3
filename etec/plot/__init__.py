"""Pictures. They need matplotlib: pip install "etec[plot]".

Each function draws on the Axes given, or on a new one, and returns it.
"""

import typing as _typing

from etec._base.lazy import on_first_use as _on_first_use

if _typing.TYPE_CHECKING:
    from etec.plot._band import band
    from etec.plot._braid import braid
    from etec.plot._cleaning import cleaning
    from etec.plot._groups import coherent_sets, eddies
    from etec.plot._growth import growth, rates
    from etec.plot._maps import ftle, stretching
    from etec.plot._movie import movie
    from etec.plot._summary import check, summary
    from etec.plot._tracks import trajectories
else:
    __getattr__, __dir__ = _on_first_use(
        __name__,
        {
            "_band": "band",
            "_braid": "braid",
            "_cleaning": "cleaning",
            "_growth": "growth rates",
            "_groups": "coherent_sets eddies",
            "_maps": "ftle stretching",
            "_movie": "movie",
            "_summary": "check summary",
            "_tracks": "trajectories",
        },
    )

__all__ = [
    "band",
    "braid",
    "check",
    "cleaning",
    "coherent_sets",
    "eddies",
    "ftle",
    "growth",
    "movie",
    "rates",
    "stretching",
    "summary",
    "trajectories",
]
