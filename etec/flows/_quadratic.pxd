# A weighted least-squares quadratic through the displacements of a few tracks round a place.
# Each lane holds another place.
from etec._base.lanes cimport LANES, Lanes, each, fill

cdef enum:
    TERMS = 6       # 1, x, y, xx, xy, yy
    ROOM = 32
    MOST_DROPPED = 5

cdef struct Neighbour:
    Lanes x, y      # from the place, in units of the patch's radius
    Lanes u, v, weight

cdef struct Patch:
    int counts[LANES]
    int most
    Neighbour tracks[ROOM]

cdef struct Fit:
    Lanes lower[TERMS][TERMS]   # the normal equations are lower * diagonal * lower'
    Lanes inverse_diagonal[TERMS]
    Lanes u[TERMS]
    Lanes v[TERMS]
    Lanes residuals[ROOM]       # squared, and weighted
    Lanes misfit                # the weighted mean square


cdef inline void put(
    Neighbour* track, int lane, double x, double y, const double* move, double weight
) noexcept nogil:
    each(&track.x)[lane], each(&track.y)[lane], each(&track.weight)[lane] = x, y, weight
    each(&track.u)[lane], each(&track.v)[lane] = move[0], move[1]


cdef inline void pad(Patch* patch) noexcept nogil:
    """With tracks that weigh nothing, so that all lanes have as many."""
    cdef double[2] still = [0, 0]
    cdef int lane, k
    patch.most = 0
    for lane in range(LANES):
        patch.most = max(patch.most, patch.counts[lane])
    for lane in range(LANES):
        for k in range(patch.counts[lane], patch.most):
            put(&patch.tracks[k], lane, 0, 0, still, 0)


cdef inline void terms_of(const Neighbour* track, Lanes* terms) noexcept nogil:
    fill(terms, 1)
    terms[1], terms[2] = track.x, track.y
    terms[3], terms[4], terms[5] = track.x * track.x, track.x * track.y, track.y * track.y


cdef inline void substitute_forward(const Fit* fit, Lanes* b) noexcept nogil:
    cdef int i, j
    for i in range(1, TERMS):
        for j in range(i):
            b[i] -= fit.lower[i][j] * b[j]


cdef inline void solve(const Fit* fit, Lanes* b) noexcept nogil:
    cdef int i, j
    substitute_forward(fit, b)
    for i in range(TERMS - 1, -1, -1):
        b[i] *= fit.inverse_diagonal[i]
        for j in range(i + 1, TERMS):
            b[i] -= fit.lower[j][i] * b[j]


cdef inline void add_up_row(
    const Patch* patch, Lanes (*terms)[TERMS], int i, Lanes* row, Fit* fit
) noexcept nogil:
    """Of the normal equations. The sums of one row fit in registers."""
    cdef Lanes[TERMS + 2] sums
    cdef Lanes weighted
    cdef int j, k
    for j in range(TERMS + 2):
        fill(&sums[j], 0)
    for k in range(patch.most):
        weighted = patch.tracks[k].weight * terms[k][i]
        sums[TERMS] += weighted * patch.tracks[k].u
        sums[TERMS + 1] += weighted * patch.tracks[k].v
        for j in range(i + 1):
            sums[j] += weighted * terms[k][j]
    for j in range(i + 1):
        row[j] = sums[j]
    fit.u[i], fit.v[i] = sums[TERMS], sums[TERMS + 1]


