# The queue of collapses within one step.
#
# An event's entry is a lower bound on its time, packed with its number into one integer. Those
# known at the start of the step stand in a sorted line, and later ones in a heap. Events whose
# bounds overlap the earliest move to the front, a second and nearly always tiny heap in exact
# order. Nothing is ever removed early: an event is stale once its triangle holds another triangle.
from libc.stdint cimport UINT64_MAX, int32_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from etec._base.buffer cimport append, index_at, pop_index, push_index, reserve
from etec._base.platform cimport checked, lowest_bit
from etec._kernel.boxes.images cimport in_box, same_shift, shift_less, shift_of, vertex_of
from etec._kernel.exact.predicates cimport (
    NARROW,
    Area,
    blurred_width,
    bracket_root,
    estimate_area,
    set_clock,
    stays_open,
)
from etec._kernel.exact.ties cimport find_collapse_exactly, is_earlier
from etec._kernel.mesh.half_edges cimport looks_ahead, triangle
from etec._kernel.mesh.prefetching cimport CACHED_POINTS, prefetch_events
from etec._kernel.mesh.types cimport NONE, ROUGH, Event, Image, Mesh, Tri, Vertex
from etec._kernel.step.lookahead cimport test_triangles

cdef extern from "etec/_kernel/step/sweep.h" nogil:
    unsigned four_suspects_avx2 "etec_four_suspects_avx2"(
        const int32_t* triangles, const int32_t* chosen, const float* rough, const float* slack
    )

cdef enum:
    SLOTS_EACH = 4  # so that few events share one


cdef inline Event* event_at(Mesh* m, int32_t number) noexcept nogil:
    return <Event*> m.events.data + checked(number, m.events.size)


cdef inline void discard(Mesh* m, int32_t number) noexcept nogil:
    event_at(m, number).triangle = m.free_event
    m.free_event = number


cdef inline void reset_queue(Mesh* m) noexcept nogil:
    m.events.size = m.gathered.size = m.line.size = m.heap.size = m.front.size = 0
    m.free_event = NONE
    m.now.triangle = NONE
    m.touched_count = 0
    m.rough_is_current = False


cdef inline uint64_t time_bits(double time) noexcept nogil:
    """Rounds down to 32 bits that sort as the times do, in the high half of a word."""
    cdef uint64_t bits = 0
    memcpy(&bits, &time, sizeof(double))
    return bits << 1 >> 32 << 32


cdef inline void sift_up(uint64_t* heap, Py_ssize_t hole, uint64_t entry) noexcept nogil:
    while hole > 0 and entry < heap[(hole - 1) >> 1]:
        heap[hole] = heap[(hole - 1) >> 1]
        hole = (hole - 1) >> 1
    heap[hole] = entry


cdef inline int heap_push(Mesh* m, uint64_t entry) except -1 nogil:
    reserve(&m.heap, m.heap.size + 1, sizeof(uint64_t))
    m.heap.size += 1
    sift_up(<uint64_t*> m.heap.data, m.heap.size - 1, entry)
    return 0


cdef inline uint64_t heap_pop(Mesh* m) noexcept nogil:
    # Sinking the hole to a leaf first needs no unpredictable branch on the way down.
    cdef uint64_t* heap = <uint64_t*> m.heap.data
    cdef uint64_t top = heap[0]
    cdef Py_ssize_t hole = 0, child = 1, size = m.heap.size - 1
    m.heap.size = size
    while child < size:
        child += heap[child + 1] < heap[child]
        heap[hole] = heap[child]
        hole = child
        child = 2 * hole + 1
    if hole < size:
        sift_up(heap, hole, heap[size])
    else:
        heap[hole] = heap[size]
    return top


cdef inline int front_push(Mesh* m, int32_t number) except -1 nogil:
    cdef Py_ssize_t hole = m.front.size
    cdef int32_t* front
    push_index(&m.front, number)
    front = <int32_t*> m.front.data
    while hole > 0 and is_earlier(m, event_at(m, number), event_at(m, front[(hole - 1) >> 1])):
        front[hole] = front[(hole - 1) >> 1]
        hole = (hole - 1) >> 1
    front[hole] = number
    return 0


