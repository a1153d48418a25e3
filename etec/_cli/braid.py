"""`etec braid`."""

from __future__ import annotations

import math
import sys
from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from etec import plot
from etec._band.run import run
from etec._base.cores import side_by_side
from etec._base.errors import InputError
from etec._base.files import replacing
from etec._base.wording import per
from etec._braids.braid import Braid, braid, braid_of, tracks_of
from etec._cli.outcome import Outcome, Source, figure_saver, prepared_from, text_for
from etec._cli.output import TABLES, write_table
from etec._tracks.tracks import Tracks

ANGLES = 5
LINES_AT_ONCE = 10**5


def write_word(path: str, found: Braid) -> None:
    if Path(path).suffix.lower() in TABLES:
        return write_table(path, found)
    word, times = found.word, found.times
    assert times is not None
    with replacing(path) as temporary:
        if Path(path).suffix.lower() == ".mat":
            from scipy.io import savemat

            ids = (
                found.ids if found.ids.dtype.kind in "iuf" else found.ids.astype(str).astype(object)
            )
            savemat(
                temporary, {"word": word, "n": float(found.strands), "tcross": times, "ids": ids}
            )
            return
        with temporary.open("w", encoding="utf-8") as file:
            file.write(f"# {found.strands} strands; on each line a letter, and its time\n")
            for k in range(0, len(word), LINES_AT_ONCE):
                rows = (column[k : k + LINES_AT_ONCE].tolist() for column in (word, times))
                file.writelines(map("{} {!r}\n".format, *rows))


def _rate_of_band(data: Tracks) -> float:
    try:
        return run(data).finite_time_rate
    except InputError:  # too few tracks, or all on one line
        return math.nan


def do_braid(args: Namespace, source: Source) -> Outcome:
    found = braid(prepared_from(args, source), angle=args.angle, progress=sys.stderr.isatty())
    data, angles = tracks_of(found), [args.angle + k * math.pi / ANGLES for k in range(ANGLES)]
    others = side_by_side(lambda a: braid_of(data, a)[0].ftbe, angles[1:], len(found))
    rates, band, rows = [found.ftbe, *others], _rate_of_band(data), []
    if np.isfinite(rates).any():
        spread = f"{np.nanmin(rates):.4g} to {np.nanmax(rates):.4g} over {ANGLES} angles"
        rows.append(("FTBE", spread))
    if not math.isnan(band):
        text = f"grows at {band:.4g} {per(data.time_unit)} over the whole span, at any angle"
        rows.append(("band", text))
    summary = {**found.to_dict(), "angles": angles, "ftbes": rates, "finite_time_rate": band}
    return Outcome(
        summary,
        text_for(args, found, rows),
        savers={
            "plot": figure_saver(lambda figure: plot.braid(found, _wide(figure))),
            "output": partial(write_word, found=found),
        },
    )


def _wide(figure: Any) -> Any:
    figure.set_size_inches(12, 4)
    return figure.subplots()
