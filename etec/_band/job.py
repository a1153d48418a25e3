"""Frames fed to one segment after another."""

from __future__ import annotations

from collections.abc import Callable, Container
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from etec._band.segment import Options, RunState, Segment
from etec._base.arrays import Array
from etec._base.cores import Relay, spare_cores
from etec._base.errors import InputError
from etec._kernel.boxes.box import fewest_points
from etec._mesh.loops import look_up
from etec._mesh.upkeep import TIDY_EVERY
from etec._results.snapshot import Band
from etec._tracks.frames import Block, DenseFrames
from etec._tracks.names import Names, require_in_range
from etec._tracks.sphere.turning import Turning
from etec._tracks.tracks import Tracks

if TYPE_CHECKING:
    from etec._band.checkpoint import Checkpointer

TAIL = 21  # frames taken apart at the end, since nothing runs beside their search for errors


class Job:
    """Feeds frames to one segment after another, and keeps the longest."""

    def __init__(
        self,
        names: Names,
        options: Options,
        wanted: Container[int],
        resumed: RunState | None,
        length: bool,
    ) -> None:
        self.names, self.options, self.wanted = names, options, wanted
        self.state = resumed or RunState(length)
        self.snapshots: dict[int, Band] = {}
        self._frames_stay = self._must_restart = False
        if options.loops is not None:
            look_up(options.loops, names.numbers())

    def take_all(
        self, data: Tracks, saver: Checkpointer | None, show: Callable[[int], Any]
    ) -> bool:
        """Returns False if points turn out to come and go while no length is being measured."""
        state, relay, self._frames_stay = self.state, Relay(), True
        is_ahead = spare_cores() > 0 and (data.is_slow_to_read or data.is_mostly_padding)

        def take(block: Block, times: list[float]) -> None:
            is_last = state.frames + len(block) == len(data.times)
            cut = len(block) - TAIL if is_last and len(block) > 2 * TAIL else 0
            for start, stop in ((0, cut), (cut, len(block))):
                self._take_until_changed(block.part(start, stop), times[start:stop])
            if saver and not self._must_restart:
                saver.save(state, final=is_last)

        # The reading stays on this thread, since it may call the user's code, and shares its
        # work with any helper that is idle.
        turning = self.options.turning
        blocks = partial(turning.following, data) if turning else data.blocks
        try:
            for times, block in blocks(state.frames, for_kernel=True):
                relay.wait()
                if self._must_restart:
                    break
                show(state.frames)
                # A source may use its memory again.
                own = replace(block, xy=block.xy.copy()) if is_ahead else block
                relay.hand(partial(take, own, times.tolist()), is_ahead)
            relay.wait()
        except Exception:
            relay.wait()  # an earlier frame's error comes first, and its checkpoint is kept
            raise
        finally:
            relay.abandon(self._interrupt)
        show(state.frames)
        return not self._must_restart

    def _interrupt(self) -> None:
        if segment := self.state.current:
            segment.kernel.interrupt()

    def _take_until_changed(self, block: Block, times: list[float]) -> None:
        """A little at a time, since a change with no length measured means starting again."""
        state, done = self.state, 0
        while done < len(block) and not self._must_restart:
            stop = done + TIDY_EVERY - (state.frames - 1) % TIDY_EVERY
            self.take(block.part(done, stop), times[done:stop])
            segments = filter(None, (state.current, state.longest))
            is_blind = self.options.measure is None and not state.length
            self._must_restart = is_blind and any(segment.has_changed for segment in segments)
            done = stop

    def take(self, block: Block, times: list[float]) -> None:
        state, done = self.state, 0
        while done < len(block):
            if state.current is None:
                self._begin(block.part(done), times[done])
                taken = 1 if state.current else 1 + _empty_frames(block, done + 1)
            else:
                ahead = range(state.frames, state.frames + len(block) - done)
                stop = len(block)
                if self.wanted:
                    next_kept = next((k for k in ahead if k in self.wanted), ahead[-1])
                    stop = done + 1 + next_kept - ahead[0]
                taken = state.current.feed(
                    block.part(done, stop), times[done:stop], self.names, self._frames_stay
                )
            done, state.frames = done + taken, state.frames + taken
            if state.current and taken and state.frames - 1 in self.wanted:
                self.snapshots[state.frames - 1] = state.current.band(self.names)
            if state.current and state.current.refusal:
                self._close()

    def _begin(self, block: Block, time: float) -> None:
        state = self.state
        xy, tracks = block.frame(0)
        state.saw_a_point = state.saw_a_point or not np.isnan(xy).any(axis=1).all()
        if state.longest and self.options.loops is not None:  # a band is laid only once
            require_in_range(xy, tracks, self.names, state.frames, time, self.options.box)
            return
        segment = Segment.begin(block, time, state.frames, self.names, self.options, state.length)
        if segment:
            segment.seen = np.zeros(len(self.names.ids), bool)
            segment.seen[segment.kernel.state().tracks] = True
            if state.longest is None:
                state.length = segment.kernel.series.measures_length
        state.current = segment

    def _close(self) -> None:
        state = self.state
        segment, state.current = state.current, None
        if segment and len(segment.times) > 1:
            state.segments += 1
            if state.longest is None or _span(segment.times) > _span(state.longest.times):
                state.longest = segment

    def longest_segment(self) -> Segment:
        self._close()
        state, segment = self.state, self.state.longest
        if segment is None:
            if not state.saw_a_point:
                raise InputError(
                    "every position is NaN or masked: no point is present in any frame"
                )
            raise InputError(
                "too few points: no two frames in a row share at least "
                f"{fewest_points(self.options.box)} that are present and do not coincide"
            )
        return segment


def _empty_frames(block: Block, start: int) -> int:
    """How many frames from `start` on have no rows, as in a long pause."""
    return int(np.searchsorted(block.starts, block.starts[start], "right")) - 1 - start


def _span(times: Array | Any) -> tuple[float, int]:
    return times[-1] - times[0], len(times)


def _looks_incomplete(data: Tracks) -> bool:
    """A glance, to spare complete ensembles the cost of measuring length."""
    if data.provenance.pending:  # measuring costs less than advecting the tracers twice
        return True
    if not isinstance(data.frames, DenseFrames):
        return data.frames.rows < len(data.times) * len(data.ids)
    glances = (data.frames.block(k, k + 1) for k in (0, len(data.times) - 1))
    return any(np.isnan(block.xy).any() for block in glances)


def followed(
    data: Tracks,
    options: Options,
    show: Callable[[int], Any],
    wanted: Container[int] = (),
    saver: Checkpointer | None = None,
) -> Job:
    """A job that has taken every frame."""
    data.require_enough()
    options = replace(options, box=data.box, provenance=data.provenance, turning=Turning.of(data))
    length = options.measure == "length" or options.view == "open"
    length = length or (options.measure is None and _looks_incomplete(data))
    job = Job(Names(data.ids), options, wanted, saver.resume(options) if saver else None, length)
    while not job.take_all(data, saver, show):
        options = replace(options, turning=Turning.of(data))
        job = Job(Names(data.ids), options, wanted, None, length=True)
    return job
