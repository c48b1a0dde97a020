from .frame cimport Frame
from .plot cimport Plot
from .sensor cimport Beam, Sensor, lobe_gain
from .sight cimport length, turn

cpdef Plot dated(Plot plot, mount, double time)
cdef Plot _position(one, mount, world, double time)
cdef Plot _direction(one, Beam beam, double time)
