"""From whatever the caller has to trajectories."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import numpy as np

from etec._base.dates import epoch_of_dates, holds_dates
from etec._base.errors import InputError, naming, warn
from etec._base.findings import rules
from etec._base.options.conditions import chosen, no_such, outcome
from etec._base.options.selection import OfAnyFile, OfTracks
from etec._base.options.syntax import taking
from etec._io.archives import unpacked
from etec._io.ensemble import as_raw_tracks, contents_of, from_files, members, name_of, names_files
from etec._io.framing.depth import with_depth_judged
from etec._io.framing.grid import as_fixes, from_grid
from etec._io.framing.lengths import in_unit, length_stated, lengths_for, scaled_box
from etec._io.framing.simulation import Simulation, gather
from etec._io.options import Clock, Fixes, Grid, Request
from etec._io.recognise import Member, as_members, from_object, is_field
from etec._tracks.faults.findings import inspected
from etec._tracks.faults.jumps import Jumps
from etec._tracks.faults.scales import Scales
from etec._tracks.faults.seams import remedy_for_wrapping
from etec._tracks.frames import DenseFrames, spooled
from etec._tracks.provenance import Depth
from etec._tracks.sphere.surface import on_its_sphere
from etec._tracks.tracks import Tracks
from etec._tracks.trajectories import Trajectories, as_record
from etec._tracks.validate import as_array, as_times

IN_SPACE = (
    "if x, y and z lie on a closed surface, give sphere=True; if they fill a volume, use "
    "etec.lyapunov"
)


@taking(OfAnyFile, OfTracks)
def read(source: Any, *, box: Any = None, wrapped: bool = True, **options: Any) -> Trajectories:
    """Reads tracks from a file or a table, and puts them on one clock.

    Parameters
    ----------
    source : path, list, file, DataFrame, Dataset or array
        What to read. A folder, a pattern or a list of paths makes one set of tracks.
    id : str or int, optional
        The column or variable that names the track. In a simulator's file, "mol" follows the
        centres of molecules.
    axes : str, optional
        The order of an array's axes, such as "time,xy,track" or "track,time".
    dt : float, optional
        The time between frames, in `time_unit`. It scales frame numbers; data that have times of
        their own are resampled to it.
    fps : float, optional
        Frames per second, in place of `dt`.
    time_unit : str, optional
        The unit of the times returned, such as "hour". Times in a known unit are converted to it.
    length_unit : str, optional
        The unit of the positions returned, such as "mm". Positions in a known unit are converted to
        it. A `box` is in this unit too.
    max_gap : float, optional
        The longest time between two positions of a track that a straight line may bridge, in
        `time_unit`. By default five typical steps; 0 bridges nothing.
    ignore_z : bool, default False
        Says that motion in z does not matter, so that it draws no warning.
    part : str, optional
        The body part to follow in place of an animal's centroid; "each" makes a track of every one.
    table : str, optional
        The sheet, HDF5 key or Matlab variable to read, if the file has several.
    where : str, dict or list, optional
        Keeps the rows that meet a condition on a column or an atom's property, such as "type=1,2",
        "z>0.5" or ``{"type": 1}``; or that meet all of a list.
    **options
        Any other keyword is refused, with the nearest right one.

    Returns
    -------
    Trajectories
        The tracks, with a line in `.notes` for each decision that was made.

    Raises
    ------
    InputError
        The data cannot be read, or could be read in more than one way.
    ImportError
        The format needs an extra that is not installed.

    Examples
    --------
    >>> import io
    >>> import etec
    >>> table = io.StringIO("id,frame,x,y\\na,0,1,2\\na,1,2,2\\nb,0,5,3\\nb,1,5,4")
    >>> etec.read(table, fps=10)
    <Trajectories: 2 tracks, 2 frames, t = 0 to 0.1 seconds>
    """
    request = Request(box=box, wrapped=wrapped, **options)
    if not isinstance(source, Trajectories):
        return Trajectories(load(source, request))
    if replace(request, wrapped=None) != Request():
        raise InputError("these trajectories have been read already, and take no options")
    return source


@np.errstate(all="ignore")  # a damaged file may hold any number
def load(source: Any, request: Request) -> Any:
    """`Tracks`; or, if the request allows a field, a `Gridded` and its `Scales`."""
    if not names_files(source):
        is_several = isinstance(source, (list, tuple)) and request.as_field
        contents = [from_object(item, request) for item in (source if is_several else [source])]
        if request.as_field or is_field(contents[0]):
            return _field([], contents, None, request)
        return _finish(as_raw_tracks(contents[0], request), request)
    name = name_of(source)
    with naming(name), unpacked(as_members(members(source, request)), request) as (files, is_copy):
        joining = len(files) > 1 and not request.as_field
        on_demand = request.on_demand and not (joining or is_copy)
        request = replace(request.settled(), joining=joining, on_demand=on_demand)
        contents = contents_of(files, request)
        if request.as_field or any(map(is_field, contents)):
            if is_copy:
                raise InputError("it holds a velocity field; unpack it")
            return _field(files, contents, name, request)
        if joining:
            return _finish(from_files(files, contents, request), request)
        if not isinstance(source, (list, tuple)) and files[0].path.name != Path(source).name:
            request.note(f"Read {files[0].path.name}.")
        raw = as_raw_tracks(contents.pop(), request)
        if is_copy and isinstance(raw, Grid):
            raw.positions = np.array(raw.positions[:])
        return _finish(raw, request)


def _field(files: list[Member], contents: list[Any], name: str | None, request: Request) -> Any:
    if request.as_field is False:
        raise InputError(
            "it is a velocity field, not tracks; etec.run and the command advect tracers through "
            "it, and etec.flows.Field.read opens it"
        )
    from etec._io.fields.read import field_in

    return field_in(files, contents, name, replace(request, as_field=True, joining=False))


def _where(raw: Fixes | Grid, request: Request) -> Fixes:
    """Of data that have no columns."""
    if isinstance(raw, Grid):
        raw = as_fixes(raw, raw.clock or Clock(np.arange(raw.positions.shape[0]) * 1.0, "frame"))
    known = {"id": raw.ids[raw.track], "x": raw.x, "y": raw.y}
    known |= {} if raw.z is None else {"z": raw.z}
    if unknown := [each.name for each in request.where if each.name not in known]:
        raise no_such(unknown[0], known)
    kept = chosen(request.where, known.__getitem__) & (raw.track >= 0)
    request.note(outcome(request.where, int(kept.sum()), len(kept)))
    used, track = np.unique(raw.track[kept], return_inverse=True)
    clock, z = replace(raw.clock, values=raw.clock.values[kept]), known.get("z")
    z = None if z is None else z[kept]
    return replace(
        raw, ids=raw.ids[used], track=track, clock=clock, x=raw.x[kept], y=raw.y[kept], z=z
    )


def _finish(raw: Any, request: Request) -> Tracks:
    request, log = request.settled(), request.log
    if isinstance(raw, Tracks):  # as etec exported them
        lengths = lengths_for(raw.plane.units.length, raw.plane.is_on_earth, request)
        box = (
            request.box
            if request.periodic
            else (raw.box and scaled_box(raw.box.given, lengths.factor))
        )
        tracks = in_unit(raw, lengths, request).adding(*log.findings)
        return tracks.in_box(box, request.wrapped is not False if request.periodic else None)
    if is_simulated := isinstance(raw, Simulation):
        raw, request = gather(raw, request), request.settled()
    elif not isinstance(raw, (Fixes, Grid)):
        from etec._io.tables.interpret import interpret

        raw = interpret(raw, request)
    elif request.where:
        raw = _where(raw, request)
    in_degrees = raw.lonlat if request.lonlat is None else request.lonlat
    lengths = lengths_for(None if in_degrees else length_stated(request), in_degrees, request)
    box = scaled_box(request.box, lengths.factor) if "box" in log.stated else request.box
    request = replace(request, box=scaled_box(box, 1 / lengths.factor))  # as the file has lengths
    data = from_grid(raw, request) if isinstance(raw, Grid) else raw
    if isinstance(data, Fixes):
        from etec._io.framing.align import align

        data = align(data, request)
    data = in_unit(data, lengths, request)
    data = replace(data, findings=tuple(log.findings)).knowing(projection=log.projection)
    data = on_its_sphere(data, request.sphere)
    log.findings = list(data.findings)
    if log.longest_stride > rules.may_be_wrapped.stride and not (
        data.provenance.projection or request.periodic
    ):
        _warn_of_wrapping(data, request)
    request.judge_losses()
    data = replace(data, findings=tuple(log.findings)).knowing(
        groups=log.groups,
        is_simulated=is_simulated,
        has_chosen_gaps=request.max_gap is not None,
    )
    return data if data.sphere and "box" in log.stated else data.in_box(box, request.wrapped)


def _warn_of_wrapping(data: Tracks, request: Request) -> None:
    found = inspected(data).findings()
    if periods := Jumps.of(found, Scales.of(found)).periods:
        request.add(finding := rules.may_be_wrapped(**remedy_for_wrapping(periods)))
        warn(finding.message)


def needs_reading(source: Any) -> bool:
    """Whether this is a file, a table or a dataset, rather than frames of positions."""
    return names_files(source) or hasattr(source, "columns") or hasattr(source, "data_vars")


def _from_array(positions: Any, times: Any, sphere: bool | None) -> Tracks:
    if isinstance(positions, Iterator):
        positions = spooled(positions)
    elif isinstance(positions, (list, tuple)):
        positions = as_array(positions, "positions")
    if tuple(getattr(positions, "shape", ()))[2:] != (3,):
        return on_its_sphere(Tracks.checked(positions, times), sphere)
    xyz = positions if isinstance(positions, np.memmap) else as_array(positions, "positions")
    data = Tracks.checked(xyz[:, :, :2], times)
    return on_its_sphere(data.knowing(depth=Depth(DenseFrames(xyz, range(len(xyz))))), sphere)


def as_tracks(
    data: Any,
    times: Any = None,
    box: Any = None,
    wrapped: bool | None = None,
    sphere: bool | None = None,
    in_space: bool = False,
) -> Tracks:
    """An array with x, y and z must lie on a sphere, unless the caller works `in_space`."""
    if needs_reading(data):
        data = load(data, Request(box=box, wrapped=wrapped))
    if isinstance(data, Trajectories):
        data = as_record(data)
    if not isinstance(data, Tracks):
        data = _from_array(data, times, sphere)
        if data.provenance.depth and not in_space:
            shape = len(data.times), len(data.ids), 3
            hint = "transpose it" if 2 in shape else IN_SPACE
            raise InputError(f"positions must have shape (frames, points, 2), not {shape}; {hint}")
        data = with_depth_judged(data)
    elif times is not None:
        unit = "second" if holds_dates(times) else None
        data = replace(data, times=as_times(times, len(data.times)), time_unit=unit)
    if times is not None:
        data = data.knowing(epoch=epoch_of_dates(times))
    return cast(Tracks, data).in_box(box, wrapped)
