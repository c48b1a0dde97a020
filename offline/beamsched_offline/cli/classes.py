"""The classes, the cameras' tables and the zones of a scenario, as solve and inspect describe them."""

from beamsched_protocol import Tables
from beamsched_protocol.scenario.kinematic import KinematicModel, shares_of
from beamsched_protocol.scenario.zones import Zone

from ..terminal import grid, show


def _span(form: str, values: list[float] | None) -> str:
    return form.format(*values) if values else "-"


def _class(name: str, model: KinematicModel, share: float) -> list[str]:
    speed = "-" if model.speed is None else f"{model.speed:g}"
    return [
        name,
        f"{share:.1%}",
        speed,
        _span("{:g} ± {:g}", model.rcs),
        _span("{:g} to {:g}", model.heights),
    ]


def _zone(name: str, zone: Zone) -> list[str]:
    if zone.centre is not None:
        shape = f"{zone.radius:g} km round {zone.centre[0]:g}, {zone.centre[1]:g}"
    else:
        shape = f"{sum(len(ring) for ring in zone.polygon or ()):,} corners"
    return [name, shape, ", ".join(zone.classes or ["all"]), f"{zone.threat:g}", f"{zone.warning:g}"]


def describe_classes(tables: Tables) -> None:
    """A table of each that there is, and an empty line after it."""
    scenario, models = tables.scenario, tables.scenario.models_of(KinematicModel)
    has_classes = scenario.search is not None and len(models) > 1
    classes = [_class(*one, share) for one, share in zip(models.items(), shares_of(models), strict=True)]
    cameras = [
        [
            name,
            str(table.vectors),
            f"{report.error:.1e}",
            f"{report.tolerance:g} {'met' if report.met else 'NOT MET'}",
        ]
        for name, (table, report) in tables.cameras.items()
    ]
    zones = [_zone(name, zone) for name, zone in (scenario.zones or {}).items()]
    for header, rows, left in (
        (["class", "share", "speed, m/s", "cross section, dBsm", "heights, km"], classes * has_classes, (0,)),
        (["camera", "vectors", "error", "tolerance"], cameras, (0,)),
        (["zone", "shape", "classes", "threat", "warning, s"], zones, (0, 1, 2)),
    ):
        if rows:
            show(grid(header, rows, left=left))
            print()
