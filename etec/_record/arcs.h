/* `arcs_after_flip` of replay.pyx in doubles, with the two triangles side by side in a pair.
   Compilers turn the scalar form into branches, which the data make unpredictable. */
#ifndef ETEC_ARCS_H
#define ETEC_ARCS_H
#include "etec/_base/pairs.h"

#define etec_positive(x) etec_most(x, etec_pair_of(0, 0))

static inline double etec_arcs_after_flip(double edge, double a, double b, double c, double d) {
    etec_pair along = etec_positive(etec_pair_of(-edge, -edge));
    etec_pair e = etec_positive(etec_pair_of(edge, edge));
    etec_pair at_i = etec_positive(etec_pair_of(a, d)), at_j = etec_positive(etec_pair_of(b, c));
    etec_pair lead = etec_less(at_i, at_j), round = etec_less(etec_plus(at_i, at_j), e);
    etec_pair from_i = etec_positive(etec_less(etec_less(at_j, at_i), e));
    etec_pair from_j = etec_positive(etec_less(lead, e));
    etec_pair to_apex = etec_less(etec_positive(round), round);
    etec_pair turning = etec_half(etec_less(etec_positive(etec_plus(lead, e)), etec_plus(to_apex, from_j)));
    etec_pair reach = etec_plus(turning, to_apex);
    etec_pair joining = etec_less(etec_least(reach, etec_swapped(reach)),
                                  etec_most(turning, etec_swapped(turning)));
    etec_pair each = etec_plus(etec_half(etec_plus(etec_positive(round), etec_plus(from_i, from_j))),
                               etec_positive(etec_less(turning, etec_swapped(reach))));
    return etec_first(etec_plus(etec_plus(each, etec_swapped(each)),
                                etec_less(along, etec_positive(joining))));
}

#endif
