cimport cython
from libc cimport math

from ...filters.forecast cimport Forecast
from ...sensors.grid cimport Grid, cell, cell_around
from ...sensors.sensor cimport Polyline
from ...sensors.sight cimport Sight, turn
from ...tracker.track cimport Track
from ...tracker.undetected cimport Undetected
from ..kinematic.prices cimport Prices, variance_after

cdef Py_ssize_t PRICE, COST, AZIMUTH, SIDEWAYS, ELEVATION, UPWARD, RANGE
cdef double SHOWN, _HELD, _HIGHEST_PRICE, _LEAST_GROWTH

cdef class SearchPrices(Prices):
    cdef readonly Undetected undetected
    cdef readonly Grid grid
    cdef Polyline _threat
    cdef object _made_for, _threat_at
    cdef double _lifetime, _cutoff
    cdef double[::1] _searched, _beam_cells, _growth
    cdef double[:, ::1] _weights
    @cython.locals(guarded=object)
    cpdef void aim(self)
    @cython.locals(total=double, row=double, lift=double, on_map=Py_ssize_t)
    cdef void of_cells(self, double[:, ::1] into)
    cdef double _worth(self, Sight sight, double error, double threat)
    cdef double _doubt(self, double existence)
    cdef void _price(self, Track track, Forecast forecast, Py_ssize_t rung, double weight, double offset)
    cdef double _for_finding(self, Py_ssize_t row, double share)
    cdef double of_track(self, Py_ssize_t row, double share)
    cpdef double index(self, Py_ssize_t row)
    cdef (double, double, double, double) direction(self, Py_ssize_t row, double share)
