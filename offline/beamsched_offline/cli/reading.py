"""The options of the commands that read recordings, and what they say while they read."""

import contextlib
import dataclasses
import re
from collections.abc import Iterator
from typing import Annotated, Literal

from typer import Option

from beamsched_protocol import BeamschedError, Refused, Tables, earth
from beamsched_protocol.errors import show
from beamsched_protocol.scenario.radar import parse_site

from ..recordings.asterix.blocks import CATEGORIES
from ..recordings.asterix.categories.service import OF_PLOTS
from ..recordings.asterix.report import radar_named
from ..recordings.model import NOT_TRAFFIC, BadRow, Reading, Tally
from ..recordings.table.columns import ROLES
from ..recordings.table.coordinates import Coordinates
from ..terminal import progress_line, say

Site = Annotated[
    str | None, Option(metavar="LAT,LON[,HEIGHT]", help="The sensor's position, in degrees and metres.")
]
Radar = Annotated[str | None, Option(metavar="SAC/SIC", help="Take only this radar's reports.")]
Category = Annotated[int | None, Option(metavar="N", help="Take only this ASTERIX category, such as 48.")]
Keep = Annotated[
    list[str] | None,
    Option(metavar="KIND", help=f"Keep these reports too: {', '.join(NOT_TRAFFIC)} or all."),
]


def _site(text: str | None, flag: str = "--site") -> earth.Site | None:
    if not text:
        return None
    readings = [(text, "0")]
    if found := re.fullmatch(r"(.*)[,;] *(-?[\d.]+) ?m?", text.strip()):
        readings.append((found[1], found[2]))
    for position, height in readings:
        with contextlib.suppress(BadRow, Refused, ValueError):
            latitude, longitude, _ = Coordinates(".").both(position)
            return parse_site({"latitude": latitude, "longitude": longitude, "height": float(height)})
    raise BeamschedError(
        f"{flag} takes a latitude, a longitude and perhaps a height in metres, "
        f"as in 51.47,-0.45 or 51.47,-0.45,70, not {show(text)}"
    )


def _radar_sites(texts: list[str]) -> dict[str, earth.Site]:
    sites = {}
    for text in texts:
        name, _, place = (part.strip() for part in text.rpartition("="))
        if not name or (site := _site(place, "--radar-site, after the =,")) is None:
            raise BeamschedError(
                f"--radar-site takes SAC/SIC=LAT,LON[,HEIGHT], as in 25/13=51.47,-0.45, not {show(text)}"
            )
        sites[radar_named(name) or name] = site
    return sites


def _noting_given(reading: Reading) -> Reading:
    given = {name for name, value in vars(reading).items() if value and name not in ("named", "given")}
    return dataclasses.replace(reading, given=frozenset(given))


def with_site_of(tables: Tables | None, reading: Reading) -> Reading:
    """A scenario's [site] stands in for --site."""
    return dataclasses.replace(reading, site=reading.site or (tables.scenario.site if tables else None))


def asterix_options(
    site: Site = None, radar: Radar = None, category: Category = None, keep: Keep = None
) -> Reading:
    kinds = {kind.strip() for text in keep or [] for kind in text.lower().split(",")}
    if unknown := kinds - {*NOT_TRAFFIC, "all"}:
        raise BeamschedError(f"--keep takes {', '.join(NOT_TRAFFIC)} or all, not {show(min(unknown))}")
    if category not in (None, *CATEGORIES.keys() - OF_PLOTS.keys()):
        raise BeamschedError(f"--category takes 48, 62, 21, 1 or 10, not {category}")
    radar = radar and (radar_named(radar) or radar)
    kept = frozenset(NOT_TRAFFIC if "all" in kinds else kinds)
    return _noting_given(Reading(_site(site), radar=radar, category=category, keep=kept))


def reading_options(
    site: Site = None,
    column: Annotated[
        list[str] | None,
        Option(metavar="ROLE=NAME", help=f"Take this column, by name or number, as {', '.join(ROLES)}."),
    ] = None,
    one_target: Annotated[
        str | None,
        Option(metavar="ID", help="For a file with no column of ids: all rows are of this target."),
    ] = None,
    range_unit: Annotated[
        Literal["km", "m", "cm", "mm", "nm", "mi", "ft", "yd"] | None,
        Option(help="If the header has none. [default: km]"),
    ] = None,
    time_unit: Annotated[
        Literal["s", "ms", "us", "ns", "min", "h", "d", "hhmmss"] | None,
        Option(help="For times that are numbers. [default: by their values]"),
    ] = None,
    time_format: Annotated[
        str | None, Option(metavar="FORMAT", help="For other times, as for strptime: '%d%b%y %H%M%S'.")
    ] = None,
    date_order: Annotated[Literal["dmy", "mdy"] | None, Option(help="For dates like 01/02/2024.")] = None,
    decimal: Annotated[
        Literal[".", ","] | None, Option(metavar="MARK", help="The decimal mark, . or , if in doubt.")
    ] = None,
    encoding: Annotated[str | None, Option(metavar="NAME", help="A code page, such as cp1251.")] = None,
    altitude_unit: Annotated[
        Literal["m", "ft", "km", "fl"] | None, Option(help="If the header has none. [default: by the values]")
    ] = None,
    angle_unit: Annotated[
        Literal["deg", "rad", "mrad", "mil", "grad", "cdeg", "acp"] | None,
        Option(help="If the header has none. [default: by the values]"),
    ] = None,
    radar: Radar = None,
    radar_site: Annotated[
        list[str] | None,
        Option(
            metavar="SAC/SIC=LAT,LON[,HEIGHT]", help="Where this radar or named sensor stands. Repeat it."
        ),
    ] = None,
    category: Category = None,
    keep: Keep = None,
) -> Reading:
    columns = {}
    for text in column or []:
        role, _, header = text.partition("=")
        if role.lower() not in ROLES or not header:
            raise BeamschedError(
                f"--column takes ROLE=NAME, with a role of {', '.join(ROLES)}, not {show(text)}"
            )
        columns[role.lower()] = header
    reading = dataclasses.replace(
        asterix_options(site, radar, category, keep),
        columns=columns,
        radar_sites=_radar_sites(radar_site or []),
        one_target=one_target or None,
        range_unit=range_unit,
        time_unit=time_unit,
        time_format=time_format,
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        altitude_unit=altitude_unit,
        angle_unit=angle_unit,
    )
    return _noting_given(reading)


@contextlib.contextmanager
def spoken_tally() -> Iterator[Tally]:
    with progress_line() as progress:
        yield Tally(
            say=lambda text: say(f"reading {text}"),
            on_progress=lambda size: progress(f"read {size / 1e6:,.1f} MB"),
        )
