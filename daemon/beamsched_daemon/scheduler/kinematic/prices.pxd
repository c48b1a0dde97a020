cimport cython
from libc cimport math

from ...filters.blind_speed cimport blind_after
from ...filters.forecast cimport Forecast
from ...sensors.frame cimport Frame, Vector
from ...sensors.sensor cimport Sensor
from ...sensors.sight cimport Sight
from ...tracker.contacts cimport visibility
from ...tracker.table cimport Table
from ...tracker.track cimport Track
from ..zones.threats cimport Threats

cdef double HIGHEST_WHEN_LOST, RETRY_SECONDS, _NEVER

cdef class Prices:
    cdef readonly Table table
    cdef readonly Sensor sensor
    cdef readonly object time, mount
    cdef readonly Frame frame
    cdef readonly double step, ahead, look_time
    cdef public double lead
    cdef Sensor _reference
    cdef Vector _guarded
    cdef dict _targets
    cdef dict[object, Threats] _threats
    cdef double[:, :, ::1] _values
    cdef double[::1] _drawings
    cpdef void aim(self)
    cdef Track track_named(self, str name)
    cdef Threats _assessed(self, Track track, Forecast forecast)
    cdef double _detection(self, Track track, Sight sight, Py_ssize_t dwell)
    cpdef Forecast forecast_of(self, Track track)
    cdef double _visibility(self, Track track, Forecast forecast)
    cdef void _price(self, Track track, Forecast forecast, Py_ssize_t rung, double weight, double offset)
    cpdef double index(self, Py_ssize_t row)
    cpdef bint ready(self, Py_ssize_t row, double time)
    @cython.locals(weight=double, offset=double)
    cdef bint _reprice(self, Py_ssize_t row)
    @cython.final
    cdef inline double read(self, Py_ssize_t row, Py_ssize_t column, double share)
    cpdef bint catch_up(self, double time, Py_ssize_t most)
    @cython.locals(worst=double)
    cpdef list smallest(self, Py_ssize_t count)

@cython.final
cdef class Terms:
    cdef readonly double cycles, threat, half_beam, error, error_after, variance_across, chance_outside

cdef class NamedPrices(Prices):
    cdef dict _models
    cdef object _rule
    cdef Terms _terms(self, Track track, Forecast forecast)
    @cython.locals(price=double, lost_cost=double)
    cdef void _price(self, Track track, Forecast forecast, Py_ssize_t rung, double weight, double offset)
    cpdef double index(self, Py_ssize_t row)

cpdef double variance_after(Forecast forecast, Sight sight, double along, double across)
cdef double _chance_outside(double variance, double half)
