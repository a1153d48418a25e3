/* The AVX2 twin of the test in circles.pxd. A register holds one number for each of eight edges. */
#ifndef ETEC_CIRCLES_H
#define ETEC_CIRCLES_H
#include "etec/_base/avx2.h"

#ifdef ETEC_AVX2
ETEC_AVX2 static inline __m128 etec_two_ends(const float *ends, uint32_t a, uint32_t b) {
    return _mm_loadh_pi(_mm_castpd_ps(_mm_load_sd((const double *)(ends + 2 * (size_t)a))),
                        (const __m64 *)(ends + 2 * (size_t)b));
}

#define ETEC_APEX(next) halves[4 * (size_t)((next) ^ 1)]
#define ETEC_QUAD(k, p, q) { \
    const uint32_t *edge = halves + 8 * (chosen ? (size_t)chosen[k] : first + (k)); \
    p = etec_two_ends(ends, edge[0], edge[4]); \
    q = etec_two_ends(ends, ETEC_APEX(edge[1]), ETEC_APEX(edge[5])); }
#define ETEC_QUADS(k) { \
    __m128 p0, p1, q0, q1; \
    ETEC_QUAD(k, p0, q0) ETEC_QUAD(k + 4, p1, q1) \
    p[k] = _mm256_set_m128(p1, p0), q[k] = _mm256_set_m128(q1, q0); }
#define ETEC_LIFT(r, k) _mm256_fmadd_ps(r[k], r[k], _mm256_mul_ps(r[k + 1], r[k + 1]))
#define ETEC_CROSS(r, j, s, k) _mm256_fmsub_ps(r[j], s[k + 1], _mm256_mul_ps(r[j + 1], s[k]))

/* Of the eight edges chosen, or else from `first` on: a bit for each that may be illegal, and one for
   each that surely is. A super-vertex is over 3 from every point, so the size of a quadrilateral shows it. */
#define ETEC_EIGHT_EDGES(uncertain, sure) { \
    __m256 p[4], q[4], aa, bb, cc, size, value, error, clear; \
    ETEC_QUADS(0) ETEC_QUADS(1) ETEC_QUADS(2) ETEC_QUADS(3) \
    ETEC_TRANSPOSE(ETEC_WIDE, __m256, p) \
    ETEC_TRANSPOSE(ETEC_WIDE, __m256, q) \
    p[0] = _mm256_sub_ps(p[0], q[2]), p[1] = _mm256_sub_ps(p[1], q[3]); \
    p[2] = _mm256_sub_ps(p[2], q[2]), p[3] = _mm256_sub_ps(p[3], q[3]); \
    q[0] = _mm256_sub_ps(q[0], q[2]), q[1] = _mm256_sub_ps(q[1], q[3]); \
    aa = ETEC_LIFT(p, 0), bb = ETEC_LIFT(p, 2), cc = ETEC_LIFT(q, 0); \
    value = _mm256_fmadd_ps(aa, ETEC_CROSS(p, 2, q, 0), _mm256_fmadd_ps( \
        bb, ETEC_CROSS(q, 0, p, 0), _mm256_mul_ps(cc, ETEC_CROSS(p, 0, p, 2)))); \
    size = _mm256_add_ps(_mm256_add_ps(aa, bb), _mm256_add_ps(cc, _mm256_set1_ps(3e-13f))); \
    error = _mm256_fmadd_ps(size, _mm256_set1_ps(1e-6f), \
                            _mm256_mul_ps(_mm256_sqrt_ps(size), _mm256_set1_ps(2.5e-7f))); \
    clear = _mm256_sub_ps(size, _mm256_set1_ps(9)); \
    uncertain = (uint8_t)~_mm256_movemask_ps(_mm256_and_ps(_mm256_fmadd_ps(size, error, value), clear)); \
    sure = (uint8_t)_mm256_movemask_ps(_mm256_and_ps(_mm256_fmsub_ps(size, error, value), clear)); }

/* `count` is a multiple of 8. */
ETEC_AVX2 static void etec_test_edges_avx2(const int32_t *mesh, const int32_t *edges, size_t first,
                                           Py_ssize_t count, const float *ends, uint8_t *uncertain,
                                           uint8_t *sure) {
    const uint32_t *halves = (const uint32_t *)mesh;
    Py_ssize_t i;
    if (edges) {
        for (i = 0; i < count / 8; i++) {
            const int32_t *chosen = edges + 8 * i;
            ETEC_EIGHT_EDGES(uncertain[i], sure[i])
        }
    } else {
        for (i = 0; i < count / 8; i++, first += 8) {
            const int32_t *chosen = NULL;
            ETEC_EIGHT_EDGES(uncertain[i], sure[i])
        }
    }
}

#else
#define etec_test_edges_avx2(halves, edges, first, count, ends, uncertain, sure) ((void)0)
#endif
#endif
