/* AVX2 twins of the loops in lookahead.pxd. A register holds one number for each of eight frames. */
#ifndef ETEC_LOOKAHEAD_H
#define ETEC_LOOKAHEAD_H
#include "etec/_base/avx2.h"

#ifdef ETEC_AVX2
#define ETEC_PLACE(v, axis) _mm256_load_ps(places + 16 * (size_t)(uint32_t)(v) + 8 * (axis))

/* Two rows of a frame, in units of the bounding square. */
#define ETEC_TWO_ROWS(k) _mm256_cvtpd_ps( \
    _mm256_mul_pd(_mm256_sub_pd(_mm256_loadu_pd(frames[k] + 2 * row), centre), scale))
#define ETEC_TWO_FRAMES(k) r[k] = _mm256_set_m128(ETEC_TWO_ROWS(k + 4), ETEC_TWO_ROWS(k));

/* `count` is even, and `vertices` has one in every four. Returns a bit for each frame with a NaN. */
ETEC_AVX2 static unsigned etec_load_places_avx2(const double **frames, const int32_t *vertices,
                                                Py_ssize_t count, const double *square, float *places,
                                                float *extremes) {
    const __m256d centre = _mm256_broadcast_pd((const __m128d *)square), scale = _mm256_set1_pd(square[2]);
    __m256 low_x = _mm256_loadu_ps(extremes), low_y = _mm256_loadu_ps(extremes + 8);
    __m256 high_x = _mm256_loadu_ps(extremes + 16), high_y = _mm256_loadu_ps(extremes + 24);
    __m256 absent = _mm256_setzero_ps();
    Py_ssize_t row;
    for (row = 0; row < count; row += 2) {
        float *first = places + 16 * (size_t)vertices[4 * row];
        float *second = places + 16 * (size_t)vertices[4 * row + 4];
        const double **early = frames + (row & 2) * 2;
        __m256 r[4];
        int k;
        for (k = 0; k < 4; k++) etec_prefetch((const char *)(early[k] + 2 * row) + 512);
        if (row + 34 <= count) {
            etec_prefetch(places + 16 * (size_t)vertices[4 * row + 128]);
            etec_prefetch(places + 16 * (size_t)vertices[4 * row + 132]);
        }
        ETEC_TWO_FRAMES(0) ETEC_TWO_FRAMES(1) ETEC_TWO_FRAMES(2) ETEC_TWO_FRAMES(3)
        ETEC_TRANSPOSE(ETEC_WIDE, __m256, r)
        _mm256_store_ps(first, r[0]), _mm256_store_ps(first + 8, r[1]);
        _mm256_store_ps(second, r[2]), _mm256_store_ps(second + 8, r[3]);
        low_x = _mm256_min_ps(low_x, _mm256_min_ps(r[0], r[2]));
        low_y = _mm256_min_ps(low_y, _mm256_min_ps(r[1], r[3]));
        high_x = _mm256_max_ps(high_x, _mm256_max_ps(r[0], r[2]));
        high_y = _mm256_max_ps(high_y, _mm256_max_ps(r[1], r[3]));
        absent = _mm256_or_ps(absent, _mm256_or_ps(_mm256_cmp_ps(r[0], r[1], _CMP_UNORD_Q),
                                                   _mm256_cmp_ps(r[2], r[3], _CMP_UNORD_Q)));
    }
    _mm256_storeu_ps(extremes, low_x), _mm256_storeu_ps(extremes + 8, low_y);
    _mm256_storeu_ps(extremes + 16, high_x), _mm256_storeu_ps(extremes + 24, high_y);
    return (unsigned)_mm256_movemask_ps(absent);
}

#define ETEC_NEXT_FRAME(r) _mm256_permutevar8x32_ps(r, _mm256_setr_epi32(1, 2, 3, 4, 5, 6, 7, 7))

