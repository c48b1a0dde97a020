cimport cython
from libc cimport math

from ..sensors.plot cimport Plot
from .classes cimport Classes
from .gaussian cimport Gaussian

cdef double BEST_DETECTION, CLASS_SECONDS, NO_WEIGHT, ODD_ECHOES, RCS_DRIFT, _LEAST, _STEP, _NEPERS
cdef Py_ssize_t _COUNT

@cython.final
cdef class Sizes:
    cdef readonly Classes classes
    cdef readonly CrossSection unknown
    cdef double[::1] areas, prior
    cdef double[:, ::1] ratios

@cython.final
cdef class CrossSection:
    cdef readonly Sizes sizes
    cdef readonly double[::1] chances
    cdef readonly list[double] evidence
    cdef readonly double time, mean, deviation, area
    cdef readonly bint is_measured
    cdef double _small, _large
    cpdef double detection(self, double echo, double threshold)
    cdef inline double _chance(self, Py_ssize_t at, double seconds)
    cdef inline double _of_plot(self, Py_ssize_t at, Plot plot)
    cpdef double likelihood(self, Plot plot)
    @cython.locals(chances="double[::1]")
    cpdef tuple after_plot(self, Plot plot, list[Gaussian] plane)
    @cython.locals(chances="double[::1]")
    cpdef CrossSection after_miss(self, double time, double echo, double threshold, double detectable, list[Gaussian] plane)
    cdef tuple _corrected(self, double[::1] chances, double time, bint is_measured, list[Gaussian] plane)

@cython.locals(chances="double[::1]", time=double, is_measured=bint)
cpdef CrossSection mixed(list[CrossSection] parts, list[double] weights)
