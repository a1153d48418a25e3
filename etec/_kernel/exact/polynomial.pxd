# Polynomials in the vanishing offsets, with integer coefficients of any size.
#
# Each offset is smaller than every power of those before it. A monomial packs four
# bits of exponent per offset, the smallest offset highest, so that sorting terms by
# monomial puts the dominant one first and the sign of a polynomial is that term's.
# Values are immutable, and live in an arena until the next predicate clears it.
from libc.math cimport ldexp
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

cdef struct Arena:
    char* block     # starts with a pointer to the block before it
    size_t used, capacity
    size_t spent    # bytes ever allocated: a measure of work
    bint failed     # out of memory: every value since then is void

cdef struct Term:
    uint64_t monomial
    uint32_t* digits    # lowest first; the highest is not zero
    int size
    int sign

cdef struct Poly:
    Term* terms
    int size


cdef inline void free_blocks(char* block) noexcept nogil:
    cdef char* older
    while block != NULL:
        older = (<char**> block)[0]
        free(block)
        block = older


cdef inline void clear(Arena* arena) noexcept nogil:
    if arena.block != NULL:
        free_blocks((<char**> arena.block)[0])
        (<char**> arena.block)[0] = NULL
        arena.used = sizeof(uint64_t)
    arena.failed = False


cdef inline void* allocate(Arena* arena, size_t size) noexcept nogil:
    cdef char* block
    cdef size_t capacity
    size = (size + 7) // 8 * 8
    if arena.used + size > arena.capacity:
        capacity = 2 * arena.capacity + size + 16384
        block = <char*> malloc(capacity)
        if block == NULL:
            arena.failed = True
            return NULL
        (<char**> block)[0] = arena.block
        arena.block, arena.used, arena.capacity = block, sizeof(uint64_t), capacity
    arena.used += size
    arena.spent += size
    return arena.block + arena.used - size


cdef inline void trim(Term* term) noexcept nogil:
    while term.size > 0 and term.digits[term.size - 1] == 0:
        term.size -= 1


cdef inline bint smaller(const Term* a, const Term* b) noexcept nogil:
    cdef int i
    if a.size != b.size:
        return a.size < b.size
    for i in range(a.size - 1, -1, -1):
        if a.digits[i] != b.digits[i]:
            return a.digits[i] < b.digits[i]
    return False


cdef inline Term term_sum(Arena* arena, Term a, Term b) noexcept nogil:
    cdef Term out
    cdef int i
    cdef int64_t carry = 0, direction = a.sign * b.sign
    if smaller(&a, &b):
        a, b = b, a
    out = a
    out.digits = <uint32_t*> allocate(arena, (a.size + 1) * sizeof(uint32_t))
    if out.digits == NULL:
        out.size = 0
        return out
    for i in range(a.size):
        carry += a.digits[i]
        if i < b.size:
            carry += direction * <int64_t> b.digits[i]
        out.digits[i] = <uint32_t> carry
        carry >>= 32
    out.digits[a.size] = <uint32_t> carry
    out.size = a.size + 1
    trim(&out)
    return out


cdef inline Term term_product(Arena* arena, const Term* a, const Term* b) noexcept nogil:
    cdef Term out
    cdef int i, j
    cdef uint64_t carry
    out.monomial = a.monomial + b.monomial
    out.sign = a.sign * b.sign
    out.size = a.size + b.size
    out.digits = <uint32_t*> allocate(arena, out.size * sizeof(uint32_t))
    if out.digits == NULL:
        out.size = 0
        return out
    if out.size == 2:
        carry = <uint64_t> a.digits[0] * b.digits[0]
        out.digits[0], out.digits[1] = <uint32_t> carry, <uint32_t> (carry >> 32)
        out.size -= carry >> 32 == 0
        return out
    for i in range(a.size):
        carry = 0
        for j in range(b.size):
            carry += <uint64_t> a.digits[i] * b.digits[j]
            if i > 0:
                carry += out.digits[i + j]
            out.digits[i + j] = <uint32_t> carry
            carry >>= 32
        out.digits[i + b.size] = <uint32_t> carry
    trim(&out)
    return out


cdef inline Poly blank(Arena* arena, int room) noexcept nogil:
    cdef Poly out
    out.terms = <Term*> allocate(arena, room * sizeof(Term))
    out.size = 0
    return out


cdef inline Poly combine(Arena* arena, Poly a, Poly b, int b_sign) noexcept nogil:
    cdef Poly out
    cdef Term term
    cdef int i = 0, j = 0
    if b.size == 0:
        return a
    out = blank(arena, a.size + b.size)
    while not arena.failed and (i < a.size or j < b.size):
        if j == b.size or (i < a.size and a.terms[i].monomial < b.terms[j].monomial):
            term = a.terms[i]
            i += 1
        else:
            term = b.terms[j]
            term.sign *= b_sign
            j += 1
            if i < a.size and a.terms[i].monomial == term.monomial:
                term = term_sum(arena, a.terms[i], term)
                i += 1
        if term.size > 0:
            out.terms[out.size] = term
            out.size += 1
    return out


