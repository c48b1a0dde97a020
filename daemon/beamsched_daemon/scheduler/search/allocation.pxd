cimport cython
from libc cimport math

from ...sensors.grid cimport Grid
from ...sensors.sensor cimport Beam, Sensor
from ...tracker.contacts cimport has_missed
from ...tracker.table cimport Table
from ...tracker.track cimport Track
from .prices cimport SearchPrices

cdef double AWAITED, _GRAINS, _STEPS, _LEAST_PRICE

@cython.final
cdef class Allocation:
    cdef SearchPrices _prices
    cdef Table _table
    cdef Grid _grid
    cdef double _time
    cdef readonly double seconds
    cdef Py_ssize_t _dwell
    cdef double[:, ::1] _points, _search, _tracks, _kept, _steps, _laid
    cdef Py_ssize_t[:, ::1] _cells
    cdef double[::1] _running
    cdef Py_ssize_t[::1] _sides
    cpdef void begin(self)
    cdef inline void _lay(self, Py_ssize_t row, double share)
    cpdef void await_plot(self, Track track)
    cpdef void await_answer(self, Beam beam)
    cpdef double search_in(self, Beam beam)
    cpdef Beam best(self)
    cdef inline double _up_to(self, Py_ssize_t column)
    cpdef direction_of(self, Track track)
    cpdef list tracks_in(self, Beam beam)

cdef double _whole(double number) noexcept
