cimport cython
from libc cimport math

from ..filters.miss cimport Miss
from ..filters.posterior cimport Posterior, mixture
from ..sensors.clutter cimport Echo
from ..sensors.frame cimport Frame
from ..sensors.plot cimport Plot
from ..sensors.sensor cimport Sensor
from ..sensors.sight cimport length, turn
from .association cimport Node, Pair
from .contacts cimport as_seen_beside, other_than, visibility
from .track cimport Track

cdef double NO_WEIGHT, PAIR_GATE, _LEAST_RATIO

@cython.final
cdef class Hypotheses:
    cdef readonly Track track
    cdef readonly Posterior predicted
    cdef readonly Miss miss
    cdef readonly double detectable, expected, existence, plotted
    cdef readonly list[Pair] pairs
    cdef readonly Pair best
    cdef double _time, _odds, _detection
    cdef Frame _frame
    cdef Sensor _other
    cpdef Plot widened(self, Plot plot)
    cpdef list gate(self, list[Echo] echoes, list[Node] nodes)
    cpdef void label(self, Posterior posterior, Plot plot, double chance)
    cpdef Posterior resolve(self)
