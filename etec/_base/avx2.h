/* What the AVX2 twins of loops share. They are compiled for AVX2 and FMA one by one and chosen at
   run time, so a module loads on any processor. Fusing only lessens the error. */
#ifndef ETEC_AVX2_H
#define ETEC_AVX2_H
#include <stdint.h>
#include <string.h>
#include "etec/_base/platform.h"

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

#define ETEC_WIDE(name) _mm256_##name##_ps
#define ETEC_NARROW(name) _mm_##name##_ps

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

#else
#define etec_has_avx2() 0
#endif
#endif
