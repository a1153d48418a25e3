"""One band on one segment, an unbroken series of frames: the engine under `run` and `Tracker`."""

from __future__ import annotations

from array import array
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import CollisionError, InputError
from etec._base.findings import Finding, rules
from etec._kernel.boxes.box import Box, Space, fewest_points
from etec._kernel.step.kernel import Kernel, Outcome
from etec._kernel.view.view_edge import ViewEdge
from etec._mesh.laying import renew_web
from etec._mesh.loops import Loops, look_up
from etec._mesh.start import FirstFrame, start_band
from etec._mesh.upkeep import TIDY_EVERY, tidy
from etec._results.diagnose import describe_collision
from etec._results.snapshot import Band, snapshot
from etec._tracks.faults.findings import Inspector
from etec._tracks.frames import Block, single_frame
from etec._tracks.names import Names, require_in_range
from etec._tracks.plane import Plane
from etec._tracks.provenance import Provenance
from etec._tracks.sphere.turning import Turning
from etec._tracks.validate import one_of


@dataclass(frozen=True)
class Options:
    loops: Loops | None
    measure: str | None
    on_collision: str
    box: Box | None = None
    view: str = "auto"
    inspects: bool = True  # the tracks, for errors and for outflow that the view leaves out
    provenance: Provenance = field(default_factory=Provenance)
    turning: Turning | None = None  # on a sphere

    def __post_init__(self) -> None:
        one_of(self.measure, "measure", ("weight", "length", None))
        one_of(self.on_collision, "on_collision", ("warn", "raise"))
        one_of(self.view, "view", ("auto", "open", "closed"))
        if self.view == "open" and not self.may_open:
            raise InputError(
                'an open view lays its own webs and measures their length, so view="open" takes '
                'no band= and no measure="weight"'
            )

    @property
    def may_open(self) -> bool:
        is_closed = self.view == "closed" or (self.view == "auto" and self.provenance.is_sealed)
        return not is_closed and self.loops is None and self.measure != "weight"

    @property
    def space(self) -> Space | None:
        return self.turning.sphere if self.turning else self.box

    def new_view_edge(self) -> ViewEdge | None:
        are_exits = self.provenance.ends_are_exits
        is_torus = self.box is not None and self.box.open_axis is None
        has_no_edge = is_torus or bool(self.turning and not self.turning.is_fixed)
        if (has_no_edge and not are_exits) or not (self.may_open or self.inspects):
            return None
        view_edge = ViewEdge(self.box, self.view == "open", are_exits)
        view_edge.logs_exits = self.provenance.virtual and self.inspects
        return view_edge

    def require_points(self, count: int) -> None:
        if count < (least := fewest_points(self.box)):
            raise InputError(f"at least {least} points are needed, and there are {count}")


@dataclass(frozen=True)
class Exits:
    """What a segment knows of the points that left the view."""

    count: int
    shed: tuple[float, float]
    evidence: dict[str, int]
    frames: list[tuple[Array, Array]]  # the last two


