cimport cython
from libc cimport math

from ...filters.forecast cimport Forecast
from ...sensors.sensor cimport Beam
from ...tracker.track cimport Track
from ..kinematic.prices cimport Prices

cdef class CameraPrices(Prices):
    cdef object _table
    cdef list[double] _highest
    cdef double _lifetime
    cdef double _gittins(self, Track track, Forecast forecast)
    cdef void _price(self, Track track, Forecast forecast, Py_ssize_t rung, double weight, double offset)
    cpdef double index(self, Py_ssize_t row)
