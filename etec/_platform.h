/* What Cython cannot say: optional bounds checks and cache hints. */
#ifndef ETEC_PLATFORM_H
#define ETEC_PLATFORM_H

#ifdef ETEC_BOUNDS_CHECK
static inline Py_ssize_t etec_checked(Py_ssize_t index, Py_ssize_t size) {
    if (index < 0 || index >= size) Py_FatalError("etec: index out of bounds");
    return index;
}
#else
#define etec_checked(index, size) (index)
#endif

#if defined(__GNUC__)
#define etec_prefetch(address) __builtin_prefetch(address)
#else
#define etec_prefetch(address) ((void)(address))
#endif

#endif
