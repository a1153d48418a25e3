"""How much errors, gaps and long steps move a rate, measured by running again without them."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from etec._band.fitting import Fitted
from etec._band.reruns import Rerun
from etec._base.arrays import Array
from etec._base.findings import UNRELIABLE, Finding, codes_of, rules
from etec._base.wording import rounded_up
from etec._tracks.cleaning.gaps import gaps_of
from etec._tracks.cleaning.rows import Rows
from etec._tracks.faults.diagnosis import diagnose, is_cleanable
from etec._tracks.tracks import Tracks
from etec.flows._prepare import Prepared

MOST_POSITIONS = 10**7  # cleaning holds them all, at about 100 bytes each


def can_rerun(data: Tracks) -> bool:
    return data.frames.rows <= MOST_POSITIONS or int(data.present().sum()) <= MOST_POSITIONS


def change_between(rate: float, other: float, times: Array) -> float:
    """As a share of the rate, or of one factor of e over the record if that is more."""
    return float(abs(other - rate) / max(abs(rate), 1 / np.ptp(times)))


@dataclass(frozen=True)
class SensitivityTest:
    """A rate, and how it was found. Each rerun gives what its remedy would give the caller."""

    prepared: Prepared
    rerun: Rerun
    rate: float

    @classmethod
    def of(cls, prepared: Prepared | None, fit: Fitted) -> SensitivityTest | None:
        """None if there is no rate, or no tracks to run again."""
        if not (prepared and fit.line.frames) or prepared.data.provenance.virtual:
            return None
        rerun = Rerun(fit.segment.options, fit.window)
        return cls(prepared, rerun, fit.line.slope) if can_rerun(prepared.data) else None

    def _change_to(self, other: float) -> float:
        return change_between(self.rate, other, self.prepared.data.times)

    @np.errstate(all="ignore")  # any coordinates reach here, and what overflows is not excused
    def errors(self, findings: list[Finding]) -> list[Finding]:
        """With those that cleaning takes out excused, if it hardly moves the rate."""
        if not any(map(is_cleanable, findings)):
            return findings
        data, tidy = self.prepared.data, self.prepared.cleaned().data
        left = findings if tidy.frames is data.frames else diagnose(tidy).findings
        left = [each for each in left if each not in data.findings]
        staying = codes_of(filter(is_cleanable, findings if self.prepared.is_cleaned else left))
        findings = [rules.uncleanable(f) if f.code in staying else f for f in findings]
        if tidy.frames is data.frames or math.isnan(cleaned := self.rerun.rate(tidy)):
            return findings
        if (change := self._change_to(cleaned)) >= rules.cleaned_rate.harmless:
            return [*findings, rules.cleaned_rate(rate=cleaned)]
        if any(each.severity == UNRELIABLE for each in left):
            return findings
        return [rules.excused(each, change) if is_cleanable(each) else each for each in findings]

    def steps(self, finding: Finding) -> Finding:
        halved = self.prepared.data.subset(slice(None, None, 2))
        change = self._change_to(self.rerun.rate(halved))
        return rules.excused(finding, change) if change < rules.long_steps.harmless else finding

    def bridging(self) -> tuple[float, float] | None:
        """The `max_gap` that bridges all the gaps that a line can, and the rate that it gives."""
        data, rate = self.prepared.data, self.rate
        lengths = gaps_of(Rows.of(data))[1]
        for _ in range(2):  # the gaps may have hidden how quick the flow is
            chosen = lengths[lengths * max(rate, 4 / np.ptp(data.times)) <= rules.gaps.growth]
            if not len(chosen):
                return None
            longest = float(f"{rounded_up(chosen.max()):.2g}")
            rate = self.rerun.rate(self.prepared.changed(max_gap=longest).data)
            if not rate * chosen.max() > 2 * rules.gaps.growth:
                break
        return longest, rate

    def gaps(self) -> list[Finding]:
        longest, rate = self.bridging() or (0, 0)
        if not (rate > 0 and self._change_to(rate) > rules.gaps.change):
            return []
        remedy, stands = {"max_gap": longest}, self.prepared.data.provenance.has_chosen_gaps
        return [rules.gaps(remedy=remedy, stands=stands, rate=rate)]
