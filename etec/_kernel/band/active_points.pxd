# Which track each vertex follows, and who joins or leaves at each frame.
from libc.math cimport sqrt
from libc.stdint cimport int32_t, int64_t, uint32_t
from libc.stdlib cimport qsort

from etec._base.buffer cimport append, reserve
from etec._base.platform cimport lowest_bit
from etec._kernel.band.births cimport holder, insert_point, next_vacancy
from etec._kernel.boxes.images cimport in_box, rounded_component, whole_periods
from etec._kernel.exact.predicates cimport compare, key
from etec._kernel.mesh.half_edges cimport path, point, stage
from etec._kernel.mesh.types cimport (
    NONE,
    SUPER_VERTICES,
    Bounds,
    Half,
    Image,
    Member,
    Mesh,
    ActivePoints,
    Shift,
    Vacancy,
    Vertex,
)
from etec._kernel.mesh.walk cimport any_inner_edge, locate
from etec._kernel.step.sweep cimport hold_still, present_from

cdef struct EndingPoint:
    int64_t key, track
    Vertex vertex

cdef struct Newcomer:
    double x, y
    Py_ssize_t member


cdef inline bint follows_rows(const ActivePoints* r, Py_ssize_t rows) noexcept nogil:
    """Whether the members are all the rows of a frame without tracks, and the mesh knows it."""
    return (
        r.rows_are_tracks and r.members.size == rows
        and (<Member*> r.members.data)[rows - 1].track == rows - 1
    )


cdef inline int note_ending(Mesh* m, ActivePoints* r, Member old) except -1 nogil:
    (<EndingPoint*> append(&r.endings, sizeof(EndingPoint)))[0] = EndingPoint(
        key(m, old.vertex), old.track, old.vertex
    )
    return 0


cdef inline Py_ssize_t next_present(Mesh* m, Py_ssize_t row, Py_ssize_t rows) noexcept nogil:
    """From this row on, in the frame just scanned; or `rows`."""
    cdef uint32_t marks = present_from(m, row & ~31) >> (row & 31)
    while marks == 0:
        row = (row | 31) + 1
        if row >= rows:
            return rows
        marks = present_from(m, row)
    return row + lowest_bit(marks)


cdef inline Py_ssize_t pass_stayers(
    Mesh* m, const Member* members, Member* coming, Py_ssize_t most,
    const int64_t* tracks, Py_ssize_t* first, Py_ssize_t rows, bint gaps,
) noexcept nogil:
    """Copies members for as long as the present rows from the `first` match them, and moves that
    on. Returns how many."""
    cdef Py_ssize_t k = 0, row = first[0], base = row & ~31
    cdef uint32_t marks = present_from(m, base) >> (row & 31) << (row & 31)
    if tracks != NULL and not gaps:
        most = min(most, rows - row)
        while k < most and members[k].track == tracks[row + k]:
            coming[k] = members[k]
            coming[k].row = <int32_t> (row + k)
            k += 1
        first[0] = row + k
        return k
    while k < most and members[k].track == (tracks[row] if tracks != NULL else row):
        coming[k] = members[k]
        coming[k].row = <int32_t> row
        k += 1
        marks &= marks - 1
        while marks == 0:
            base += 32
            if base >= rows:
                first[0] = rows
                return k
            marks = present_from(m, base)
        row = base + lowest_bit(marks)
    first[0] = row
    return k


cdef inline Py_ssize_t call_roll(
    Mesh* m, ActivePoints* r, const double* xy, const int64_t* tracks, Py_ssize_t rows, bint gaps
) except -1 nogil:
    """Compares the frame just scanned with the members, changing neither. Returns how many stay."""
    cdef Member* members = <Member*> r.members.data
    cdef Member* coming
    cdef Py_ssize_t run, old = 0, count = 0, size = r.members.size
    cdef Py_ssize_t row = next_present(m, 0, rows)
    cdef int64_t track
    r.endings.size = r.newcomers.size = 0
    while row < rows:
        track = tracks[row] if tracks != NULL else row
        while old < size and members[old].track < track:
            note_ending(m, r, members[old])
            old += 1
        reserve(&r.coming, size + r.newcomers.size + 1, sizeof(Member))
        coming = <Member*> r.coming.data + count
        run = pass_stayers(m, members + old, coming, size - old, tracks, &row, rows, gaps)
        old += run
        if run == 0:
            (<Newcomer*> append(&r.newcomers, sizeof(Newcomer)))[0] = Newcomer(
                xy[2 * row], xy[2 * row + 1], count
            )
            coming[0] = Member(track, NONE, <int32_t> row)
            row, run = next_present(m, row + 1, rows), 1
        count += run
    for old in range(old, size):
        note_ending(m, r, members[old])
    r.coming.size = count
    return count - r.newcomers.size


cdef inline int by_key(const void* a, const void* b) noexcept nogil:
    return 1 if (<EndingPoint*> a).key > (<EndingPoint*> b).key else -1


cdef inline int by_position(const void* a, const void* b) noexcept nogil:
    cdef Newcomer* p = <Newcomer*> a
    cdef Newcomer* q = <Newcomer*> b
    return compare(p.x, q.x) or compare(p.y, q.y) or compare(p.member, q.member)


