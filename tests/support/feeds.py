"""What the sensors of a site or a ship send, encoded by libasterix and pyais, and placed by pymap3d."""

import functools
import math
import tomllib

import pyais
import pymap3d
from asterix import generated

from beamsched_offline import solve
from beamsched_protocol.scenario import parse_scenario
from tests.support.models import scenario_path

SITE = (54.0, 10.0, 0.0)
PERIOD = 2.0


@functools.cache
def harbour_tables():
    """Two rotating radars, of which one is on a ship, and receivers of ADS-B and AIS."""
    fields = tomllib.loads(scenario_path("surveillance").read_text())
    radar = {"steered": False, "beamwidth": 2.0, "range_error": 0.03, "azimuth_error": 0.1}
    radar |= {"detection": 0.9, "ranges": [1, 100]}
    sensors = {"land": radar, "deck": radar | {"platform": "ship"}}
    sensors |= {"air": {"steered": False}, "sea": {"steered": False}}
    del fields["sensor"]
    site = dict(zip(("latitude", "longitude", "height"), SITE, strict=True))
    return solve(parse_scenario(fields | {"site": site, "sensors": sensors}))


def _block(category, sic, items):
    record = category.cv_record.create({"010": (("SAC", 1), ("SIC", sic)), **items})
    return category.create([record]).unparse().to_bytes()


def _ticks(seconds):
    return round(seconds % 86_400 * 128)


def crossing(sic, seconds, degrees):
    """CAT034's north or sector message."""
    where = {"000": 2, "020": round(degrees * 256 / 360)} if degrees else {"000": 1}
    return _block(generated.Cat_034_1_29, sic, {"030": _ticks(seconds), **where})


def plot(sic, seconds, km, degrees, code=None, address=None, level=None, simulated=0):
    polar = ("RHO", round(km / 1.852 * 256)), ("THETA", round(degrees * 2**16 / 360) % 2**16)
    items = {"140": _ticks(seconds), "020": ((("TYP", 3), simulated, 0, 0, 0, None),), "040": polar}
    items |= {} if code is None else {"070": (0, 0, 0, 0, ("MODE3A", code))}
    items |= {} if address is None else {"220": address}
    items |= {} if level is None else {"090": (0, 0, ("FL", round(4 * level)))}
    return _block(generated.Cat_048_1_32, sic, items)


def adsb(seconds, latitude, longitude, address=0xABCDEF, sic=9, **more):
    """`more` has any of `feet`, `level`, `code`, `nacp`, `nucp`, `ground`, `simulated` and `kind`."""
    fine = ("LAT", round(latitude * 2**30 / 180) % 2**32), ("LON", round(longitude * 2**30 / 180) % 2**32)
    flags = 0, ("GBS", more.get("ground", 0)), ("SIM", more.get("simulated", 0)), 0, 0, 0, None
    items = {"040": ((("ATP", more.get("kind", 0)), 0, 0, 0, None), flags), "131": fine, "080": address}
    items |= {} if seconds is None else {"071": _ticks(seconds)}
    if "feet" in more:
        items["140"] = round(more["feet"] / 6.25)
    if "level" in more:
        items["145"] = round(4 * more["level"])
    if "code" in more:
        items["070"] = 0, ("MODE3A", more["code"])
    if "nacp" in more:
        items["090"] = (0, ("NUCPNIC", 8), None), (0, 0, ("NACP", more["nacp"]), None)
        items["210"] = 0, 0, ("VN", 2), 2
    if "nucp" in more:
        items["090"] = ((0, ("NUCPNIC", more["nucp"]), None),)
    return _block(generated.Cat_021_2_6, sic, items)


def ais(latitude, longitude, mmsi=211000001, own=False, **more):
    fields = {"type": 1, "mmsi": mmsi, "lat": latitude, "lon": longitude, "second": 60} | more
    lines = pyais.encode_dict(fields, talker_id="AI", sentence_type="VDO" if own else "VDM")
    return "".join(f"{line}\r\n" for line in lines).encode()


def nmea(body):
    return f"${body}*{pyais.util.compute_checksum(f'${body}*'):02X}\r\n".encode()


def _clock(seconds):
    hours, rest = divmod(seconds % 86_400, 3600)
    return f"{hours:02.0f}{rest // 60:02.0f}{rest % 60:05.2f}"


def _place(latitude, longitude):
    north, east = (100 * int(abs(one)) + abs(one) % 1 * 60 for one in (latitude, longitude))
    return f"{north:010.5f},{'NS'[latitude < 0]},{east:011.5f},{'EW'[longitude < 0]}"


def rmc(seconds, latitude=54.0, longitude=10.0, knots=0.0, course=0.0):
    return nmea(f"GNRMC,{_clock(seconds)},A,{_place(latitude, longitude)},{knots:.2f},{course},010126,,,A")


def gga(seconds, latitude=54.0, longitude=10.0, metres=0.0, quality=1):
    """The sea is 40 m above the ellipsoid."""
    return nmea(f"GPGGA,{_clock(seconds)},{_place(latitude, longitude)},{quality},08,0.9,{metres},M,40.0,M,,")


# Metres east, north and up from the site at a time.
def aircraft(seconds):
    return -20_000 + 200 * seconds, 30_000, 6000


def ferry(seconds):
    return 6000, 4000 + 8 * seconds, -4


def own_ship(seconds):
    return 10_000 + 5 * seconds, -3000, -8


def _on_earth(place):
    return tuple(map(float, pymap3d.enu2geodetic(*place, *SITE)))


def harbour(start, seconds):
    """Pairs of seconds from `start` and a datagram. The land radar reads codes, and the ship's nothing."""
    sent = []
    for at in range(seconds):
        here, (*place, metres) = _on_earth(own_ship(at))[:2], _on_earth(aircraft(at))
        sent.append((at, rmc(start + at, *here, 5 / 0.514444, 90.0) + nmea("HEHDT,90.0,T")))
        sent.append((at + 0.1, adsb(start + at, *place, feet=metres / 0.3048, nacp=9, code=0o4321)))
        if at % 2:
            sent.append((at + 0.2, ais(*_on_earth(ferry(at))[:2], second=int(start + at) % 60)))
    for sic, heading, lag in ((1, 0, 0.0), (2, 90, 0.7)):
        for turn in range(math.floor(seconds / PERIOD) - 1):
            north = lag + turn * PERIOD
            for quarter in range(4):
                at = north + quarter * PERIOD / 4
                sent.append((at, crossing(sic, start + at, 90 * quarter)))
            for target in (aircraft, ferry):
                at = north
                for _ in range(2):
                    origin, place = _on_earth(own_ship(at)) if sic == 2 else SITE, _on_earth(target(at))
                    azimuth, _, metres = pymap3d.geodetic2aer(*place, *origin)
                    at = north + (azimuth - heading) % 360 / 360 * PERIOD
                reply = {"code": 0o4321, "level": place[2] / 30.48} if (sic, target) == (1, aircraft) else {}
                sent.append(
                    (at + 0.1, plot(sic, start + at, metres / 1e3, (azimuth - heading) % 360, **reply))
                )
    return sorted(sent)
