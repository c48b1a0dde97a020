"""The [sensors] of a scenario, as solve and inspect describe them."""

from beamsched_protocol.scenario.stations import Station

from ..terminal import grid, show

_HEADER = ["sensor", "kind", "place", "step, s", "delay, s", "beam°", "errors", "coverage"]


def _kind(station: Station) -> str:
    if station.gives == "radar":
        return "steered radar" if station.steered else "unsteered radar"
    return "identifier" if station.symbols else station.gives


def _place(station: Station) -> str:
    if station.platform is not None:
        return f"on {station.platform}" + ", stabilised" * station.stabilised
    if "latitude" in (place := station.place):
        return f"latitude {place['latitude']:.7g}, longitude {place['longitude']:.8g}"
    return ", ".join(f"{km:g} km {axis}" for axis, km in place.items()) or "at the site"


def _errors(station: Station) -> str:
    distance, angle = f"{station.sensor.range_error:g} km", f"{station.sensor.azimuth_error:g}°"
    return {"radar": f"{distance}, {angle}", "bearings": angle, "positions": distance}.get(station.gives, "-")


def _coverage(station: Station) -> str:
    sensor = station.sensor
    spans = [("{:g} to {:g} km", sensor.ranges), ("{:g}° to {:g}°", sensor.sector)]
    spans += [
        ("{:g}° to {:g}° up", sensor.elevations),
        *(("not {:g}° to {:g}°", one) for one in sensor.blanked or ()),
    ]
    parts = [form.format(*span) for form, span in spans if span]
    return ", ".join(parts if sensor.boresight is None else [*parts, f"faces {sensor.boresight:g}°"]) or "-"


def describe_stations(stations: dict[str, Station]) -> None:
    rows = [
        [
            name,
            _kind(station),
            _place(station),
            f"{station.step_seconds:g}" if station.steered else "-",
            f"{station.sensor.delay or 0:g}",
            f"{station.sensor.beamwidth:g}" if station.gives in ("radar", "symbols") else "-",
            _errors(station),
            _coverage(station),
        ]
        for name, station in stations.items()
    ]
    show(grid(_HEADER, rows, left=(0, 1, 2, 6, 7)))
    print(
        "\nThe first sensor is the reference: threat goes by the range from it, and offsets are against it.\n"
    )
