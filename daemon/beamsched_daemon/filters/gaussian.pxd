cimport cython
from libc cimport math

cdef double _LEAST_SHARE

@cython.final
@cython.freelist(8)
cdef class Axis:
    cdef double x, y, u, v

cpdef Axis axis(double x, double y, double u, double v)
cpdef Axis toward(double east, double north, double lag)

@cython.final
@cython.freelist(64)
cdef class Gaussian:
    cdef public double weight, x, y, u, v, xx, xy, xu, xv, yy, yu, yv, uu, uv, vv
    cpdef Gaussian copy(self)
    cpdef double mean(self, Axis h)
    cdef (double, double, double, double) _slope(self, Axis h)
    cpdef double variance(self, Axis h)
    cdef void spread(self, double x, double y, double u, double v, double k) noexcept
    cdef void regress(self, Axis h, double to_mean, double to_covariance)
    cpdef double condition(self, Axis h, double value, double variance)
    cpdef void absorb(self, Gaussian other, double weight)

cpdef Gaussian merged(list[Gaussian] modes)
