/* What Cython cannot say: optional bounds checks, cache hints and the carry flag. */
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

/* A step is compiled twice, so that neither the plane nor a box pays for the other's branches. */
#ifdef ETEC_IN_BOX
#define etec_in_box(periodic) ETEC_IN_BOX
#else
#define etec_in_box(periodic) (periodic)
#endif

#if defined(__GNUC__) && defined(__x86_64__) && !defined(ETEC_PORTABLE)
/* Compilers save and restore the carry on every turn of a loop; lea and dec leave it be. */
#define ETEC_CARRY_CHAIN(instruction) { \
    uint64_t limb; \
    __asm__ volatile("clc\n1:\n\t" \
                     "mov (%[row]), %[limb]\n\t" instruction " (%[amount]), %[limb]\n\t" \
                     "mov %[limb], (%[row])\n\t" \
                     "lea 8(%[row]), %[row]\n\tlea 8(%[amount]), %[amount]\n\t" \
                     "dec %[left]\n\tjnz 1b" \
                     : [row] "+r"(at), [amount] "+r"(amount), [left] "+r"(left), [limb] "=&r"(limb) \
                     : : "cc", "memory"); }
#define ETEC_ADD ETEC_CARRY_CHAIN("adc")
#define ETEC_SUBTRACT ETEC_CARRY_CHAIN("sbb")
#else
#define ETEC_ADD { \
    uint64_t carry = 0; \
    for (; left; left--, at++, amount++) { \
        uint64_t sum = *at + *amount; \
        *at = sum + carry, carry = (sum < *amount) | (sum + carry < sum); } }
#define ETEC_SUBTRACT { \
    uint64_t borrow = 0; \
    for (; left; left--, at++, amount++) { \
        uint64_t old = *at, difference = old - *amount; \
        *at = difference - borrow, borrow = (old < difference) | (difference < borrow); } }
#endif

static inline void etec_add_limbs(uint64_t *at, const uint64_t *amount, Py_ssize_t left) ETEC_ADD

static inline int etec_subtract_limbs(uint64_t *row, const uint64_t *amount, Py_ssize_t limbs) {
    uint64_t *at = row;
    Py_ssize_t left = limbs;
    ETEC_SUBTRACT
    while (limbs > 0 && *row == 0) row++, limbs--;
    return limbs > 0;
}

#endif