cdef inline int32_t front_pop(Mesh* m) except -1 nogil:
    cdef int32_t* front = <int32_t*> m.front.data
    cdef int32_t top = front[0], last = pop_index(&m.front)
    cdef Py_ssize_t hole = 0, child = 1
    while child < m.front.size:
        if child + 1 < m.front.size:
            child += is_earlier(m, event_at(m, front[child + 1]), event_at(m, front[child]))
        if not is_earlier(m, event_at(m, front[child]), event_at(m, last)):
            break
        front[hole] = front[child]
        hole = child
        child = 2 * hole + 1
    front[hole] = last
    return top


cdef inline bint is_current(Mesh* m, const Event* event) noexcept nogil:
    cdef Vertex* v = triangle(m, event.triangle).corner
    return (v[0] == event.corner[0]) & (v[1] == event.corner[1]) & (v[2] == event.corner[2])


cdef inline bint has_sliding_edge(Mesh* m, const Image* corner) noexcept nogil:
    cdef int i, j
    for i in range(3):
        for j in range(3):
            if (
                vertex_of(m, corner[i]) == m.slider
                and vertex_of(m, corner[j]) == vertex_of(m, m.target)
                and same_shift(
                    shift_less(shift_of(m, corner[j]), shift_of(m, corner[i])),
                    shift_of(m, m.target),
                )
            ):
                return True
    return False


cdef inline int enqueue(Mesh* m, Tri c, const Area* f) except -1 nogil:
    cdef Vertex* v = triangle(m, c).corner
    cdef int32_t number = m.free_event
    cdef Event* event
    cdef uint64_t entry
    cdef int kind
    if m.slider != NONE and has_sliding_edge(m, v):
        return 0    # it closes only on arrival
    if number == NONE:
        number = <int32_t> m.events.size
        reserve(&m.events, m.events.size + 1, sizeof(Event))
        m.events.size += 1
    else:
        m.free_event = event_at(m, number).triangle
    event = event_at(m, number)
    event.corner[0], event.corner[1], event.corner[2], event.triangle = v[0], v[1], v[2], c
    event.precision, event.shift = ROUGH, 0
    if bracket_root(f, NARROW, event) or (in_box(m) and bracket_root(f, blurred_width(f), event)):
        kind = 1 if f.end < -f.error else 2
    else:
        kind = find_collapse_exactly(m, event)
    if kind == 0 or (kind == 2 and m.now.triangle != NONE and is_earlier(m, event, &m.now)):
        discard(m, number)
        return 0
    entry = time_bits(event.early) | <uint32_t> number
    if m.now.triangle != NONE:
        return heap_push(m, entry)
    (<uint64_t*> append(&m.gathered, sizeof(uint64_t)))[0] = entry
    return 0


cdef inline int schedule(Mesh* m, Tri c) except -1 nogil:
    """Queues the collapse, if any, of a triangle that is open now."""
    cdef Area f
    estimate_area(m, triangle(m, c).corner, &f)
    if stays_open(&f):
        return 0
    return enqueue(m, c, &f)


cdef inline int schedule_touched(Mesh* m) except -1 nogil:
    cdef int i, count = m.touched_count
    cdef unsigned suspects
    m.touched_count = 0
    if looks_ahead(m):
        count = test_triangles(m, m.touched, count)
    if not m.rough_is_current:
        for i in range(count):
            schedule(m, m.touched[i])
        return 0
    # Lanes past the count hold older triangles, which are harmless to test.
    suspects = four_suspects_avx2(m.triangles.corner, m.touched, m.rough, m.slack)
    if count > 4:
        suspects |= four_suspects_avx2(m.triangles.corner, m.touched + 4, m.rough, m.slack) << 4
    suspects &= (1u << count) - 1
    while suspects:
        schedule(m, m.touched[lowest_bit(suspects)])
        suspects &= suspects - 1
    return 0


