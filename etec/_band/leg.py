"""One band on one leg, an unbroken series of frames: the engine under `run` and `Tracker`."""

from __future__ import annotations

from array import array
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import CollisionError, InputError, count_of
from etec._core import Kernel, Outcome
from etec._mesh.loops import Loops, look_up
from etec._mesh.start import FirstFrame, start_band
from etec._mesh.upkeep import TIDY_EVERY, tidy
from etec._results.diagnose import (
    collision_warning,
    coverage_warnings,
    describe_meeting,
    growth_warnings,
    step_warnings,
    turnover_warnings,
)
from etec._results.fit import Window, fit_line, frames_in, require_frames
from etec._results.result import Result
from etec._results.snapshot import Band, snapshot
from etec._tracks.frames import Block, single_frame
from etec._tracks.names import Names, require_in_range
from etec._tracks.validate import one_of

KEEP_GOING = "More tracks, or a longer max_gap when reading them, may keep it going."


@dataclass(frozen=True)
class Options:
    loops: Loops | None
    measure: str | None
    on_collision: str

    def __post_init__(self) -> None:
        one_of(self.measure, "measure", ("weight", "length", None))
        one_of(self.on_collision, "on_collision", ("warn", "raise"))


@dataclass
class Leg:
    kernel: Kernel
    options: Options
    first_frame: int
    times: array[float]  # of every frame taken; the series is shorter if the band was lost
    first_points: int
    late_tracks: set[int] = field(default_factory=set)
    meeting: str | None = None
    refusal: str | None = None  # why the last frame offered was not taken
    seen: Array | None = None  # by track, where tracks are numbered from 0

    def __post_init__(self) -> None:
        self.kernel.steps = len(self.times) - 1
        self.kernel.stops_at_meeting = self.meeting is None

    @classmethod
    def begin(
        cls, block: Block, time: float, frame: int, names: Names, options: Options, length: bool
    ) -> Leg | None:
        """Starts on the block's first frame. Returns None if that has too few distinct points."""
        xy, tracks = block.frame(0)
        require_in_range(xy, tracks, names, frame, time)
        when = f"in the first frame used (frame {frame}, t = {time:g})"
        loops = None
        if options.loops is not None:
            if len(FirstFrame.of(xy).distinct().xy) < 3:
                return None
            wanted = look_up(options.loops, names.numbers())
            absent = np.setdiff1d([track for loop in wanted for track in loop], tracks)
            if len(absent):
                raise InputError(f"point {names.ids_of(absent[0])} of the band is absent {when}")
            loops = [np.searchsorted(tracks, loop).tolist() for loop in wanted]
        first = FirstFrame.of(xy, [row for loop in loops or [] for row in loop])
        if np.count_nonzero(~first.repeats) < 3:
            return None
        kernel = start_band(first, tracks, names.ids_of(tracks), loops, when)
        tidy(kernel)
        kernel.series.measures_length = length
        kernel.sample_now()
        late = set(tracks[first.rows[first.repeats]].tolist())
        return cls(kernel, options, frame, array("d", [time]), kernel.present, late)

    @property
    def next_frame(self) -> int:
        return self.first_frame + len(self.times)

    @property
    def has_changed(self) -> bool:
        counts = self.kernel.counts
        return counts["births"] + counts["deaths"] > 0

    def feed(self, block: Block, times: list[float], names: Names) -> int:
        """Takes frames until one has too few points, and returns how many it took."""
        taken, self.refusal = 0, None
        while taken < len(block) and not self.refusal:
            stop = taken + TIDY_EVERY - self.kernel.steps % TIDY_EVERY
            starts = block.starts[taken : stop + 1]
            taken += self.advance(block.xy, block.tracks, starts, times[taken:stop], names)
        return taken

    def advance(
        self, xy: Array, tracks: Array | None, starts: Array | None, times: Any, names: Names
    ) -> int:
        """One call of the kernel, which must not run past the next tidying.

        Without `starts`, xy is one frame. Returns how many frames were taken.
        """
        kernel = self.kernel
        try:
            self.times.extend(times)
            done, outcome = kernel.advance(xy, tracks, starts)
        finally:  # Ctrl-C lands here
            del self.times[kernel.steps + 1 :]
        self.refusal, arrivals = None, kernel.take_arrivals()
        if arrivals is not None:
            self._note_arrivals(*arrivals)
        if outcome:
            if outcome == Outcome.OUT_OF_RANGE:
                block = single_frame(xy, tracks) if starts is None else Block(xy, tracks, starts)
                require_in_range(*block.frame(done), names, self.next_frame, times[done])
            if outcome == Outcome.TOO_FEW:
                self.refusal = (
                    f"too few points remain at t = {times[done]:g} (frame {self.next_frame}): "
                    "a step needs at least 3 that are present at both of its ends"
                )
                return done
            done += 1
            self._report_meeting(names)
        if kernel.steps % TIDY_EVERY == 0:
            tidy(kernel)
        return done

    def _note_arrivals(self, joined: Array, waiting: Array) -> None:
        if len(waiting):
            self.late_tracks.update(np.unique(waiting).tolist())
        if self.seen is not None:
            self.seen[joined] = True

    def _report_meeting(self, names: Names) -> None:
        *tracks, share = self.kernel.last_meeting
        pair = names.ids_of(tracks).tolist()
        time = (1 - share) * self.times[-2] + share * self.times[-1]
        message = describe_meeting(pair, time)
        if self.options.on_collision == "raise":
            raise CollisionError(message, tuple(pair), time)
        self.meeting, self.kernel.stops_at_meeting = message, False

    @property
    def loss(self) -> str | None:
        sampled = self.kernel.series.frames
        if sampled == len(self.times):
            return None
        return (
            f"the band slipped off everything at t = {self.times[sampled]:g} "
            f"(frame {self.first_frame + sampled}), as the last points that held it left"
        )

    def band(self, names: Names) -> Band:
        state = self.kernel.state()
        return snapshot(state, names.rows_of(state.tracks), names.ids, self.times[-1])

    def result(
        self,
        names: Names,
        window: Window | None,
        *,
        time_unit: str | None = None,
        notes: list[str] | None = None,
        snapshots: dict[int, Band] | None = None,
        shortened: bool = False,
    ) -> Result:
        samples, limbs = self.kernel.series.arrays()
        times = np.array(self.times[: len(samples)])
        counts, changed = self.kernel.counts, self.has_changed
        measure = self.options.measure or ("length" if changed else "weight")
        logs = samples[f"log_{measure}"]
        stopped = self.loss or self.refusal
        frames = (frames_in if stopped or shortened else require_frames)(times, window)
        line = fit_line(times[frames], logs[frames])
        band = self.band(names)

        warnings = [f"The series stops early: {stopped}. {KEEP_GOING}"] if stopped else []
        if self.meeting:
            warnings.append(collision_warning(self.meeting, counts["collisions"]))
        warnings += growth_warnings(times, logs, line)
        if not self.loss:
            collapses = counts["core"] + counts["outer"] + counts["combined"]
            warnings += coverage_warnings(band.coverage)
            warnings += step_warnings(collapses, int(samples["points"][1:].sum()))
        duration, points = float(times[-1] - times[0]), float(samples["points"].mean())
        warnings += turnover_warnings(counts["deaths"], points, duration, line.slope)
        joined = self.first_points + counts["births"]
        return Result(
            _line=line,
            measure=measure,
            times=times,
            time_unit=time_unit,
            log_weights=samples["log_weight"].copy(),
            log_lengths=samples["log_length"].copy()
            if self.kernel.series.measures_length
            else None,
            tracks=joined if self.seen is None else int(np.count_nonzero(self.seen)),
            collisions=counts["collisions"],
            warnings=warnings,
            notes=[*(notes or []), *self._notes(shortened)],
            band=band,
            snapshots=snapshots or {},
            events=counts,
            is_lower_bound=not changed,
            stopped=stopped,
            _total_limbs=limbs,
            _total_ends=samples["end"].copy(),
        )

    def _notes(self, shortened: bool) -> list[str]:
        notes, counts = [], self.kernel.counts
        if self.first_frame and not shortened:
            notes.append(
                f"Skipped {count_of(self.first_frame, 'leading frame')} with too few distinct "
                f"points; the run starts at t = {self.times[0]:g}."
            )
        if self.late_tracks:
            notes.append(
                f"{count_of(len(self.late_tracks), 'track')} started exactly on another; "
                "such a track joins at the first frame where the two are apart."
            )
        if self.has_changed:
            notes.append(
                f"Points came and went ({counts['births']} joined, {counts['deaths']} left), so "
                "the entropy is an estimate, not a strict lower bound."
            )
        return notes
