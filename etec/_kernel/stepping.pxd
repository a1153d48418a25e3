# One step: to a frame that has just been scanned and accepted, or to the next of a lookahead.
from libc.math cimport fabs
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from etec._events cimport reset_queue
from etec._kernel.band cimport run_events
from etec._kernel.buffer cimport Buffer, release
from etec._kernel.circles cimport is_compact, restore_delaunay
from etec._kernel.collisions cimport Meeting, count_meetings, forget_watched
from etec._kernel.delaunay cimport make_delaunay
from etec._kernel.fence cimport make_room
from etec._kernel.images cimport in_box
from etec._kernel.lookahead cimport allot_memory, load_places, test_all_triangles
from etec._kernel.mesh cimport looks_ahead
from etec._kernel.roster cimport Member, Roster, admit_newcomers, dismiss_leavers, follows_rows
from etec._kernel.sweep cimport Bounds, load_frame, set_slack, sweep, sweep_ahead
from etec._kernel.types cimport FRAMES, POSTS, Counts, Mesh
from etec._kernel.wrapping cimport load_wrapped

cdef struct Step:
    const double* xy
    Bounds bounds
    bint same           # the frame has the points of the last, in the same rows
    int64_t number
    Buffer* scratch
    Meeting* meeting    # gets the first
    Counts* counts      # unless NULL, gets them once the leavers have gone, as the band may have


cdef inline bint is_measured(Mesh* m, int64_t step) noexcept nogil:
    return m.recording and (step + 1) % m.delaunay_every == 0


cdef inline int take_step(Mesh* m, Roster* r, const Step* step) except -1 nogil:
    if not in_box(m):
        make_room(m, step.bounds)
    if not step.same:
        dismiss_leavers(m, r)
        if step.counts != NULL:
            step.counts[0] = m.counts
    elif r.coming.capacity > 0:
        release(&r.coming)
    forget_watched(m)
    if in_box(m):
        load_wrapped(m, step.xy, step.bounds, step.number)
    else:
        load_frame(m, step.xy)
    reset_queue(m)
    sweep(m)
    run_events(m)
    count_meetings(m, step.scratch, step.meeting)
    if not step.same:
        admit_newcomers(m, r, step.bounds)
    if is_measured(m, step.number):
        make_delaunay(m, True)
    return 0


cdef inline bint can_look_ahead(Mesh* m, Roster* r) noexcept nogil:
    """Frames that stay in such a yard also stay under LARGEST_COORDINATE."""
    return (
        not m.periodic
        and follows_rows(r, r.members.size)
        and max(fabs(m.yard.x), fabs(m.yard.y)) + m.yard.radius < 1e305
        and (not m.recording or is_compact(m))
    )


cdef inline void catch_up(Mesh* m) noexcept nogil:
    """Between steps, brings the end of every path up to date."""
    if looks_ahead(m):
        load_frame(m, m.ahead.frames[m.ahead.step])


cdef inline void stop_looking(Mesh* m) noexcept nogil:
    catch_up(m)
    m.ahead.steps = 0


cdef inline int look_ahead(
    Mesh* m, Roster* r, const double* xy, const int64_t* starts, Py_ssize_t frames, int64_t number
) except -1 nogil:
    """Begins a lookahead at the frames from row starts[0] on, or else ends the last one."""
    cdef const Member* members = <Member*> r.members.data
    cdef Py_ssize_t i, rows = r.members.size
    cdef int steps = 0, usable, fewest = 1 if m.recording else 3    # that repay the work
    frames = min(frames, <Py_ssize_t> FRAMES - 1)
    while steps < frames and starts[steps + 1] - starts[steps] == rows:
        steps += 1
    if steps < fewest or number < m.ahead.not_before or not can_look_ahead(m, r):
        stop_looking(m)
        return 0
    if looks_ahead(m):
        m.ahead.frames[0] = m.ahead.frames[m.ahead.step]
    else:
        allot_memory(m)
        m.ahead.frames[0] = m.ahead.last
        for i in range(rows):
            memcpy(m.ahead.last + 2 * i, &m.paths[members[i].vertex].x1, 2 * sizeof(double))
    m.ahead.step = 0
    for i in range(1, FRAMES):
        m.ahead.frames[i] = xy + 2 * starts[min(i, <Py_ssize_t> steps) - 1]
    usable = min(steps, load_places(m, &members.vertex, rows))
    if usable < steps:
        m.ahead.not_before = number + usable + FRAMES
    if usable < fewest:
        stop_looking(m)
        return 0
    m.ahead.steps = usable
    for i in range(POSTS):
        m.paths[i].x0, m.paths[i].y0 = m.paths[i].x1, m.paths[i].y1
    set_slack(m)
    test_all_triangles(m)
    return 0


cdef inline int step_ahead(
    Mesh* m, int64_t number, Buffer* scratch, Meeting* first
) except -1 nogil:
    forget_watched(m)
    reset_queue(m)
    sweep_ahead(m)
    run_events(m)
    count_meetings(m, scratch, first)
    if is_measured(m, number):
        restore_delaunay(m)
    m.ahead.step += 1
    return 0
