cimport cython
from libc cimport math

from ..sensors.plot cimport Place, Plot
from ..sensors.sight cimport length
from .gaussian cimport Axis, Gaussian, axis, toward

cdef double _FIRST_SPREAD, _FORGOTTEN, _CURVED

@cython.final
cdef class Loft:
    cdef readonly double ceiling, curvature, square, variance
    cdef readonly Axis lean
    cpdef double surface(self, double east, double north)
    cpdef double up(self, double east, double north)
    cpdef double spread(self, double distance)
    cdef Loft later(self, double seconds)
    cdef Axis slope(self, Plot plot, Place place)
    @cython.locals(information=double, pull=double, x=double, y=double)
    cdef Loft corrected(self, Gaussian whole, Place place, Axis slope, double lag)
    cdef list moved(self, list[Gaussian] modes, double square, bint is_far)

cdef double _first_variance(double ceiling)
cpdef Loft first_loft(Plot plot, Place place)
