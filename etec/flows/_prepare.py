"""The one way in: from any source, and the options that select from it, to tracks or tracers."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from etec._base.dates import as_time
from etec._base.errors import InputError
from etec._base.findings import Finding, Remedy, codes_of, rules
from etec._base.options.forms import plain
from etec._base.options.selection import READING, OfFields, OfTracks, Selection, flags_of, given_in
from etec._base.options.syntax import CLEANING, flag_name, require_known
from etec._io.framing.depth import is_thick
from etec._io.options import Request
from etec._io.read import as_tracks, load, needs_reading
from etec._kernel.boxes.box import split_box
from etec._mesh.loops import Loops, parse_band
from etec._results.fit import frames_in
from etec._tracks.tracks import Tracks
from etec._tracks.trajectories import Trajectories
from etec._tracks.validate import as_times
from etec.flows._advecting import AdvectingFlow, gathered, streamed
from etec.flows._fitting.held import without_held
from etec.flows._fitting.texture import Texture, texture_of
from etec.flows._flow import Flow
from etec.flows._from_tracks import FromTracks
from etec.flows._tracers import Tracers

FOR_FILES = flags_of(*READING).keys() - {"max_gap", "sphere"}  # those need no file


@dataclass(eq=False)
class Prepared:
    """A source that has been read. Each later step is taken once, when it is first wanted: gaps
    are bridged, the span is cut, and tracks are cleaned, cropped, and then seeded with tracers."""

    source: Any
    given: Tracks | Flow
    selection: Selection
    read_with: Selection | None = None  # None if the source needed no reading
    times: Any = None  # the caller's
    of_levels: dict[float, list[Finding]] = field(default_factory=dict, init=False)  # by rate

    def changed(self, **options: Any) -> Prepared:
        """With other options, of those that need no second reading."""
        return replace(self, selection=replace(self.selection, **options))

    def using(self, data: Tracks) -> Prepared:
        """For reruns of just these tracks, which came from this source."""
        is_same = data is self.tracks or data is vars(self).get("data")
        return self if is_same else Prepared(self.source, data, Selection())

    def cleaned(self) -> Prepared:
        """As `clean=True` gives it; or if that was given, cleaned once more."""
        if self.selection.clean is not True or self.tracks is None:
            return self.changed(clean=True)
        again = Selection(clean=True, tracers=self.selection.tracers)
        return Prepared(self.source, self.tracks, again)

    def off_the_sphere(self) -> Prepared:
        """As it was before there was one, if the source can be read again."""
        if self.read_with:
            options = given_in(self.selection) | {"sphere": False}
            other = prepare(self.source, self.times, is_shared=True, **options)
        elif again := getattr(self.given, "_again", None):
            other = replace(self, given=again(sphere=False))
        else:
            return self
        if isinstance(given := other.given, AdvectingFlow):
            return replace(other, given=given._with(_known=[*given._known, rules.off_the_sphere()]))
        return replace(other, given=as_tracks(given).adding(rules.off_the_sphere()))

    def accepts(self, remedy: Remedy) -> bool:
        """Whether the call that prepared this can take these options, and lacks them so far."""
        barred = set() if self.read_with else set(FOR_FILES)
        if isinstance(self.given, Flow):
            barred |= {"clean", "max_gap", "tracers", *([] if self.read_with else ["box"])}
        elif self.read_with and self.times is not None:  # the file counts in other units
            barred.add("max_gap")
        have = plain(vars(self.selection))
        return not (barred & remedy.keys() or all(have.get(n, ...) == v for n, v in remedy.items()))

    @property
    def is_cleaned(self) -> bool:
        """In the usual way, so that to ask for that again would change nothing."""
        return self.selection.clean is True

    @cached_property
    def tracks(self) -> Tracks | None:
        """None for a flow that rests on none."""
        asked, data = self.selection, getattr(self.given, "_data", self.given)
        if not isinstance(data, Tracks):
            if asked.clean or asked.drop_held:
                raise InputError("it is a velocity field, and only tracks can be cleaned")
            return None
        if asked.max_gap not in (None, self.read_with and self.read_with.max_gap):
            from etec._tracks.cleaning.gaps import bridged_up_to

            data = bridged_up_to(data, Request(max_gap=asked.max_gap).max_gap or 0)
        if isinstance(self.given, Tracks) and (asked.start is not None or asked.end is not None):
            data = data.subset(data.between(asked.start, asked.end))
        if asked.clean:
            from etec._tracks.cleaning.cleaner import cleaned

            data = cleaned(data, **(asked.clean if isinstance(asked.clean, dict) else {}))
        if asked.drop_held:
            data = without_held(data)
        for window in (each for each in (asked.region, asked.crop) if each is not None):
            from etec._tracks.region import cropped

            data = cropped(data, window)
        return data

    @cached_property
    def solid(self) -> Tracks | None:
        """With x, y and z as their frames, if they are not of one thin layer. They are not
        cropped, so that a fit at the edge has neighbours all round."""
        if not isinstance(data := self.given, Tracks) or not (depth := data.provenance.depth):
            return None
        data = replace(data, frames=depth.frames).knowing(depth=None, z_period=depth.period)
        if not (codes_of(data.findings) & {"moves_in_z", "layers"} or is_thick(data)):
            return None
        return data.subset(data.between(self.selection.start, self.selection.end))

    @cached_property
    def texture(self) -> Texture:
        """Tracers that were advected beforehand are smooth by their making."""
        is_real = self.tracks and not self.tracks.provenance.virtual
        return texture_of(self.tracks) if self.tracks and is_real else Texture(0)

    @cached_property
    def flow(self) -> Flow:
        """For tracks, the motion that they imply."""
        given, region, crop = self.given, self.selection.region, self.selection.crop
        if isinstance(given, Tracks) or self.tracks is not getattr(given, "_data", None):
            return FromTracks(self.tracks)
        if isinstance(given, AdvectingFlow) and crop is not None:
            return given._within(crop if region is None else region)._confined_to(crop)
        if isinstance(given, AdvectingFlow) and region is not None:
            return given._within(region)
        return given

    @cached_property
    def moving(self) -> Tracks | Tracers:
        """The tracks; or tracers, not yet advected, if they are asked for or there are no
        tracks."""
        asked, is_flow = self.selection, isinstance(self.given, Flow)
        if not is_flow and asked.tracers is None and self.tracks:
            return self.tracks
        if not isinstance(flow := self.flow, AdvectingFlow):
            raise InputError("a model flow has no tracks; pass its .trajectories(points, duration)")
        if is_flow and self.times is not None:
            first, last = (as_time(vars(asked)[end], flow._epoch, end) for end in ("start", "end"))
            times = (times := as_times(self.times))[frames_in(times, (first, last))]
        else:
            times = flow._between(asked.start, asked.end) if is_flow else flow._between(None, None)
        if len(times) < 2:
            raise InputError(f"at least 2 frames are needed, and there are {len(times)}")
        flow._require_within(times[0], times[-1])
        return Tracers(flow, asked.tracers, times, 0)

    @cached_property
    def data(self) -> Tracks:
        """For one pass in order, unless they have been `held`."""
        return streamed(self.moving) if isinstance(self.moving, Tracers) else self.moving

    def held(self, progress: bool = False) -> Tracks:
        """With any tracers advected, and kept in memory."""
        if isinstance(self.moving, Tracers) and self.data.provenance.pending:
            self.data = gathered(self.moving, progress)
        return self.data

    def loops(self, band: Any) -> Loops | None:
        """Its ids may be spelled as text, as a command has them."""
        if (loops := parse_band(band)) is None:
            return None
        ids = self.data.ids.tolist()
        known = {str(name): name for name in ids} | {name: name for name in ids}
        return [[known.get(name, name) for name in loop] for loop in loops]


def prepare(
    source: Any,
    times: Any = None,
    on_demand: bool = False,
    is_shared: bool = False,
    in_space: bool = False,
    **options: Any,
) -> Prepared:
    """`on_demand` leaves positions on disk where that is possible. Options that are `is_shared`
    among several files may be for tracks, and then a field passes over them. A caller
    that works `in_space` takes arrays, boxes and fields with a z."""
    if isinstance(source, Prepared):
        return source
    if not isinstance(clean := options.get("clean"), dict) or not clean:
        options["clean"] = clean == {} or bool(clean)
    else:
        require_known(clean, CLEANING, "clean=")
    whole = Selection(**options)
    box, height = split_box(whole.box) if in_space else (whole.box, None)
    asked = replace(whole, box=box)
    reading = given_in(asked, *READING).keys() - {"sphere"}
    is_read = isinstance(source, (Flow, Tracks, Trajectories))
    if is_read and asked.sphere not in (None, _is_on_a_sphere(source)):
        raise InputError("sphere= is an option for reading, and these data have been read")
    extra = reading if isinstance(source, Flow) else reading & FOR_FILES
    if extra and is_read:
        raise InputError(f"{min(extra)}= is an option for reading, and these data have been read")
    if isinstance(source, Flow):
        if whole.box is not None:
            raise InputError("give the box to the flow itself, when you make it")
        return Prepared(source, source, asked, None, times)
    given, read_with = source, None
    if needs_reading(source) or reading & FOR_FILES:
        is_plain = not given_in(asked).keys() & {"clean", "drop_held", "tracers", "region", "crop"}
        how = {"on_demand": on_demand and is_plain, "in_space": in_space}
        given, read_with = _read(source, asked, is_shared, height, **how), whole
    if not isinstance(given, Flow):
        given = as_tracks(given, times, asked.box, asked.wrapped, asked.sphere, in_space)
        if not len(given.times):
            raise InputError("it holds no frames")
        if height and (depth := given.provenance.depth):
            given = given.knowing(depth=replace(depth, period=(0, 0, height)))
    if height and not (given._width == 3 if isinstance(given, Flow) else given.provenance.depth):
        raise InputError("the box has three sides, and the data have no z that varies")
    return Prepared(source, given, whole, read_with, times)


def _is_on_a_sphere(source: Flow | Tracks | Trajectories) -> bool:
    return (source._sphere if isinstance(source, Flow) else as_tracks(source).sphere) is not None


def _read(
    source: Any, asked: Selection, is_shared: bool, height: float | None, **how: Any
) -> Tracks | Flow:
    """An option that only a field takes says that the source is one."""
    of_fields, unused = given_in(asked, OfFields), given_in(asked, OfTracks)
    as_field = True if of_fields else None
    request = Request(**vars(replace(asked, region=None)), as_field=as_field, **how)
    try:
        found = load(source, request)
    except InputError:
        if of_fields and not of_fields.keys() & {"u", "v"} and _holds_tracks(source, asked):
            name = min(of_fields)
            fault = f"{name}= ({flag_name(name)}) is only for velocity fields"
            raise InputError(f"it holds tracks, and {fault}") from None
        raise
    if isinstance(found, Tracks):
        return found
    if "where" in unused:
        raise InputError("it is a velocity field, so choose with --select or --region, not --where")
    if unused and not is_shared:
        raise InputError(f"a velocity field takes no {', '.join(unused)}")
    for name in unused:
        request.note(f"{flag_name(name)} is for tracks, and was not used.")
    if found[0].z is not None:
        from etec.flows._volume import Volume

        return Volume(found[0], found[1], request, height)
    from etec.flows._fields.field import field_from

    return field_from(found, source, request)


def _holds_tracks(source: Any, asked: Selection) -> bool:
    try:
        return bool(load(source, Request(**vars(asked))))
    except InputError:
        return False


def could_advect_tracers(data: Tracks, misfit: float | None = None) -> bool:
    """Whether they are worth advising. `misfit` is the flow's, if error hides that."""
    try:
        return not data.provenance.virtual and FromTracks(data)._is_promising(misfit)
    except InputError:
        return False
