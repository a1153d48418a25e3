/* The AVX2 twin of the loop in wrapping.pxd. */
#ifndef ETEC_WRAPPING_H
#define ETEC_WRAPPING_H
#include "etec/_base/avx2.h"

#ifdef ETEC_AVX2
/* Stops at the first vertex from v on for which `load_lifted` would return false, having loaded it. */
ETEC_AVX2 static Py_ssize_t etec_load_lifted_avx2(const double *xy, const int32_t *rows, Py_ssize_t v,
                                                  Py_ssize_t count, const double *lifts,
                                                  const double *limits, const double *square,
                                                  double *given, double *paths, float *rough) {
    const __m256d centre = _mm256_broadcast_pd((const __m128d *)square), factor = _mm256_set1_pd(square[2]);
    const __m256d most = _mm256_loadu_pd(limits), sign = _mm256_set1_pd(-0.0);
    for (; v < count; v++) {
        __m128d old, end, lifted;
        __m256d both;
        if (rows[v] < 0) continue;
        old = _mm_loadu_pd(given + 4 * v + 2), end = _mm_loadu_pd(xy + 2 * (size_t)rows[v]);
        _mm256_storeu_pd(given + 4 * v, _mm256_set_m128d(end, old));
        lifted = _mm_add_pd(_mm_add_pd(end, _mm_loadu_pd(lifts + 4 * v)), _mm_loadu_pd(lifts + 4 * v + 2));
        both = _mm256_set_m128d(lifted, _mm_loadu_pd(paths + 4 * v + 2));
        _mm256_storeu_pd(paths + 4 * v, both);
        _mm_storeu_ps(rough + 4 * v, _mm256_cvtpd_ps(_mm256_mul_pd(_mm256_sub_pd(both, centre), factor)));
        both = _mm256_andnot_pd(sign, _mm256_set_m128d(lifted, _mm_sub_pd(end, old)));
        if (_mm256_movemask_pd(_mm256_cmp_pd(both, most, _CMP_GT_OQ))) break;
    }
    return v;
}

#else
#define etec_load_lifted_avx2(xy, rows, v, count, lifts, limits, square, given, paths, rough) (v)
#endif
#endif
