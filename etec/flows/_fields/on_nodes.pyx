"""Runge-Kutta steps through velocities on the nodes of a grid, linear in time, and linear or
cubic in space."""
cimport cython
from libc.math cimport NAN, fabs, floor, isnan
from libc.stdint cimport int32_t, int64_t, uint32_t

import numpy as np

from etec._base.avx2 cimport has_avx2
from etec._base.pairs cimport Pair, first, less, pair_of, plus, second, times


cdef extern from "etec/flows/_fields/open_water.h" nogil:
    enum: FLEET "ETEC_FLEET"
    ctypedef struct Ruler "etec_ruler":
        const double* cells
        const int32_t* usual
        double low, high, bins_per_unit
    ctypedef struct Water "etec_water":
        Ruler x, y
        const double* early
        const double* late
        int64_t row
        double later, rate, duration, most_cells
    uint32_t sail "etec_sail"(const Water* water, double* xy)

cdef bint VECTORISED = has_avx2()
cdef double MOST_CELLS = 1      # that a tracer crosses in one step
cdef double LEAST_SHARE = 1e-3  # of the longest step, so that a wild vector cannot stall a run
cdef double INLAND = 0.25       # the weight of the nodes in the water

cdef struct Line:
    const double* nodes
    const double* inverse_widths
    const int32_t* first_cells  # of equal bins
    Py_ssize_t cells
    double low, high, bins_per_unit
    bint periodic

cdef struct Slab:
    Line x, y
    const double* early         # (y, x, width)
    const double* late
    Py_ssize_t width            # 2, or 8 with the slopes that a cubic needs
    bint in_trios

cdef struct Reading:
    double u, v
    double known                # the weight of the nodes that have data

cdef struct Escort:             # the other two of a trio, which go by the gradient
    Pair[2] offsets, drifts, sums

cdef struct Path:
    double x, y
    double later                # the late level's share
    double left, h              # the time to go, and the step; negative if backward
    Py_ssize_t i, j             # the cell of the latest stage
    double a, b                 # and the shares of it
    Reading[4] slopes
    double* xy
    unsigned char* beached
    Escort* escort

cdef enum:
    ABREAST = 16                # points


@cython.final
cdef class Axis:
    """Rising nodes. If it is periodic, the last is the first again."""

    cdef Line line
    cdef Ruler ruler
    cdef object arrays

    def __init__(self, nodes, bint periodic) -> None:
        cdef const double[::1] places = np.array(nodes, np.float64)
        cdef const double[::1] inverse = 1 / np.diff(places)
        cdef Py_ssize_t cells = inverse.shape[0], bins = 16 * cells
        edges = np.linspace(places[0], places[cells], bins + 1)
        cdef const int32_t[::1] firsts = np.clip(
            np.searchsorted(places, edges, "right") - 1, 0, cells - 1
        ).astype(np.int32)
        cdef const int32_t[::1] usual = np.clip(
            np.searchsorted(places, edges + (edges[1] - edges[0]) / 2) - 1, 0, cells - 1
        ).astype(np.int32)
        cdef const double[:, ::1] pairs = np.stack([places[:cells], inverse], axis=1)
        self.arrays = places, inverse, firsts, usual, pairs
        self.line = Line(
            &places[0], &inverse[0], &firsts[0], cells, places[0], places[cells],
            bins / (places[cells] - places[0]), periodic,
        )
        self.ruler = Ruler(
            &pairs[0, 0], &usual[0], places[0], places[cells], self.line.bins_per_unit
        )


cdef inline double folded(const Line* line, double at) noexcept nogil:
    if not line.periodic or line.low <= at <= line.high:
        return at
    at -= floor((at - line.low) / (line.high - line.low)) * (line.high - line.low)
    return min(max(at, line.low), line.high)


cdef double on_line(const Line* line, double at) noexcept nogil:
    """A place off the end counts as the end, since a stage of a step may overshoot a wall."""
    at = folded(line, at)
    return line.high if at > line.high else at if at >= line.low else line.low


cdef inline Py_ssize_t cell_of(const Line* line, double at, double* share) noexcept nogil:
    if not (at >= line.low) & (at <= line.high):
        at = on_line(line, at)
    cdef Py_ssize_t cell = line.first_cells[<Py_ssize_t> ((at - line.low) * line.bins_per_unit)]
    cell += at > line.nodes[cell + 1]
    while at > line.nodes[cell + 1]:
        cell += 1
    share[0] = (at - line.nodes[cell]) * line.inverse_widths[cell]
    return cell


