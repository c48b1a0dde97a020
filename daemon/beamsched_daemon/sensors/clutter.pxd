cimport cython
from libc cimport math

from .clutter_maps cimport ClutterMap, GroundMap, PolarMap
from .grid cimport cell, cell_around
from .plot cimport Plot
from .sensor cimport Beam, Sensor
from .sight cimport Sight, turn

cdef double DENSE_RATE, DENSE_SHARE, FLOOD_FACTOR, JAMMING_PLOTS, LEVEL_LOOKS, LEVEL_WORTH
cdef double LONGEST_FLOOD, SHOWER_PLOTS, _LEAST_LEVEL, _MOST_EXPONENT, _NEVER
cdef Py_ssize_t _STRETCHES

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
    cdef double _guess, _width, _depth, _span
    cdef public double even_plots, even_looks, cell_share
    cdef readonly ClutterMap map
    cdef readonly double[:, ::1] flooded_since
    cpdef double level(self)
    cdef Py_ssize_t _band(self, Beam beam)
    @cython.locals(echo=Echo)
    cpdef list weigh(self, list[Plot] plots, Beam beam, list[Sight] tracks)
    @cython.locals(as_dense=double)
    cdef Echo _mapped(self, Plot plot, Py_ssize_t band)
    cdef (Py_ssize_t, Py_ssize_t) _bin(self, Beam beam, Py_ssize_t sectors, double distance, double azimuth)
    @cython.locals(counts="double[:, ::1]", usual="double[:, ::1]", total=double, expected=double, flood=double)
    cdef void _find_floods(self, list[Echo] echoes, Beam beam, list[Sight] tracks)
    cpdef bint learn(self, list[Echo] echoes, Beam beam)
    @cython.locals(edge=double)
    cdef void _time_flood(self, Beam beam, Py_ssize_t band, bint is_flooded)
