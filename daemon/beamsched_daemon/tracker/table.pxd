cimport cython
from libc cimport math

from ..filters.forecast cimport Forecast
from ..sensors.sensor cimport Beam, Sensor
from .track cimport Track

cdef Py_ssize_t BEGIN, UNTIL, END, DRAWING, EAST, NORTH, UP, EASTWARD, NORTHWARD, UPWARD, ERROR, UP_ERROR
cdef double LEAST_CONFIRMED, LEAST_TENTATIVE, OUTSIDE, WORST_CONFIRMED, WORST_TENTATIVE, _NEVER

@cython.final
cdef class Table:
    cdef double[::1] ages
    cdef readonly list[Track] tracks
    cdef readonly list[Forecast] before, after
    cdef readonly double[:, ::1] columns
    cdef readonly object log
    cdef list _free
    cdef bint _ends_tracks
    cdef double _drawings, _lifetime, _cutoff
    cpdef void put(self, Track track)
    cpdef void remove(self, Track track)
    cdef name_of(self, Py_ssize_t row)
    cdef inline double drawing(self, Py_ssize_t row)
    cdef inline bint is_drawn(self, Py_ssize_t row, double time)
    cpdef inline bint cover(self, Py_ssize_t row, double time)
    cdef bint _redraw(self, Py_ssize_t row, double time)
    cpdef void fail(self, Track track, Exception error)
    cdef inline double share(self, Py_ssize_t row, double time)
    cdef void _draw(self, Track track, double time)
    cdef double _life(self, Track track, Forecast forecast)
    cpdef list expired(self, double now, double ahead)
    cpdef list outside(self, list[Sensor] sensors, double now, double ahead)
    @cython.locals(margin=double)
    cpdef list near(self, Beam beam, double ahead, double errors)

cpdef bint is_covered(list[Sensor] sensors, double east, double north, double up, double margin)
