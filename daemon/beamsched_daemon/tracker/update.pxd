from ..sensors.clutter cimport Echo
from ..sensors.plot cimport Plot
from ..sensors.sensor cimport Beam
from ..sensors.sight cimport turn
from .association cimport Node, Pair, associate
from .contacts cimport note_plot
from .hypotheses cimport Hypotheses
from .track cimport Track
