cimport cython
from libc cimport math

cdef double TAU, _NEAREST, _LEAST_VARIANCE
cpdef double turn(double angle) noexcept
cpdef double length(double x, double y) noexcept

@cython.final
@cython.freelist(8)
cdef class Sight:
    cdef readonly double up, azimuth, elevation, distance, range, along, across, upward
    cdef public double sine, cosine, height
    cdef readonly bint has_height
    cdef void place(self, double right, double forward, double up, bint has_height)
    cpdef void take_errors(self, double ee, double en, double nn, double of_height)
    cpdef double upward_for(self, double of_height)
