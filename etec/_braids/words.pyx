"""Shorter words for the same braid, and the words of some of its strands."""
from libc.stdint cimport int32_t, uint64_t

import numpy as np


cdef require_fit(word, Py_ssize_t strands):
    if len(word) and not 0 < np.abs(word).min() <= np.abs(word).max() < strands:
        raise ValueError("a letter does not fit the strands")


def cancelled(const int32_t[::1] word, Py_ssize_t strands):
    """Without the letters that meet their inverses, past any that commute with them."""
    require_fit(word, strands)
    kept = np.array(word)
    cdef int32_t[::1] letters = kept
    cdef Py_ssize_t[::1] latest = np.full(strands + 1, -1, np.intp)  # in each place
    cdef Py_ssize_t[::1] before = np.empty(word.shape[0], np.intp)
    cdef Py_ssize_t k, i, top
    for k in range(word.shape[0]):
        i = abs(word[k])
        top = latest[i]
        if top > max(latest[i - 1], latest[i + 1]) and word[top] == -word[k]:
            letters[top] = letters[k] = 0
            latest[i] = before[top]
        else:
            before[k], latest[i] = top, k
    return kept[kept != 0]


def slid(const int32_t[::1] word, Py_ssize_t strands, uint64_t seed):
    """As long a word, in which a strand has been slid past about half of the crossings that it
    can be: places i, j, i with signs e, f, g become j, i, j with g, f, e, unless e = g = -f."""
    require_fit(word, strands)
    found = np.zeros((word.shape[0], 3), np.int32)
    found[:, 1] = word
    cdef int32_t[:, ::1] letters = found
    cdef Py_ssize_t[::1] latest = np.full(strands + 1, -1, np.intp)
    cdef Py_ssize_t[::1] before = np.empty(word.shape[0], np.intp)
    cdef Py_ssize_t k, first, middle
    cdef int32_t i, j, e, f, g
    for k in range(word.shape[0]):
        i = abs(word[k])
        first = before[k] = latest[i]
        latest[i], middle = k, max(latest[i - 1], latest[i + 1])
        if not (min(latest[i - 1], latest[i + 1]) < first < middle and before[middle] < first):
            continue
        if letters[first, 1] != word[first] or letters[middle, 1] != word[middle]:
            continue  # it has been slid already
        j = abs(word[middle])
        e, f, g = word[first] // i, word[middle] // j, word[k] // i
        seed = seed * 6364136223846793005ULL + 1442695040888963407ULL
        if seed >> 63 and not e == g == -f:
            letters[first, 1] = letters[k, 1] = 0
            letters[middle, 0], letters[middle, 1], letters[middle, 2] = g * j, f * i, e * j
    return found[found != 0]


def among(const int32_t[::1] word, is_kept):
    """For each letter, its letter among the strands that are kept, or 0."""
    require_fit(word, len(is_kept))
    found = np.zeros(word.shape[0], np.int32)
    cdef int32_t[::1] letters = found
    cdef int32_t[::1] counts = np.cumsum(np.append(0, is_kept), dtype=np.int32)  # up to each place
    cdef Py_ssize_t k, i
    for k in range(word.shape[0]):
        i = abs(word[k])
        if counts[i + 1] - counts[i - 1] == 2:
            letters[k] = counts[i] if word[k] > 0 else -counts[i]
        counts[i] = counts[i - 1] + counts[i + 1] - counts[i]
    return found