cdef inline Poly plus(Arena* arena, Poly a, Poly b) noexcept nogil:
    return b if a.size == 0 else combine(arena, a, b, 1)


cdef inline Poly minus(Arena* arena, Poly a, Poly b) noexcept nogil:
    return combine(arena, a, b, -1)


cdef inline Poly times(Arena* arena, Poly a, Poly b) noexcept nogil:
    cdef Poly out = Poly(NULL, 0), row
    cdef int i, j
    if a.size > b.size:
        a, b = b, a
    for i in range(a.size):
        row = blank(arena, b.size)
        if arena.failed:
            return row
        for j in range(b.size):
            row.terms[j] = term_product(arena, &a.terms[i], &b.terms[j])
        row.size = b.size
        out = plus(arena, out, row)
    return out


cdef inline Poly determinant(Arena* arena, Poly a, Poly b, Poly c, Poly d) noexcept nogil:
    """a d - b c"""
    return minus(arena, times(arena, a, d), times(arena, b, c))


cdef inline int leading_sign(Poly a) noexcept nogil:
    return a.terms[0].sign if a.size > 0 else 0


cdef inline Poly truncated(Poly a, int depth) noexcept nogil:
    """With all but the `depth` largest offsets set to zero."""
    cdef Poly out = Poly(a.terms, 0)
    while out.size < a.size and a.terms[out.size].monomial >> 4 * depth == 0:
        out.size += 1
    return out


cdef inline void append_term(Poly* to, Poly constant, uint64_t monomial, int sign) noexcept nogil:
    """The monomial must come after those already there."""
    if constant.size > 0:
        to.terms[to.size] = constant.terms[0]
        to.terms[to.size].monomial = monomial
        to.terms[to.size].sign *= sign
        to.size += 1


cdef inline uint64_t mantissa(double x, int* exponent) noexcept nogil:
    """The integer m with |x| = m * 2**exponent, shorn of most of its low zeros."""
    cdef uint64_t bits = 0, m
    memcpy(&bits, &x, sizeof(double))
    m, exponent[0] = bits << 12 >> 12, <int> (bits >> 52 & 2047)
    m |= <uint64_t> (exponent[0] > 0) << 52
    exponent[0] = max(exponent[0], 1) - 1075
    if m << 32 == 0:
        m >>= 32
        exponent[0] += 32
    while m != 0 and m & 255 == 0:
        m >>= 8
        exponent[0] += 8
    return m


cdef inline Poly coordinate(Arena* arena, double x, int unit, int offset) noexcept nogil:
    """x / 2**unit, which must be whole, plus the given offset unless that is negative."""
    cdef int shift, words, i
    cdef uint64_t m = mantissa(x, &shift)
    cdef Poly out = blank(arena, 2)
    cdef uint32_t* digits
    shift = shift - unit if m != 0 else 0
    words, shift = shift // 32, shift % 32
    digits = <uint32_t*> allocate(arena, (words + 4) * sizeof(uint32_t))
    if arena.failed:
        return out
    if m != 0:
        for i in range(words):
            digits[i] = 0
        digits[words] = <uint32_t> (m << shift)
        digits[words + 1] = <uint32_t> (m >> (32 - shift))
        digits[words + 2] = <uint32_t> (m >> 32 >> (32 - shift))
        out.terms[0] = Term(0, digits, words + 3, 1 if x > 0 else -1)
        trim(&out.terms[0])
        out.size = 1
    if offset >= 0:
        digits[words + 3] = 1
        out.terms[out.size] = Term(<uint64_t> 1 << 4 * offset, digits + words + 3, 1, 1)
        out.size += 1
    return out


cdef inline Poly integer(Arena* arena, int64_t value) noexcept nogil:
    """It must not be 0."""
    cdef Poly out = blank(arena, 1)
    cdef uint32_t* digits = <uint32_t*> allocate(arena, 2 * sizeof(uint32_t))
    cdef uint64_t size = value if value > 0 else -value
    if not arena.failed:
        digits[0], digits[1] = <uint32_t> size, <uint32_t> (size >> 32)
        out.terms[0], out.size = Term(0, digits, 1 + (digits[1] != 0), 1 if value > 0 else -1), 1
    return out


cdef inline double rounded(Poly constant, int words) noexcept nogil:
    """constant / 2**(32 words), to two units in the last place if that is in range."""
    cdef double value = 0
    cdef int i, lowest
    cdef Term* term = constant.terms
    if constant.size == 0:
        return 0
    lowest = max(0, term.size - 3)
    for i in range(term.size - 1, lowest - 1, -1):
        value = value * 4294967296.0 + term.digits[i]
    # The floor keeps the sign of a value too small to represent.
    return term.sign * ldexp(value, 32 * max(lowest - words, -30))