cdef inline int line_up_endings(Mesh* m, ActivePoints* r) except -1 nogil:
    """They go oldest first, so that the caller's numbering has no say."""
    hold_still(m)
    qsort(r.endings.data, r.endings.size, sizeof(EndingPoint), by_key)
    return 0


cdef inline int follow_coming(Mesh* m, ActivePoints* r) except -1 nogil:
    """Once the points that end have gone."""
    cdef Py_ssize_t i
    cdef Member* members = <Member*> r.coming.data
    r.members, r.coming = r.coming, r.members
    for i in range(r.members.size):
        if members[i].vertex != NONE:
            m.rows[members[i].vertex] = members[i].row
    return 0


cdef struct HintGrid:
    Vertex* hints
    int side
    double x, y, x_scale, y_scale


cdef inline Vertex* hint_for(Mesh* m, const HintGrid* g, Vertex v) noexcept nogil:
    cdef double x = path(m, v).x1, y = path(m, v).y1, i, j
    cdef Shift s
    if in_box(m):
        s = whole_periods(&m.lattice, x, y)
        x, y = x - rounded_component(&m.lattice, s, 0), y - rounded_component(&m.lattice, s, 1)
    i, j = (x - g.x) * g.x_scale, (y - g.y) * g.y_scale
    if not (0 <= i < g.side and 0 <= j < g.side):
        return g.hints
    return g.hints + <int> i * g.side + <int> j


cdef inline int prepare_hints(
    Mesh* m, ActivePoints* r, const Bounds* b, HintGrid* g
) except -1 nogil:
    """A stale hint costs only a longer walk, so each frame renews just a share of them."""
    cdef Py_ssize_t v, stride = 16
    g.side = 1
    while 2 * g.side < sqrt(r.members.size):
        g.side *= 2
    if r.hints.size != g.side * g.side:
        reserve(&r.hints, g.side * g.side, sizeof(Vertex))
        r.hints.size, stride = g.side * g.side, 1
        for v in range(r.hints.size):
            (<Vertex*> r.hints.data)[v] = SUPER_VERTICES
    g.hints = <Vertex*> r.hints.data
    g.x, g.x_scale = b.low[0], 0.999 * g.side / max(b.high[0] - b.low[0], 1e-300)
    g.y, g.y_scale = b.low[1], 0.999 * g.side / max(b.high[1] - b.low[1], 1e-300)
    stride = max(1, min(stride, m.size // (16 * r.newcomers.size)))
    r.hint_turn += 1
    v = SUPER_VERTICES + r.hint_turn % stride
    while v < m.size:
        if m.rows[v] != NONE:
            hint_for(m, g, <Vertex> v)[0] = <Vertex> v
        v += stride
    return 0


cdef inline int admit(
    Mesh* m, ActivePoints* r, const HintGrid* grid, Py_ssize_t rank
) except -1 nogil:
    cdef Newcomer* new = <Newcomer*> r.newcomers.data + rank
    cdef Member* member = <Member*> r.members.data + new.member
    cdef Vacancy slots
    cdef Vertex v
    cdef Vertex* hint
    cdef Half face
    cdef Image corner
    # In a box only `holder` may judge, or the choice of images would decide who waits.
    if in_box(m) or rank == 0 or new.x != (new - 1).x or new.y != (new - 1).y:
        next_vacancy(m, &slots)
        v = slots.vertex
        stage(m, v, &new.x, m.next_key + rank)
        hint = hint_for(m, grid, v)
        face = point(m, hint[0]).edge if hint[0] < m.size else NONE
        face = locate(m, v, face if face != NONE else any_inner_edge(m), &corner)
        if holder(m, v, face, corner) == NONE:
            insert_point(m, slots, face, corner)
            member.vertex = hint[0] = v
            m.rows[v] = member.row
            m.counts.births += 1
            (<int64_t*> append(&r.joined, sizeof(int64_t)))[0] = member.track
            return 0
    (<int64_t*> append(&r.waiting, sizeof(int64_t)))[0] = member.track
    return 0


cdef inline int admit_newcomers(Mesh* m, ActivePoints* r, Bounds bounds) except -1 nogil:
    cdef HintGrid grid
    cdef Py_ssize_t rank, i, kept = 0, stride = 1, count = r.newcomers.size
    cdef Py_ssize_t were_waiting = r.waiting.size
    cdef Member* members = <Member*> r.members.data
    if count == 0:
        return 0
    if in_box(m):   # they keep the order of their tracks, since no position there comes first
        for i in range(2):
            if i != m.lattice.open_axis:
                bounds.low[i], bounds.high[i] = -m.lattice.reach[i] / 2, m.lattice.reach[i] / 2
    else:
        qsort(r.newcomers.data, count, sizeof(Newcomer), by_position)
    prepare_hints(m, r, &bounds, &grid)
    # Coarse to fine: in sorted order each new point would flip a whole side of the hull.
    while 2 * stride <= count:
        stride *= 2
    while stride > 0:
        rank = stride - 1
        while rank < count:
            admit(m, r, &grid, rank)
            rank += 2 * stride
        stride //= 2
    m.next_key += count
    if r.waiting.size > were_waiting:
        for i in range(r.members.size):
            members[kept] = members[i]
            kept += members[i].vertex != NONE
        r.members.size = kept
    return 0
