# A weighted least-squares quadratic through the displacements of a few tracks round a place.
cdef enum:
    TERMS = 6       # 1, x, y, xx, xy, yy
    ROOM = 32
    MOST_DROPPED = 5

cdef struct Patch:
    int count
    double x[ROOM]  # from the place, in units of the patch's radius
    double y[ROOM]
    double u[ROOM]
    double v[ROOM]
    double weight[ROOM]

cdef struct Fit:
    double lower[TERMS][TERMS]  # the normal equations are lower * diagonal * lower'
    double inverse_diagonal[TERMS]
    double u[TERMS]
    double v[TERMS]
    double misfit               # the weighted mean square


cdef inline double value_at(const double* c, double x, double y) noexcept nogil:
    return c[0] + x * (c[1] + x * c[3] + y * c[4]) + y * (c[2] + y * c[5])


cdef inline double squared_residual(const Patch* patch, const Fit* fit, int k) noexcept nogil:
    cdef double du = patch.u[k] - value_at(fit.u, patch.x[k], patch.y[k])
    cdef double dv = patch.v[k] - value_at(fit.v, patch.x[k], patch.y[k])
    return du * du + dv * dv


cdef inline void substitute_forward(const Fit* fit, double* b) noexcept nogil:
    cdef int i, j
    for i in range(1, TERMS):
        for j in range(i):
            b[i] -= fit.lower[i][j] * b[j]


cdef inline void solve(const Fit* fit, double* b) noexcept nogil:
    cdef int i, j
    substitute_forward(fit, b)
    for i in range(TERMS - 1, -1, -1):
        b[i] *= fit.inverse_diagonal[i]
        for j in range(i + 1, TERMS):
            b[i] -= fit.lower[j][i] * b[j]


cdef inline void fit_patch(const Patch* patch, Fit* fit) noexcept nogil:
    cdef double normal[TERMS][TERMS]
    cdef double scaled[TERMS]
    cdef double terms[TERMS]
    cdef double x, y, weighted, entry
    cdef int i, j, k
    for i in range(TERMS):
        fit.u[i] = fit.v[i] = 0
        for j in range(TERMS):
            normal[i][j] = 0
    for k in range(patch.count):
        x, y = patch.x[k], patch.y[k]
        terms[0], terms[1], terms[2], terms[3], terms[4], terms[5] = 1, x, y, x * x, x * y, y * y
        for i in range(TERMS):
            weighted = patch.weight[k] * terms[i]
            fit.u[i] += weighted * patch.u[k]
            fit.v[i] += weighted * patch.v[k]
            for j in range(i + 1):
                normal[i][j] += weighted * terms[j]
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
                fit.inverse_diagonal[i] = 1 / entry
    solve(fit, fit.u)
    solve(fit, fit.v)
    entry = 0
    for k in range(patch.count):
        entry += patch.weight[k] * squared_residual(patch, fit, k)
    fit.misfit = entry * fit.inverse_diagonal[0]


cdef inline int worst_track(const Patch* patch, const Fit* fit) noexcept nogil:
    """The one without which the fit would gain most. A near track pulls the fit to itself, so
    its residual alone would not show it."""
    cdef double terms[TERMS]
    cdef double x, y, leverage, gain, most = -1
    cdef int i, k, worst = 0
    for k in range(patch.count):
        x, y, leverage = patch.x[k], patch.y[k], 0
        terms[0], terms[1], terms[2], terms[3], terms[4], terms[5] = 1, x, y, x * x, x * y, y * y
        substitute_forward(fit, terms)
        for i in range(TERMS):
            leverage += patch.weight[k] * terms[i] * terms[i] * fit.inverse_diagonal[i]
        gain = patch.weight[k] * squared_residual(patch, fit, k) / max(1 - leverage, 1e-6)
        if gain > most:
            most, worst = gain, k
    return worst


cdef inline void fit_robustly(Patch* patch, Fit* fit, double tolerated) noexcept nogil:
    """Drops tracks from a poor fit for as long as that improves it suddenly. A flow that is
    merely rough improves little by little, and keeps them."""
    cdef Fit trial
    cdef double weights[MOST_DROPPED]
    cdef int[MOST_DROPPED] dropped
    cdef int k, count = 0, accepted = 0
    cdef double before
    fit_patch(patch, fit)
    if not fit.misfit > tolerated:
        return
    trial = fit[0]
    while trial.misfit > tolerated and count < min(<int> MOST_DROPPED, patch.count - TERMS - 4):
        k, before = worst_track(patch, &trial), trial.misfit
        dropped[count], weights[count] = k, patch.weight[k]
        patch.weight[k] = 0
        count += 1
        fit_patch(patch, &trial)
        if trial.misfit < before / 3:
            fit[0], accepted = trial, count
    for k in range(count - 1, accepted - 1, -1):
        patch.weight[dropped[k]] = weights[k]