cdef inline void locate(const Slab* slab, Path* path, double x, double y) noexcept nogil:
    path.i, path.j = cell_of(&slab.x, x, &path.a), cell_of(&slab.y, y, &path.b)


cdef inline Pair scaled(double factor, Pair pair) noexcept nogil:
    return times(pair_of(factor, factor), pair)


cdef inline Pair mixed(Pair one, Pair other, double share) noexcept nogil:
    return plus(scaled(1 - share, one), scaled(share, other))


cdef inline Pair node_at(const Slab* slab, Py_ssize_t place, double later) noexcept nogil:
    return mixed(
        pair_of(slab.early[place], slab.early[place + 1]),
        pair_of(slab.late[place], slab.late[place + 1]),
        later,
    )


cdef inline Py_ssize_t place_of(const Slab* slab, const Path* path, int corner) noexcept nogil:
    return slab.width * ((path.j + (corner >> 1)) * (slab.x.cells + 1) + path.i + (corner & 1))


cdef inline void hermite(double t, double inverse, bint slope, double* weights) noexcept nogil:
    """Of the values at a cell's two ends, and of their slopes; for the value at t, or its slope."""
    cdef double rest = 1 - t
    if slope:
        weights[1] = 6 * t * rest * inverse
        weights[0], weights[2], weights[3] = -weights[1], rest * (1 - 3 * t), t * (3 * t - 2)
    else:
        weights[0], weights[1] = rest * rest * (1 + 2 * t), t * t * (1 + 2 * rest)
        weights[2], weights[3] = t * rest * rest / inverse, -t * t * rest / inverse


cdef inline void gather(
    const Slab* slab, const Path* path, double later, Pair* nodes
) noexcept nogil:
    """Into [y][x], each in the order of `hermite`."""
    cdef int corner, k
    for corner in range(4):
        for k in range(4):
            nodes[4 * ((corner >> 1) + (k & 2)) + (corner & 1) + 2 * (k & 1)] = node_at(
                slab, place_of(slab, path, corner) + 2 * k, later
            )


cdef inline Pair weighed(const Pair* four, const double* weights) noexcept nogil:
    return plus(
        plus(scaled(weights[0], four[0]), scaled(weights[1], four[1])),
        plus(scaled(weights[2], four[2]), scaled(weights[3], four[3])),
    )


cdef inline Pair cubic(
    const Slab* slab, const Path* path, const Pair* nodes, int by
) noexcept nogil:
    """The velocity; or its derivative by x, for 1, or by y, for 2."""
    cdef double[4] across, up
    cdef Pair[4] rows
    cdef int k
    hermite(path.a, slab.x.inverse_widths[path.i], by == 1, across)
    hermite(path.b, slab.y.inverse_widths[path.j], by == 2, up)
    for k in range(4):
        rows[k] = weighed(nodes + 4 * k, across)
    return weighed(rows, up)


