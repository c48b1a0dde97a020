cimport cython

from ..sensors.plot cimport Place
from .gaussian cimport merged
from .imm cimport Filter
from .posterior cimport Posterior

@cython.locals(rows="double[:, ::1]", posterior=Posterior, predicted=Posterior)
cpdef densities(Filter by, plots, double speed_error, states=*)
