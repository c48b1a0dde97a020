cimport cython

from ...filters.classes cimport Classes
from ...filters.forecast cimport Forecast
from ...filters.gaussian cimport Gaussian, merged
from ...sensors.frame cimport Vector
from ...sensors.sensor cimport Polyline
from ...sensors.sight cimport length
from ...tracker.track cimport Track
from .areas cimport Area

@cython.final
cdef class Threats:
    cdef Classes _classes
    cdef list[Polyline] _by_range
    cdef list[Area] _areas
    cdef double[:, ::1] _factors
    cdef readonly double[::1] each
    cdef readonly double mean, doubt
    @cython.locals(label=Py_ssize_t)
    cpdef void assess(self, Track track, Forecast forecast, Vector guarded)
    cdef void _multiply(self, double east, double north, Gaussian g)
