"""The sensors and the platforms in a daemon's status, laid out for a terminal."""

from typing import Any

from rich.console import RenderableType

from beamsched_protocol.messages.decision import IDENTIFY, PURPOSES

from ..terminal import grid

_OFFSETS = {"azimuth": "{:+.3f}", "range": "{:+.3f}", "time": "{:+.2f}"}


def _health(one: dict[str, Any]) -> str:
    return "healthy" if one["healthy"] else "FAULT"


def _place(sensor: dict[str, Any]) -> str:
    place = "no pose yet" if sensor["east"] is None else f"{sensor['east']:,.1f}, {sensor['north']:,.1f}"
    return place if sensor["platform"] is None else f"{place} on {sensor['platform']}"


def _shares(shares: dict[str, float]) -> str:
    if IDENTIFY in shares:
        return IDENTIFY
    return "/".join(f"{100 * shares.get(purpose, 0):.0f}" for purpose in PURPOSES) if shares else "-"


def _sensor(name: str, sensor: dict[str, Any], bias: dict[str, Any] | None) -> list[str]:
    """The reference has no bias."""
    counters = sensor["counters"]
    return [
        name,
        _health(sensor),
        _place(sensor),
        f"{counters['plots']:,}",
        f"{counters['looks']:,}" if sensor["steered"] else "-",
        _shares(sensor["shares"]),
        " ".join(form.format(bias[key]) for key, form in _OFFSETS.items()) if bias else "reference",
    ]


def _platform(name: str, platform: dict[str, Any], sensors: dict[str, Any]) -> list[str]:
    carried = [key for key, one in sensors.items() if one["platform"] == name]
    age = platform["pose_seconds"]
    return [
        name,
        _health(platform),
        "never" if age is None else f"{max(age, 0):,.1f} s ago",
        ", ".join(carried),
    ]


def sensors_views(status: dict[str, Any]) -> list[RenderableType]:
    """A table of each, after an empty line. A daemon with [sensor] has neither."""
    views: list[RenderableType] = []
    if sensors := status.get("sensors", {}):
        header = [
            "sensor",
            "health",
            "km east, north",
            "plots",
            "looks",
            f"% {'/'.join(PURPOSES)}",
            "offset °, km, s",
        ]
        rows = [_sensor(name, one, status.get("biases", {}).get(name)) for name, one in sensors.items()]
        views += ["", grid(header, rows, left=(0, 1, 2))]
    if platforms := status.get("platforms"):
        rows = [_platform(name, one, sensors) for name, one in platforms.items()]
        views += ["", grid(["platform", "health", "last pose", "sensors"], rows, left=(0, 1, 2, 3))]
    return views
