/* AVX2 twins of the loops in _sweep.pxd, which explains them. They are compiled for
   AVX2 one by one and chosen at run time, so the module loads on any processor. */
#ifndef ETEC_AVX2_H
#define ETEC_AVX2_H
#include <stdint.h>

#if (defined(__x86_64__) || defined(_M_X64)) && !defined(_M_ARM64EC) && !defined(ETEC_PORTABLE)
#include <immintrin.h>

#if defined(_MSC_VER) && !defined(__clang__)
#include <intrin.h>
#define ETEC_AVX2
static int etec_has_avx2(void) {
    int info[4];
    __cpuid(info, 0);
    if (info[0] < 7) return 0;
    __cpuid(info, 1);
    if ((info[2] >> 27 & 3) != 3 || (_xgetbv(0) & 6) != 6) return 0;
    __cpuidex(info, 7, 0);
    return info[1] >> 5 & 1;
}
static int etec_lowest_bit(unsigned mask) {
    unsigned long bit;
    _BitScanForward(&bit, mask);
    return (int)bit;
}
#else
#define ETEC_AVX2 __attribute__((target("avx2")))
#define etec_has_avx2() (__builtin_cpu_supports("avx2") != 0)
#define etec_lowest_bit(mask) __builtin_ctz(mask)
#endif

/* Corner `k` of two cells, four apart. */
ETEC_AVX2 static inline __m256 etec_corners(const int32_t *cell, int k, const float *rough) {
    __m128 low = _mm_loadu_ps(rough + 4 * (size_t)(uint32_t)cell[k]);
    __m128 high = _mm_loadu_ps(rough + 4 * (size_t)(uint32_t)cell[16 + k]);
    return _mm256_insertf128_ps(_mm256_castps128_ps256(low), high, 1);
}

ETEC_AVX2 static inline void etec_transpose(__m256 *r) {
    __m256 a = _mm256_unpacklo_ps(r[0], r[1]), b = _mm256_unpackhi_ps(r[0], r[1]);
    __m256 c = _mm256_unpacklo_ps(r[2], r[3]), d = _mm256_unpackhi_ps(r[2], r[3]);
    __m256 ac = _mm256_shuffle_ps(a, c, 0x4e), bd = _mm256_shuffle_ps(b, d, 0x4e);
    r[0] = _mm256_blend_ps(a, ac, 0xcc);
    r[1] = _mm256_blend_ps(c, ac, 0x33);
    r[2] = _mm256_blend_ps(b, bd, 0xcc);
    r[3] = _mm256_blend_ps(d, bd, 0x33);
}

ETEC_AVX2 static inline __m256 etec_abs(__m256 x) {
    return _mm256_andnot_ps(_mm256_set1_ps(-0.0f), x);
}

ETEC_AVX2 static inline __m256 etec_cross(__m256 ux, __m256 uy, __m256 vx, __m256 vy) {
    return _mm256_sub_ps(_mm256_mul_ps(ux, vy), _mm256_mul_ps(uy, vx));
}

ETEC_AVX2 static inline __m256 etec_largest(const __m256 *r) {
    return _mm256_max_ps(_mm256_max_ps(etec_abs(r[0]), etec_abs(r[1])),
                         _mm256_max_ps(etec_abs(r[2]), etec_abs(r[3])));
}

#define ETEC_SIDES(k) { \
    __m256 a = etec_corners(cell + 4 * k, 0, rough); \
    u[k] = _mm256_sub_ps(etec_corners(cell + 4 * k, 1, rough), a); \
    v[k] = _mm256_sub_ps(etec_corners(cell + 4 * k, 2, rough), a); }

