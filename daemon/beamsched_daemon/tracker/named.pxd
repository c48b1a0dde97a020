from ..sensors.plot cimport Plot
from .track cimport Track
