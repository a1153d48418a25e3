/* AVX2 twins of the loops in _sweep.pxd, which explains them. They are compiled for
   AVX2 and FMA one by one and chosen at run time,
   so the module loads on any processor. Fusing only lessens the error. */
#ifndef ETEC_AVX2_H
#define ETEC_AVX2_H
#include <stdint.h>
#include <string.h>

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
static int etec_lowest_bit(unsigned mask) {
    unsigned long bit;
    _BitScanForward(&bit, mask);
    return (int)bit;
}
#else
#define ETEC_AVX2 __attribute__((target("avx2,fma")))
#define etec_has_avx2() (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
#define ETEC_UNROLL _Pragma("GCC unroll 4")
#define etec_lowest_bit(mask) __builtin_ctz(mask)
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

/* The sides of cells k and k + 4. Loads are the limit, so each fetches two corners. */
#define ETEC_WIDE_SIDES(k) { \
    uint64_t low, high; \
    __m256 a; \
    memcpy(&low, at + 4 * k, 8), memcpy(&high, at + 4 * k + 16, 8); \
    low <<= 4, high <<= 4; \
    a = etec_two_paths(rough, (uint32_t)low, (uint32_t)high); \
    u[k] = _mm256_sub_ps(etec_two_paths(rough, low >> 32, high >> 32), a); \
    v[k] = _mm256_sub_ps(etec_two_paths(rough, at[4 * k + 2] << 4, at[4 * k + 18] << 4), a); }

/* `count` is a multiple of 8, at most 1024. */
ETEC_AVX2 static int etec_suspects_avx2(const int32_t *cells, int count, const float *rough,
                                        const float *slack, int32_t *out) {
    union { uint8_t eights[128]; uint32_t words[32]; } masks = {{0}};
    size_t i, n = (size_t)count;
    int found = 0;
    for (i = 0; i < n / 8; i++) {
        const uint32_t *at = (const uint32_t *)cells + 32 * i;
        __m256 u[4], v[4];
        ETEC_WIDE_SIDES(0) ETEC_WIDE_SIDES(1) ETEC_WIDE_SIDES(2) ETEC_WIDE_SIDES(3)
        {
            ETEC_AREAS(ETEC_WIDE, __m256)
            (void)start;
            masks.eights[i] = (uint8_t)_mm256_movemask_ps(
                _mm256_sub_ps(_mm256_min_ps(end, middle), error));
        }
    }
    for (i = 0; i < n; i += 32) {
        /* Most words hold at most two suspects, which are taken without a branch. */
        uint32_t mask = masks.words[i / 32];
        do {
            out[found] = (int32_t)i + etec_lowest_bit(mask | 0x80000000u);
            found += mask != 0, mask &= mask - 1;
            out[found] = (int32_t)i + etec_lowest_bit(mask | 0x80000000u);
            found += mask != 0, mask &= mask - 1;
        } while (mask);
    }
    return found;
}

#define ETEC_NARROW_SIDES(k) { \
    const uint32_t *corner = (const uint32_t *)cells + 4 * (size_t)chosen[k]; \
    __m128 a = _mm_loadu_ps(rough + 4 * (size_t)corner[0]); \
    u[k] = _mm_sub_ps(_mm_loadu_ps(rough + 4 * (size_t)corner[1]), a); \
    v[k] = _mm_sub_ps(_mm_loadu_ps(rough + 4 * (size_t)corner[2]), a); }

/* A bit for each of four cells that are open now, but need not have been at the start. */
ETEC_AVX2 static unsigned etec_four_suspects_avx2(const int32_t *cells, const int32_t *chosen,
                                                  const float *rough, const float *slack) {
    __m128 u[4], v[4];
    ETEC_NARROW_SIDES(0) ETEC_NARROW_SIDES(1) ETEC_NARROW_SIDES(2) ETEC_NARROW_SIDES(3)
    {
        ETEC_AREAS(ETEC_NARROW, __m128)
        middle = _mm_andnot_ps(_mm_add_ps(start, error), _mm_sub_ps(middle, error));
        return (unsigned)_mm_movemask_ps(_mm_or_ps(_mm_sub_ps(end, error), middle));
    }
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
#define etec_has_avx2() 0
#define etec_suspects_avx2(cells, count, rough, slack, out) 0
#define etec_four_suspects_avx2(cells, chosen, rough, slack) 0
#define etec_lowest_bit(mask) 0
#define etec_bounds_avx2(xy, count, bounds) 0
#define etec_load_avx2(xy, rows, count, x, y, scale, paths, rough) ((void)0)
#endif
#endif
