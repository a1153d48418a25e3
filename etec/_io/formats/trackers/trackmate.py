"""TrackMate's XML: the whole model, with its links, or the export of tracks."""

from __future__ import annotations

from pathlib import Path
from xml.parsers import expat

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError, count_of
from etec._io.formats.trackers.trackmate_elements import Contents
from etec._io.framing.links import follow_links, rows_named
from etec._io.options import Clock, Fixes, Request
from etec._io.parsing.units import stated_unit
from etec._io.streams import LONGEST_LINE, open_bytes


def _refuse_entities(*_: object) -> None:
    raise InputError("it declares XML entities, which can expand without limit; TrackMate has none")


def _parse(path: Path) -> Contents:
    contents, parser, waiting = Contents(), expat.ParserCreate(), 0
    parser.DefaultHandler = contents.take
    # So that no text that looks like a tag reaches it.
    parser.CharacterDataHandler = parser.CommentHandler = len
    parser.ProcessingInstructionHandler = lambda *_: None
    parser.EntityDeclHandler = parser.AttlistDeclHandler = _refuse_entities
    try:
        with open_bytes(path, b">") as file:
            while piece := file.read(2**22):
                seen = contents.elements
                parser.Parse(piece)
                waiting = waiting + len(piece) if contents.elements == seen else 0
                if waiting > LONGEST_LINE:
                    raise InputError(
                        f"an element is longer than {LONGEST_LINE >> 20} MB, the limit"
                    )
        parser.Parse(b"", True)
    except InputError:
        raise
    except expat.ExpatError as error:
        raise InputError(f"the TrackMate file is damaged or cut short: {error}") from None
    except (KeyError, ValueError, OverflowError) as error:
        fault = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(
            f"the TrackMate file is damaged at line {parser.CurrentLineNumber}: {fault}"
        ) from None
    return contents


def read(path: Path, request: Request) -> Fixes:
    contents = _parse(path)
    spots = np.frombuffer(contents.spots).reshape(-1, 6)
    if contents.is_model:
        rows, ids, track = _follow_links(spots, contents, request)
        spots = spots[rows]
    else:
        ids, track = np.unique(spots[:, -1].astype(np.int64), return_inverse=True)
    if not len(spots):
        raise InputError("the TrackMate file holds no tracks; run its tracker, and save again")
    frame, x, y, z, time, _ = spots.T
    unit, clock = stated_unit(contents.unit), Clock(frame, "frame")
    is_timed = np.isfinite(time).all() and len(np.unique(time)) == len(np.unique(frame))
    if is_timed and not (request.dt or request.fps):
        clock = Clock(time * unit.factor, unit.name)
    request.note(f"Read TrackMate's {'model' if contents.is_model else 'export of tracks'}.")
    request.state_lengths(contents.length_unit)
    if np.ptp(z):
        request.note_z()
    return Fixes(ids, track, clock, x, y, z=z if np.ptp(z) else None, is_listed=True)


def _follow_links(spots: Array, contents: Contents, request: Request) -> tuple[Array, Array, Array]:
    links = np.frombuffer(contents.links, np.int64).reshape(-1, 3)
    if contents.shown is not None:
        hidden = ~np.isin(links[:, 0], list(contents.shown))
        if count := len(np.unique(links[hidden, 0])):
            request.note(f"Left out {count_of(count, 'track')} that TrackMate's filters hide.")
        links = links[~hidden]
    ends, owners = rows_named(spots[:, -1], links[:, 1:]), np.zeros(len(spots), np.int64)
    owners[ends] = links[:, :1]
    return follow_links(ends, spots[:, 0], spots[:, 1:3], owners, request)
