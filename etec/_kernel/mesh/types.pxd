# The kernel's records. Faces run counterclockwise, with y pointing up.
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint64_t

from etec._base.buffer cimport Buffer
from etec._kernel.exact.polynomial cimport Arena

ctypedef int32_t Vertex
ctypedef int32_t Image   # a vertex, or past the capacity a ghost: a periodic copy of one
ctypedef int32_t Half    # half-edges 2e and 2e + 1 are the two sides of edge e
ctypedef int32_t Tri     # triangle 3v + 2 is the outer triangle of v; the rest are faces
ctypedef uint64_t Limb

cdef enum:
    NONE = -1
    SUPER_VERTICES = 3   # vertices 0, 1 and 2 are the corners of a super-triangle round the data
    FRAMES = 8  # in a lookahead

cdef struct HalfEdge:
    Vertex origin
    Half next       # NONE in a vacant slot
    Tri face        # NONE outside the super-triangle
    int32_t mark    # even half: the edge has weight; odd half: its label in a record

cdef struct Triangle:
    Image corner[3]     # the first is no ghost. If idle, the super-vertices, which never collapse
    Half edge           # of a face: from corner 0 to corner 1

cdef struct Point:
    Half edge       # any half-edge that leaves the point
    Half first      # the outer triangle runs counterclockwise from `first` to `last`;
    Half last       # both are NONE while no strand bends here
    int32_t watched  # may meet another point in this step

cdef struct Path:
    double x0, y0   # where the step starts
    double x1, y1   # where it ends: the position between steps

cdef struct Vacancy:
    # The slots that a leaving point frees, which are just what a new one needs.
    Vertex vertex
    Tri face[2]
    int32_t edge[3]

cdef struct Event:
    double early, late  # bounds on the time of collapse, as t / (1 - t)
    Image corner[3]
    Tri triangle
    int64_t lead        # ranks the shift that the offsets give an exactly known time
    float rate          # its shift per unit of offset in the square; 0 if that is not known
    int16_t shift       # the sign of that shift; 0 if it is not known
    int16_t precision

cdef enum:
    ROUGH       # bounded in floating point
    REFINED     # bounded from exact coefficients
    RATIONAL    # early == late identifies the unperturbed time

cdef struct Counts:
    int64_t core, outer, combined, births, deaths, collisions

cdef struct Square:
    # The data stay within `radius` of the centre along both axes.
    double x, y, radius

cdef struct Flip:
    int32_t edge        # 4 * label, + 1 if it joined data points, + 2 if it does now
    int32_t side[4]     # labels, in order round the quadrilateral


cdef struct Bounds:
    double low[2]
    double high[2]

cdef struct Collision:
    Vertex a, b
    double time         # as a share of the step

cdef struct Member:
    int64_t track
    Vertex vertex
    int32_t row

cdef struct ActivePoints:
    Buffer members      # in order of track
    Buffer coming       # the members of the frame being read
    Buffer endings
    Buffer newcomers
    Buffer waiting      # tracks that could not join, because they stood on another
    Buffer joined       # tracks that did
    Buffer hints        # a coarse grid of vertices from which to search
    Py_ssize_t hint_turn
    bint rows_are_tracks

cdef struct Shift:
    int64_t i, j        # whole periods

cdef struct Lattice:
    # `Box`, in box.py, explains these.
    double vectors[4]   # exact: x and y of each period
    Shift reduced[3]
    double dual[4]      # rows that give coordinates along the first two; `shortest` must follow
    double shortest[6]  # the vectors of `reduced`, rounded
    double reach[2]     # how far from the origin points may roam; 0 in an open direction
    double least_square
    double largest
    int open_axis       # or -1
    bint wrapped

cdef struct Lift:
    # A vertex stands exactly at its given position plus these periods, near the home tile.
    Shift start, end
    int64_t ghost       # the first of its own, or NONE

cdef struct Ghost:
    Shift shift
    double x, y         # the vector of that
    Vertex vertex
    Image next

cdef struct Lookahead:
    const double* frames[FRAMES]    # the caller's; all have every point, in the same rows
    int step, steps     # the next or current one starts at frames[step]; no steps if it is over
    float* places       # for each vertex, in units of the square: x in each frame, and then y
    uint8_t* suspect    # for each triangle, a bit for each step in which it may collapse
    float* ends         # in a record: x and y of each vertex at the end of a measured step
    uint8_t* is_listed  # and for each edge, whether it is in `work`
    double* last        # room for frames[0], if the caller may no longer have it
    Buffer memory       # of those, for `size` vertices
    Py_ssize_t size
    int64_t not_before  # the number of a step: a failed attempt is not repeated at once

cdef struct Mesh:
    # Rows of numpy arrays that a MeshStore owns.
    HalfEdge* halves
    Triangle* triangles
    Point* points
    Path* paths
    float* rough        # paths in single precision, in units of the bounding square
    int64_t* keys       # a smaller key has the larger vanishing offset
    int32_t* rows       # the row of the input that feeds each vertex, or NONE
    Limb* weights
    Limb* wraps
    Limb* total         # followed by a row of scratch
    Py_ssize_t limbs    # in each row of the three above
    Py_ssize_t size     # vertex slots in use, vacant ones included
    Py_ssize_t capacity

    # In a box, `paths` and `rough` are rounded and hold the ghosts too, and there is no
    # super-triangle.
    bint periodic
    Lattice lattice
    Path* given         # the caller's exact positions; in the plane, `paths`
    Lift* lifts
    double* lift_vectors    # four for each vertex: the vector of `end`, and what rounding took
    Buffer relifted     # the vertices whose lift changes within the step
    Shift* offsets      # for each edge: which image of its tip the even half leads to
    Buffer ghosts
    Buffer ghostly_paths, ghostly_rough
    Py_ssize_t most_ghosts  # before the unused are swept away
    bint has_strays     # some point is beyond the lattice's reach
    double blur         # bounds the rounding of a position in the bounding square

    void* owner
    int (*resize)(void* owner, Py_ssize_t capacity, Py_ssize_t limbs) except -1 nogil

    Square square
    double scale        # 1 / radius, a power of two
    double curving      # 1 / diameter squared, if the plane is a sphere's stereographic map; or 0
    int64_t next_key
    Buffer vacancies
    Counts counts
    bint vectorised
    bint is_interrupted     # by the thread that sees Ctrl-C, if another takes the steps

    Lookahead ahead     # while it lasts, a path is stale until it is fetched

    # The step in progress.
    Buffer events
    int32_t free_event
    Buffer gathered     # the entries of those known before the first event
    Buffer line         # most of them, sorted by the early bound alone
    Py_ssize_t served   # of the line
    Buffer heap         # the others, by the same bound
    Buffer front        # events whose bounds overlap, in exact order
    Event now           # its triangle is NONE before the first event
    double time, time_error
    Vertex slider       # a leaving point,
    Image target        # and what it slides onto
    bint tallies        # it leaves the view, and `gained` sums how the band's length changes,
    double gained       # in radii of the bounding square,
    Py_ssize_t unit     # and in units of this limb
    Tri touched[8]      # triangles that the current event has changed
    int touched_count
    bint rough_is_current
    float slack[2]      # set the bound on errors in single precision
    Buffer present      # a bit for each row of the frame being read, in bytes
    Buffer watched
    Buffer work, slots, spokes
    Arena arena

    bint recording
    int64_t delaunay_every  # steps
    Buffer flips