cdef inline void fit_patch(const Patch* patch, Fit* fit) noexcept nogil:
    cdef Lanes normal[TERMS][TERMS]
    cdef Lanes terms[ROOM][TERMS]
    cdef Lanes scaled[TERMS]
    cdef Lanes x, y, du, dv, entry, one
    cdef const Lanes* u = fit.u
    cdef const Lanes* v = fit.v
    cdef int i, j, k
    fill(&one, 1)
    for k in range(patch.most):
        terms_of(&patch.tracks[k], terms[k])
    add_up_row(patch, terms, 0, normal[0], fit)     # one by one, so that each is unrolled
    add_up_row(patch, terms, 1, normal[1], fit)
    add_up_row(patch, terms, 2, normal[2], fit)
    add_up_row(patch, terms, 3, normal[3], fit)
    add_up_row(patch, terms, 4, normal[4], fit)
    add_up_row(patch, terms, 5, normal[5], fit)
    for i in range(TERMS):
        # Where the tracks lie on a line or a conic, this settles the terms that they leave open.
        if i:
            normal[i][i] += (1e-9 if i < 3 else 1e-5) * normal[0][0]
        for j in range(i + 1):
            entry = normal[i][j]
            for k in range(j):
                entry -= scaled[k] * fit.lower[j][k]
            if j < i:
                scaled[j], fit.lower[i][j] = entry, entry * fit.inverse_diagonal[j]
            else:
                fit.inverse_diagonal[i] = one / entry
    solve(fit, fit.u)
    solve(fit, fit.v)
    fill(&entry, 0)
    for k in range(patch.most):
        x, y = patch.tracks[k].x, patch.tracks[k].y
        du = patch.tracks[k].u - (u[0] + x * (u[1] + x * u[3] + y * u[4]) + y * (u[2] + y * u[5]))
        dv = patch.tracks[k].v - (v[0] + x * (v[1] + x * v[3] + y * v[4]) + y * (v[2] + y * v[5]))
        fit.residuals[k] = patch.tracks[k].weight * (du * du + dv * dv)
        entry += fit.residuals[k]
    fit.misfit = entry * fit.inverse_diagonal[0]


cdef inline void find_worst(const Patch* patch, const Fit* fit, int* worst) noexcept nogil:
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
        terms_of(&patch.tracks[k], terms)
        substitute_forward(fit, terms)
        fill(&leverage, 0)
        for i in range(TERMS):
            leverage += patch.tracks[k].weight * terms[i] * terms[i] * fit.inverse_diagonal[i]
        for lane in range(LANES):
            gain = each(&fit.residuals[k])[lane] / max(1 - each(&leverage)[lane], 1e-6)
            worst[lane] = k if (gain > most[lane]) & (k < patch.counts[lane]) else worst[lane]
            most[lane] = gain if gain > most[lane] else most[lane]


cdef struct Estimate:
    double u, v, misfit


cdef inline Estimate estimate_in(const Fit* fit, int lane) noexcept nogil:
    return Estimate(each(fit.u)[lane], each(fit.v)[lane], each(&fit.misfit)[lane])


cdef inline void fit_robustly(Patch* patch, Estimate* found, double tolerated) noexcept nogil:
    """Drops tracks from a poor fit for as long as that improves it suddenly. A flow that is
    merely rough improves little by little, and keeps them."""
    cdef Fit fit
    cdef double weights[LANES][MOST_DROPPED]
    cdef double* dropped[LANES][MOST_DROPPED]
    cdef double[LANES] before
    cdef int[LANES] counts, accepted, worst
    cdef int k, lane, done, poor = 0
    pad(patch)
    for lane in range(LANES):
        before[lane], counts[lane] = 0, 0
    for done in range(MOST_DROPPED + 1):
        fit_patch(patch, &fit)
        poor = 0
        for lane in range(LANES):
            if done == 0 or counts[lane] == done and each(&fit.misfit)[lane] < before[lane] / 3:
                found[lane], accepted[lane] = estimate_in(&fit, lane), done
            before[lane] = each(&fit.misfit)[lane]
            poor |= (
                (counts[lane] == done) & (before[lane] > tolerated)
                & (done < min(<int> MOST_DROPPED, patch.counts[lane] - TERMS - 4))
            ) << lane
        if not poor:
            break
        find_worst(patch, &fit, worst)
        for lane in range(LANES):
            if poor >> lane & 1:
                dropped[lane][done] = each(&patch.tracks[worst[lane]].weight) + lane
                weights[lane][done], counts[lane] = dropped[lane][done][0], done + 1
                dropped[lane][done][0] = 0
    for lane in range(LANES):
        for k in range(counts[lane] - 1, accepted[lane] - 1, -1):
            dropped[lane][k][0] = weights[lane][k]