/* `count` is a multiple of 8, at most 1024. */
ETEC_AVX2 static int etec_suspects_avx2(const int32_t *cell, int count, const float *rough,
                                        int32_t *out) {
    const __m256 zero = _mm256_setzero_ps();
    uint32_t masks[32] = {0};
    int i, found = 0;
    for (i = 0; i < count; i += 8, cell += 32) {
        __m256 u[4], v[4], size, error, start, middle, end, margin, safe;
        ETEC_SIDES(0) ETEC_SIDES(1) ETEC_SIDES(2) ETEC_SIDES(3)
        etec_transpose(u);
        etec_transpose(v);
        size = _mm256_max_ps(etec_largest(u), etec_largest(v));
        error = _mm256_add_ps(_mm256_mul_ps(size, _mm256_set1_ps(2e-6f)), _mm256_set1_ps(6e-7f));
        error = _mm256_add_ps(_mm256_mul_ps(size, error), _mm256_set1_ps(4e-12f));
        start = _mm256_max_ps(_mm256_sub_ps(etec_cross(u[0], u[1], v[0], v[1]), error), zero);
        end = _mm256_sub_ps(etec_cross(u[2], u[3], v[2], v[3]), error);
        middle = _mm256_add_ps(etec_cross(u[0], u[1], v[2], v[3]), etec_cross(u[2], u[3], v[0], v[1]));
        middle = _mm256_sub_ps(middle, _mm256_add_ps(error, error));
        margin = _mm256_add_ps(_mm256_mul_ps(middle, etec_abs(middle)),
                               _mm256_mul_ps(_mm256_mul_ps(start, end), _mm256_set1_ps(3.999f)));
        safe = _mm256_cmp_ps(_mm256_min_ps(end, margin), zero, _CMP_GT_OQ);
        masks[i / 32] |= (uint32_t)(_mm256_movemask_ps(safe) ^ 255) << i % 32;
    }
    for (i = 0; i < count; i += 32) {
        uint32_t mask;
        for (mask = masks[i / 32]; mask; mask &= mask - 1) out[found++] = i + etec_lowest_bit(mask);
    }
    return found;
}

/* `count` is a multiple of 4. Returns whether any value is NaN. */
ETEC_AVX2 static int etec_bounds_avx2(const double *xy, Py_ssize_t count, double *bounds) {
    __m256d low = _mm256_broadcast_pd((const __m128d *)bounds), low2 = low;
    __m256d high = _mm256_broadcast_pd((const __m128d *)(bounds + 2)), high2 = high;
    __m256d absent = _mm256_setzero_pd();
    Py_ssize_t i;
    for (i = 0; i < count; i += 4) {
        __m256d a = _mm256_loadu_pd(xy + 2 * i), b = _mm256_loadu_pd(xy + 2 * i + 4);
        _mm_prefetch((const char *)(xy + 2 * i) + 2048, _MM_HINT_T1);
        low = _mm256_min_pd(a, low), low2 = _mm256_min_pd(b, low2);
        high = _mm256_max_pd(a, high), high2 = _mm256_max_pd(b, high2);
        absent = _mm256_or_pd(absent, _mm256_cmp_pd(a, b, _CMP_UNORD_Q));
    }
    low = _mm256_min_pd(low, low2), high = _mm256_max_pd(high, high2);
    _mm_storeu_pd(bounds, _mm_min_pd(_mm256_castpd256_pd128(low), _mm256_extractf128_pd(low, 1)));
    _mm_storeu_pd(bounds + 2,
                  _mm_max_pd(_mm256_castpd256_pd128(high), _mm256_extractf128_pd(high, 1)));
    return _mm256_movemask_pd(absent) != 0;
}

ETEC_AVX2 static void etec_load_avx2(const double *xy, const int32_t *rows, Py_ssize_t count,
                                     double x, double y, double scale, double *paths, float *rough) {
    const __m256d centre = _mm256_setr_pd(x, y, x, y), factor = _mm256_set1_pd(scale);
    Py_ssize_t v;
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
#define etec_has_avx2() 0
#define etec_suspects_avx2(cell, count, rough, out) 0
#define etec_bounds_avx2(xy, count, bounds) 0
#define etec_load_avx2(xy, rows, count, x, y, scale, paths, rough) ((void)0)
#endif
#endif
