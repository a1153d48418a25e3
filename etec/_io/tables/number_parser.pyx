"""Parses a table that holds nothing but plain numbers, and gives up on anything else."""
from cpython.conversion cimport PyOS_string_to_double
from cpython.unicode cimport PyUnicode_AsUTF8AndSize, PyUnicode_FindChar
from libc.math cimport NAN, fabs
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

import numpy as np

from etec._base.buffer cimport word_at

cpdef enum Cell:
    SKIPPED
    NUMBER
    COUNT   # digits alone, with no leading zero

cdef enum:
    SPACE = 32
    LONGEST = 400   # characters in a number

cdef double[23] POWERS, INVERSES
POWERS[:] = [float(10 ** k) for k in range(23)]     # each is exact
INVERSES[:] = [1 / power for power in POWERS]
cdef uint64_t EXACT = <uint64_t> 1 << 53


cdef inline double upper_half(double x) noexcept nogil:
    cdef double spread = 134217729.0 * x    # Veltkamp's split
    return spread - (spread - x)


cdef inline double quotient(uint64_t digits, Py_ssize_t decimals) noexcept nogil:
    """Correctly rounded; NaN if it is too near a tie to tell."""
    cdef double high = 2048.0 * <int64_t> (digits >> 11), low = <int64_t> (digits & 2047)
    cdef double power = POWERS[decimals], inverse = INVERSES[decimals]
    cdef double q = high * inverse, product = q * power
    cdef double q1 = upper_half(q), q0 = q - q1, p1 = upper_half(power), p0 = power - p1
    cdef double lost = ((q1 * p1 - product) + q1 * p0 + q0 * p1) + q0 * p0  # Dekker's product
    cdef double rest = ((high - product) - lost + low) * inverse, error = fabs(rest) * 1e-12
    return q + rest if q + (rest + error) == q + (rest - error) else NAN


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


cdef inline const char* past_decimals(
    const char* at, const char* end, uint64_t* value
) noexcept nogil:
    """As `past_digits`, but four at a time."""
    cdef uint32_t word
    while at + 4 <= end:
        word = word_at(<const uint8_t*> at)
        if ((word + 0x46464646u) | (word - 0x30303030u)) & 0x80808080u:
            break
        word -= 0x30303030u
        word = (10 * word + (word >> 8)) & 0x00FF00FFu
        value[0] = 10000 * value[0] + (100 * (word & 0xFFu) + (word >> 16))
        at += 4
    return past_digits(at, value)


cdef const char* number(
    const char* start, const char* end, double* out, char* whole
) except? NULL nogil:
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
        out[0] = -<double> <int64_t> digits if start[0] == c'-' else <double> <int64_t> digits
        return at
    whole[0] = False
    if at[0] == c'.':
        mark = at + 1
        at = past_decimals(mark, end, &digits)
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
        if digits < EXACT // 16:    # so that a column of full doubles always goes one way
            value = <int64_t> digits / POWERS[-exponent]
        else:
            value = quotient(digits, -exponent)
    elif count <= 19 and 0 < exponent <= 22 and digits < EXACT:
        value = digits * POWERS[exponent]
    if value == value:
        out[0] = value * (1 - 2 * (start[0] == c'-'))   # a branch would often be guessed wrong
    elif at - start > LONGEST:
        return NULL
    else:
        out[0] = by_python(start, at - start)
    return at


cdef inline const char* cell(
    const char* at, const char* end, char kind, char delimiter, double* out, char* whole
) except? NULL nogil:
    cdef const char* start = at
    cdef uint64_t digits = 0
    if kind == NUMBER:
        if at[0] | 32 == c'n' and at[1] == c'a' and at[2] == at[0]:
            at += 3
        elif at[0] != delimiter and at[0] != c'\n':
            return number(at, end, out, whole)
        elif delimiter == SPACE:
            return NULL
        out[0], whole[0] = NAN, False
        return at
    if kind == COUNT:
        at = past_digits(at, &digits)
        out[0] = <double> <int64_t> digits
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


cdef Py_ssize_t count_lines(const char* text, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t i, start = 0, lines = 0
    cdef unsigned char found    # a narrow count fills a vector register
    while start < size:
        found = 0
        for i in range(start, min(start + 224, size)):
            found += text[i] == c'\n'
        start, lines = start + 224, lines + found
    return lines


def past_lines(str text, Py_ssize_t start, Py_ssize_t most) -> tuple:
    """Where so many whole lines from `start` end, or as many as there are; and their number."""
    cdef Py_ssize_t found, count = 0
    while count < most and (found := PyUnicode_FindChar(text, 10, start, len(text), 1)) >= 0:
        start, count = found + 1, count + 1
    return start, count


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
        rows = count_lines(first, size)
    if rows * width > size:
        return None
    kept = np.count_nonzero(kinds)
    cdef double[:, ::1] out = np.empty((kept + 1, rows))
    cdef char[::1] whole = np.ones(kept + 1, np.int8)
    with nogil:
        for row in range(rows):
            kept, line = 0, at
            for column in range(width):
                while at[0] == SPACE:
                    at += 1
                at = cell(at, end, kinds[column], delimiter, &out[kept, row], &whole[kept])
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
