cimport cython
from libc cimport math

from .frame cimport Frame, Vector
from .sensor cimport Sensor
from .sight cimport length

cdef double _WIDEST

@cython.final
@cython.freelist(8)
cdef class Place:
    cdef public double east, north, sine, cosine, along, across, up, upward, level, rise
    cdef public bint has_range

@cython.final
cdef class Plot:
    cdef readonly Sensor sensor
    cdef public Frame frame
    cdef public double time, range, azimuth, elevation, range_error, azimuth_error, elevation_error, rate
    cdef public bint has_elevation, has_range, has_rate, is_position
    cdef public double unit_echo, strength
    cdef public object identity, classes
    cpdef bint repeats(self, Plot other)
    cpdef Plot copy(self)
    cpdef void widen(self, double along, double across)
    cpdef Place at_height(self, double height)
    cpdef Place place(self, double up, double of_up)
