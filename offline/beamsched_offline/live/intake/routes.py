"""Which of the daemon's sensors each source in a stream is, as the options say."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field

from beamsched_protocol import BeamschedError
from beamsched_protocol.errors import show
from beamsched_protocol.places import ON_EARTH
from beamsched_protocol.scenario.stations import unknown
from beamsched_protocol.values import identifier

from ...recordings.asterix.report import radar_named
from .base import Fields

# The sources that have no SAC and SIC, or whose stations all count as one.
ADSB, AIS = "adsb", "ais"


@dataclass(frozen=True)
class Routes:
    # Sensors by source, which is SAC/SIC, `ADSB` or `AIS`. Or else the `only` sensor of the stream.
    by_source: dict[str, str] = field(default_factory=dict)
    only: str | None = None
    platform: str | None = None
    # Of radars, by sensor, in metres above the ellipsoid.
    heights: dict[str, float] = field(default_factory=dict)

    @property
    def sensors(self) -> list[str]:
        return [self.only] if self.only else list(dict.fromkeys(self.by_source.values()))

    @property
    def coded_sensors(self) -> set[str]:
        """Those that a SAC and a SIC lead to."""
        return {name for source, name in self.by_source.items() if source not in (ADSB, AIS)}

    def check(self, models: Fields) -> None:
        """Against a daemon's reply to `models`."""
        sensors = models.get("sensors", {})
        platforms = dict.fromkeys(one["platform"] for one in sensors.values() if one["platform"])
        for name in self.sensors:
            if not sensors:
                raise BeamschedError(
                    f"--sensor {show(name)}: the daemon's scenario has no [sensors.NAME] tables. "
                    "For its one [sensor], leave out --sensor"
                )
            if name not in sensors:
                raise BeamschedError(f"--sensor: {unknown('sensor', name, sensors)}")
            if sensors[name]["gives"] == "bearings":
                raise BeamschedError(f"--sensor: {show(name)} gives bearings, and the bridge reads none")
        if self.platform is not None and self.platform not in platforms:
            raise BeamschedError(f"--platform: {unknown('platform', self.platform, platforms)}")
        for source, name in self.by_source.items():
            if source in (ADSB, AIS) and sensors[name]["gives"] != "positions":
                raise BeamschedError(
                    f"--sensor {source}: {show(name)} is a radar. "
                    "Positions need a sensor that has steered = false and no errors of its own"
                )
        has_positions = any(sensors[name]["gives"] == "positions" for name in self.sensors)
        if (has_positions or self.platform) and "site" not in models:
            raise BeamschedError("positions and poses need a [site] table in the daemon's scenario")


def _source(text: str) -> str:
    if (word := text.strip().lower().replace("-", "")) in (ADSB, AIS):
        return word
    if radar := radar_named(text.strip()):
        return radar
    raise BeamschedError(
        f"--sensor takes NAME, adsb=NAME, ais=NAME, or SAC/SIC=NAME with two numbers up to 255, "
        f"and {show(text)} is no such source"
    )


def _height(text: str, sensors: Collection[str]) -> tuple[str, float]:
    (name, _, number), (lowest, highest) = text.rpartition("="), ON_EARTH["height"]
    try:
        metres = float(number)
    except ValueError:
        metres = math.nan
    if name not in sensors or not lowest <= metres <= highest:
        raise BeamschedError(
            f"--height takes NAME=METRES, with a name that --sensor gives "
            f"and from {lowest:,.0f} to {highest:,.0f} m, not {show(text)}"
        )
    return name, metres


def parse_routes(sensors: list[str], platform: str | None, heights: list[str]) -> Routes:
    by_source, only = dict[str, str](), None
    for text in sensors:
        before, has_source, after = text.partition("=")
        if has_source:
            source, name = _source(before), identifier(after, "the name in --sensor")
            if by_source.setdefault(source, name) != name:
                raise BeamschedError(f"--sensor gives {source} to {show(by_source[source])} and {show(name)}")
        elif "/" in text:
            raise BeamschedError(f"--sensor {show(text)} lacks the sensor's name: give SAC/SIC=NAME")
        elif len(sensors) > 1:
            raise BeamschedError(
                f"--sensor {show(text)} takes the whole stream. "
                "With several, give each its source, as in 25/13=NAME, adsb=NAME or ais=NAME"
            )
        else:
            only = identifier(text, "--sensor")
    named = [only] if only else by_source.values()
    carrier = None if platform is None else identifier(platform, "--platform")
    return Routes(by_source, only, carrier, dict(_height(text, named) for text in heights))
