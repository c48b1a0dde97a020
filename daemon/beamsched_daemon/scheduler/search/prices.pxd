from libc cimport math

from ...filters.forecast cimport Forecast
from ...sensors.grid cimport Grid
from ...sensors.sensor cimport Polyline
from ...sensors.sight cimport Sight, length, turn
from ...tracker.track cimport Track
from ...tracker.undetected cimport Undetected
from ..kinematic.prices cimport Prices

cdef Py_ssize_t PRICE, COST, AZIMUTH, SIDEWAYS, ELEVATION, UPWARD
cdef double MEAN_OF_RMS, SHOWN, _HELD, _HIGHEST_PRICE

cdef class SearchPrices(Prices):
    cdef readonly Undetected undetected
    cdef readonly Grid grid
    cdef Polyline _threat
    cdef Py_ssize_t _edition
    cdef double _lifetime, _cutoff
    cdef double[::1] _searched
    cdef double[:, ::1] _weights, _beam_growth
    cpdef void renew(self)
    cdef double of_cell(self, Py_ssize_t row, Py_ssize_t column, double time)
    cdef double _worth(self, Sight sight, double error)
    cdef double _doubt(self, double existence)
    cdef void _price(self, Track track, Forecast forecast, Py_ssize_t rung, double weight, double offset)
    cdef double _for_finding(self, Py_ssize_t row, double share, double time)
    cdef double of_track(self, Py_ssize_t row, double share, double time)
    cpdef double index(self, Py_ssize_t row, double time)
    cdef (double, double, double, double) direction(self, Py_ssize_t row, double share)
