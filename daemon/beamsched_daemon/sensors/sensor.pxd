cimport cython
from libc cimport math

from .sight cimport Sight, length, turn

cdef double LEAST_COSINE

@cython.final
cdef class Polyline:
    cdef double[::1] _metres, _values
    cpdef double at(self, double metres)

@cython.final
cdef class Sensor:
    cdef public double east, north
    cdef readonly double range_error, azimuth_error, elevation_error, rate_error
    cdef readonly double nearest, farthest, lowest, highest, width, height, middle, half
    cdef readonly bint is_limited, has_elevations
    cdef readonly Polyline detection
    cdef readonly object coverage
    cdef bint _is_flat
    cdef double _boresight
    cdef list _blanked
    cpdef Sight sight(self, double east, double north, double up, bint has_height)
    cpdef double broadening(self, double azimuth)
    cpdef double beyond(self, Sight sight)
    cpdef bint is_blanked(self, double azimuth)

@cython.final
cdef class Beam:
    cdef readonly Sensor sensor
    cdef readonly double time, azimuth, elevation, half_width, half_height
    cdef public double nearest, farthest
    cdef readonly bint is_fan
    cdef double _sine, _cosine, _edge_sine, _edge_cosine
    cpdef void widen(self, double half_width)
    cpdef double share_of_ranges(self)
    cdef double beside(self, double east, double north)
    cdef double above(self, double east, double north, double up)
