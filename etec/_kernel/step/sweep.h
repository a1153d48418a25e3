/* AVX2 twins of the loops in sweep.pxd. */
#ifndef ETEC_SWEEP_H
#define ETEC_SWEEP_H
#include "etec/_base/avx2.h"

#ifdef ETEC_AVX2
#define ETEC_SQUARES(OP, r, sum) \
    OP(fmadd)(r[0], r[0], OP(fmadd)(r[1], r[1], OP(fmadd)(r[2], r[2], OP(fmadd)(r[3], r[3], sum))))

/* From the sides u and v of each triangle: A0, M, A1 and the bound on their error. */
#define ETEC_AREAS(OP, T) \
    T error, start, middle, end; \
    ETEC_TRANSPOSE(OP, T, u) \
    ETEC_TRANSPOSE(OP, T, v) \
    error = OP(add)(ETEC_SQUARES(OP, u, OP(set1)(slack[0])), ETEC_SQUARES(OP, v, OP(setzero)())); \
    error = OP(mul)(error, OP(set1)(slack[1])); \
    start = OP(fmsub)(u[0], v[1], OP(mul)(u[1], v[0])); \
    end = OP(fmsub)(u[2], v[3], OP(mul)(u[3], v[2])); \
    middle = OP(fmsub)(u[0], v[3], OP(fmadd)(u[1], v[2], OP(fmsub)(u[3], v[0], OP(mul)(u[2], v[1]))));

ETEC_AVX2 static inline __m256 etec_two_paths(const float *rough, size_t low, size_t high) {
    return _mm256_insertf128_ps(
        _mm256_castps128_ps256(_mm_loadu_ps((const float *)((const char *)rough + low))),
        _mm_loadu_ps((const float *)((const char *)rough + high)), 1);
}

/* The sides of triangles k and k + 4. Loads are the limit, so each fetches two corners. */
#define ETEC_WIDE_SIDES(k) { \
    uint64_t low, high; \
    __m256 a; \
    memcpy(&low, at + 4 * k, 8), memcpy(&high, at + 4 * k + 16, 8); \
    low <<= 4, high <<= 4; \
    a = etec_two_paths(rough, (uint32_t)low, (uint32_t)high); \
    u[k] = _mm256_sub_ps(etec_two_paths(rough, low >> 32, high >> 32), a); \
    v[k] = _mm256_sub_ps(etec_two_paths(rough, at[4 * k + 2] << 4, at[4 * k + 18] << 4), a); }

/* `count` is a multiple of 8, at most 1024. */
ETEC_AVX2 static int etec_suspects_avx2(const int32_t *triangles, int count, const float *rough,
                                        const float *slack, int32_t *out) {
    union { uint8_t eights[128]; uint32_t words[32]; } masks = {{0}};
    size_t i, n = (size_t)count;
    int found = 0;
    for (i = 0; i < n / 8; i++) {
        const uint32_t *at = (const uint32_t *)triangles + 32 * i;
        __m256 u[4], v[4];
        ETEC_WIDE_SIDES(0) ETEC_WIDE_SIDES(1) ETEC_WIDE_SIDES(2) ETEC_WIDE_SIDES(3)
        {
            ETEC_AREAS(ETEC_WIDE, __m256)
            (void)start;
            masks.eights[i] = (uint8_t)_mm256_movemask_ps(
                _mm256_sub_ps(_mm256_min_ps(end, middle), error));
        }
    }
    for (i = 0; i < n; i += 32) found = etec_list_bits(masks.words[i / 32], (int32_t)i, out, found);
    return found;
}

#define ETEC_NARROW_SIDES(k) { \
    const uint32_t *corner = (const uint32_t *)triangles + 4 * (size_t)chosen[k]; \
    __m128 a = _mm_loadu_ps(rough + 4 * (size_t)corner[0]); \
    u[k] = _mm_sub_ps(_mm_loadu_ps(rough + 4 * (size_t)corner[1]), a); \
    v[k] = _mm_sub_ps(_mm_loadu_ps(rough + 4 * (size_t)corner[2]), a); }

