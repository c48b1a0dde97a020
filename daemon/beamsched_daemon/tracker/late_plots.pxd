cimport cython

from ..filters.imm cimport Filter
from ..filters.posterior cimport Posterior
from ..sensors.plot cimport Plot

cdef double GATE
cdef Py_ssize_t _PLOTS_EACH

@cython.final
cdef class Checkpoint:
    cdef public Posterior start
    cdef public list plots

@cython.final
cdef class PlotBuffer:
    cdef public Posterior latest
    cdef public Plot first
    cdef public list[Checkpoint] checkpoints
    cdef public list suspects, spent
    cdef readonly double innovation
    cpdef void cut(self, Posterior latest)
    cpdef str add(self, Plot plot, Filter by)
    cdef bint _has(self, Plot plot)
    cdef str _end_at(self, Posterior posterior)
    cdef str _add_late(self, Plot plot, Filter by)
    cdef str _suspect(self, Plot plot, Filter by)

cpdef Posterior run(Filter by, Posterior posterior, list[Plot] plots)
