/* What Cython cannot say: optional bounds checks, cache hints and the lowest bit. */
#ifndef ETEC_PLATFORM_H
#define ETEC_PLATFORM_H
#include <stdint.h>

#ifdef ETEC_BOUNDS_CHECK
#define ETEC_CHECKS_BOUNDS 1
static inline Py_ssize_t etec_checked(Py_ssize_t index, Py_ssize_t size) {
    if (index < 0 || index >= size) Py_FatalError("etec: index out of bounds");
    return index;
}
#else
#define ETEC_CHECKS_BOUNDS 0
#define etec_checked(index, size) (index)
#endif

#if defined(__GNUC__)
static inline void etec_prefetch(const void *address) {
    __builtin_prefetch(address);
    __asm__ volatile("");   /* or GCC deletes a function that only prefetches, as having no effect */
}
#define etec_lowest_bit(mask) __builtin_ctz(mask)
#else
#define etec_prefetch(address) ((void)(address))
static inline int etec_lowest_bit(uint32_t mask) {
    int bit = 0;
    while (!(mask >> bit & 1)) bit++;
    return bit;
}
#endif

#endif
