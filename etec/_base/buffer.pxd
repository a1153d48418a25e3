# A growable array for scratch whose size is not known in advance.
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t
from libc.stdlib cimport free, realloc

cdef struct Buffer:
    void* data
    Py_ssize_t size, capacity   # in items


cdef inline int enlarge(Buffer* b, Py_ssize_t count, size_t width) except -1 nogil:
    cdef void* data
    count = max(count, b.capacity + b.capacity // 2, 64)
    data = realloc(b.data, count * width)
    if data == NULL:
        raise MemoryError()
    b.data = data
    b.capacity = count
    return 0


cdef inline int reserve(Buffer* b, Py_ssize_t count, size_t width) except -1 nogil:
    if count > b.capacity:
        enlarge(b, count, width)
    return 0


cdef inline void* append(Buffer* b, size_t width) except NULL nogil:
    reserve(b, b.size + 1, width)
    b.size += 1
    return <char*> b.data + (b.size - 1) * width


cdef inline int push_index(Buffer* b, int32_t value) except -1 nogil:
    (<int32_t*> append(b, sizeof(int32_t)))[0] = value
    return 0


cdef inline int32_t index_at(Buffer* b, Py_ssize_t i) noexcept nogil:
    return (<int32_t*> b.data)[i]


cdef inline int32_t pop_index(Buffer* b) noexcept nogil:
    b.size -= 1
    return index_at(b, b.size)


cdef inline uint32_t word_at(const uint8_t* at) noexcept nogil:
    """Four bytes, the first lowest, on any processor."""
    return at[0] | <uint32_t> at[1] << 8 | <uint32_t> at[2] << 16 | <uint32_t> at[3] << 24


cdef inline void release(Buffer* b) noexcept nogil:
    free(b.data)
    b.data = NULL
    b.size = b.capacity = 0


cdef inline Py_ssize_t find(const int64_t* rising, Py_ssize_t count, int64_t value) noexcept nogil:
    """Where the value is, or -1. It bisects without a branch to mispredict."""
    cdef Py_ssize_t low = 0
    while count > 1:
        low += count // 2 * (rising[low + count // 2] <= value)
        count -= count // 2
    return low if count > 0 and rising[low] == value else -1
