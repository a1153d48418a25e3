/* The AVX2 twin of the loop in length.pxd. */
#ifndef ETEC_LENGTH_H
#define ETEC_LENGTH_H
#include "etec/_base/avx2.h"

#ifdef ETEC_AVX2
/* Exactly rounded, as a cast would be: each half is set into the digits of a double. */
ETEC_AVX2 static inline __m256d etec_to_doubles(const uint64_t *at, Py_ssize_t stride) {
    const __m256d low_base = _mm256_set1_pd(0x1p52), high_base = _mm256_set1_pd(0x1p84);
    __m256i x = stride == 1 ? _mm256_loadu_si256((const __m256i *)at)
                            : _mm256_setr_epi64x(at[0], at[stride], at[2 * stride], at[3 * stride]);
    __m256i low = _mm256_blend_epi32(x, _mm256_castpd_si256(low_base), 0xaa);
    __m256i high = _mm256_or_si256(_mm256_srli_epi64(x, 32), _mm256_castpd_si256(high_base));
    return _mm256_add_pd(_mm256_sub_pd(_mm256_castsi256_pd(high), _mm256_set1_pd(0x1p84 + 0x1p52)),
                         _mm256_castsi256_pd(low));
}

/* The squared components of edges k and k + 2. */
ETEC_AVX2 static inline __m256d etec_squares(const uint32_t *edge, const double *ends, __m256d scale) {
    __m256d a = _mm256_castpd128_pd256(_mm_loadu_pd(ends + 4 * (size_t)edge[0]));
    __m256d b = _mm256_castpd128_pd256(_mm_loadu_pd(ends + 4 * (size_t)edge[4]));
    a = _mm256_insertf128_pd(a, _mm_loadu_pd(ends + 4 * (size_t)edge[16]), 1);
    b = _mm256_insertf128_pd(b, _mm_loadu_pd(ends + 4 * (size_t)edge[20]), 1);
    a = _mm256_mul_pd(_mm256_sub_pd(b, a), scale);
    return _mm256_mul_pd(a, a);
}

/* `count` is a multiple of 4. It rounds just as the portable loop does. */
ETEC_AVX2 static void etec_lengths_avx2(const int32_t *halves, Py_ssize_t count, const double *paths,
                                        double scale, const uint64_t *weights, Py_ssize_t limbs,
                                        Py_ssize_t top, double *sums) {
    const __m256d factor = _mm256_set1_pd(scale);
    __m256d sum = _mm256_setzero_pd();
    Py_ssize_t e;
    for (e = 0; e < count; e += 4) {
        const uint32_t *edge = (const uint32_t *)halves + 8 * e;
        __m256d squared = _mm256_hadd_pd(etec_squares(edge, paths + 2, factor),
                                         etec_squares(edge + 8, paths + 2, factor));
        __m256d weight = etec_to_doubles(weights + e * limbs + top, limbs);
        if (top > 0)
            weight = _mm256_fmadd_pd(etec_to_doubles(weights + e * limbs + top - 1, limbs),
                                     _mm256_set1_pd(0x1p-64), weight);
        sum = _mm256_add_pd(sum, _mm256_mul_pd(weight, _mm256_sqrt_pd(squared)));
    }
    _mm256_storeu_pd(sums, sum);
}

#else
#define etec_lengths_avx2(halves, count, paths, scale, weights, limbs, top, sums) ((void)0)
#endif
#endif
