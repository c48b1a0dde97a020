cimport cython
from libc cimport math

from ..filters.miss cimport Miss
from ..filters.posterior cimport Posterior, mixture
from ..sensors.clutter cimport Echo
from ..sensors.sight cimport length, turn
from .association cimport Node, Pair
from .track cimport Track

cdef double NO_WEIGHT, PAIR_GATE, _LEAST_RATIO

@cython.final
cdef class Hypotheses:
    cdef readonly Track track
    cdef readonly Posterior predicted
    cdef readonly Miss miss
    cdef readonly double detectable, existence, plotted
    cdef readonly list[Pair] pairs
    cdef readonly Pair best
    cdef double _time, _odds
    cpdef list gate(self, list[Echo] echoes, list[Node] nodes)
    cpdef Posterior resolve(self)
