cimport cython
from libc cimport math

from ...filters.forecast cimport Forecast
from ...sensors.grid cimport Grid, cell, cell_around
from ...sensors.sight cimport Sight, length, turn
from ...tracker.track cimport Track
from ...tracker.undetected cimport Undetected
from ..kinematic.prices cimport Prices, variance_after

cdef Py_ssize_t PRICE, COST, OFFSET, AZIMUTH, SIDEWAYS, ELEVATION, UPWARD, RANGE, DETECTION
cdef double SHOWN, TELLING_SECONDS, _LOBE_SPREAD, _HELD, _HIGHEST_PRICE, _LEAST_GROWTH

cdef class SearchPrices(Prices):
    cdef readonly Undetected undetected
    cdef readonly Grid grid
    cdef object _made_for
    cdef Py_ssize_t _dwells
    cdef double _lifetime, _cutoff
    cdef double[::1] _searched, _beam_cells, _growth
    cdef double[:, :, ::1] _weights
    @cython.locals(guarded=object)
    cpdef void aim(self)
    @cython.locals(total=double, row=double, lift=double, on_map=Py_ssize_t)
    cdef void of_cells(self, double[:, ::1] into, Py_ssize_t dwell)
    cdef double _held(self, Sight sight, double error)
    cdef double _for_class(self, double doubt, double waited)
    cdef void _direct(self, Py_ssize_t row, Py_ssize_t rung, Sight sight)
    cdef double _doubt(self, double existence)
    cdef void _price(self, Track track, Forecast forecast, Py_ssize_t rung, double weight, double offset)
    cdef double _for_finding(self, Py_ssize_t row, double share, double detection)
    cdef double of_track(self, Py_ssize_t row, double share, Py_ssize_t dwell)
    cpdef double index(self, Py_ssize_t row)
    cdef (double, double, double, double) direction(self, Py_ssize_t row, double share)
