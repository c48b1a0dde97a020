cimport cython

from ..filters.imm cimport Correction

cdef double _SETTLED, _LARGEST_RATIO

@cython.final
cdef class Node:
    cdef double total

@cython.final
cdef class Pair:
    cdef readonly Node track, plot
    cdef readonly Correction correction
    cdef readonly Py_ssize_t number
    cdef readonly double ratio, offer, claim, chance

cpdef void associate(list[Pair] pairs)
