cimport cython
from libc cimport math

from .sensor cimport Sensor

@cython.final
@cython.freelist(8)
cdef class Place:
    cdef public double east, north, sine, cosine, along, across

@cython.final
cdef class Plot:
    cdef readonly Sensor sensor
    cdef public double time, range, azimuth, elevation, range_error, azimuth_error, elevation_error, rate
    cdef public bint has_elevation, has_rate
    cdef public object identity
    cpdef bint repeats(self, Plot other)
    cpdef double height(self)
    cpdef double height_variance(self)
    cpdef Place place(self, bint has_height, double height)
