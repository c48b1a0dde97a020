cimport cython

from ..sensors.frame cimport Frame
from ..sensors.sight cimport Sight

@cython.final
cdef class Spread:
    cdef public double x, y, xx, xy, yy, mean_error

@cython.final
cdef class Forecast:
    cdef public double age
    cdef public bint has_height
    cdef readonly Spread plane, height
    cpdef Sight sight(self, Frame frame)
