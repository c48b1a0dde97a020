cimport cython
from libc cimport math

from .frame cimport Frame, Vector
from .sight cimport Sight, length, turn

cdef double LEAST_COSINE, _AT_EDGE

cpdef double lobe_gain(double off, double variance, double half_width)

@cython.final
cdef class Polyline:
    cdef double[::1] _metres, _values
    cpdef double at(self, double metres)

@cython.final
cdef class Sensor:
    cdef public str name
    cdef public Py_ssize_t number
    cdef public Frame frame
    cdef public bint is_placed, is_radar, gives_positions
    cdef public double step, delay, ceiling, curvature
    cdef public double range_offset, range_doubt, azimuth_doubt, time_doubt, place_doubt
    cdef readonly double range_error, azimuth_error, elevation_error, rate_error
    cdef readonly double nearest, farthest, lowest, highest, width, height, middle, half
    cdef readonly bint is_limited, has_elevations
    cdef public Polyline detection
    cdef public list[Polyline] detections
    cdef public list[double] dwells
    cdef readonly double strength, threshold, blind_speed
    cdef readonly object coverage
    cdef bint _is_flat
    cdef double _boresight
    cdef list _blanked
    cpdef double broadening(self, double azimuth)
    cpdef double echo_at(self, double distance)
    cpdef double beyond(self, Sight sight)
    cpdef bint covers(self, double east, double north, double up, double margin)
    cpdef bint is_blanked(self, double azimuth)

@cython.final
cdef class Beam:
    cdef readonly Sensor sensor
    cdef readonly double time, azimuth, elevation, half_width, half_height, map_azimuth, map_elevation
    cdef readonly Frame frame
    cdef public bint tells_misses, is_swept
    cdef readonly double dwell
    cdef readonly Py_ssize_t dwell_number
    cdef readonly Polyline detection
    cdef public double nearest, farthest
    cdef readonly bint is_fan
    cdef Vector _ahead, _aside
    cdef double _edge_sine, _edge_cosine
    cpdef void widen(self, double half_width)
    cpdef double echo_at(self, double distance)
    cpdef Beam widened(self, double factor)
    cpdef double share_of_ranges(self)
    cdef double beside(self, double east, double north, double up)
    cdef double range_to(self, double east, double north, double up)
    cdef double above(self, double east, double north, double up)
