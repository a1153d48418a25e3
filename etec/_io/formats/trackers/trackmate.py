"""TrackMate's XML: the whole model, with its links, or the export of tracks."""

from __future__ import annotations

from array import array
from pathlib import Path
from xml.parsers import expat

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError, count_of
from etec._io.framing.links import follow_links, rows_named
from etec._io.options import Clock, Fixes, Request
from etec._io.spelling.units import stated_unit
from etec._io.streams import LONGEST_LINE, open_bytes

SPOT = ("FRAME", "POSITION_X", "POSITION_Y", "POSITION_Z", "POSITION_T", "ID")
DEEPEST = 100  # elements within each other


class _Contents:
    def __init__(self) -> None:
        self.spots = array("d")  # in rows, as SPOT has them; an export's last is the particle
        self.links = array("q")  # in rows of the track, the source and the target
        self.shown: set[int] | None = None
        self.unit: str | None = None
        self.interval, self.track, self.depth, self.elements = 1.0, -1, 0, 0
        self.is_model = False

    def start(self, name: str, stated: dict[str, str]) -> None:
        self.depth, self.elements = self.depth + 1, self.elements + 1
        if self.depth > DEEPEST:
            raise InputError(f"its elements nest deeper than {DEEPEST}, which is the limit")
        if name == "Spot":
            stated.setdefault("POSITION_Z", "0")
            stated.setdefault("POSITION_T", "nan")
            self.spots.extend([float(stated[key]) for key in SPOT])
        elif name == "detection":
            frame, x, y = (float(stated[key]) for key in "txy")
            self.spots.extend(
                [frame, x, y, float(stated.get("z", 0)), frame * self.interval, self.track]
            )
        elif name == "Edge":
            self.links.extend(
                [self.track, int(stated["SPOT_SOURCE_ID"]), int(stated["SPOT_TARGET_ID"])]
            )
        elif name in ("Track", "particle"):
            self.track = int(stated.get("TRACK_ID", self.track + 1))
        elif name == "FilteredTracks":
            self.shown = set()
        elif name == "TrackID" and self.shown is not None:
            self.shown.add(int(stated["TRACK_ID"]))
        elif name in ("Model", "Tracks"):
            self.is_model = self.is_model or name == "Model"
            self.unit = stated.get("timeunits", stated.get("timeUnits"))
            self.interval = float(stated.get("frameInterval", 1))

    def end(self, _name: str) -> None:
        self.depth -= 1


def _refuse_entities(*_: object) -> None:
    raise InputError("it declares XML entities, which can expand without limit; TrackMate has none")


def _parse(path: Path) -> _Contents:
    contents, parser, waiting = _Contents(), expat.ParserCreate(), 0
    parser.StartElementHandler, parser.EndElementHandler = contents.start, contents.end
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
    spots = np.frombuffer(contents.spots).reshape(-1, len(SPOT))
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
    if np.ptp(z):
        request.note("Ignored the third coordinate, z: etec works in two dimensions.")
    return Fixes(ids, track, clock, x, y, z=z if np.ptp(z) else None, is_listed=True)


def _follow_links(
    spots: Array, contents: _Contents, request: Request
) -> tuple[Array, Array, Array]:
    links = np.frombuffer(contents.links, np.int64).reshape(-1, 3)
    if contents.shown is not None:
        hidden = ~np.isin(links[:, 0], list(contents.shown))
        if count := len(np.unique(links[hidden, 0])):
            request.note(f"Left out {count_of(count, 'track')} that TrackMate's filters hide.")
        links = links[~hidden]
    ends, owners = rows_named(spots[:, -1], links[:, 1:]), np.zeros(len(spots), np.int64)
    owners[ends] = links[:, :1]
    return follow_links(ends, spots[:, 0], spots[:, 1:3], owners, request)
