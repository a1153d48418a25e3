# One step, from the frame that has just been scanned and accepted.
from libc.stdint cimport int64_t

from etec._events cimport reset_queue
from etec._kernel.band cimport run_events
from etec._kernel.buffer cimport Buffer, release
from etec._kernel.collisions cimport Meeting, count_meetings, forget_watched
from etec._kernel.delaunay cimport make_delaunay, restore_delaunay
from etec._kernel.fence cimport make_room
from etec._kernel.images cimport in_box
from etec._kernel.roster cimport Roster, admit_newcomers, dismiss_leavers
from etec._kernel.sweep cimport Bounds, load_frame, sweep
from etec._kernel.types cimport Counts, Mesh
from etec._kernel.wrapping cimport load_wrapped

cdef struct Step:
    const double* xy
    Bounds bounds
    bint same           # the frame has the points of the last, in the same rows
    int64_t number
    Buffer* scratch
    Meeting* meeting    # gets the first
    Counts* counts      # unless NULL, gets them once the leavers have gone, as the band may have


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
    if m.recording and (step.number + 1) % m.delaunay_every == 0:
        if in_box(m) or not step.same:
            make_delaunay(m, True)
        else:
            restore_delaunay(m)
    return 0
