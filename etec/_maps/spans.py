"""Chooses a time span that enough tracks cover, and records their edge flips."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from etec._base.errors import InputError
from etec._base.findings import Remedy
from etec._record.lasting import ENOUGH, LEAST_SHARE, lasting, longest_span
from etec._record.record import Record, record_of
from etec._tracks.tracks import Tracks
from etec.flows._advecting import TRACERS, gathered
from etec.flows._prepare import Prepared, could_advect_tracers, prepare
from etec.flows._tracers import Tracers

FEW = 1 / 3  # of the tracks


class Span:
    """The tracks that last it, and their record. Each is made once, for all that want it."""

    def __init__(
        self,
        prepared: Prepared,
        progress: bool,
        chunks: int = 1,
        executor: Any = None,
        every: int = 1,
    ) -> None:
        self.prepared, self.progress, self.how = prepared, progress, (chunks, executor, every)

    @cached_property
    def data(self) -> Tracks:
        return lasting(in_span(self.prepared, self.progress))

    @cached_property
    def record(self) -> Record:
        return self.record_of(self.data)

    def record_of(self, data: Tracks) -> Record:
        return record_of(self.prepared, data, *self.how, self.progress)


@dataclass(frozen=True)
class Recorded:
    record: Record
    span: Span | None = None  # unless the caller gave only the record

    def accepts(self, remedy: Remedy) -> bool:
        return bool(self.span and self.span.prepared.accepts(remedy))


def choice_of_span(span: str, points: str) -> str:
    return (
        f"Few {points} last the whole record, so the span is {span}, which half of them last; "
        "start= and end= (--start T, --end T) change that."
    )


def in_span(prepared: Prepared, progress: bool) -> Tracks:
    """Tracers keep their start, whatever their end."""
    source, asked = prepared.moving, prepared.selection
    if isinstance(source, Tracers):
        if asked.end is not None or (frames := source.frames_lasted(FEW, LEAST_SHARE)) is None:
            return prepared.held(progress)
        data = gathered(source.until(frames), progress)
        span = data.plane.span_text(data.times[0], data.times[-1])
        return data.noting("selection", choice_of_span(span, "tracers"))
    if asked.start is not None or asked.end is not None or len(source.times) < 3:
        return source
    complete = np.count_nonzero(source.lives() == len(source.times))
    if complete == len(source.ids):
        return source
    present = source.present()
    if complete >= max(FEW * np.median(present), min(ENOUGH, LEAST_SHARE * np.median(present))):
        return source
    first, last, _ = longest_span(source, present)
    if first == last:
        return source
    span = source.plane.span_text(source.times[first], source.times[last])
    notes = [choice_of_span(span, "tracks")]
    if could_advect_tracers(source):
        notes.append(f"Neighbours move alike, so {TRACERS} would allow a longer span.")
    return source.subset(slice(first, last + 1)).noting("selection", *notes)


def recorded(
    source: Any, times: Any, chunks: int, executor: Any, every: int, progress: bool, **options: Any
) -> Recorded:
    if not isinstance(source, (Record, Span)):
        source = Span(prepare(source, times, **options), progress, chunks, executor, every)
    if isinstance(source, Span):
        return Recorded(source.record, source)
    options |= {"times": times, "every": None if every == 1 else every}
    if given := [name for name, v in options.items() if v is not None and v is not False]:
        raise InputError(
            f"a record holds no positions between its ends, so it takes no {given[0]}=; pass the "
            "tracks themselves"
        )
    return Recorded(source)
