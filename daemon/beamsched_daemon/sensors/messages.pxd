from .frame cimport Frame
from .plot cimport Plot
from .sensor cimport Beam, Sensor
from .sight cimport length

cpdef Plot dated(Plot plot, mount, double time)
cdef Plot _position(one, mount, world, double time)
cdef Plot _direction(one, Beam beam, double time)
