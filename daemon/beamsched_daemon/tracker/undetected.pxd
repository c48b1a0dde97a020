cimport cython

from ..sensors.grid cimport Grid, cell, cell_around
from ..sensors.plot cimport Plot
from ..sensors.sensor cimport Beam

cdef double LEAST_AGE

@cython.final
cdef class Undetected:
    cdef readonly Grid grid
    cdef readonly object births, arrivals
    cdef readonly double rate
    cdef readonly Py_ssize_t edition
    cdef readonly double[:, ::1] emptied
    cdef readonly double[::1] detection
    cdef double[:, ::1] _arriving, _plots
    cdef double[::1] _oldest, _row_shares
    cdef double _lifetime, _depth, _width
    cdef object _detections
    cpdef double age(self, Py_ssize_t row, Py_ssize_t column, double time)
    cpdef double age_at(self, Plot plot, Beam beam)
    cpdef double density(self, Plot plot, Beam beam)
    cpdef void thin(self, Beam beam, bint is_flooded)
