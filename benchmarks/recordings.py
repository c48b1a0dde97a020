"""How convert, fit and evaluate grow with a recording."""

import csv
import itertools
from pathlib import Path

import dpkt
import numpy as np

from beamsched_offline import Settings, solve
from beamsched_protocol import save_tables

from .common import command, heading, row, scenario

_SITE = ("--site", "51.47,-0.45")
_AIRCRAFT = 49


def made_up() -> list[dict[str, str]]:
    """Fifty aircraft in straight lines for twenty minutes."""
    rng = np.random.default_rng(0)
    starts, speeds = rng.normal([51.47, -0.45], 1.2, (50, 2)), rng.normal(0, 0.012, (50, 2))
    return [
        {"time": str(10 * step), "icao24": f"a{at}", "lat": str(lat), "lon": str(lon)}
        for step in range(120)
        for at, (lat, lon) in enumerate(starts + step * speeds)
    ]


def _radar_hour() -> list[tuple[bytes, str]]:
    """Each record of an hour with a scan every 4 s, with a Mode S radar's usual items, and its CSV row."""
    rng, records = np.random.default_rng(0), []
    starts, speeds = rng.uniform(40, 160, _AIRCRAFT), rng.uniform(-0.01, 0.01, _AIRCRAFT)
    for scan, track in itertools.product(range(900), range(_AIRCRAFT)):
        time, rho = (
            (36_000 + 4 * scan) * 128 + 10 * track,
            round((starts[track] + speeds[track] * 4 * scan) * 256),
        )
        # Items 010, 140, 020, 040, 070, 090 and 130, then 220, 240, 250, 161, 042, 200, 170 and 230.
        record = b"\xff\xff\x02\1\2" + time.to_bytes(3) + b"\xa0" + rho.to_bytes(2) + bytes(6) + b"\xe0abc"
        record += (0xAA0000 + track).to_bytes(3) + bytes(6) + b"\2" + bytes(16) + track.to_bytes(2) + bytes(8)
        records.append((record + b"\x41\0\0\0", f"{time / 128},1_2_{track},{rho / 256 * 1.852}\n"))
    return records


def asterix(folder: Path) -> None:
    records = _radar_hour()
    blocks = [b"\x30" + (len(record) + 3).to_bytes(2) + record for record, _ in records]
    (folder / "hour.csv").write_text("time,target,range\n" + "".join(line for _, line in records))
    (folder / "hour.ast").write_bytes(b"".join(blocks))
    with (folder / "hour.pcap").open("wb") as file:
        writer = dpkt.pcap.Writer(file)
        for block in blocks:
            packet = dpkt.ip.IP(p=17, data=dpkt.udp.UDP(data=block, ulen=8 + len(block)))
            writer.writepkt(bytes(dpkt.ethernet.Ethernet(data=packet)), 0)
    times: dict[str, list[float]] = {form: [] for form in ("csv", "ast", "pcap")}
    for _, form in itertools.product(range(5), times):
        times[form].append(command("convert", folder / f"hour.{form}", "-o", folder / f"{form}.csv")[0])
    if len({(folder / f"{form}.csv").read_bytes() for form in times}) > 1:
        raise AssertionError("the three forms gave different rows")
    heading(f"convert, {len(records):,} records", "Form", "Median, s", "Worst, s", "Over CSV")
    for form, seconds in times.items():
        ratio = np.median(seconds) / np.median(times["csv"])
        row(form, f"{np.median(seconds):.2f}", f"{max(seconds):.2f}", f"{ratio:.2f}")


def run(folder: Path, recording: Path | None) -> None:
    asterix(folder)
    rows = list(csv.DictReader(recording.read_text().splitlines())) if recording else made_up()
    span = np.ptp([float(entry["time"]) for entry in rows]) + 10
    save_tables(solve(scenario("air-range-8"), Settings(bound=False)), folder / "t")
    commands = {
        "convert": ("-o", folder / "out.csv"),
        "fit": ("-o", folder / "out.toml"),
        "evaluate": ("--tables", folder / "t", "--seeds", 3),
    }
    heading("Copies of a recording, one after another", "Copies", "Rows", *commands)
    for copies in (1, 10, 100):
        with (folder / "in.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(
                entry | {"time": float(entry["time"]) + copy * span, "icao24": f"{entry['icao24']}-{copy}"}
                for copy in range(copies)
                for entry in rows
            )
        found = (command(name, folder / "in.csv", *_SITE, *flags) for name, flags in commands.items())
        row(
            copies, f"{copies * len(rows):,}", *(f"{seconds:.1f} s, {size:.0f} MB" for seconds, size in found)
        )