/* A bit for each of four triangles that are open now, but need not have been at the start. */
ETEC_AVX2 static unsigned etec_four_suspects_avx2(const int32_t *triangles, const int32_t *chosen,
                                                  const float *rough, const float *slack) {
    __m128 u[4], v[4];
    ETEC_NARROW_SIDES(0) ETEC_NARROW_SIDES(1) ETEC_NARROW_SIDES(2) ETEC_NARROW_SIDES(3)
    {
        ETEC_AREAS(ETEC_NARROW, __m128)
        middle = _mm_andnot_ps(_mm_add_ps(start, error), _mm_sub_ps(middle, error));
        return (unsigned)_mm_movemask_ps(_mm_or_ps(_mm_sub_ps(end, error), middle));
    }
}

ETEC_AVX2 static inline int etec_four_present(__m256d a, __m256d b) {
    __m256d both = _mm256_cmp_pd(_mm256_unpacklo_pd(a, b), _mm256_unpackhi_pd(a, b), _CMP_ORD_Q);
    return _mm256_movemask_pd(_mm256_permute4x64_pd(both, 0xd8));
}

/* `count` is a multiple of 8. Returns whether any point is absent. */
ETEC_AVX2 static int etec_bounds_avx2(const double *xy, Py_ssize_t count, double *bounds,
                                      uint8_t *present) {
    __m256d low = _mm256_broadcast_pd((const __m128d *)bounds), low2 = low;
    __m256d high = _mm256_broadcast_pd((const __m128d *)(bounds + 2)), high2 = high;
    int all = 255;
    Py_ssize_t i;
    for (i = 0; i < count / 8; i++, xy += 16) {
        __m256d a = _mm256_loadu_pd(xy), b = _mm256_loadu_pd(xy + 4);
        __m256d c = _mm256_loadu_pd(xy + 8), d = _mm256_loadu_pd(xy + 12);
        _mm_prefetch((const char *)xy + 2048, _MM_HINT_T1);
        _mm_prefetch((const char *)xy + 2112, _MM_HINT_T1);
        low = _mm256_min_pd(c, _mm256_min_pd(a, low)), low2 = _mm256_min_pd(d, _mm256_min_pd(b, low2));
        high = _mm256_max_pd(c, _mm256_max_pd(a, high));
        high2 = _mm256_max_pd(d, _mm256_max_pd(b, high2));
        all &= present[i] = (uint8_t)(etec_four_present(a, b) | etec_four_present(c, d) << 4);
    }
    low = _mm256_min_pd(low, low2), high = _mm256_max_pd(high, high2);
    _mm_storeu_pd(bounds, _mm_min_pd(_mm256_castpd256_pd128(low), _mm256_extractf128_pd(low, 1)));
    _mm_storeu_pd(bounds + 2,
                  _mm_max_pd(_mm256_castpd256_pd128(high), _mm256_extractf128_pd(high, 1)));
    return all != 255;
}

ETEC_AVX2 static void etec_load_avx2(const double *xy, const int32_t *rows, Py_ssize_t count,
                                     double x, double y, double scale, double *paths, float *rough) {
    const __m256d centre = _mm256_setr_pd(x, y, x, y), factor = _mm256_set1_pd(scale);
    Py_ssize_t v;
    ETEC_UNROLL
    for (v = 0; v < count; v++) {
        const double *old = paths + 4 * v + 2;
        __m128d end = _mm_loadu_pd(rows[v] < 0 ? old : xy + 2 * (size_t)rows[v]);
        __m256d both = _mm256_insertf128_pd(_mm256_castpd128_pd256(_mm_loadu_pd(old)), end, 1);
        _mm256_storeu_pd(paths + 4 * v, both);
        _mm_storeu_ps(rough + 4 * v,
                      _mm256_cvtpd_ps(_mm256_mul_pd(_mm256_sub_pd(both, centre), factor)));
    }
}

#else
#define etec_suspects_avx2(triangles, count, rough, slack, out) 0
#define etec_four_suspects_avx2(triangles, chosen, rough, slack) 0
#define etec_bounds_avx2(xy, count, bounds, present) 0
#define etec_load_avx2(xy, rows, count, x, y, scale, paths, rough) ((void)0)
#endif
#endif
