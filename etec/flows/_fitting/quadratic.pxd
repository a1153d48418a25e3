# A weighted least-squares quadratic through the displacements of a few tracks round a place.
# Each lane holds another place. `dims` is 2 or 3, and a constant wherever this is compiled.
from etec._base.lanes cimport LANES, Lanes, each, fill

cdef enum:
    TERMS = 10      # 1, x, y, xx, xy, yy; or 1, x, y, z, xx, xy, yy, xz, yz, zz
    ROOM = 48
    MOST_DROPPED = 5


cdef struct Neighbour:
    Lanes weight
    Lanes at[3]     # from the place, in units of the patch's radius
    Lanes move[3]


cdef struct Patch:
    int counts[LANES]
    double scales[LANES]        # the inverses of the radii
    int most
    Neighbour tracks[ROOM]


cdef struct Fit:
    Lanes lower[TERMS][TERMS]   # the normal equations are lower * diagonal * lower'
    Lanes inverse_diagonal[TERMS]
    Lanes move[3][TERMS]
    Lanes residuals[ROOM]       # squared, and weighted
    Lanes misfit                # the weighted mean square


cdef inline int terms_in(int dims) noexcept nogil:
    return 6 if dims == 2 else 10


cdef inline void put(
    Neighbour* track, int lane, const double* at, const double* move, double weight, int dims
) noexcept nogil:
    cdef int c
    each(&track.weight)[lane] = weight
    for c in range(dims):
        each(&track.at[c])[lane], each(&track.move[c])[lane] = at[c], move[c]


cdef inline void pad(Patch* patch, int dims) noexcept nogil:
    """With tracks that weigh nothing, so that all lanes have as many."""
    cdef double[3] still = [0, 0, 0]
    cdef int lane, k
    patch.most = 0
    for lane in range(LANES):
        patch.most = max(patch.most, patch.counts[lane])
    for lane in range(LANES):
        for k in range(patch.counts[lane], patch.most):
            put(&patch.tracks[k], lane, still, still, 0, dims)


cdef inline void terms_of(const Neighbour* track, Lanes* terms, int dims) noexcept nogil:
    cdef const Lanes* at = track.at
    cdef int c
    fill(terms, 1)
    for c in range(dims):
        terms[1 + c] = at[c]
    terms[dims + 1], terms[dims + 2], terms[dims + 3] = at[0] * at[0], at[0] * at[1], at[1] * at[1]
    for c in range(3 if dims == 3 else 0):
        terms[7 + c] = at[c] * at[2]


cdef inline void substitute_forward(const Fit* fit, Lanes* b, int dims) noexcept nogil:
    cdef int i, j
    for i in range(1, terms_in(dims)):
        for j in range(i):
            b[i] -= fit.lower[i][j] * b[j]


cdef inline void solve(const Fit* fit, Lanes* b, int dims) noexcept nogil:
    cdef int i, j
    substitute_forward(fit, b, dims)
    for i in range(terms_in(dims) - 1, -1, -1):
        b[i] *= fit.inverse_diagonal[i]
        for j in range(i + 1, terms_in(dims)):
            b[i] -= fit.lower[j][i] * b[j]


cdef inline void add_up_row(
    const Patch* patch, Lanes (*terms)[TERMS], int i, Lanes* row, Fit* fit, int dims
) noexcept nogil:
    """Of the normal equations. The sums of one row fit in registers."""
    cdef Lanes[TERMS] sums
    cdef Lanes[3] moves
    cdef Lanes weighted
    cdef int j, k
    for j in range(i + 1):
        fill(&sums[j], 0)
    for j in range(dims):
        fill(&moves[j], 0)
    for k in range(patch.most):
        weighted = patch.tracks[k].weight * terms[k][i]
        for j in range(dims):
            moves[j] += weighted * patch.tracks[k].move[j]
        for j in range(i + 1):
            sums[j] += weighted * terms[k][j]
    for j in range(i + 1):
        row[j] = sums[j]
    for j in range(dims):
        fit.move[j][i] = moves[j]


cdef inline void miss_of(
    const Neighbour* track, const Lanes* u, int c, Lanes* miss, int dims
) noexcept nogil:
    """Of one component, whose coefficients are u."""
    cdef Lanes x = track.at[0], y = track.at[1], z
    if dims == 2:
        miss[0] = track.move[c] - (u[0] + x * (u[1] + x * u[3] + y * u[4]) + y * (u[2] + y * u[5]))
        return
    z = track.at[2]
    miss[0] = track.move[c] - (
        u[0] + x * (u[1] + x * u[4] + y * u[5] + z * u[7])
        + y * (u[2] + y * u[6] + z * u[8]) + z * (u[3] + z * u[9])
    )


