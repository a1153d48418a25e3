"""From whatever the caller has to a span that enough tracks last, and its record."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from etec._base.dates import span_text
from etec._base.errors import InputError
from etec._record.lasting import ENOUGH, LEAST_SHARE, frames_present, lasting, longest_span
from etec._record.record import Record, record
from etec._tracks.tracks import Tracks
from etec.flows._swarm import Swarm
from etec.flows._tracers import TRACERS, could_carry_tracers, in_memory, opened

FEW = 1 / 3  # of the tracks


@dataclass(frozen=True)
class Recorded:
    record: Record
    data: Tracks | None = None  # the tracks in it, unless the caller gave only the record
    everything: Tracks | None = None  # with those that do not last


def choice_of_span(span: str, points: str) -> str:
    return (
        f"Few {points} last the whole record, so the span is {span}, which half of them last; "
        "start= and end= (--start T, --end T) change that."
    )


def in_span(source: Tracks | Swarm, may_choose: bool, progress: bool) -> Tracks:
    if isinstance(source, Swarm):
        frames = source.frames_lasted(FEW, LEAST_SHARE) if may_choose else None
        data = in_memory(source if frames is None else source.until(frames), progress)
        if frames is None:
            return data
        span = span_text(data.times[0], data.times[-1], data.plane.epoch)
        return data.noting(choice_of_span(span, "tracers"))
    if not may_choose or len(source.times) < 3:
        return source
    complete = np.count_nonzero(frames_present(source) == len(source.times))
    if complete == len(source.ids):
        return source
    present = source.present()
    if complete >= max(FEW * np.median(present), min(ENOUGH, LEAST_SHARE * np.median(present))):
        return source
    first, last, _ = longest_span(source, present)
    if first == last:
        return source
    span = span_text(source.times[first], source.times[last], source.plane.epoch)
    notes = [choice_of_span(span, "tracks")]
    if could_carry_tracers(source):
        notes.append(f"Neighbours move alike, so {TRACERS} would allow a longer span.")
    return source.subset(slice(first, last + 1)).noting(*notes)


def recorded(
    source: Any, times: Any, chunks: int, executor: Any, every: int, progress: bool, **options: Any
) -> Recorded:
    """`options` are box, wrapped, tracers, start and end."""
    if not isinstance(source, Record):
        span = options.pop("start"), options.pop("end")
        source = opened(source, times, **options, span=span)
        everything = in_span(source, may_choose(source, *span), progress)
        data = lasting(everything, progress)
        made = record(data, None, chunks, executor, every=every, progress=progress)
        return Recorded(made, data, everything)
    options = {"times": times, "every": None if every == 1 else every, **options}
    if given := [name for name, value in options.items() if value is not None]:
        raise InputError(
            f"a record holds no positions between its ends, so it takes no {given[0]}=; pass the "
            "tracks themselves"
        )
    return Recorded(source)


def may_choose(source: Tracks | Swarm, start: Any, end: Any) -> bool:
    """Tracers keep their start, whatever their end."""
    return end is None and (start is None or isinstance(source, Swarm))
