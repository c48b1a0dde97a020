cimport cython

from ..filters.imm cimport Filter
from ..filters.posterior cimport Posterior
from ..sensors.plot cimport Plot
from .late_plots cimport PlotBuffer

cdef double HOVER_LEAVING

@cython.final
cdef class Track:
    cdef public Filter filter
    cdef public Posterior posterior
    cdef public PlotBuffer buffer
    cdef public object name, novelty, identity, alias, evidence
    cdef public list[double] chances
    cdef readonly double hovering, staying
    cdef public list prior, misses, contacts, fixes
    cdef public Py_ssize_t row, failures, unmet, plots, camera_misses
    cdef public double existence, plotted_at
    cdef public bint is_located, is_confirmed, is_lost, is_found
    cpdef void start(self, Plot plot, velocity, double speed_error)
    cpdef void adopt(self, PlotBuffer buffer)
    cpdef str take(self, Plot plot)
    cpdef void settle(self, Posterior posterior, double existence)
