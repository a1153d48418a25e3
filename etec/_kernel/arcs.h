/* `arcs_after_flip` of replay.pyx in doubles, with the two triangles side by side in a pair.
   Compilers turn the scalar form into branches, which the data make unpredictable. */
#ifndef ETEC_ARCS_H
#define ETEC_ARCS_H

#if (defined(__x86_64__) || defined(_M_X64)) && !defined(ETEC_PORTABLE)
#include <emmintrin.h>
typedef __m128d etec_pair;
#define etec_pair_of(above, below) _mm_setr_pd(above, below)
#define etec_plus(x, y) _mm_add_pd(x, y)
#define etec_less(x, y) _mm_sub_pd(x, y)
#define etec_half(x) _mm_mul_pd(x, _mm_set1_pd(0.5))
#define etec_most(x, y) _mm_max_pd(x, y)
#define etec_least(x, y) _mm_min_pd(x, y)
#define etec_swapped(x) _mm_shuffle_pd(x, x, 1)
#define etec_first(x) _mm_cvtsd_f64(x)
#else
typedef struct { double above, below; } etec_pair;
static inline etec_pair etec_pair_of(double above, double below) {
    etec_pair pair = {above, below};
    return pair;
}
#define ETEC_EACH(name, value) static inline etec_pair name(etec_pair p, etec_pair q) { \
    double x = p.above, y = q.above, above = value; \
    x = p.below, y = q.below; \
    return etec_pair_of(above, value); }
ETEC_EACH(etec_plus, x + y)
ETEC_EACH(etec_less, x - y)
ETEC_EACH(etec_most, x > y ? x : y)
ETEC_EACH(etec_least, x < y ? x : y)
static inline etec_pair etec_half(etec_pair x) { return etec_pair_of(x.above / 2, x.below / 2); }
static inline etec_pair etec_swapped(etec_pair x) { return etec_pair_of(x.below, x.above); }
#define etec_first(x) ((x).above)
#endif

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
