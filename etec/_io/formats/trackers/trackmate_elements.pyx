"""Gathers the elements of TrackMate's XML as expat meets them, which is millions of times."""

from cpython cimport array

import array

from etec._base.errors import InputError

cdef enum:
    DEEPEST = 100  # elements within each other


cdef inline double number(str text) except? -1:
    return float(text)  # makes no object, since the type is known


cdef class Contents:
    # Rows of the frame, x, y, z, the time and the spot's id; in an export, its particle's.
    cdef readonly array.array spots
    cdef readonly array.array links  # rows of the track, the source and the target
    cdef readonly object shown, unit
    cdef readonly Py_ssize_t elements
    cdef readonly bint is_model
    cdef double interval
    cdef long long track
    cdef int depth

    def __init__(self):
        self.spots, self.links = array.array("d"), array.array("q")
        self.interval, self.track = 1, -1

    def start(self, str name, dict stated) -> None:
        cdef double[6] spot
        cdef long long[3] link
        self.depth, self.elements = self.depth + 1, self.elements + 1
        if self.depth > DEEPEST:
            raise InputError(f"its elements nest deeper than {DEEPEST}, which is the limit")
        if name == "detection":
            spot[0], spot[1] = number(stated["t"]), number(stated["x"])
            spot[2], spot[3] = number(stated["y"]), number(stated.get("z", "0"))
            spot[4], spot[5] = spot[0] * self.interval, self.track
            array.extend_buffer(self.spots, <char*> spot, 6)
        elif name == "Spot":
            spot[0], spot[1] = number(stated["FRAME"]), number(stated["POSITION_X"])
            spot[2], spot[3] = number(stated["POSITION_Y"]), number(stated.get("POSITION_Z", "0"))
            spot[4], spot[5] = number(stated.get("POSITION_T", "nan")), number(stated["ID"])
            array.extend_buffer(self.spots, <char*> spot, 6)
        elif name == "Edge":
            link[0], link[1] = self.track, int(stated["SPOT_SOURCE_ID"])
            link[2] = int(stated["SPOT_TARGET_ID"])
            array.extend_buffer(self.links, <char*> link, 3)
        elif name in ("Track", "particle"):
            self.track = int(stated.get("TRACK_ID", <object> self.track + 1))
        elif name == "FilteredTracks":
            self.shown = set()
        elif name == "TrackID" and self.shown is not None:
            self.shown.add(int(stated["TRACK_ID"]))
        elif name in ("Model", "Tracks"):
            self.is_model = self.is_model or name == "Model"
            self.unit = stated.get("timeunits", stated.get("timeUnits"))
            self.interval = float(stated.get("frameInterval", 1))

    def end(self, name) -> None:
        self.depth -= 1