cdef inline void fit_patch(const Patch* patch, Fit* fit, int dims) noexcept nogil:
    cdef Lanes normal[TERMS][TERMS]
    cdef Lanes terms[ROOM][TERMS]
    cdef Lanes scaled[TERMS]
    cdef Lanes[3] misses
    cdef Lanes entry, square, one
    cdef int i, j, k
    fill(&one, 1)
    for k in range(patch.most):
        terms_of(&patch.tracks[k], terms[k], dims)
    add_up_row(patch, terms, 0, normal[0], fit, dims)     # one by one, so that each is unrolled
    add_up_row(patch, terms, 1, normal[1], fit, dims)
    add_up_row(patch, terms, 2, normal[2], fit, dims)
    add_up_row(patch, terms, 3, normal[3], fit, dims)
    add_up_row(patch, terms, 4, normal[4], fit, dims)
    add_up_row(patch, terms, 5, normal[5], fit, dims)
    if dims == 3:
        add_up_row(patch, terms, 6, normal[6], fit, dims)
        add_up_row(patch, terms, 7, normal[7], fit, dims)
        add_up_row(patch, terms, 8, normal[8], fit, dims)
        add_up_row(patch, terms, 9, normal[9], fit, dims)
    for i in range(terms_in(dims)):
        # Where the tracks lie on a line or a conic, this settles the terms that they leave open.
        if i:
            normal[i][i] += (1e-9 if i <= dims else 1e-5) * normal[0][0]
        for j in range(i + 1):
            entry = normal[i][j]
            for k in range(j):
                entry -= scaled[k] * fit.lower[j][k]
            if j < i:
                scaled[j], fit.lower[i][j] = entry, entry * fit.inverse_diagonal[j]
            else:
                fit.inverse_diagonal[i] = one / entry
    for i in range(dims):
        solve(fit, fit.move[i], dims)
    fill(&entry, 0)
    for k in range(patch.most):
        for i in range(dims):
            miss_of(&patch.tracks[k], fit.move[i], i, &misses[i], dims)
        square = misses[0] * misses[0] + misses[1] * misses[1]
        if dims == 3:
            square += misses[2] * misses[2]
        fit.residuals[k] = patch.tracks[k].weight * square
        entry += fit.residuals[k]
    fit.misfit = entry * fit.inverse_diagonal[0]


cdef inline void find_worst(
    const Patch* patch, const Fit* fit, int* worst, int dims
) noexcept nogil:
    """In each lane, the track without which the fit would gain most. A near track pulls the fit
    to itself, so its residual alone would not show it."""
    cdef Lanes terms[TERMS]
    cdef Lanes leverage
    cdef double[LANES] most
    cdef double gain
    cdef int i, k, lane
    for lane in range(LANES):
        most[lane], worst[lane] = -1, 0
    for k in range(patch.most):
        terms_of(&patch.tracks[k], terms, dims)
        substitute_forward(fit, terms, dims)
        fill(&leverage, 0)
        for i in range(terms_in(dims)):
            leverage += patch.tracks[k].weight * terms[i] * terms[i] * fit.inverse_diagonal[i]
        for lane in range(LANES):
            gain = each(&fit.residuals[k])[lane] / max(1 - each(&leverage)[lane], 1e-6)
            worst[lane] = k if (gain > most[lane]) & (k < patch.counts[lane]) else worst[lane]
            most[lane] = gain if gain > most[lane] else most[lane]


cdef struct Estimate:
    double move[3]
    double slopes[3][3]     # of each component, by each coordinate, for a unit of the radius
    double misfit


cdef inline void take_estimate(const Fit* fit, int lane, Estimate* found, int dims) noexcept nogil:
    cdef int c, k
    found.misfit = each(&fit.misfit)[lane]
    for c in range(dims):
        found.move[c] = each(&fit.move[c][0])[lane]
        for k in range(dims):
            found.slopes[c][k] = each(&fit.move[c][1 + k])[lane]


cdef inline void fit_robustly(
    Patch* patch, Estimate* found, double tolerated, int dims
) noexcept nogil:
    """Drops tracks from a poor fit for as long as that improves it suddenly. A flow that is
    merely rough improves little by little, and keeps them."""
    cdef Fit fit
    cdef double weights[LANES][MOST_DROPPED]
    cdef double* dropped[LANES][MOST_DROPPED]
    cdef double[LANES] before
    cdef int[LANES] counts, accepted, worst
    cdef int k, lane, done, poor = 0
    pad(patch, dims)
    for lane in range(LANES):
        before[lane], counts[lane] = 0, 0
    for done in range(MOST_DROPPED + 1):
        fit_patch(patch, &fit, dims)
        poor = 0
        for lane in range(LANES):
            if done == 0 or counts[lane] == done and each(&fit.misfit)[lane] < before[lane] / 3:
                take_estimate(&fit, lane, &found[lane], dims)
                accepted[lane] = done
            before[lane] = each(&fit.misfit)[lane]
            poor |= (
                (counts[lane] == done) & (before[lane] > tolerated)
                & (done < min(<int> MOST_DROPPED, patch.counts[lane] - terms_in(dims) - 4))
            ) << lane
        if not poor:
            break
        find_worst(patch, &fit, worst, dims)
        for lane in range(LANES):
            if poor >> lane & 1:
                dropped[lane][done] = each(&patch.tracks[worst[lane]].weight) + lane
                weights[lane][done], counts[lane] = dropped[lane][done][0], done + 1
                dropped[lane][done][0] = 0
    for lane in range(LANES):
        for k in range(counts[lane] - 1, accepted[lane] - 1, -1):
            dropped[lane][k][0] = weights[lane][k]
