/* AVX2 twins of the loops in odd_steps.pxd. */
#ifndef ETEC_ODD_STEPS_H
#define ETEC_ODD_STEPS_H
#include "etec/_base/avx2.h"

#ifdef ETEC_AVX2
/* As `shortened`, for two vectors. `tile` is the lattice's dual and then its two short vectors. */
ETEC_AVX2 static inline __m256d etec_shortened(__m256d v, const double *tile) {
#define ETEC_PAIR(x, y) _mm256_setr_pd(tile[x], tile[y], tile[x], tile[y])
#define ETEC_TIMES(v, xx, xy, yx, yy) \
    _mm256_add_pd(_mm256_mul_pd(v, ETEC_PAIR(xx, yy)), _mm256_mul_pd(_mm256_permute_pd(v, 5), ETEC_PAIR(xy, yx)))
    __m256d whole = _mm256_round_pd(ETEC_TIMES(v, 0, 1, 2, 3), _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC);
    return _mm256_sub_pd(v, ETEC_TIMES(whole, 4, 6, 5, 7));
}

ETEC_AVX2 static inline __m256d etec_longer(__m256d v, double most) {
    return _mm256_cmp_pd(_mm256_andnot_pd(_mm256_set1_pd(-0.0), v), _mm256_set1_pd(most), _CMP_GT_OQ);
}

/* Skips rows, four at a time, whose steps in a box are surely no longer than `most`. */
ETEC_AVX2 static Py_ssize_t etec_short_rows_avx2(const double *start, const double *end, Py_ssize_t row,
                                                 Py_ssize_t count, const double *tile, double most) {
    for (; row + 4 <= count; row += 4) {
        __m256d a = _mm256_sub_pd(_mm256_loadu_pd(end + 2 * row), _mm256_loadu_pd(start + 2 * row));
        __m256d b = _mm256_sub_pd(_mm256_loadu_pd(end + 2 * row + 4), _mm256_loadu_pd(start + 2 * row + 4));
        if (!_mm256_movemask_pd(_mm256_or_pd(etec_longer(a, most), etec_longer(b, most)))) continue;
        a = etec_shortened(a, tile), b = etec_shortened(b, tile);
        if (_mm256_movemask_pd(_mm256_or_pd(etec_longer(a, most), etec_longer(b, most)))) break;
    }
    return row;
}

/* Which coordinates of two rows fail the first test of `is_plain`. */
ETEC_AVX2 static inline __m256d etec_bent(const double **xy, Py_ssize_t at, __m256d limit, const double *tile) {
    __m256d own = _mm256_sub_pd(_mm256_loadu_pd(xy[3] + at), _mm256_loadu_pd(xy[2] + at));
    __m256d three = _mm256_sub_pd(_mm256_loadu_pd(xy[4] + at), _mm256_loadu_pd(xy[1] + at));
    __m256d bend = _mm256_sub_pd(three, _mm256_mul_pd(own, _mm256_set1_pd(3)));
    if (tile) bend = etec_shortened(bend, tile);
    return _mm256_and_pd(_mm256_cmp_pd(own, own, _CMP_ORD_Q),
                         _mm256_cmp_pd(_mm256_andnot_pd(_mm256_set1_pd(-0.0), bend), limit, _CMP_NLE_UQ));
}

/* And which fail the second. */
ETEC_AVX2 static inline __m256d etec_odd(const double **xy, Py_ssize_t at, double odd, double fast) {
    __m256d s[5], low, high, excess;
    int k;
    for (k = 0; k < 5; k++) s[k] = _mm256_sub_pd(_mm256_loadu_pd(xy[k + 1] + at), _mm256_loadu_pd(xy[k] + at));
    low = _mm256_max_pd(_mm256_min_pd(s[0], s[1]), _mm256_min_pd(s[3], s[4]));
    high = _mm256_min_pd(_mm256_max_pd(s[0], s[1]), _mm256_max_pd(s[3], s[4]));
    excess = _mm256_max_pd(_mm256_sub_pd(s[2], _mm256_max_pd(low, high)),
                           _mm256_sub_pd(_mm256_min_pd(low, high), s[2]));
    return _mm256_or_pd(
        _mm256_or_pd(_mm256_cmp_pd(excess, _mm256_set1_pd(odd), _CMP_NLE_UQ), _mm256_cmp_pd(s[0], s[4], _CMP_UNORD_Q)),
        _mm256_cmp_pd(_mm256_andnot_pd(_mm256_set1_pd(-0.0), s[2]), _mm256_set1_pd(fast), _CMP_NLE_UQ));
}

/* Skips rows that are surely plain, four at a time. */
ETEC_AVX2 static Py_ssize_t etec_plain_rows_avx2(const double **frames, Py_ssize_t row,
                                                      Py_ssize_t count, double bend, double odd, double fast,
                                                 const double *tile) {
    const double *xy[6] = {frames[0], frames[1], frames[2], frames[3], frames[4], frames[5]};
    const __m256d limit = _mm256_set1_pd(bend);
    for (; row + 4 <= count; row += 4) {
        __m256d a = etec_bent(xy, 2 * row, limit, NULL), b = etec_bent(xy, 2 * row + 4, limit, NULL);
        _mm_prefetch((const char *)(xy[5] + 2 * row) + 24576, _MM_HINT_T1);  /* into the next frames */
        if (tile && _mm256_movemask_pd(_mm256_or_pd(a, b)))
            a = etec_bent(xy, 2 * row, limit, tile), b = etec_bent(xy, 2 * row + 4, limit, tile);
        if (_mm256_movemask_pd(_mm256_or_pd(a, b))) {
            a = _mm256_and_pd(a, etec_odd(xy, 2 * row, odd, fast));
            b = _mm256_and_pd(b, etec_odd(xy, 2 * row + 4, odd, fast));
            if (_mm256_movemask_pd(_mm256_or_pd(a, b))) break;
        }
    }
    return row;
}

#else
#define etec_plain_rows_avx2(xy, row, count, bend, odd, fast, tile) (row)
#define etec_short_rows_avx2(start, end, row, count, tile, most) (row)
#endif
#endif
