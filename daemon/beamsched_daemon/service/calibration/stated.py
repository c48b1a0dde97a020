"""The offsets that an operator states for a source."""

from beamsched_protocol import BeamschedError
from beamsched_protocol.errors import show

from ...journal.notes import Bias

_LIMITS = {"azimuth": 360.0, "range": 1e4, "time": 1e10}


def stated_biases(settings: list[str]) -> dict[str, Bias]:
    """From text such as "spi:azimuth=0.5,time=-1"."""
    found = {}
    for setting in settings:
        source, _, pairs = setting.rpartition(":")
        try:
            values = {
                key.strip(): float(text) for key, text in (pair.split("=") for pair in pairs.split(","))
            }
            if not source or not all(abs(value) <= _LIMITS[key] for key, value in values.items()):
                raise ValueError
        except (ValueError, KeyError):
            raise BeamschedError(
                f"the bias {show(setting)} must name a source and give any of azimuth (degrees), "
                "range (km) and time (seconds), as in spi:azimuth=0.5,time=-1"
            ) from None
        found[source] = Bias(source, **values)
    return found
