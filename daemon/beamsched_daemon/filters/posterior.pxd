cimport cython
from libc cimport math

from ..sensors.frame cimport Frame
from ..sensors.sight cimport Sight
from .cross_section cimport CrossSection, mixed
from .gaussian cimport Gaussian, merged
from .loft cimport Loft

cdef double _LARGEST

@cython.final
cdef class Posterior:
    cdef readonly double time
    cdef readonly list[Gaussian] plane, vertical
    cdef readonly Loft loft
    cdef public CrossSection size
    cpdef void check(self)

cdef bint _is_sound(list[Gaussian] modes)

@cython.final
cdef class Estimate:
    cdef readonly Gaussian plane, height
    cdef readonly bint has_height
    cdef readonly double error
    cpdef Sight sight(self, Frame frame, double lag=*)

cpdef Posterior mixture(list[Posterior] parts, list[double] weights)
cdef void _add(list[Gaussian] whole, list[Gaussian] modes, double weight)
