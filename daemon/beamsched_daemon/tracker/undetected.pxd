cimport cython

from ..sensors.grid cimport Grid, cell, cell_around
from ..sensors.plot cimport Plot
from ..sensors.sensor cimport Beam

cdef double LEAST_AGE

@cython.final
cdef class Undetected:
    cdef readonly Grid grid
    cdef readonly object births
    cdef readonly Py_ssize_t edition, stretches
    cdef readonly double[:, :, ::1] emptied
    cdef readonly double[:, :, ::1] detection
    cdef readonly double[:, ::1] row_shares
    cdef double[:, ::1] _arriving, _densities, _ring_shares, _directions
    cdef double[::1] _oldest, _slopes
    cdef double _lifetime, _depth, _width, _stretch
    cdef object _arrivals, _arriving_on_map, _detections, _made_for, _before, _after, _between
    cpdef void renew(self)
    cpdef Py_ssize_t stretch_of(self, double distance)
    cpdef double age(self, Py_ssize_t row, Py_ssize_t column, Py_ssize_t stretch, double time)
    cdef Py_ssize_t _row_of(self, Plot plot)
    cpdef double age_at(self, Plot plot, Beam beam)
    cpdef double density(self, Plot plot, Beam beam)
    cdef double _take(self, Py_ssize_t row, Py_ssize_t column, Py_ssize_t stretch, double time, double share)
    cpdef double thin(self, Beam beam)
    @cython.locals(column=Py_ssize_t, outside=double)
    cpdef void cross(self, Beam beam, double share_of_heights)
