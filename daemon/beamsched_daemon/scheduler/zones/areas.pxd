cimport cython
from libc cimport math

from ...filters.gaussian cimport Gaussian, merged
from ...sensors.sight cimport length
from ...tracker.track cimport Track

cdef double ON_COURSE, _NEVER

@cython.final
cdef class Area:
    cdef readonly object name, classes
    cdef readonly double threat, warning, east, north, radius
    cdef double[:, ::1] _sides
    cdef Py_ssize_t _count
    cpdef double beyond_circle(self, double east, double north)
    @cython.locals(nearest=double, windings=Py_ssize_t)
    cpdef double outside(self, double east, double north)
    @cython.locals(seconds=double, x=double, y=double)
    cpdef double entry(self, double east, double north, double u, double v, double within)

@cython.locals(track=Track, is_near=bint)
cpdef list near_any(list[Area] areas, list tracks, named, double now)