@dataclass
class Segment:
    kernel: Kernel
    options: Options
    first_frame: int
    times: array[float]  # of every frame taken; the series is shorter if the band was lost
    first_points: int
    inspector: Inspector
    late_tracks: set[int] = field(default_factory=set)
    collision: str | None = None
    refusal: str | None = None  # why the last frame offered was not taken
    seen: Array | None = None  # by track, where tracks are numbered from 0
    shed: tuple[float, float] = (0, 0)  # shares of the band that left: all, and beached

    @property
    def unscanned(self) -> list[Finding]:
        """A note, if the segment comes from a file that kept nothing of its tracks' errors."""
        skipped = self.inspector.findings(final=False).start - self.first_frame
        return [rules.not_searched(frames=skipped)] if skipped else []

    def __post_init__(self) -> None:
        self.kernel.steps = len(self.times) - 1
        if self.options.turning:
            self.kernel.lay_on_sphere(self.options.turning.sphere.diameter)
        self.kernel.stops_at_collision = self.collision is None
        self.kernel.view_edge = self.options.new_view_edge()
        self.kernel.lay_web = renew_web if self.kernel.view_edge and self.options.may_open else None

    @classmethod
    def begin(
        cls, block: Block, time: float, frame: int, names: Names, options: Options, length: bool
    ) -> Segment | None:
        """Starts on the block's first frame. Returns None if that has too few distinct points."""
        xy, tracks = block.frame(0)
        require_in_range(xy, tracks, names, frame, time, options.box)
        if options.turning:
            xy = options.turning.flat(block.part(0, 1), frame).xy
        least = fewest_points(options.box)
        when = f"in the first frame used (frame {frame}, t = {time:g})"
        loops = None
        if options.loops is not None:
            if len(FirstFrame.of(xy, None, options.box).distinct().xy) < least:
                return None
            wanted = look_up(options.loops, names.numbers())
            absent = np.setdiff1d([track for loop in wanted for track in loop], tracks)
            if len(absent):
                raise InputError(f"point {names.ids_of(absent[0])} of the band is absent {when}")
            loops = [np.searchsorted(tracks, loop).tolist() for loop in wanted]
        first = FirstFrame.of(xy, [row for loop in loops or [] for row in loop], options.box)
        if np.count_nonzero(~first.repeats) < least:
            return None
        kernel = start_band(first, tracks, names.ids_of(tracks), loops, when)
        tidy(kernel)
        late = set(tracks[first.rows[first.repeats]].tolist())
        kernel.series.measures_length = length or (bool(late) and options.measure is None)
        times, inspector = array("d", [time]), Inspector(frame, options.space)
        inspector.feed(block.xy, block.tracks, block.starts, times)
        segment = cls(kernel, options, frame, times, kernel.present, inspector, late)
        kernel.sample_now()
        if kernel.view_edge:
            kernel.view_edge.see(xy, tracks)
        return segment

    @property
    def next_frame(self) -> int:
        return self.first_frame + len(self.times)

    @property
    def has_changed(self) -> bool:
        counts = self.kernel.counts
        return counts["births"] + counts["deaths"] > 0

    def feed(self, block: Block, times: list[float], names: Names, will_stay: bool) -> int:
        """Takes frames until one has too few points, and returns how many it took."""
        taken, self.refusal, turning = 0, None, self.options.turning
        flat = turning.flat(block, self.next_frame) if turning else None
        while taken < len(block) and not self.refusal:
            stop = taken + TIDY_EVERY - self.kernel.steps % TIDY_EVERY
            starts = block.starts[taken : stop + 1]
            turned = None if flat is None else flat.part(taken, stop)
            taken += self.advance(
                block.xy, block.tracks, starts, times[taken:stop], names, will_stay, turned
            )
        return taken

    def advance(
        self,
        xy: Array,
        tracks: Array | None,
        starts: Array | None,
        times: Any,
        names: Names,
        will_stay: bool = False,
        flat: Block | None = None,
    ) -> int:
        """One call of the kernel, which must not run past the next tidying.

        Without `starts`, xy is one frame. Returns how many frames were taken. `will_stay` is as in
        `Inspector.feed`. On a sphere the kernel takes the frames as they are in `flat`.
        """
        kernel, before, outcome = self.kernel, len(self.times), 0
        try:
            self.times.extend(times)
            frames = (xy, tracks, starts) if flat is None else (flat.xy, flat.tracks, flat.starts)
            done, outcome = kernel.advance(*frames)
        finally:  # Ctrl-C lands here
            del self.times[kernel.steps + 1 :]
            is_refused = outcome == Outcome.MET and self.options.on_collision == "raise"
            if self.options.inspects and not is_refused:
                self.inspector.feed(xy, tracks, starts, self.times[before:], will_stay)
        self.refusal, arrivals = None, kernel.take_arrivals()
        if arrivals is not None:
            self._note_arrivals(*arrivals)
        if kernel.view_edge and kernel.view_edge.logs_exits:
            self._note_exits(kernel.view_edge.take_exits())
        if outcome:
            if outcome == Outcome.OUT_OF_RANGE:
                block = single_frame(xy, tracks) if starts is None else Block(xy, tracks, starts)
                require_in_range(
                    *block.frame(done), names, self.next_frame, times[done], self.options.box
                )
            if outcome == Outcome.TOO_FEW:
                self.refusal = (
                    f"too few points remain at t = {times[done]:g} (frame {self.next_frame}): a "
                    f"step needs at least {fewest_points(self.options.box)} that are present at "
                    "both of its ends"
                )
                return done
            done += 1
            self._report_collision(names)
        if kernel.steps % TIDY_EVERY == 0:
            tidy(kernel)
        return done

    def exits(self) -> Exits | None:
        if (view_edge := self.kernel.view_edge) is None:
            return None
        return Exits(
            self.kernel.series.exits, self.shed, view_edge.evidence, view_edge.last_frames()
        )

    def restore_exits(self, exits: Exits | None) -> None:
        if exits and (view_edge := self.kernel.view_edge):
            self.kernel.series.exits, self.shed = exits.count, exits.shed
            view_edge.evidence = exits.evidence
            for xy, tracks in exits.frames:
                view_edge.see(xy, tracks)

    def _note_arrivals(self, joined: Array, waiting: Array) -> None:
        if len(waiting):
            self.late_tracks.update(np.unique(waiting).tolist())
        if self.seen is not None:
            self.seen[joined] = True

    def _note_exits(self, exits: Array) -> None:
        if len(exits):
            places = np.concatenate([np.empty(0, complex), *self.options.provenance.beached])
            if turning := self.options.turning:
                places = turning.flat_places(places.view(float).reshape(-1, 2), 0) @ (1, 1j)
            beached = np.isin(exits["xy"], places)
            shares = exits["share"].sum(), exits["share"][beached].sum()
            self.shed = self.shed[0] + float(shares[0]), self.shed[1] + float(shares[1])

    def _report_collision(self, names: Names) -> None:
        *tracks, share = self.kernel.last_collision
        pair = names.ids_of(tracks).tolist()
        time = (1 - share) * self.times[-2] + share * self.times[-1]
        message = describe_collision(pair, time)
        if self.options.on_collision == "raise":
            raise CollisionError(message, tuple(pair), time)
        self.collision, self.kernel.stops_at_collision = message, False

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
        home = self.kernel.home_positions() if state.box else None
        band = snapshot(state, home, names.rows_of(state.tracks), names.ids, self.times[-1])
        if not (turning := self.options.turning):
            return band
        plane = Plane(projection=turning.sphere)
        points = plane.given(turning.restored(band.points, self.next_frame - 1))
        return replace(band, points=points, _plane=plane)


@dataclass
class RunState:
    """How far a batch run has come."""

    length: bool
    frames: int = 0
    segments: int = 0
    saw_a_point: bool = False
    current: Segment | None = None
    longest: Segment | None = None
