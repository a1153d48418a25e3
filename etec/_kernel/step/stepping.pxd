# One step: to a frame as it comes, or to the next of a lookahead.
from libc.math cimport fabs
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from etec._base.buffer cimport Buffer, release
from etec._events cimport reset_queue
from etec._kernel.band.band cimport run_events
from etec._kernel.band.active_points cimport admit_newcomers, call_roll, follow_coming, follows_rows
from etec._kernel.boxes.images cimport in_box
from etec._kernel.boxes.wrapping cimport load_wrapped
from etec._kernel.mesh.circles cimport is_compact, restore_delaunay
from etec._kernel.mesh.delaunay cimport make_delaunay
from etec._kernel.mesh.super_triangle cimport make_room
from etec._kernel.mesh.half_edges cimport looks_ahead
from etec._kernel.mesh.types cimport (
    FRAMES, SUPER_VERTICES, ActivePoints, Bounds, Collision, Member, Mesh
)
from etec._kernel.step.collisions cimport count_collisions, forget_watched
from etec._kernel.step.kernel cimport OUT_OF_RANGE, TOO_FEW, Frames, Kernel, first_of
from etec._kernel.step.lookahead cimport allot_memory, load_places, test_all_triangles
from etec._kernel.step.sweep cimport load_frame, scan_frame, set_slack, sweep, sweep_ahead
from etec._kernel.view.exits cimport dismiss_endings
from etec._kernel.view.view_edge cimport Frame


cdef inline bint is_measured(Mesh* m, int64_t step) noexcept nogil:
    return m.recording and (step + 1) % m.delaunay_every == 0


cdef inline int step_to(Kernel k, const Frames* frames, double largest) except -1 nogil:
    """Goes to the first of the frames, unless it must be refused. Returns an Outcome."""
    cdef Mesh* m = &k.m
    cdef ActivePoints* r = &k.active
    cdef Frame frame = first_of(frames)
    cdef Py_ssize_t joined = r.joined.size, waiting = r.waiting.size
    cdef Bounds bounds
    cdef bint gaps = scan_frame(m, frame.xy, frame.rows, &bounds)
    cdef bint same = not gaps and frame.tracks == NULL and follows_rows(r, frame.rows)
    if max(bounds.high[0], bounds.high[1], -bounds.low[0], -bounds.low[1]) > largest:
        return OUT_OF_RANGE
    if not same and call_roll(m, r, frame.xy, frame.tracks, frame.rows, gaps) < 3 - in_box(m):
        return TOO_FEW
    if not in_box(m):
        make_room(m, bounds)
    if not same:
        r.rows_are_tracks = frame.tracks == NULL
        if r.endings.size > 0:
            dismiss_endings(k, &bounds)
        follow_coming(m, r)
        if k.points_since_loss == 0:    # the band may have gone with them
            k.counts_at_loss = m.counts
    elif r.coming.capacity > 0:
        release(&r.coming)
    forget_watched(m)
    if in_box(m):
        load_wrapped(m, frame.xy, bounds, k.steps)
    else:
        load_frame(m, frame.xy)
    reset_queue(m)
    sweep(m)
    run_events(m)
    count_collisions(m, &k.shadows, &k.collision)
    if not same:
        admit_newcomers(m, r, bounds)
    if is_measured(m, k.steps):
        make_delaunay(m, True)
    return k.end_step(joined, waiting, not same)


cdef inline bint can_look_ahead(Mesh* m, ActivePoints* r) noexcept nogil:
    """Frames that stay in such a bounding square also stay under LARGEST_COORDINATE."""
    return (
        follows_rows(r, r.members.size)
        and max(fabs(m.square.x), fabs(m.square.y)) + m.square.radius < 1e305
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
    Mesh* m, ActivePoints* r, const double* xy, const int64_t* starts, Py_ssize_t frames,
    int64_t number,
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
    for i in range(SUPER_VERTICES):
        m.paths[i].x0, m.paths[i].y0 = m.paths[i].x1, m.paths[i].y1
    set_slack(m)
    test_all_triangles(m)
    return 0


cdef inline int step_ahead(
    Mesh* m, int64_t number, Buffer* scratch, Collision* first
) except -1 nogil:
    forget_watched(m)
    reset_queue(m)
    sweep_ahead(m)
    run_events(m)
    count_collisions(m, scratch, first)
    if is_measured(m, number):
        restore_delaunay(m)
    m.ahead.step += 1
    return 0
