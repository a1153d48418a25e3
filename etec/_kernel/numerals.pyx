"""Parses a table that holds nothing but plain numbers, and gives up on anything else."""
from cpython.conversion cimport PyOS_string_to_double
from cpython.unicode cimport PyUnicode_AsUTF8AndSize
from libc.math cimport NAN, fabs
from libc.stdint cimport uint64_t
from libc.string cimport memchr, memcpy

import numpy as np

cpdef enum Cell:
    SKIPPED
    NUMBER
    COUNT   # digits alone, with no leading zero

cdef enum:
    SPACE = 32
    LONGEST = 400   # characters in a number

cdef double[23] POWERS
POWERS[:] = [float(10 ** k) for k in range(23)]     # each is exact
cdef uint64_t EXACT = <uint64_t> 1 << 53


cdef inline double upper_half(double x) noexcept nogil:
    cdef double spread = 134217729.0 * x    # Veltkamp's split
    return spread - (spread - x)


cdef inline double quotient(uint64_t digits, double power) noexcept nogil:
    """Correctly rounded; NaN if it is too near a tie to tell."""
    cdef double high = <double> (digits >> 11 << 11), low = <double> (digits & 2047)
    cdef double q = high / power, product = q * power
    cdef double q1 = upper_half(q), q0 = q - q1, p1 = upper_half(power), p0 = power - p1
    cdef double lost = ((q1 * p1 - product) + q1 * p0 + q0 * p1) + q0 * p0  # Dekker's product
    cdef double rest = ((high - product) - lost + low) / power, doubt = fabs(rest) * 1e-12
    return q + rest if q + (rest + doubt) == q + (rest - doubt) else NAN


cdef double by_python(const char* start, Py_ssize_t size) except? -1 with gil:
    cdef char[LONGEST + 1] copy
    memcpy(copy, start, size)
    copy[size] = 0
    return PyOS_string_to_double(copy, NULL, NULL)


cdef inline const char* past_digits(const char* at, uint64_t* value) noexcept nogil:
    cdef uint64_t total = value[0]
    while <unsigned char> (at[0] - c'0') < 10:
        total = 10 * total + <uint64_t> (at[0] - c'0')
        at += 1
    value[0] = total
    return at


cdef inline const char* number(const char* start, double* out, char* whole) except? NULL nogil:
    """Returns where it ends, or NULL. `whole` is cleared unless it is written as an integer."""
    cdef const char* first = start + ((start[0] == c'-') | (start[0] == c'+'))
    cdef const char* mark
    cdef uint64_t digits = 0, stated = 0
    cdef const char* at = past_digits(first, &digits)
    cdef Py_ssize_t count = at - first, exponent = 0
    cdef double value = NAN
    if at[0] != c'.' and at[0] | 32 != c'e':
        if not 0 < count < 16:  # pandas keeps a longer integer whole
            return NULL
        out[0] = -<double> digits if start[0] == c'-' else <double> digits
        return at
    whole[0] = False
    if at[0] == c'.':
        mark = at + 1
        at = past_digits(mark, &digits)
        count, exponent = count + (at - mark), mark - at
    if count == 0:
        return NULL
    if at[0] | 32 == c'e':
        mark = at + 1 + ((at[1] == c'-') | (at[1] == c'+'))
        at = past_digits(mark, &stated)
        if not 0 < at - mark < 5:
            return NULL
        exponent += -<Py_ssize_t> stated if (mark - 1)[0] == c'-' else <Py_ssize_t> stated
    while count > 19 and (first[0] == c'0' or first[0] == c'.'):
        count -= first[0] == c'0'
        first += 1
    if count <= 19 and -22 <= exponent <= 0:
        value = POWERS[-exponent]
        value = digits / value if digits < EXACT else quotient(digits, value)
    elif count <= 19 and 0 < exponent <= 22 and digits < EXACT:
        value = digits * POWERS[exponent]
    if value == value:
        out[0] = -value if start[0] == c'-' else value
    elif at - start > LONGEST:
        return NULL
    else:
        out[0] = by_python(start, at - start)
    return at


cdef inline const char* cell(
    const char* at, char kind, char delimiter, double* out, char* whole
) except? NULL nogil:
    cdef const char* start = at
    cdef uint64_t digits = 0
    if kind == NUMBER:
        if at[0] | 32 == c'n' and at[1] == c'a' and at[2] == at[0]:
            at += 3
        elif at[0] != delimiter and at[0] != c'\n':
            return number(at, out, whole)
        elif delimiter == SPACE:
            return NULL
        out[0], whole[0] = NAN, False
        return at
    if kind == COUNT:
        at = past_digits(at, &digits)
        out[0] = <double> digits
        if not 0 < at - start < (2 if start[0] == c'0' else 16):
            return NULL
        return at
    while at[0] != delimiter and at[0] != c'\n':
        # These may start a quotation or a comment, or mean damage.
        if <signed char> at[0] < SPACE or at[0] == c'"' or at[0] == c'#' or at[0] == c'%':
            return NULL
        if at[0] == at[1] == c'/':
            return NULL
        at += 1
    if delimiter == SPACE and at == start:
        return NULL
    return at


def parse(str text, char delimiter, const char[::1] kinds) -> tuple | None:
    """A row for each column that is not skipped, and whether it holds integers.

    Each line must have one `Cell` of each of `kinds`, and end in a newline. Spaces may pad a cell.
    """
    cdef Py_ssize_t size
    cdef const char* first = PyUnicode_AsUTF8AndSize(text, &size)
    cdef const char* at = first
    cdef const char* end = at + size
    cdef const char* line
    cdef Py_ssize_t row, column, kept, rows = 0, width = kinds.shape[0]
    if not text.endswith("\n"):
        return None
    with nogil:
        while at < end:
            at, rows = <const char*> memchr(at, c'\n', end - at) + 1, rows + 1
    if rows * width > size:
        return None
    at, kept = first, np.count_nonzero(kinds)
    cdef double[:, ::1] out = np.empty((kept + 1, rows))
    cdef char[::1] whole = np.ones(kept + 1, np.int8)
    with nogil:
        for row in range(rows):
            kept, line = 0, at
            for column in range(width):
                while at[0] == SPACE:
                    at += 1
                at = cell(at, kinds[column], delimiter, &out[kept, row], &whole[kept])
                kept += kinds[column] != SKIPPED
                while at != NULL and at[0] == SPACE and (delimiter != SPACE or column == width - 1):
                    at += 1
                if at == NULL or at[0] != (delimiter if column < width - 1 else c'\n'):
                    with gil:
                        return None
                at += 1
            if at - line <= width:  # a row of empty cells is no row
                with gil:
                    return None
    return np.asarray(out)[:kept], np.asarray(whole)[:kept]
