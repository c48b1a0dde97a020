cimport cython
from libc cimport math

from ..sensors.plot cimport Place, Plot
from .blind_speed cimport Outward, blind_share
from .classes cimport Block, Classes
from .cross_section cimport Sizes
from .forecast cimport Forecast
from .gaussian cimport Gaussian, axis, merged, toward
from .loft cimport Loft, first_loft
from .motion cimport Motion
from .posterior cimport Estimate, Posterior

cdef double CLASS_SECONDS, NO_WEIGHT, _LEAST_CHANCE, _FAR, _VAGUE

@cython.final
cdef class Correction:
    cdef readonly Posterior posterior
    cdef readonly double likelihood, distance, innovation

@cython.final
cdef class Filter:
    cdef readonly Motion motion, climbing
    cdef readonly list prior
    cdef readonly Classes classes
    cdef readonly Sizes sizes
    cdef double _agility
    @cython.locals(total=double)
    cdef void _may_change_class(self, Posterior posterior, list[Gaussian] plane, double seconds)
    cpdef Posterior start(self, double time, Place place, belief, velocity, double speed_error)
    @cython.locals(block=Block)
    cpdef Posterior begin(self, Plot plot, belief, velocity, double speed_error)
    cpdef Posterior predict(self, Posterior posterior, double time)
    cpdef void forecast(self, Posterior posterior, double age, Forecast into)
    cpdef Correction locate(self, Posterior predicted, Place place, double lag, double late)
    cpdef Correction update(self, Posterior predicted, Plot plot, double late)
    cdef Correction _locate_aloft(self, Posterior predicted, Loft loft, Plot plot, Place place, double late)
    cdef void _take_height(self, Correction found, list[Gaussian] before, Plot plot, Place place, double late)
    cpdef Correction fuse(self, Posterior posterior, Plot plot)

cdef double _normalise(list[Gaussian] modes, list[Gaussian] before)
cdef void _rule_out_blindness(Correction found, Plot plot, Place place)
cdef Plot _at_range_of(Posterior predicted, Plot bearing)
cdef Posterior _raised(Posterior predicted, Plot plot)
cdef Posterior _lowered(Posterior predicted, Plot plot)
cpdef list spread_over(Gaussian whole, belief)
cdef double _drift(Motion motion, Py_ssize_t mode, double late)
cdef list _first_height(Place place, double agility)
cdef void _take_rate(list[Gaussian] plane, Plot plot, Place place, Gaussian height)
