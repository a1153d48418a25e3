/* Several doubles that take each operation side by side, and round as one alone would. */
#ifndef ETEC_LANES_H
#define ETEC_LANES_H
#include "etec/_base/avx2.h"

#if defined(__GNUC__) && !defined(ETEC_PORTABLE)
#define ETEC_LANES 4
typedef double etec_lanes __attribute__((vector_size(32), aligned(8)));
#else
#define ETEC_LANES 1
typedef double etec_lanes;
#endif

#if defined(ETEC_AVX2) && ETEC_LANES > 1
#define ETEC_WIDE_VOID __attribute__((target("avx2"), flatten)) void
#else
#define ETEC_WIDE_VOID void
#endif
#endif
