"""How much errors, gaps and long steps move a rate, measured by running again without them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from etec._band.job import entropy_alone
from etec._base.errors import Doubt, InputError
from etec._base.wording import per, rounded_up
from etec._results.fit import Window
from etec._results.result import headline
from etec._tracks.cleaning.cleaner import cleaned
from etec._tracks.cleaning.gaps import bridged, gaps_of
from etec._tracks.cleaning.rows import Rows
from etec._tracks.faults.diagnosis import diagnose
from etec._tracks.faults.findings import inspected
from etec._tracks.tracks import Tracks

MOST_POSITIONS = 10**7  # mending holds them all, at about 100 bytes each
HARMLESS = 0.02  # of the rate, for errors
MOST_FROM_GAPS = 0.1


def can_weigh(data: Tracks | None) -> bool:
    if data is None or data.provenance.virtual:
        return False
    return data.frames.rows <= MOST_POSITIONS or int(data.present().sum()) <= MOST_POSITIONS


def bridgeable(data: Tracks, rate: float) -> tuple[Tracks, float] | None:
    """With its gaps bridged, and the longest of them. Past one factor of e of stretching, a
    straight line says nothing of where a point went."""
    rows = Rows.of(data)
    (before, lengths), span = gaps_of(rows), data.times[-1] - data.times[0]
    chosen = lengths * max(rate, 4 / span) <= 1
    return (bridged(rows, before[chosen]), float(lengths[chosen].max())) if chosen.any() else None


@dataclass(frozen=True)
class Scale:
    """A rate, and how it was found."""

    data: Tracks
    rate: float
    window: Window | None = None
    band: Any = None
    measure: str = "weight"
    view: str = "closed"

    def rate_of(self, data: Tracks) -> float:
        try:
            return entropy_alone(
                data, self.band, self.window, self.measure, self.view, lambda _: None
            )
        except InputError:
            return math.nan

    def _change_to(self, other: float) -> float:
        """As a share of the rate, or of one factor of e over the record if that is more."""
        return abs(other - self.rate) / max(
            abs(self.rate), 1 / (self.data.times[-1] - self.data.times[0])
        )

    @np.errstate(all="ignore")  # any coordinates reach here, and what overflows is not excused
    def errors(self, doubts: list[Doubt]) -> tuple[list[Doubt], list[str]]:
        """The doubts that stand, and a note of what mending does."""
        errors = [doubt for doubt in doubts if doubt.is_mendable]
        if not errors or math.isnan(self.rate):
            return doubts, []
        tidy = cleaned(self.data.knowing(doubts=()), True, True, True)
        if tidy.frames is self.data.frames or math.isnan(mended := self.rate_of(tidy)):
            return doubts, []
        if (change := self._change_to(mended)) >= HARMLESS:
            return doubts, [f"Cleaned, the tracks give {headline(mended, self.data.time_unit, 3)}."]
        left = diagnose(inspected(tidy).findings(), len(tidy.ids), tidy.ids.item, tidy.box, tidy)
        if any(doubt.cause for doubt in left.doubts):
            return doubts, []
        found = " ".join(f"{doubt.text.partition('. ')[0]}." for doubt in errors)
        note = f"{found} Mending that moves the rate by {change:.1%}, so it stands."
        return [doubt for doubt in doubts if not doubt.is_mendable], [note]

    def steps(self, doubts: list[Doubt]) -> tuple[list[Doubt], list[str]]:
        """Likewise for long steps. The error of a chord grows fourfold as its step doubles."""
        if not doubts:
            return [], []
        change = self._change_to(self.rate_of(self.data.subset(slice(None, None, 2))))
        if not change < 3 * HARMLESS:
            return doubts, []
        note = "The steps are long for the spacing of the points, but doubling them moves the rate"
        return [], [f"{note} by only {change:.1%}, so it stands."]

    def gaps(self) -> list[Doubt]:
        if not (found := bridgeable(self.data, self.rate)):
            return []
        if (other := self.rate_of(found[0])) * found[1] > 2:  # the gaps hid how quick the flow is
            if not (found := bridgeable(self.data, other)):
                return []
            other = self.rate_of(found[0])
        longest = rounded_up(found[1])
        if not (other > 0 and self._change_to(other) > MOST_FROM_GAPS):
            return []
        return [
            Doubt(
                None
                if self.data.provenance.has_chosen_gaps
                else "the rate hangs on gaps in the tracks",
                f"The rate hangs on the gaps: with straight lines across them it is {other:.2g} "
                f"{per(self.data.time_unit)}. A point that leaves lets go of the band, so that is "
                f"usually nearer the truth; read the tracks with max_gap={longest:g} (--max-gap "
                f"{longest:g}).",
            )
        ]
