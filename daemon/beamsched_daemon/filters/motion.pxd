cimport cython
from libc cimport math

from .forecast cimport Spread
from .gaussian cimport Gaussian

cdef double MEAN_OF_RMS, NO_WEIGHT, _TICKS, _ROUNDING, _LONGEST
cdef long long _BASE

@cython.final
cdef class Moments:
    cdef double weight, pp, ww
    cdef double complex p, w, pw, p2, pw2, w2
    cdef inline void clear(self) noexcept
    cdef inline void take(self, Moments z) noexcept
    cdef void read(self, Gaussian g, double complex origin) noexcept
    cdef Gaussian gaussian(self, double complex origin)

@cython.final
cdef class Passage:
    cdef Moments start, end, carried, noise
    cdef inline void move_place(self, double noise_share) noexcept
    cdef inline void move_velocity(self, double noise_share) noexcept

@cython.final
cdef class Motion:
    cdef readonly list modes
    cdef list[Moments] _start, _end
    cdef Py_ssize_t _size
    cdef double _fastest
    cdef object _rates
    cdef list _pairs, _unswitched
    cdef dict _known
    cdef list _blank(self)
    cdef void _move(self, list[Passage] transition, double noise_share)
    cdef list _joined(self, list[Passage] earlier, list[Passage] later)
    @cython.locals(at=Py_ssize_t, rate=double)
    cdef list _change(self, double seconds)
    cdef list _series(self, double seconds)
    cdef list _over(self, long long ticks)
    cdef double complex _read(self, list[Gaussian] modes) except *
    @cython.locals(unit=cython.longlong, part=cython.longlong)
    cpdef list advance(self, list[Gaussian] modes, double seconds)
    @cython.locals(total=double, pp=double)
    cpdef void forecast(self, list[Gaussian] modes, double seconds, Spread into)

cdef double _square(double complex z) noexcept
cdef long long _ticks(double seconds) except -1
