cimport cython

from .gaussian cimport Gaussian

cdef double NO_WEIGHT, _TICKS, _ROUNDING, _LONGEST
cdef long long _BASE

@cython.final
@cython.freelist(64)
cdef class Moments:
    cdef double weight, pp, ww
    cdef double complex p, w, pw, p2, pw2, w2
    cdef void add_moved(self, Moments z, Moments by, Moments noise, double noisy)

cdef Moments _moments(Gaussian g, Gaussian origin)
cdef Gaussian _gaussian(Moments z, Gaussian origin)

@cython.final
cdef class Transition:
    cdef list[list[Moments]] carried, noise
    @cython.locals(into=Moments)
    cdef list move(self, list[Moments] start, double noise_share)
    cpdef Transition then(self, Transition later)

@cython.final
cdef class Motion:
    cdef readonly list modes
    cdef object _rates
    cdef double _fastest
    cdef dict _known
    @cython.locals(by=Moments, rest=Moments, rate=double)
    cdef Transition _change(self, double seconds)
    @cython.locals(by=Moments, rest=Moments)
    cdef Transition _series(self, double seconds)
    @cython.locals(found=Transition)
    cdef Transition _over(self, long long ticks)
    @cython.locals(ticks=cython.longlong, unit=cython.longlong, part=cython.longlong)
    cpdef list advance(self, list[Gaussian] modes, double seconds, bint is_usual=*)
