from .plot cimport Plot
from .sensor cimport Beam, Sensor
