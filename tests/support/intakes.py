"""The bridge's intake for several sensors, with no socket and on a clock that the test moves."""

from beamsched_daemon.service.reports.explaining import describe_models
from beamsched_offline.live.intake.network import NetworkIntake
from beamsched_offline.live.intake.routes import parse_routes
from beamsched_offline.recordings.model import Reading, Tally
from beamsched_protocol.messages import parse
from tests.support.feeds import harbour_tables

SENSORS = ["1/1=land", "1/2=deck", "adsb=air", "ais=sea"]


class Harbour:
    """Every message must pass the daemon's own checks. `places` stand for the sensors in its status."""

    def __init__(self, sensors=SENSORS, platform="ship", heights=(), keep=(), places=None):
        self.now, self.messages, self.warnings, self.damaged = 1000.0, [], [], []
        tally = Tally(on_warning=self.warnings.append, on_bad_row=self.damaged.append)
        self.left_out, routes = tally.left_out, parse_routes(list(sensors), platform, list(heights))
        self.intake = NetworkIntake(routes, {}, Reading(keep=frozenset(keep)), tally, self._keep)
        self.intake.meet(describe_models(harbour_tables()), {"sensors": places or {}})

    def _keep(self, topic, fields):
        parse(topic, fields)
        self.messages.append(fields)

    def hear(self, *datagrams, sender="one", then=0.5):
        """They come at one moment, and `then` so many seconds pass."""
        for datagram in datagrams:
            self.intake.take(datagram, sender, self.now)
        self.now += then
        self.intake.send_due(self.now)
        self.intake.warn_of_doubts(self.now)
        return self

    @property
    def poses(self):
        return [fields for fields in self.messages if "platform" in fields]

    def plots(self, sensor):
        self.intake.send_rest(self.now)
        return [
            plot for fields in self.messages if fields.get("sensor") == sensor for plot in fields["plots"]
        ]
