from ..sensors.clutter cimport Echo
from ..sensors.plot cimport Plot
from ..sensors.sensor cimport Beam
