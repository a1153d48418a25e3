/* AVX2 twins of the loops in sweep.pxd, wrapping.pxd, length.pxd and jumps.pxd. They are
   compiled for AVX2 and FMA one by one and chosen at run time,
   so the module loads on any processor. Fusing only lessens the error. */
#ifndef ETEC_AVX2_H
#define ETEC_AVX2_H
#include <stdint.h>
#include <string.h>
#include "platform.h"

#if (defined(__x86_64__) || defined(_M_X64)) && !defined(_M_ARM64EC) && !defined(ETEC_PORTABLE)
#include <immintrin.h>

#if defined(_MSC_VER) && !defined(__clang__)
#include <intrin.h>
#define ETEC_AVX2
#define ETEC_UNROLL
static int etec_has_avx2(void) {
    int info[4];
    __cpuid(info, 0);
    if (info[0] < 7) return 0;
    __cpuid(info, 1);
    if (!(info[2] >> 12 & 1) || (info[2] >> 27 & 3) != 3 || (_xgetbv(0) & 6) != 6) return 0;
    __cpuidex(info, 7, 0);
    return info[1] >> 5 & 1;
}
#else
#define ETEC_AVX2 __attribute__((target("avx2,fma")))
#define etec_has_avx2() (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
#define ETEC_UNROLL _Pragma("GCC unroll 4")
#endif

#define ETEC_TRANSPOSE(OP, T, r) { \
    T a = OP(unpacklo)(r[0], r[1]), b = OP(unpackhi)(r[0], r[1]); \
    T c = OP(unpacklo)(r[2], r[3]), d = OP(unpackhi)(r[2], r[3]); \
    r[0] = OP(shuffle)(a, c, 0x44), r[1] = OP(shuffle)(a, c, 0xee); \
    r[2] = OP(shuffle)(b, d, 0x44), r[3] = OP(shuffle)(b, d, 0xee); }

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

#define ETEC_WIDE(name) _mm256_##name##_ps
#define ETEC_NARROW(name) _mm_##name##_ps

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

/* Most masks have at most two bits, which are taken without a branch. */
static inline int etec_list_bits(uint32_t mask, int32_t first, int32_t *out, int found) {
    do {
        out[found] = first + etec_lowest_bit(mask | 0x80000000u);
        found += mask != 0, mask &= mask - 1;
        out[found] = first + etec_lowest_bit(mask | 0x80000000u);
        found += mask != 0, mask &= mask - 1;
    } while (mask);
    return found;
}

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

/* Stops at the first vertex from v on for which `load_lifted` would return false, having loaded it. */
ETEC_AVX2 static Py_ssize_t etec_load_lifted_avx2(const double *xy, const int32_t *rows, Py_ssize_t v,
                                                  Py_ssize_t count, const double *lifts,
                                                  const double *limits, const double *yard,
                                                  double *given, double *paths, float *rough) {
    const __m256d centre = _mm256_broadcast_pd((const __m128d *)yard), factor = _mm256_set1_pd(yard[2]);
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
#define etec_has_avx2() 0
#define etec_load_lifted_avx2(xy, rows, v, count, lifts, limits, yard, given, paths, rough) (v)
#define etec_plain_rows_avx2(xy, row, count, bend, odd, fast, tile) (row)
#define etec_short_rows_avx2(start, end, row, count, tile, most) (row)
#define etec_lengths_avx2(halves, count, paths, scale, weights, limbs, top, sums) ((void)0)
#define etec_suspects_avx2(triangles, count, rough, slack, out) 0
#define etec_four_suspects_avx2(triangles, chosen, rough, slack) 0
#define etec_bounds_avx2(xy, count, bounds, present) 0
#define etec_load_avx2(xy, rows, count, x, y, scale, paths, rough) ((void)0)
#endif
#endif
