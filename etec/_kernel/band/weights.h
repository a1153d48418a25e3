/* Sums of limbs, which need the carry flag. */
#ifndef ETEC_WEIGHTS_H
#define ETEC_WEIGHTS_H
#include <stdint.h>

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
