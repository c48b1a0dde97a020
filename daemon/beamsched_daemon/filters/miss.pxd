cimport cython
from libc cimport math

from ..sensors.sensor cimport Beam
from ..sensors.sight cimport Sight, turn
from .gaussian cimport Gaussian, toward
from .loft cimport Loft
from .posterior cimport Estimate, Posterior

cdef double BEST_DETECTION, _LEAST_VARIANCE, _FAR

@cython.final
cdef class Miss:
    cdef readonly Posterior posterior
    cdef readonly Sight sight
    cdef readonly double detection, inside

cdef double _share(double low, double high)
cdef double _density(double at)
cdef double _share_of_height(Gaussian mode, Sight sight, Beam beam, double lag)
cdef double _share_of_loft(Loft loft, Sight sight, Beam beam)
cdef double _thin(Gaussian mode, Sight sight, Beam beam, double lag, double detection)
cdef list _normalised(list[Gaussian] modes)
