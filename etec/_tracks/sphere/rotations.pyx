"""Turns each frame on a sphere so that a chosen place, the pole, is at infinity in the plane.

Points are complex numbers on a stereographic map, in diameters. The rotation that takes the pole P
to infinity is then w -> spin (1 + conj(P) w) / (w - P). docs/sphere.md gives the method.
"""
cimport cython
from libc.math cimport NAN, cos, isnan, sin, sqrt
from libc.stdint cimport int64_t

import numpy as np

cdef enum:
    NONE = -1
    SAMPLED = 64    # tracks, whose common spin is taken out
    CARRIERS = 12   # tracks, which move a pole that is on none

cdef double BEYOND = 4      # times as far out as any other, so that none passes behind the pivot
cdef double ADOPTED = 0.125  # of the furthest carrier's distance: a quarter of the spacing
cdef double OUTERMOST = 1e7


cdef struct Number:
    double x, y


cdef struct Turn:   # as TURN
    Number pole, spin
    Number way      # in which the pivot lies, from the origin
    int64_t pivot   # the track at the pole, or NONE


TURN = np.dtype([("pole", float, 2), ("spin", float, 2), ("way", float, 2), ("pivot", np.int64)])


cdef struct Frame:
    const double* xy
    const int64_t* tracks   # rising; NULL numbers the rows from 0
    Py_ssize_t rows
    double unit             # the inverse of the diameter


cdef inline Number times(Number a, Number b) noexcept nogil:
    return Number(a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x)


cdef inline Number conjugate(Number a) noexcept nogil:
    return Number(a.x, -a.y)


cdef inline Number scaled(Number a, double factor) noexcept nogil:
    return Number(a.x * factor, a.y * factor)


cdef inline double square(Number a) noexcept nogil:
    return a.x * a.x + a.y * a.y


cdef inline Number direction(Number a, Number otherwise) noexcept nogil:
    return scaled(a, 1 / sqrt(square(a))) if square(a) > 1e-300 else otherwise


cdef inline Number turned(Number w, const Turn* turn) noexcept nogil:
    """NaN at the pole itself."""
    cdef Number above = times(conjugate(turn.pole), w)
    cdef Number below = Number(w.x - turn.pole.x, w.y - turn.pole.y)
    above.x += 1
    return scaled(times(turn.spin, times(above, conjugate(below))), 1 / square(below))


cdef inline Number place_at(const Frame* frame, Py_ssize_t row) noexcept nogil:
    if row == NONE:
        return Number(NAN, NAN)
    return Number(frame.xy[2 * row] * frame.unit, frame.xy[2 * row + 1] * frame.unit)


cdef inline int64_t track_at(const Frame* frame, Py_ssize_t row) noexcept nogil:
    return row if frame.tracks == NULL else frame.tracks[row]


cdef Py_ssize_t row_of(const Frame* frame, int64_t track) noexcept nogil:
    """NONE if it is absent."""
    cdef Py_ssize_t half, row = track, count = frame.rows
    if frame.tracks != NULL:
        row = 0
        while count > 1:
            half = count // 2
            row += half * (frame.tracks[row + half] <= track)
            count -= half
    if not (0 <= row < frame.rows and track_at(frame, row) == track):
        return NONE
    return NONE if isnan(square(place_at(frame, row))) else row


cdef Frame frame_in(
    const double[:, ::1] xy, const int64_t[::1] tracks, int64_t first, int64_t stop, double diameter
) noexcept nogil:
    cdef Frame frame = Frame(NULL, NULL, stop - first, 1 / diameter)
    if frame.rows:
        frame.xy = &xy[first, 0]
    if frame.rows and tracks is not None:
        frame.tracks = &tracks[first]
    return frame


cdef require_block(xy, tracks, starts):
    fits = xy.shape[1] == 2 and (tracks is None or len(tracks) == len(xy))
    if not (fits and (np.diff(starts, prepend=0, append=len(xy)) >= 0).all()):
        raise ValueError("the frames have the wrong shape")


cdef inline void lift(Number w, double* vector) noexcept nogil:
    cdef double shrunk = 2 / (1 + square(w))
    vector[0], vector[1], vector[2] = w.x * shrunk, w.y * shrunk, shrunk - 1


cdef inline Number lowered(double x, double y, double z) noexcept nogil:
    cdef double across = x * x + y * y, length = sqrt(across + z * z)
    if z > 0:
        return scaled(Number(x, y), 1 / (length + z))
    return scaled(Number(x, y), (length - z) / across) if across else Number(1e17, 0)


cdef inline void cross(const double* a, const double* b, double* out) noexcept nogil:
    cdef int k
    for k in range(3):
        out[k] = a[(k + 1) % 3] * b[(k + 2) % 3] - a[(k + 2) % 3] * b[(k + 1) % 3]