ETEC_AVX2 static inline uint8_t etec_suspect_steps(const int32_t *corner, const float *places,
                                                   __m256 least, __m256 factor) {
    __m256 x = ETEC_PLACE(corner[0], 0), y = ETEC_PLACE(corner[0], 1);
    __m256 ux = _mm256_sub_ps(ETEC_PLACE(corner[1], 0), x), uy = _mm256_sub_ps(ETEC_PLACE(corner[1], 1), y);
    __m256 vx = _mm256_sub_ps(ETEC_PLACE(corner[2], 0), x), vy = _mm256_sub_ps(ETEC_PLACE(corner[2], 1), y);
    __m256 size = _mm256_fmadd_ps(ux, ux, _mm256_fmadd_ps(uy, uy, _mm256_fmadd_ps(
        vx, vx, _mm256_fmadd_ps(vy, vy, least))));
    __m256 error = _mm256_mul_ps(_mm256_add_ps(size, ETEC_NEXT_FRAME(size)), factor);
    __m256 start = _mm256_fmsub_ps(ux, vy, _mm256_mul_ps(uy, vx));
    __m256 middle = _mm256_fmsub_ps(ux, ETEC_NEXT_FRAME(vy), _mm256_fmadd_ps(uy, ETEC_NEXT_FRAME(vx),
        _mm256_fmsub_ps(ETEC_NEXT_FRAME(uy), vx, _mm256_mul_ps(ETEC_NEXT_FRAME(ux), vy))));
    middle = _mm256_andnot_ps(_mm256_add_ps(start, error), _mm256_sub_ps(middle, error));
    return (uint8_t)_mm256_movemask_ps(_mm256_or_ps(_mm256_sub_ps(ETEC_NEXT_FRAME(start), error), middle));
}

/* The first `each` triangles of every three. */
ETEC_AVX2 static void etec_test_all_avx2(const int32_t *triangles, Py_ssize_t count, int each, int is_large,
                                         const float *places, const float *slack, uint8_t *marks) {
    const __m256 least = _mm256_set1_ps(slack[0] / 2), factor = _mm256_set1_ps(slack[1]);
    Py_ssize_t c;
    int k;
    for (c = 0; c < count; c += 3) {
        const int32_t *corner = triangles + 4 * c;
        if (is_large && c + 24 < count)
            for (k = 96; k < 108; k++)
                if (k % 4 < 3) etec_prefetch(places + 16 * (size_t)(uint32_t)corner[k]);
        marks[c] = etec_suspect_steps(corner, places, least, factor);
        marks[c + 1] = etec_suspect_steps(corner + 4, places, least, factor);
        marks[c + 2] = each > 2 ? etec_suspect_steps(corner + 8, places, least, factor) : 0;
    }
}

ETEC_AVX2 static int etec_test_triangles_avx2(const int32_t *triangles, int32_t *chosen, int count,
                                              const float *places, const float *slack, uint8_t *marks,
                                              int step) {
    const __m256 least = _mm256_set1_ps(slack[0] / 2), factor = _mm256_set1_ps(slack[1]);
    int i, found = 0;
    for (i = 0; i < count; i++) {
        int32_t c = chosen[i];
        uint8_t steps = etec_suspect_steps(triangles + 4 * (size_t)c, places, least, factor);
        marks[c] = steps, chosen[found] = c, found += steps >> step & 1;
    }
    return found;
}

/* `count` is a multiple of 32. */
ETEC_AVX2 static int etec_list_marked_avx2(const uint8_t *marks, int32_t first, int count, int bit,
                                           int32_t *out) {
    const __m128i shift = _mm_cvtsi32_si128(7 - bit);
    int i, found = 0;
    for (i = 0; i < count; i += 32) {
        __m256i bytes = _mm256_loadu_si256((const __m256i *)(marks + first + i));
        found = etec_list_bits((uint32_t)_mm256_movemask_epi8(_mm256_sll_epi16(bytes, shift)),
                               first + i, out, found);
    }
    return found;
}

#else
#define etec_load_places_avx2(frames, vertices, count, square, places, extremes) 0
#define etec_test_all_avx2(triangles, count, each, is_large, places, slack, marks) ((void)0)
#define etec_test_triangles_avx2(triangles, chosen, count, places, slack, marks, step) 0
#define etec_list_marked_avx2(marks, first, count, bit, out) 0
#endif
#endif
