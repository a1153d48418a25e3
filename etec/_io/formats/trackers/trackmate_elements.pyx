"""Gathers the elements of TrackMate's XML from the text of its tags, once expat has checked it.

There are millions, and making an object of each attribute would take most of the time.
"""
cimport cython
from cpython.unicode cimport PyUnicode_AsUTF8AndSize
from libc.math cimport NAN
from libc.string cimport memchr, memcmp, strlen

import html

from etec._base.buffer cimport Buffer, append, release
from etec._io.tables.number_parser cimport number as parse_number

from etec._base.errors import InputError

cdef enum:
    DEEPEST = 100   # elements within each other
    SHORT = 200     # bytes: expat splits no tag so short

cdef struct Span:
    const char* start
    const char* stop

cdef struct Attribute:
    Span name, value


cdef inline bint reads(Span span, const char* word) noexcept:
    return <size_t> (span.stop - span.start) == strlen(word) and not memcmp(
        span.start, word, strlen(word)
    )


cdef inline Span name_at(const char* at) noexcept:
    cdef const char* start = at
    while <unsigned char> at[0] > c' ' and at[0] != c'=' and at[0] != c'/' and at[0] != c'>':
        at += 1
    return Span(start, at)


@cython.final
cdef class Tag:
    """It points into its text, which must outlive its use."""

    cdef Span name
    cdef Buffer attributes

    def __dealloc__(self):
        release(&self.attributes)

    cdef int scan(self, const char* at, const char* end) except -1:
        cdef Span name
        cdef const char* stop
        self.name, self.attributes.size = name_at(at + 1), 0
        at = self.name.stop
        while True:
            while at < end and <unsigned char> at[0] <= c' ':
                at += 1
            name = name_at(at)
            at = name.stop
            while at < end and at[0] != c'"' and at[0] != c"'":
                at += 1
            stop = <const char*> memchr(at + 1, at[0], end - at - 1) if at < end else NULL
            if stop == NULL:
                return 0
            (<Attribute*> append(&self.attributes, sizeof(Attribute)))[0] = Attribute(
                name, Span(at + 1, stop)
            )
            at = stop + 1

    cdef inline const Span* find(self, const char* name) noexcept:
        cdef const Attribute* attributes = <Attribute*> self.attributes.data
        cdef Py_ssize_t k
        for k in range(self.attributes.size):
            if reads(attributes[k].name, name):
                return &attributes[k].value
        return NULL

    cdef object text(self, const char* name):
        cdef const Span* value = self.find(name)
        if value == NULL:
            raise KeyError(name.decode())
        found = value.start[:value.stop - value.start].decode()
        return html.unescape(found) if "&" in found else found

    cdef inline double number(self, const char* name) except? -1:
        cdef const Span* value = self.find(name)
        cdef double found = 0
        cdef char whole
        if value and parse_number(value.start, value.stop, &found, &whole) == value.stop:
            return found
        return float(self.text(name))

    cdef inline double number_or(self, const char* name, double otherwise) except? -1:
        return self.number(name) if self.find(name) else otherwise


@cython.final
cdef class Contents:
    # Rows of the frame, x, y, z, the time and the spot's id; in an export, its particle's.
    cdef readonly bytearray spots
    cdef readonly bytearray links  # rows of the track, the source and the target
    cdef readonly object shown, unit, length_unit
    cdef readonly Py_ssize_t elements
    cdef readonly bint is_model
    cdef double interval
    cdef long long track
    cdef int depth
    cdef Tag tag
    cdef list pieces    # of a tag that is not yet whole
    cdef Py_UCS4 quote  # that is open in them, or 0

    def __init__(self):
        self.spots, self.links = bytearray(), bytearray()
        self.interval, self.track, self.tag, self.pieces = 1, -1, Tag(), []

    def take(self, str markup) -> None:
        """What expat has no other handler for. A long tag that it recodes comes in pieces."""
        cdef Py_ssize_t size
        cdef const char* at = PyUnicode_AsUTF8AndSize(markup, &size)
        if not self.pieces and (at[0] != c'<' or at[1] == c'!' or at[1] == c'?'):
            return
        if self.pieces or size > SHORT:
            if not self.completes_tag(markup):
                return
            markup, self.pieces = "".join(self.pieces), []
            at = PyUnicode_AsUTF8AndSize(markup, &size)
        if at[1] == c'/':
            self.depth -= 1
            return
        if self.depth >= DEEPEST:
            raise InputError(f"its elements nest deeper than {DEEPEST}, which is the limit")
        self.depth += size < 2 or at[size - 2] != c'/'
        self.elements += 1
        self.tag.scan(at, at + size)
        self.note(self.tag)

    cdef bint completes_tag(self, str piece) except -1:
        cdef Py_UCS4 letter
        self.pieces.append(piece)
        for letter in piece:
            if letter == self.quote:
                self.quote = 0
            elif self.quote == 0 and (letter == '"' or letter == "'"):
                self.quote = letter
        return self.quote == 0 and piece.endswith(">")

    cdef int note(self, Tag tag) except -1:
        cdef double[6] spot
        cdef long long[3] link
        if reads(tag.name, b"detection"):
            spot[0], spot[1], spot[2] = tag.number(b"t"), tag.number(b"x"), tag.number(b"y")
            spot[3], spot[4], spot[5] = tag.number_or(b"z", 0), spot[0] * self.interval, self.track
            self.spots += (<char*> spot)[:sizeof(spot)]
        elif reads(tag.name, b"Spot"):
            spot[0], spot[1] = tag.number(b"FRAME"), tag.number(b"POSITION_X")
            spot[2], spot[3] = tag.number(b"POSITION_Y"), tag.number_or(b"POSITION_Z", 0)
            spot[4], spot[5] = tag.number_or(b"POSITION_T", NAN), tag.number(b"ID")
            self.spots += (<char*> spot)[:sizeof(spot)]
        elif reads(tag.name, b"Edge"):
            link[0], link[1] = self.track, int(tag.text(b"SPOT_SOURCE_ID"))
            link[2] = int(tag.text(b"SPOT_TARGET_ID"))
            self.links += (<char*> link)[:sizeof(link)]
        elif reads(tag.name, b"Track") or reads(tag.name, b"particle"):
            stated = tag.text(b"TRACK_ID") if tag.find(b"TRACK_ID") else <object> self.track + 1
            self.track = int(stated)
        elif reads(tag.name, b"FilteredTracks"):
            self.shown = set()
        elif reads(tag.name, b"TrackID") and self.shown is not None:
            self.shown.add(int(tag.text(b"TRACK_ID")))
        elif reads(tag.name, b"Model") or reads(tag.name, b"Tracks"):
            self.is_model = self.is_model or reads(tag.name, b"Model")
            name = b"timeunits" if tag.find(b"timeunits") else b"timeUnits"
            self.unit = tag.text(name) if tag.find(name) else None
            name = b"spatialunits" if tag.find(b"spatialunits") else b"spaceUnits"
            self.length_unit = tag.text(name) if tag.find(name) else None
            self.interval = tag.number_or(b"frameInterval", 1)
        return 0
