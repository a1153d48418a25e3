"""The rate that a leg gives, in whichever measure and view it turns out to call for."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from etec._band.leg import Leg
from etec._base.arrays import Array
from etec._results.diagnose import Meetings
from etec._results.fit import Line, Window, fit_line, frames_in
from etec._results.openness import leak_of, outflow_of
from etec._results.webs import Webs


@dataclass(frozen=True)
class Fitted:
    leg: Leg
    window: Window | None  # as it was asked for
    times: Array
    samples: Array
    measure: str
    logs: Array
    frames: slice
    line: Line
    outflow: float  # which an open view leaves out, and a closed one counts, if it matters
    webs: Webs | None = None  # if the view is open

    @classmethod
    def of(cls, leg: Leg, window: Window | None) -> Fitted:
        samples, options, rim = leg.kernel.series.arrays()[0], leg.options, leg.kernel.rim
        times = np.array(leg.times[: len(samples)])
        measure = options.measure or ("length" if leg.has_changed else "weight")
        frames, logs = frames_in(times, window), samples[f"log_{measure}"]
        line = fit_line(times[frames], logs[frames])
        is_leaky = rim and rim.looks_open()
        leak, webs = leak_of(times, samples["shed"], frames, line.slope) if is_leaky else 0, None
        if options.view == "open" or (options.may_open and (leak or samples["web"][-1])):
            measure, webs = "length", Webs.of(times, samples)
            logs, line, leak = webs.logs, webs.line(window), outflow_of(webs, window)
        return cls(leg, window, times, samples, measure, logs, frames, line, leak, webs)

    @property
    def counts(self) -> dict[str, int]:
        return self.leg.kernel.counts_at_loss if self.leg.loss else self.leg.kernel.counts

    @property
    def points(self) -> float:
        """The mean number present."""
        return float(self.samples["points"].mean())

    @property
    def tracks(self) -> int:
        """How many took part. Where they are not numbered, one that returns counts again."""
        seen, arrivals = self.leg.seen, self.leg.first_points + self.counts["births"]
        return arrivals if seen is None else int(np.count_nonzero(seen))

    @property
    def has_gaps(self) -> bool:
        return self.leg.first_points + self.counts["births"] > self.tracks

    @property
    def meetings(self) -> Meetings:
        return Meetings(self.leg.meeting, self.counts["collisions"], self.points, self.line)

    @property
    def crossings(self) -> float:
        """Of edges, by each point in each step. In a box, few points cross their own edges."""
        collapses = sum(self.counts[kind] for kind in ("core", "outer", "combined"))
        images = 2 * (len(self.times) - 1) if self.leg.options.box else 0
        return collapses / max(int(self.samples["points"][1:].sum()) + images, 1)
