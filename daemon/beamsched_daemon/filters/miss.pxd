cimport cython
from libc cimport math

from ..sensors.sensor cimport Beam, lobe_gain
from ..sensors.sight cimport Sight, turn
from .blind_speed cimport Outward, blind_share, normal_share
from .gaussian cimport Axis, Gaussian, toward
from .loft cimport Loft
from .posterior cimport Estimate, Posterior

cdef double BEST_DETECTION, NO_WEIGHT, _LEAST_VARIANCE, _FAR, _BEYOND, _GRAZED

@cython.final
cdef class Miss:
    cdef readonly Posterior posterior
    cdef readonly Sight sight
    cdef readonly double detection, inside
    cdef double _half, _softness
    cdef void _soften(self, double echo, double threshold)
    @cython.locals(rate=double, of_rate=double, blind=double, inside=double)
    cdef double _thin(self, Gaussian mode, Beam beam, double lag, double detection, Outward outward)

cdef double _falls_to(double share, double echo, double threshold)
cdef double _density(double at)
cdef double _share_of_height(Gaussian mode, Sight sight, Beam beam, double lag)
cdef double _share_of_loft(Loft loft, Sight sight, Beam beam)
cdef double _take(Gaussian mode, Axis h, double middle, double half, double variance, double share)
cdef double _share_in_reach(Sight sight, Beam beam)
cdef double _gain_in_elevation(Sight sight, Beam beam)
cdef void _normalise(list[Gaussian] modes)
