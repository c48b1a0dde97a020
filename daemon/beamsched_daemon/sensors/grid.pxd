cimport cython
from libc cimport math

from .frame cimport Frame
from .sensor cimport Beam, Sensor

cdef Py_ssize_t _MOST_CELLS
cpdef Py_ssize_t cell(double position, Py_ssize_t count) noexcept
cpdef Py_ssize_t cell_around(double position, Py_ssize_t count)

@cython.final
cdef class Grid:
    cdef readonly Sensor sensor
    cdef readonly Py_ssize_t columns, rows, beam_rows
    cdef readonly double width, height, first
    cdef readonly object azimuths, allowed, sides, searched
    cpdef Beam aim(self, double time, Py_ssize_t row, Py_ssize_t column, Frame frame=*)
    cpdef Py_ssize_t column_of(self, double azimuth)
    cpdef Py_ssize_t row_of(self, double elevation)
    cpdef (Py_ssize_t, Py_ssize_t) rows_in(self, Beam beam, double elevation)
    cpdef (Py_ssize_t, Py_ssize_t) columns_in(self, Beam beam, double azimuth)
