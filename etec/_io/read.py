"""From whatever the caller has to trajectories."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from etec._base.errors import InputError, warn
from etec._io.formats.recognise import from_file, from_object
from etec._io.framing.grid import from_grid
from etec._io.options import Fixes, Grid, Request
from etec._kernel.box import as_box
from etec._tracks.faults.findings import inspected
from etec._tracks.faults.jumps import Jumps
from etec._tracks.faults.scales import Scales
from etec._tracks.faults.seams import cure_for_wrapping
from etec._tracks.provenance import Provenance
from etec._tracks.trajectories import (
    WRAPPING_NOTE,
    Trajectories,
    frames_of,
    in_box,
    set_provenance,
    with_frames,
)
from etec._tracks.validate import as_times, holds_dates

WRAP = 0.4  # a step over this share of the extent is worth a closer look


def read(
    source: Any,
    *,
    id: str | int | None = None,
    time: str | int | None = None,
    x: str | int | None = None,
    y: str | int | None = None,
    axes: str | None = None,
    lonlat: bool | None = None,
    dt: float | None = None,
    fps: float | None = None,
    time_unit: str | None = None,
    max_gap: float | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    ignore_z: bool = False,
    box: Any = None,
    wrapped: bool = True,
) -> Trajectories:
    """Reads tracks, and puts them on one clock. Each decision is a line in `.notes`.

    Args:
        source: A path to a text table, Parquet, .npy, .npz, Matlab, NetCDF or Zarr; an open
            text file; a pandas DataFrame; an xarray Dataset; or an array.
        id, time, x, y: The column or variable to use, if its name does not give it away.
            Columns may be given by number, from 0.
        axes: The order of an array's axes, such as "time,xy,track" or "track,time".
        lonlat: Whether x and y are degrees, to be projected. By default their names decide.
        dt: The time between frames, in `time_unit`. It scales frame numbers; data that have
            times of their own are resampled to it.
        fps: Frames per second, in place of `dt`.
        time_unit: The unit of the times returned. Times in a known unit are converted to it.
        max_gap: The longest time between two fixes that a straight line may bridge, in
            `time_unit`. By default five typical steps; 0 bridges nothing.
        dayfirst: Whether 01/02/2024 is in February. Needed only if the dates leave it open.
        decimal: "." or ",". Needed only if the numbers leave it open.
        encoding: Of a text file. By default it is detected.
        ignore_z: Say that motion in z does not matter, so that it draws no warning.
        box: The periodic box, as in `etec.run`. Gaps are then bridged across its seams.
        wrapped: As in `etec.run`.

    Raises:
        InputError: The data cannot be read, or could be read in more than one way.
        ImportError: The format needs an extra that is not installed.
    """
    request = Request(
        id,
        time,
        x,
        y,
        axes,
        lonlat,
        dt,
        fps,
        time_unit,
        max_gap,
        dayfirst,
        decimal,
        encoding,
        ignore_z,
    )
    request.box = as_box(box, wrapped)
    return load(source, request)


def load(source: Any, request: Request) -> Trajectories:
    if not isinstance(source, (str, os.PathLike)):
        return _finish(from_object(source, request), request)
    path = Path(source).expanduser()
    try:
        return _finish(from_file(path, request), request)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except (ImportError, MemoryError, PermissionError, Warning):
        raise
    except Exception as error:  # each parser has its own ways to say that a file is damaged
        raise InputError(f"{source}: cannot read it: {str(error) or repr(error)}") from error


def _finish(raw: Fixes | Grid | Trajectories, request: Request) -> Trajectories:
    if isinstance(raw, Trajectories):
        return raw
    data = from_grid(raw, request) if isinstance(raw, Grid) else raw
    if isinstance(data, Fixes):
        from etec._io.framing.align import align

        data = align(data, request)
    if request.longest_stride > WRAP and not (request.projection or request.box):
        _warn_of_wrapping(data, request)
    data.notes = list(request.notes)
    set_provenance(data, Provenance(tuple(request.doubts), request.projection))
    return in_box(data, request.box.given, request.box.wrapped) if request.box else data


def _warn_of_wrapping(data: Trajectories, request: Request) -> None:
    found = inspected(data).findings()
    periods = Jumps.of(found, Scales.of(found)).periods
    if periods:
        message = (
            f"{WRAPPING_NOTE}, as in wrapped periodic data. If so the entropy is wrong: "
            f"{cure_for_wrapping(periods)}."
        )
        request.note(message)
        warn(message)


def needs_reading(source: Any) -> bool:
    """Whether this is a file, a table or a dataset, rather than frames of positions."""
    return (
        isinstance(source, (str, os.PathLike))
        or hasattr(source, "columns")
        or hasattr(source, "data_vars")
    )


def as_trajectories(
    data: Any,
    times: Any = None,
    box: Any = None,
    wrapped: bool | None = None,
    on_demand: bool = False,
) -> Trajectories:
    if needs_reading(data):
        data = load(data, Request(box=as_box(box, wrapped), on_demand=on_demand))
    if not isinstance(data, Trajectories):
        data = Trajectories(list(data) if isinstance(data, Iterator) else data, times)
    elif times is not None:
        data = with_frames(data, frames_of(data), as_times(times, len(data.times)))
        data.time_unit = "second" if holds_dates(times) else None
    return in_box(data, box, wrapped)
