cimport cython
from libc cimport math

from .grid cimport cell, cell_around
from .plot cimport Plot
from .sensor cimport Beam, Sensor
from .sight cimport Sight, turn

cdef double CLEARED, DENSE_RATE, DENSE_SHARE, FLOOD_FACTOR, JAMMING_PLOTS, LEVEL_LOOKS, LEVEL_WORTH
cdef double LONGEST_FLOOD, MAP_LOOKS, SHOWER_PLOTS, _REACH, _LEAST_LEVEL, _MOST_EXPONENT, _NEVER, _NOTHING
cdef Py_ssize_t RINGS, _BLOCK, _BESIDE, _STRETCHES

@cython.final
cdef class Echo:
    cdef readonly Plot plot
    cdef public double false, new, even_share, flood, free, unclaimed
    cdef readonly bint is_mapped
    cpdef double chance_new(self)

@cython.final
cdef class Clutter:
    cdef Sensor _sensor
    cdef Py_ssize_t _columns
    cdef double _guess, _width, _depth
    cdef public double even_plots, even_looks, cell_share
    cdef public object centre, places
    cdef readonly float[:, :, ::1] counts
    cdef readonly double[:, ::1] looks, flooded_since
    cdef readonly double[:, :, ::1] totals, overdue
    cpdef double level(self)
    cdef Py_ssize_t _band(self, Beam beam)
    cdef (Py_ssize_t, Py_ssize_t) _cell(self, Plot plot)
    @cython.locals(echo=Echo)
    cpdef list weigh(self, list[Plot] plots, Beam beam, list[Sight] tracks)
    @cython.locals(below=double, here=double, above=double, as_dense=double)
    cdef Echo _mapped(self, Plot plot, Py_ssize_t band)
    cdef (Py_ssize_t, Py_ssize_t) _bin(self, Beam beam, Py_ssize_t sectors, double distance, double azimuth)
    @cython.locals(counts="double[:, ::1]", usual="double[:, ::1]", total=double, expected=double, flood=double)
    cdef void _find_floods(self, list[Echo] echoes, Beam beam, list[Sight] tracks)
    cpdef bint learn(self, list[Echo] echoes, Beam beam)
    cdef void _move_mean(self, Py_ssize_t band, Py_ssize_t column, Py_ssize_t ring, Echo echo)
    cdef void _count_look(self, Py_ssize_t band, Py_ssize_t column, double share)
