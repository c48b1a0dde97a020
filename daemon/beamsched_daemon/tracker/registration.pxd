cimport cython
from libc cimport math

from ..filters.posterior cimport Estimate
from ..sensors.plot cimport Plot
from ..sensors.sensor cimport Sensor
from ..sensors.sight cimport length
from .contacts cimport doubt_across, doubt_along
from .track cimport Track

cdef Py_ssize_t _SIZE, _TIME
cdef double LATELY, _FREEDOM, _GROWTH

@cython.final
cdef class Fix:
    cdef readonly Sensor sensor
    cdef readonly double time, east, north, sine, cosine, distance, along, across, u, v
    cdef readonly double swept_east, swept_north, delay
    cdef (double, double) slope(self, Py_ssize_t offset, double u, double v)

@cython.final
cdef class Registration:
    cdef list _mounts
    cdef object _prior
    cdef readonly object centre
    cdef readonly double[:, ::1] information
    cdef readonly double[::1] pull, offsets
    cdef readonly Py_ssize_t[::1] shared
    cdef public double triples, unsolved
    cdef double[:, ::1] _slopes
    cdef Py_ssize_t[::1] _numbers
    @cython.locals(x=double, y=double, along=double, at=Py_ssize_t)
    cpdef void hear(self, Track track, Plot plot)
    @cython.locals(x=double, y=double, xx=double, xy=double, yy=double, east=double, north=double, doubt=double)
    @cython.locals(miss_east=double, miss_north=double, share=double, at=Py_ssize_t)
    cdef void _add(self, list[Fix] fixes, double noise)
    @cython.locals(x=double, y=double)
    cdef void _accumulate(self, double east, double north, double xx, double xy, double yy)
    cpdef void solve_if_due(self)

cdef double _time_of(Fix fix)
