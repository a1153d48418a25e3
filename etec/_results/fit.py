"""The slope of the logarithm."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError

TRANSIENT = 0.25  # the share of the run that the default fit skips
# Fisher's expansion of the 97.5% point of t in powers of 1 / freedom: good to 1e-12 from 100.
STUDENT_SERIES = (
    1.959963984540054,
    2.372271230298562,
    2.8224986157396112,
    2.555849679507722,
    1.5895340533938225,
    0.7328982119816051,
)

Window = tuple[float | None, float | None]


def student(freedom: int) -> float:
    """The 97.5% point of Student's t."""
    if freedom < 100:
        from scipy.special import stdtrit  # takes longer to import than most runs take

        return float(stdtrit(freedom, 0.975))
    return sum(term / freedom**power for power, term in enumerate(STUDENT_SERIES))


@dataclass(frozen=True)
class Line:
    slope: float
    standard_error: float
    frames: int
    window: tuple[float, float]

    @property
    def interval(self) -> tuple[float, float]:
        margin = math.inf
        if self.frames > 2:
            margin = student(self.frames - 2) * self.standard_error
        return self.slope - margin, self.slope + margin


NO_LINE = Line(math.nan, math.nan, 0, (math.nan, math.nan))


def parse_window(fit: Any) -> Window | None:
    if fit is None:
        return None
    try:
        start, end = (
            None if t is None else float(t) for t in (() if isinstance(fit, str) else fit)
        )
    except (TypeError, ValueError):
        raise InputError(f"fit must be a pair of times (start, end), not {fit!r}") from None
    if not (-math.inf if start is None else start) < (math.inf if end is None else end):
        raise InputError(f"the fit window from {start} to {end} is empty")
    return start, end


def frames_in(times: Array, window: Window | None) -> slice:
    if window is None:
        start = times[0] + (TRANSIENT * times[-1] - TRANSIENT * times[0])
        return slice(max(0, min(int(np.searchsorted(times, start)), len(times) - 2)), len(times))
    first = 0 if window[0] is None else np.searchsorted(times, window[0])
    stop = len(times) if window[1] is None else np.searchsorted(times, window[1], "right")
    return slice(int(first), int(stop))


def require_frames(times: Array, window: Window | None) -> slice:
    frames = frames_in(times, window)
    if frames.stop - frames.start < 2:
        if window is None:
            raise InputError(f"at least 2 frames are needed, and there are {len(times)}")
        raise InputError(
            f"the fit window from {window[0]} to {window[1]} is empty or holds only one frame: "
            f"the times run from {times[0]:g} to {times[-1]:g}"
        )
    return frames


def centred(times: Array) -> tuple[Array, float]:
    """The times about their mean, in units of half their span, and that unit."""
    unit = float(times[-1] / 2 - times[0] / 2) or float(times[-1] - times[0])
    scaled = (times / 2 - times[0] / 2) / unit * 2
    return scaled - scaled.mean(), unit


def slope(times: Array, logs: Array) -> Any:
    """The least-squares slope along the first axis."""
    x, unit = centred(times)
    # einsum, because a BLAS call would wake a pool of threads for one short sum.
    return np.einsum("i,i...", x, logs - logs[0]) / (x * x).sum() / unit


def mean_rate(times: Array, logs: Array) -> float:
    """From the first value to the last."""
    span = float(times[-1]) - float(times[0])
    return (float(logs[-1]) - float(logs[0])) / span if span else math.nan


def fit_line(times: Array, logs: Array) -> Line:
    if len(times) < 2 or not np.isfinite(logs).all():
        return NO_LINE
    rate, error = float(slope(times, logs)), math.inf
    if len(times) > 2:
        x, unit = centred(times)
        residuals = logs - logs.mean() - rate * unit * x
        variance = (residuals * residuals).sum() / (len(x) - 2) / (x * x).sum()
        error = math.sqrt(variance) / unit
    return Line(rate, error, len(times), (float(times[0]), float(times[-1])))