cdef void read_by_land(const Slab* slab, Path* path, double later, Reading* found) noexcept nogil:
    """The nodes in the water share all the weight."""
    cdef int corner
    cdef double weight
    cdef Pair node
    found.u = found.v = found.known = 0
    for corner in range(4):
        node = node_at(slab, place_of(slab, path, corner), later)
        weight = (path.a if corner % 2 else 1 - path.a) * (path.b if corner // 2 else 1 - path.b)
        if not isnan(first(node)):
            found.u += weight * first(node)
            found.v += weight * second(node)
            found.known += weight
    if found.known > 0:
        found.u, found.v = found.u / found.known, found.v / found.known


cdef inline void read(const Slab* slab, Path* path, double later, Reading* found) noexcept nogil:
    """Where the path was last located."""
    cdef Py_ssize_t row = 2 * (slab.x.cells + 1), place = path.j * row + 2 * path.i
    cdef double a = path.a, b = path.b
    cdef Pair velocity = plus(
        plus(
            scaled((1 - a) * (1 - b), node_at(slab, place, later)),
            scaled(a * (1 - b), node_at(slab, place + 2, later)),
        ),
        plus(
            scaled((1 - a) * b, node_at(slab, place + row, later)),
            scaled(a * b, node_at(slab, place + row + 2, later)),
        ),
    )
    found.u, found.v, found.known = first(velocity), second(velocity), 1
    if isnan(first(velocity)):
        read_by_land(slab, path, later, found)


cdef void read_cubic(
    const Slab* slab, Path* path, int stage, double share, double later
) noexcept nogil:
    """A cell with a corner on land stays linear."""
    cdef Pair[16] nodes
    cdef Reading* found = &path.slopes[stage]
    gather(slab, path, later, nodes)
    cdef Pair velocity = cubic(slab, path, nodes, 0)
    found.u, found.v, found.known = first(velocity), second(velocity), 1
    if isnan(found.u):
        read_by_land(slab, path, later, found)
        if slab.in_trios:
            read_escort(slab, path, stage, share, later)
    elif slab.in_trios:
        lead(path, stage, share, cubic(slab, path, nodes, 1), cubic(slab, path, nodes, 2))


cdef inline bint is_on_grid(const Slab* slab, double x, double y) noexcept nogil:
    return (
        slab.x.low <= folded(&slab.x, x) <= slab.x.high
        and slab.y.low <= folded(&slab.y, y) <= slab.y.high
    )


cdef inline void read_escort(
    const Slab* slab, Path* path, int stage, double share, double later
) noexcept nogil:
    """After the path's own reading. A node on land counts as having that velocity."""
    cdef Reading* slope = &path.slopes[stage]
    cdef Pair[4] nodes
    cdef int k
    for k in range(4):
        nodes[k] = node_at(slab, place_of(slab, path, k), later)
        if isnan(first(nodes[k])):
            nodes[k] = pair_of(slope.u, slope.v)
    cdef double scale = 1 / slope.known if 0 < slope.known < 1 else 1
    cdef Pair across = scaled(
        scale * slab.x.inverse_widths[path.i],
        mixed(less(nodes[1], nodes[0]), less(nodes[3], nodes[2]), path.b),
    )
    cdef Pair up = scaled(
        scale * slab.y.inverse_widths[path.j],
        mixed(less(nodes[2], nodes[0]), less(nodes[3], nodes[1]), path.a),
    )
    lead(path, stage, share, across, up)


cdef inline void lead(Path* path, int stage, double share, Pair across, Pair up) noexcept nogil:
    """Takes the escort through a stage, by these derivatives of the velocity."""
    cdef Escort* escort = path.escort
    cdef Pair offset
    cdef int k
    for k in range(2):
        offset = escort.offsets[k]
        if stage:
            offset = plus(offset, scaled(share * path.h, escort.drifts[k]))
        offset = escort.drifts[k] = plus(scaled(first(offset), across), scaled(second(offset), up))
        escort.sums[k] = plus(escort.sums[k], scaled(2 - stage // 3, offset)) if stage else offset
        if stage == 3:
            escort.offsets[k] = plus(escort.offsets[k], scaled(path.h / 6, escort.sums[k]))


cdef inline void read_stage(
    const Slab* slab, Path* paths, int count, int stage, double share, double rate
) noexcept nogil:
    cdef int k
    cdef Path* path
    cdef Reading* slope
    cdef double h
    for k in range(count):
        path = &paths[k]
        if stage:
            slope, h = &path.slopes[stage - 1], share * path.h
            locate(slab, path, path.x + h * slope.u, path.y + h * slope.v)
        else:
            locate(slab, path, path.x, path.y)
    if slab.width > 2:
        for k in range(count):
            read_cubic(slab, &paths[k], stage, share, paths[k].later + share * paths[k].h * rate)
        return
    for k in range(count):
        path = &paths[k]
        read(slab, path, path.later + share * path.h * rate, &path.slopes[stage])
    for k in range(count if slab.in_trios else 0):
        read_escort(slab, &paths[k], stage, share, paths[k].later + share * paths[k].h * rate)


cdef inline bint begin_step(const Slab* slab, Path* path, double longest) noexcept nogil:
    """Returns False, and gives the point its place, if it has no further to go."""
    if not (path.slopes[0].known >= 0.5 and is_on_grid(slab, path.x, path.y)):
        path.beached[0] |= is_on_grid(slab, path.x, path.y)
        path.xy[0] = path.xy[1] = NAN
        return False
    if path.left == 0:
        path.xy[0], path.xy[1] = path.x, path.y
        return False
    cdef double h = longest, cells_per_time = max(
        fabs(path.slopes[0].u) * slab.x.inverse_widths[path.i],
        fabs(path.slopes[0].v) * slab.y.inverse_widths[path.j],
    )
    if min(h, fabs(path.left)) * cells_per_time > MOST_CELLS:
        h = max(MOST_CELLS / cells_per_time, LEAST_SHARE * longest)
    path.h = path.left if fabs(path.left) <= 1.001 * h else h if path.left > 0 else -h
    return True


cdef inline void advect_paths(
    const Slab* slab, Path* paths, int count, double rate, double longest
) noexcept nogil:
    """Each stage waits for the one before, so several points take theirs in turn."""
    cdef int k
    cdef Path* path
    cdef Reading* slopes
    while count:
        read_stage(slab, paths, count, 0, 0, rate)
        for k in range(count - 1, -1, -1):
            if not begin_step(slab, &paths[k], longest):
                count -= 1
                if k < count:
                    paths[k] = paths[count]
        read_stage(slab, paths, count, 1, 0.5, rate)
        read_stage(slab, paths, count, 2, 0.5, rate)
        read_stage(slab, paths, count, 3, 1, rate)
        for k in range(count):
            path, slopes = &paths[k], paths[k].slopes
            path.x += path.h / 6 * (slopes[0].u + 2 * (slopes[1].u + slopes[2].u) + slopes[3].u)
            path.y += path.h / 6 * (slopes[0].v + 2 * (slopes[1].v + slopes[2].v) + slopes[3].v)
            path.later, path.left = path.later + path.h * rate, path.left - path.h
            if slopes[2].known < INLAND:  # the step would hop over a spit
                path.x, path.beached[0] = NAN, True


cdef void place_escorts(double* trios, const Escort* escorts, int count) noexcept nogil:
    cdef int k, j
    for k in range(count):
        for j in range(2):
            trios[6 * k + 2 * j + 2] = trios[6 * k] + first(escorts[k].offsets[j])
            trios[6 * k + 2 * j + 3] = trios[6 * k + 1] + second(escorts[k].offsets[j])


def advect(
    double[:, ::1] xy,
    unsigned char[::1] beached,
    Axis x,
    Axis y,
    const double[:, :, ::1] early,
    const double[:, :, ::1] late,
    double later,
    double rate,
    double duration,
    double longest_step,
    bint in_trios=False,
) -> None:
    """Moves the points in place, between two time levels. One that leaves the data becomes NaN,
    and is marked in `beached` if that was on land.

    At the start the late level has the share `later`, which grows at `rate`. With `in_trios`, each
    point is followed by two that are all but on it, and go as tangent vectors would.
    """
    shape = (y.line.cells + 1, x.line.cells + 1, 8 if early.shape[2] == 8 else 2)
    if not (np.shape(early) == np.shape(late) == shape and longest_step > 0):
        raise ValueError("the levels do not fit the grid")
    if xy.shape[1] != 2 or beached.shape[0] != xy.shape[0] or in_trios and xy.shape[0] % 3:
        raise ValueError("the points have the wrong shape")
    cdef Slab slab = Slab(x.line, y.line, &early[0, 0, 0], &late[0, 0, 0], shape[2], in_trios)
    cdef Water water = Water(
        x.ruler, y.ruler, slab.early, slab.late, 2 * shape[1], later, rate, duration, MOST_CELLS
    )
    cdef bint is_plain = slab.width == 2 and not in_trios
    cdef bint can_sail = VECTORISED and is_plain and 0 < fabs(duration) <= longest_step
    cdef Path[ABREAST] paths
    cdef Escort[ABREAST] escorts
    cdef Py_ssize_t i, j, first_row, stride = 3 if in_trios else 1, total = xy.shape[0] // stride
    cdef uint32_t sailed = 0
    cdef int count = 0
    with nogil:
        for i in range(total):
            if i % FLEET == 0:
                sailed = sail(&water, &xy[i, 0]) if can_sail and i + FLEET <= total else 0
            if not sailed >> i % FLEET & 1:
                first_row = i * stride
                paths[count].xy, paths[count].beached = &xy[first_row, 0], &beached[first_row]
                paths[count].x, paths[count].y = xy[first_row, 0], xy[first_row, 1]
                paths[count].later, paths[count].left, paths[count].h = later, duration, 0
                paths[count].escort = &escorts[count]
                for j in range(1, stride):
                    escorts[count].offsets[j - 1] = pair_of(
                        xy[first_row + j, 0] - xy[first_row, 0],
                        xy[first_row + j, 1] - xy[first_row, 1],
                    )
                count += 1
            if count == ABREAST or i == total - 1:
                advect_paths(&slab, paths, count, rate, longest_step)
                if in_trios and count:
                    place_escorts(&xy[stride * (i + 1 - count), 0], escorts, count)
                count = 0
