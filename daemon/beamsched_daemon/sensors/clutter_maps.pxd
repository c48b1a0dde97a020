cimport cython
from libc cimport math

from .grid cimport cell, cell_around
from .plot cimport Plot
from .sensor cimport Beam, Sensor

cdef double CLEARED, MAP_LOOKS, _REACH
cdef Py_ssize_t RINGS, _BLOCK, _BESIDE, _SPARE

cdef class ClutterMap:
    cdef readonly Sensor sensor
    cdef readonly Py_ssize_t columns
    cdef readonly double width, depth
    cdef (double, double) around(self, Plot plot, Py_ssize_t band)
    cdef void count_look(self, Beam beam, Py_ssize_t band)
    cdef void count_plot(self, Plot plot, Py_ssize_t band, double unclaimed, double counted)

cdef class PolarMap(ClutterMap):
    cdef readonly float[:, :, ::1] counts
    cdef readonly double[:, ::1] looks
    cdef readonly double[:, :, ::1] totals, overdue
    cdef (Py_ssize_t, Py_ssize_t) _cell(self, Plot plot)
    @cython.locals(below=double, here=double, above=double, count=double, exposure=double)
    cdef (double, double) around(self, Plot plot, Py_ssize_t band)
    @cython.locals(edge=double)
    cdef void count_look(self, Beam beam, Py_ssize_t band)
    cdef void _count_column(self, Py_ssize_t band, Py_ssize_t column, double share)
    cdef void count_plot(self, Plot plot, Py_ssize_t band, double unclaimed, double counted)

cdef class GroundMap(ClutterMap):
    cdef readonly double size
    cdef Py_ssize_t _side
    cdef readonly float[:, :, ::1] counts, looks, overdue
    cdef readonly double[::1] middle
    cdef (double, double) _place(self, Plot plot)
    @cython.locals(count=double, exposure=double, across=Py_ssize_t, along=Py_ssize_t)
    cdef (double, double) around(self, Plot plot, Py_ssize_t band)
    cdef void _follow(self, double east, double north)
    cdef void count_look(self, Beam beam, Py_ssize_t band)
    @cython.locals(looks=double, count=double, overdue=double)
    cdef void _count_square(self, Py_ssize_t band, Py_ssize_t i, Py_ssize_t j, double share)
    cdef void count_plot(self, Plot plot, Py_ssize_t band, double unclaimed, double counted)
