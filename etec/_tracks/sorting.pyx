"""Numbers, sorts and picks the rows of a long table, in one or two passes."""
from libc.stdint cimport int32_t, int64_t, uint8_t

from functools import partial

import numpy as np

from etec._base.platform cimport prefetch

from etec._base.cores import side_by_side

cdef enum:
    TILE = 64
    AHEAD = 16  # rows

ctypedef fused Number:
    double
    int64_t

ctypedef fused Label:
    int32_t
    int64_t


cdef inline bint are_absent(const double* xy) noexcept nogil:
    """Four rows."""
    prefetch(xy + 256)
    return (xy[0] != xy[0]) & (xy[2] != xy[2]) & (xy[4] != xy[4]) & (xy[6] != xy[6])


def ranks(const Number[::1] values) -> tuple | None:
    """Each value's place among the distinct ones, and those; None unless they are whole numbers
    in a range not much wider than they are many."""
    cdef Py_ssize_t i, size = values.shape[0]
    cdef int64_t low, value
    cdef bint whole = True
    if size == 0:
        return None
    least, most = np.min(values).item(), np.max(values).item()
    if not (-1e15 < least and most < min(1e15, least + min(4 * size + 1000, 2 ** 31))):
        return None
    low = int(least)
    cdef int32_t[::1] rank = np.zeros(int(most) - low + 1, np.int32), out = np.empty(size, np.int32)
    with nogil:
        for i in range(size):
            value = <int64_t> values[i]
            whole &= value == values[i]
            out[i], rank[value - low] = <int32_t> (value - low), 1
    if not whole:
        return None
    distinct = np.flatnonzero(rank)
    if len(distinct) < rank.shape[0]:
        np.asarray(rank)[distinct] = np.arange(len(distinct))
        with nogil:
            for i in range(size):
                out[i] = rank[out[i]]
    return np.asarray(out), distinct + low


def _scatter(
    const int32_t[::1] keys,
    const int32_t[::1] labels,
    const double[:] x,
    const double[:] y,
    Label[::1] new_labels,
    double[:] new_x,
    double[:] new_y,
    int32_t[::1] sources,
    tuple part,
) -> None:
    """A part is its first row, its stop, and where each key's next row goes."""
    cdef Py_ssize_t i, place, start = part[0], stop = part[1]
    cdef int64_t[::1] following = part[2]
    cdef bint wants_sources = sources is not None
    with nogil:
        for i in range(start, stop):
            if i + AHEAD < stop:
                place = following[keys[i + AHEAD]]
                prefetch(&new_labels[place])
                prefetch(&new_x[place])
                prefetch(&new_y[place])
                if wants_sources:
                    prefetch(&sources[place])
            place = following[keys[i]]
            following[keys[i]] = place + 1
            new_labels[place], new_x[place], new_y[place] = labels[i], x[i], y[i]
            if wants_sources:
                sources[place] = <int32_t> i


def group(keys, count, labels, x, y, new_labels, new_x, new_y, sources=None) -> np.ndarray:
    """Puts the rows in order of their keys, which lie below `count`, keeping the order within
    each. Returns where each key's rows start."""
    rows, half = len(keys), len(keys) // 2
    early = tally(keys[:half], count)
    starts = np.append(0, np.cumsum(early + tally(keys[half:], count)))
    scatter = partial(_scatter, keys, labels, x, y, new_labels, new_x, new_y, sources)
    parts = (0, half, starts[:count].copy()), (half, rows, starts[:count] + early)
    side_by_side(scatter, parts, rows)
    return starts


def is_ordered(const int32_t[::1] first, const int32_t[::1] second) -> bool:
    """By the first, and within that by the second."""
    cdef Py_ssize_t i
    for i in range(1, first.shape[0]):
        if first[i] < first[i - 1] or (first[i] == first[i - 1] and second[i] < second[i - 1]):
            return False
    return True


def tally(labels: np.ndarray, Py_ssize_t count) -> np.ndarray:
    """How many rows have each label from 0 below `count`."""
    cdef const int32_t[::1] rows = np.ascontiguousarray(labels, np.int32)
    cdef int64_t[::1] counts = np.zeros(count, np.int64)
    cdef Py_ssize_t i = 0, start
    with nogil:
        while i < rows.shape[0]:
            start, i = i, i + 1
            while i < rows.shape[0] and rows[i] == rows[start]:
                i += 1
            if 0 <= rows[start] < count:
                counts[rows[start]] += i - start
    return np.asarray(counts)


