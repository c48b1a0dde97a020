cimport cython
from libc cimport math

from .gaussian cimport Gaussian, merged

cdef double HOVER_DRIFT, MOTION_TRUST, NO_WEIGHT, SLOW, SLOW_STOPS, SUDDEN_STOPS

@cython.final
cdef class Block:
    cdef readonly object name, model
    cdef readonly Py_ssize_t first, last, end, loudest
    cdef readonly double speed, hover
    cpdef double chance(self, list[Gaussian] plane)
    cpdef void scale(self, list[Gaussian] plane, double factor)
    cdef void set_off(self, list[Gaussian] plane, double seconds)
    cdef void stop(self, list[Gaussian] plane, double seconds)

@cython.final
cdef class Classes:
    cdef readonly list names, modes
    cdef readonly list[double] shares, prior
    cdef readonly list[Block] blocks
    cdef readonly object switching
    cdef readonly bint is_several, hovers
    cpdef list chances(self, list[Gaussian] plane)
    cpdef double hovering(self, list[Gaussian] plane)
    cpdef double weigh(self, list[Gaussian] plane, list[double] likelihoods)
    cdef void temper(self, list[Gaussian] before, list[Gaussian] after)
    cpdef void redraw(self, list[Gaussian] plane, list[double] chances, double share)
