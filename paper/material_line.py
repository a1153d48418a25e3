"""The entropy from a directly advected line of dye, to set beside the band's."""

from __future__ import annotations

import numpy as np

from etec import flows

ENDS = np.array([[0.5, -0.3], [5.5, 0.4]])
SPACING = 0.08  # the most that neighbouring markers may be apart
FINEST = 1e-14  # share of the first line below which markers cannot be told apart


def log_lengths(flow: flows.Cavity, periods: int) -> np.ndarray:
    """After each period. New markers start on the first line, so no error is interpolated in."""

    def on_line(share: np.ndarray) -> np.ndarray:
        return ENDS[0] + share[:, None] * (ENDS[1] - ENDS[0])

    share = np.linspace(0, 1, 500)
    markers, logs = on_line(share), []
    for period in range(1, periods + 1):
        markers = flow.advect(markers, 0, flow.period)
        while True:
            gaps = np.hypot(*np.diff(markers, axis=0).T)
            wide = np.flatnonzero((gaps > SPACING) & (np.diff(share) > FINEST))
            if not len(wide):
                break
            between = (share[wide] + share[wide + 1]) / 2
            added = on_line(between)
            for _ in range(period):
                added = flow.advect(added, 0, flow.period)
            share = np.insert(share, wide + 1, between)
            markers = np.insert(markers, wide + 1, added, axis=0)
        logs.append(np.log(gaps.sum()))
    return np.array(logs)


def entropy_per_period(period: float, periods: int) -> float:
    logs = log_lengths(flows.Cavity(period, max_step=0.01), periods)[-4:]
    return float(np.polyfit(np.arange(len(logs)), logs, 1)[0])
