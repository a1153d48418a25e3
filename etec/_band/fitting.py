"""The rate that a segment gives, in whichever measure and view it turns out to call for."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from etec._band.segment import Segment
from etec._base.arrays import Array
from etec._results.diagnose import Collisions
from etec._results.fit import Line, Window, fit_line, frames_in
from etec._results.openness import leak_of, outflow_of
from etec._results.webs import Webs


@dataclass(frozen=True)
class Fitted:
    segment: Segment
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
    def of(cls, segment: Segment, window: Window | None) -> Fitted:
        samples, options, view_edge = (
            segment.kernel.series.arrays()[0],
            segment.options,
            segment.kernel.view_edge,
        )
        times = np.array(segment.times[: len(samples)])
        measure = options.measure or ("length" if segment.has_changed else "weight")
        frames, logs = frames_in(times, window), samples[f"log_{measure}"]
        line = fit_line(times[frames], logs[frames])
        is_leaky = view_edge and view_edge.looks_open()
        leak, webs = leak_of(times, samples["shed"], frames, line.slope) if is_leaky else 0, None
        if options.view == "open" or (options.may_open and (leak or samples["web"][-1])):
            measure, webs = "length", Webs.of(times, samples)
            logs, line, leak = webs.logs, webs.line(window), outflow_of(webs, window)
        return cls(segment, window, times, samples, measure, logs, frames, line, leak, webs)

    @property
    def counts(self) -> dict[str, int]:
        return (
            self.segment.kernel.counts_at_loss if self.segment.loss else self.segment.kernel.counts
        )

    @property
    def points(self) -> float:
        """The mean number present."""
        return float(self.samples["points"].mean())

    @property
    def tracks(self) -> int:
        """How many took part. Where they are not numbered, one that returns counts again."""
        seen, arrivals = self.segment.seen, self.segment.first_points + self.counts["births"]
        return arrivals if seen is None else int(np.count_nonzero(seen))

    @property
    def has_gaps(self) -> bool:
        return self.segment.first_points + self.counts["births"] > self.tracks

    @property
    def collisions(self) -> Collisions:
        return Collisions(self.segment.collision, self.counts["collisions"], self.points, self.line)

    @property
    def crossings(self) -> float:
        """Of edges, by each point in each step. In a box, few points cross their own edges."""
        collapses = sum(self.counts[kind] for kind in ("core", "outer", "combined"))
        images = 2 * (len(self.times) - 1) if self.segment.options.box else 0
        return collapses / max(int(self.samples["points"][1:].sum()) + images, 1)