cdef inline double dot(const double* a, const double* b) noexcept nogil:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


cdef int nearest_rows(
    const Frame* before, const Frame* after, Number pole, Py_ssize_t* rows, double* squares
) noexcept nogil:
    """Of the tracks in both frames, from the nearest; with the squares of their half chords."""
    cdef Py_ssize_t row
    cdef int k, count = 0
    cdef Number w
    cdef double apart, shrunk = 1 / (1 + square(pole))
    for row in range(before.rows):
        w = place_at(before, row)
        apart = shrunk * square(Number(w.x - pole.x, w.y - pole.y)) / (1 + square(w))
        if not apart < (squares[count - 1] if count == CARRIERS else 2):
            continue
        if row_of(after, track_at(before, row)) == NONE:
            continue
        count += count < CARRIERS
        k = count - 1
        while k > 0 and squares[k - 1] > apart:
            rows[k], squares[k] = rows[k - 1], squares[k - 1]
            k -= 1
        rows[k], squares[k] = row, apart
    return count


cdef void carry(const Frame* before, const Frame* after, Turn* turn) noexcept nogil:
    """The pole goes by the linear map of space that best fits the steps round it, which is exact
    for a rigid sphere. A track that is all but on it becomes the pivot."""
    cdef Py_ssize_t[CARRIERS] rows
    cdef double[CARRIERS] squares
    cdef double[CARRIERS][3] starts
    cdef double[3][3] normal, inverse
    cdef double[3] pole, end, solved
    cdef double weight
    cdef int i, j, k, count = nearest_rows(before, after, turn.pole, rows, squares)
    turn.pivot = NONE
    if count and squares[0] <= ADOPTED * ADOPTED * squares[count - 1]:
        turn.pivot = track_at(before, rows[0])
        turn.way = direction(turned(place_at(before, rows[0]), turn), turn.way)
        turn.pole = place_at(after, row_of(after, turn.pivot))
    if count < 3 or turn.pivot != NONE:
        return
    for i in range(3):
        for j in range(3):
            normal[i][j] = 1e-9 * squares[count - 1] * (i == j)
    for k in range(count):
        lift(place_at(before, rows[k]), starts[k])
        squares[k] = (1.1 - squares[k] / squares[count - 1]) ** 2
        for i in range(3):
            for j in range(3):
                normal[i][j] += squares[k] * starts[k][i] * starts[k][j]
    lift(turn.pole, pole)
    for i in range(3):
        cross(normal[(i + 1) % 3], normal[(i + 2) % 3], inverse[i])
        solved[i] = dot(inverse[i], pole) / dot(inverse[i], normal[i])
    for k in range(count):
        lift(place_at(after, row_of(after, track_at(before, rows[k]))), end)
        weight = squares[k] * dot(starts[k], solved)
        for i in range(3):
            pole[i] += weight * (end[i] - starts[k][i])
    if 0 < dot(pole, pole) < 1e300:
        turn.pole = lowered(pole[0], pole[1], pole[2])


cdef inline Number level_part(Number w, const Turn* turn) noexcept nogil:
    """Of the turned point in space: the part that is square to the pole's axis."""
    w = turned(w, turn)
    return scaled(w, 1 / (1 + square(w)))


cdef Number spin_for(
    const Frame* before, const Frame* after, const Turn* last, Turn turn
) noexcept nogil:
    """That which moves the points least. With none to go by, it puts one on the x axis, so that
    nothing depends on how the sphere lies."""
    cdef Number product, total = Number(0, 0)
    cdef Py_ssize_t k, row, count = min(after.rows, <Py_ssize_t> SAMPLED)
    turn.spin = Number(1, 0)
    for k in range(count):
        row = k * after.rows // count
        product = times(
            level_part(place_at(before, row_of(before, track_at(after, row))), last),
            conjugate(level_part(place_at(after, row), &turn)),
        )
        if not isnan(product.x):
            total = Number(total.x + product.x, total.y + product.y)
    for row in range(0 if square(total) else after.rows):
        total = conjugate(level_part(place_at(after, row), &turn))
        if square(total) > 1e-6:
            break
    return direction(total, last.spin)