def rows_among(labels: np.ndarray, const uint8_t[::1] chosen, Py_ssize_t most) -> np.ndarray:
    """The first rows, up to so many, whose labels are chosen. A negative one never is."""
    cdef const int32_t[::1] rows = np.ascontiguousarray(labels, np.int32)
    cdef int64_t[::1] found = np.empty(most, np.int64)
    cdef Py_ssize_t i, count = 0
    with nogil:
        for i in range(rows.shape[0]):
            if 0 <= rows[i] < chosen.shape[0] and chosen[rows[i]] and count < most:
                found[count] = i
                count += 1
    return np.asarray(found)[:count]


def shared_rows(const int64_t[::1] one, const int64_t[::1] other) -> np.ndarray:
    """Where the labels that two rising lists share are: a row for each list."""
    cdef int64_t[:, ::1] found = np.empty((2, one.shape[0]), np.int64)
    cdef Py_ssize_t i = 0, j = 0, count = 0
    cdef int64_t a, b
    while i < one.shape[0] and j < other.shape[0]:
        a, b, found[0, count], found[1, count] = one[i], other[j], i, j
        count, i, j = count + (a == b), i + (a <= b), j + (b <= a)
    return np.asarray(found)[:, :count]


def drop_absent(const double[:, ::1] xy, const int64_t[::1] tracks, const int64_t[::1] starts):
    """The fields of a `Block`, without its rows that hold a NaN."""
    cdef Py_ssize_t k, row, stop, count = 0, rows = starts[starts.shape[0] - 1] - starts[0]
    cdef double[:, ::1] kept = np.empty((rows, 2))
    cdef int64_t[::1] labels = np.empty(rows, np.int64), firsts = np.zeros_like(starts)
    cdef bint is_numbered = tracks is not None
    cdef double x, y
    with nogil:
        for k in range(starts.shape[0] - 1):
            row, stop = starts[k], starts[k + 1]
            while row < stop:
                while row + 4 < stop and are_absent(&xy[row, 0]):
                    row += 4
                for row in range(row, min(row + TILE, stop)):
                    kept[count, 0], kept[count, 1] = x, y = xy[row, 0], xy[row, 1]
                    labels[count] = tracks[row] if is_numbered else row - starts[k]
                    count += (x == x) & (y == y)
                row += 1
            firsts[k + 1] = count
    trim = np.array if 2 * count < rows else np.asarray     # a copy gives the rest back
    return trim(kept[:count]), trim(labels[:count]), np.asarray(firsts)


def unpacked(const double[:, :, ::1] positions, const int64_t[:, ::1] lives) -> tuple:
    """The parts of a block. Each life is a row, the frames from and up to, and a track."""
    spans = np.asarray(lives)[:, 1:3]
    cdef Py_ssize_t frame, k, size = 0, count = np.diff(spans).sum()
    cdef double[:, ::1] xy = np.empty((count + 1, 2))
    cdef int64_t[::1] tracks = np.empty(count + 1, np.int64)
    cdef int64_t[::1] starts = np.zeros(positions.shape[0] + 1, np.int64)
    with nogil:
        for frame in range(positions.shape[0]):
            for k in range(lives.shape[0]):
                xy[size, 0] = positions[frame, lives[k, 0], 0]
                xy[size, 1], tracks[size] = positions[frame, lives[k, 0], 1], lives[k, 3]
                size += (lives[k, 1] <= frame) & (frame < lives[k, 2])
            starts[frame + 1] = size
    return np.asarray(xy)[:size], np.asarray(tracks)[:size], np.asarray(starts)


def transpose(const double[:, :] x, const double[:, :] y, double[:, :, ::1] out) -> None:
    """From two of (m, n) to one of (n, m, 2), in tiles that stay in the cache."""
    cdef Py_ssize_t tile, i, j
    with nogil:
        for tile in range((x.shape[0] + TILE - 1) // TILE):
            for j in range(x.shape[1]):
                for i in range(TILE * tile, min(TILE * (tile + 1), x.shape[0])):
                    out[j, i, 0], out[j, i, 1] = x[i, j], y[i, j]
