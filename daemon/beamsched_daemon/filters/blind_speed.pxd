cimport cython
from libc cimport math

from ..sensors.sensor cimport Sensor
from ..sensors.sight cimport Sight
from .classes cimport Classes
from .gaussian cimport Axis, Gaussian, axis, merged
from .posterior cimport Posterior

cdef double _LEAST_VARIANCE, _STILL

cpdef double normal_share(double low, double high)
cpdef double blind_share(double rate, double variance, Sensor sensor)

@cython.final
cdef class Outward:
    cdef Axis h
    cdef double climb, of_climb
    cdef double mean(self, Gaussian mode)
    cdef double variance(self, Gaussian mode)

cdef bint _hovers(Gaussian mode)

@cython.locals(total=double, noise=double)
cpdef double blind_after(Posterior posterior, Classes classes, Sight sight, Sensor sensor, double seconds)