@cython.final
cdef class Follower:
    """Takes frames in order, and finds the turn of each."""

    cdef Turn turn
    cdef double diameter
    cdef bint has_begun
    cdef const double[:, ::1] xy    # the latest frame
    cdef const int64_t[::1] tracks

    def __init__(self, double diameter, int64_t pivot) -> None:
        """If the `pivot` is absent at first, the first track that is present stands in."""
        self.turn = Turn(Number(0, 0), Number(1, 0), Number(cos(1), sin(1)), pivot)
        self.diameter, self.xy, self.tracks = diameter, np.empty((0, 2)), None

    cdef void step(self, const Frame* before, const Frame* after) noexcept nogil:
        cdef Turn last = self.turn
        cdef Py_ssize_t k, row = row_of(after, last.pivot)
        for k in range(0 if self.has_begun or row != NONE else after.rows):
            if (row := row_of(after, track_at(after, k))) != NONE:
                break
        if row == NONE:
            carry(before, after, &self.turn)
            self.turn.pivot = self.turn.pivot if self.has_begun else last.pivot
        else:
            self.turn.pivot, self.turn.pole = track_at(after, row), place_at(after, row)
            self.has_begun = True
        self.turn.spin = spin_for(before, after, &last, self.turn)

    def follow(
        self, const double[:, ::1] xy, const int64_t[::1] tracks, const int64_t[::1] starts
    ) -> np.ndarray:
        """The frames are laid out as for `Kernel.advance`."""
        require_block(xy, tracks, starts)
        cdef Py_ssize_t k, count = starts.shape[0] - 1
        found = np.empty(count, TURN)
        if not count:
            return found
        cdef unsigned char[::1] raw = found.view(np.uint8)
        cdef Frame after, before = frame_in(
            self.xy, self.tracks, 0, self.xy.shape[0], self.diameter
        )
        with nogil:
            for k in range(count):
                after = frame_in(xy, tracks, starts[k], starts[k + 1], self.diameter)
                self.step(&before, &after)
                (<Turn*> &raw[0])[k], before = self.turn, after
        cdef int64_t first = starts[count - 1]
        self.xy = np.array(xy[first : starts[count]])
        self.tracks = None if tracks is None else np.array(tracks[first : starts[count]])
        return found


cdef void flatten(const Frame* frame, Turn turn, double* out) noexcept nogil:
    cdef Py_ssize_t row
    cdef Number w
    cdef double reach = 1, diameter = 1 / frame.unit
    cdef int at_pole = 0
    for row in range(frame.rows):
        w = turned(place_at(frame, row), &turn)
        out[2 * row], out[2 * row + 1] = w.x * diameter, w.y * diameter
        if square(w) < OUTERMOST * OUTERMOST:
            reach = max(reach, square(w))
        elif not isnan(square(place_at(frame, row))):
            at_pole += 1
    w = scaled(turn.way, BEYOND * sqrt(reach) * diameter)
    row = row_of(frame, turn.pivot)
    if row != NONE:
        out[2 * row], out[2 * row + 1], at_pole = w.x, w.y, at_pole - 1
    for row in range(frame.rows if at_pole else 0):
        if not (
            square(turned(place_at(frame, row), &turn)) < OUTERMOST * OUTERMOST
            or isnan(square(place_at(frame, row)))
        ):
            out[2 * row], out[2 * row + 1] = w.x, w.y


def flattened(
    const double[:, ::1] xy,
    const int64_t[::1] tracks,
    const int64_t[::1] starts,
    turns,
    double diameter,
) -> np.ndarray:
    """The rows of these frames alone. A point at the pole is put beyond all others."""
    require_block(xy, tracks, starts)
    if turns.dtype != TURN or len(turns) != starts.shape[0] - 1:
        raise ValueError("the turns do not fit the frames")
    cdef Py_ssize_t k
    cdef const unsigned char[::1] raw = np.ascontiguousarray(turns).view(np.uint8)
    cdef double[:, ::1] out = np.empty((starts[starts.shape[0] - 1] - starts[0], 2))
    cdef Frame frame
    with nogil:
        for k in range(starts.shape[0] - 1):
            frame = frame_in(xy, tracks, starts[k], starts[k + 1], diameter)
            if frame.rows:
                flatten(&frame, (<const Turn*> &raw[0])[k], &out[starts[k] - starts[0], 0])
    return np.asarray(out)


def mapped_about(
    const double[:, ::1] xyz,
    const int64_t[::1] starts,
    const double[:, ::1] centres,
    double diameter,
    double[:, ::1] out,
) -> None:
    """As `Sphere(0, 90).mapped` does, from a centre for each frame."""
    cdef Py_ssize_t k, row, count = starts.shape[0] - 1
    require_block(np.asarray(xyz)[:, :-1], None, starts)
    shapes = np.shape(centres), np.shape(out)
    if shapes != ((count, 3), (starts[count] - starts[0], 2)):
        raise ValueError("the centres or the room do not fit the frames")
    cdef Number w
    with nogil:
        for k in range(count):
            for row in range(starts[k], starts[k + 1]):
                w = lowered(
                    xyz[row, 1] - centres[k, 1],
                    centres[k, 0] - xyz[row, 0],
                    xyz[row, 2] - centres[k, 2],
                )
                out[row - starts[0], 0], out[row - starts[0], 1] = w.x * diameter, w.y * diameter
