cimport cython
from libc cimport math

from ..sensors.plot cimport Plot
from ..sensors.sensor cimport Sensor
from ..sensors.sight cimport length

cdef double FIRST_VISIBLE, HIDDEN_SECONDS, LATELY, VISIBLE, _GRAZED, _NEVER

@cython.final
cdef class Contact:
    cdef readonly Sensor sensor
    cdef public double plotted_at, looked_at, visible

cpdef Contact contact_of(list[Contact] contacts, Sensor sensor)
cpdef Sensor other_than(list[Contact] contacts, Sensor sensor, double time)
cpdef double visibility(list[Contact] contacts, Sensor sensor, double time)
@cython.locals(at=Py_ssize_t)
cpdef void note_plot(list[Contact] contacts, Sensor sensor, double time)
cpdef void note_miss(list[Contact] contacts, Sensor sensor, double time, double detectable)
cpdef bint has_missed(list[Contact] contacts, Sensor sensor)
cpdef double doubt_along(Sensor sensor, double speed)
cpdef double doubt_across(Sensor sensor, double speed, double distance)
cpdef Plot as_seen_beside(Plot plot, Sensor other, double east, double north, double speed)