cdef inline int touch(Mesh* m, Tri c) except -1 nogil:
    """Marks a changed triangle. Most need no event, which is quicker to see four at a time."""
    if m.touched_count == 8:
        schedule_touched(m)
    m.touched[m.touched_count] = c
    m.touched_count += 1
    return 0


cdef inline int line_up(Mesh* m) except -1 nogil:
    """Sorts the gathered entries by counting, since their times are spread over the step.
    Those that this leaves out of order go to the heap."""
    cdef Py_ssize_t i, kept = 0, count = m.gathered.size, slots = SLOTS_EACH * count
    cdef const uint64_t* entries = <uint64_t*> m.gathered.data
    cdef uint64_t bits, latest = 0
    cdef double u = 0
    reserve(&m.line, count, sizeof(uint64_t))
    reserve(&m.slots, count + slots + 2, sizeof(int32_t))
    cdef uint64_t* line = <uint64_t*> m.line.data
    cdef int32_t* slot = <int32_t*> m.slots.data
    cdef int32_t* first = slot + count
    memset(first, 0, (slots + 2) * sizeof(int32_t))
    for i in range(count):
        bits = entries[i] >> 32 << 31
        memcpy(&u, &bits, sizeof(double))
        slot[i] = <int32_t> (slots - slots / (1 + u))
        first[slot[i] + 1] += 1
    for i in range(slots):
        first[i + 1] += first[i]
    for i in range(count):
        line[first[slot[i]]] = entries[i]
        first[slot[i]] += 1
    for i in range(count):
        if line[i] < latest:
            heap_push(m, line[i])
        else:
            latest = line[kept] = line[i]
            kept += 1
    m.gathered.size, m.line.size, m.served = 0, kept, 0
    return 0


cdef inline uint64_t next_in_line(Mesh* m) noexcept nogil:
    return (<uint64_t*> m.line.data)[m.served] if m.served < m.line.size else UINT64_MAX


cdef inline uint64_t earliest(Mesh* m) noexcept nogil:
    """The least entry of the line and the heap, or UINT64_MAX if both are empty."""
    return min(next_in_line(m), (<uint64_t*> m.heap.data)[0] if m.heap.size > 0 else UINT64_MAX)


cdef inline int32_t pop_earliest(Mesh* m) noexcept nogil:
    cdef uint64_t entry = earliest(m)
    if entry == next_in_line(m):
        m.served += 1
        if m.size > CACHED_POINTS:
            prefetch_events(m)
    else:
        heap_pop(m)
    return <int32_t> <uint32_t> entry


cdef inline bint may_precede(Mesh* m, int32_t number) noexcept nogil:
    """Whether the earliest entry could come before this event."""
    return earliest(m) >> 32 <= time_bits(event_at(m, number).late) >> 32


cdef inline int next_event(Mesh* m) except -1 nogil:
    """Moves the clock to the next collapse. Returns 0 when the step has no more."""
    cdef int32_t number
    cdef bint current = False
    schedule_touched(m)
    if m.gathered.size > 0:
        line_up(m)
    while m.front.size == 0 and earliest(m) != UINT64_MAX:
        number = pop_earliest(m)
        if is_current(m, event_at(m, number)):
            if may_precede(m, number):
                push_index(&m.front, number)
                break
            set_clock(m, event_at(m, number))
            discard(m, number)
            return 1
        discard(m, number)
    while not current:
        while may_precede(m, index_at(&m.front, 0)) if m.front.size else earliest(m) != UINT64_MAX:
            number = pop_earliest(m)
            if is_current(m, event_at(m, number)):
                front_push(m, number)
            else:
                discard(m, number)
        if m.front.size == 0:
            return 0
        number = front_pop(m)
        current = is_current(m, event_at(m, number))
        if current:
            set_clock(m, event_at(m, number))
        discard(m, number)
    return 1
