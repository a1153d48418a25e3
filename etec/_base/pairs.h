/* Two doubles side by side, without branches. */
#ifndef ETEC_PAIRS_H
#define ETEC_PAIRS_H

#if (defined(__x86_64__) || defined(_M_X64)) && !defined(ETEC_PORTABLE)
#include <emmintrin.h>
typedef __m128d etec_pair;
#define etec_pair_of(above, below) _mm_setr_pd(above, below)
#define etec_plus(x, y) _mm_add_pd(x, y)
#define etec_less(x, y) _mm_sub_pd(x, y)
#define etec_times(x, y) _mm_mul_pd(x, y)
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
ETEC_EACH(etec_times, x * y)
ETEC_EACH(etec_most, x > y ? x : y)
ETEC_EACH(etec_least, x < y ? x : y)
static inline etec_pair etec_half(etec_pair x) { return etec_pair_of(x.above / 2, x.below / 2); }
static inline etec_pair etec_swapped(etec_pair x) { return etec_pair_of(x.below, x.above); }
#define etec_first(x) ((x).above)
#endif

#endif
