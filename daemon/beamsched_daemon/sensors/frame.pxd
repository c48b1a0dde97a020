cimport cython
from libc cimport math

from .sight cimport Sight, length

cdef double _NEAREST

@cython.final
@cython.freelist(16)
cdef class Vector:
    cdef readonly double x, y, z
    cpdef double dot(self, double x, double y, double z) noexcept

cpdef Vector vector(double x, double y, double z)
cpdef Vector blend(Vector a, double of_a, Vector b, double of_b)

@cython.final
cdef class Frame:
    cdef readonly Vector right, forward, upward
    cdef public Vector origin, velocity
    cdef readonly double heading, tilt
    cdef public double turning, angle_error, place_error, swing, bow
    cdef public bint moves
    cpdef Frame turned(self, double heading, double pitch, double roll)
    cpdef Vector in_world(self, double right, double forward, double upward)
    cpdef Vector direction(self, double azimuth, double elevation)
    cpdef double slope(self, double azimuth)
    cpdef double elevation_to(self, double azimuth, double rise)
    cpdef Sight sight(self, double east, double north, double up, bint has_height)
