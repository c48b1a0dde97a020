"""The status as Prometheus metrics. The server's thread reads only the latest finished status."""

import os
import re
import resource
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from prometheus_client import CollectorRegistry
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from beamsched_protocol.errors import printable

# In /proc/self/stat, counted from the field after the name.
_START_FIELD = 19
_OF_SOURCES = {
    "hit_share": "of its recent looks at live tracks, the share that gave a plot",
    "expected_hit_share": "what the model expects of that",
    "outlier_share": "of its recent plots, the share that fitted no track",
    "innovation": "the mean normalised squared innovation of its recent plots, which should be near 2",
}
_OF_SENSORS = {
    "healthy": "1 if the status shows no fault of this sensor",
    "quiet_seconds": "since it last reported",
    "agreement": "the share that came of the plots expected from tracks that it shares with others",
    "false_plots": "its even level, in a look",
}
_OF_PLATFORMS = {
    "healthy": "1 if the status shows no fault of this platform",
    "pose_seconds": "the age of its last pose",
}


def _label(sender: str) -> str:
    """Sessions and connections come and go, and each would leave a series behind."""
    return "unnamed" if re.fullmatch(r"session \w{16}|connection \d+", sender) else sender


def _labelled(kind: Any, name: str, text: str, label: str, values: dict[str, Any]) -> Metric:
    family = kind(f"beamsched_{name}", text, labels=[label])
    for key, value in values.items():
        if value is not None:
            family.add_metric([printable(key)], value)
    metric: Metric = family
    return metric


def _of_sensors(status: dict[str, Any]) -> Iterator[Metric]:
    sensors, platforms = status.get("sensors", {}), status.get("platforms", {})
    for label, found, gauges in (("sensor", sensors, _OF_SENSORS), ("platform", platforms, _OF_PLATFORMS)):
        for key, text in gauges.items() if found else ():
            yield _labelled(
                GaugeMetricFamily,
                f"{label}_{key}",
                text,
                label,
                {name: one[key] for name, one in found.items()},
            )
    for key in next(iter(sensors.values()))["counters"] if sensors else ():
        values = {name: one["counters"][key] for name, one in sensors.items()}
        yield _labelled(CounterMetricFamily, f"sensor_{key}", key.replace("_", " "), "sensor", values)
    if sensors:
        shares = GaugeMetricFamily(
            "beamsched_sensor_look_share", "of its last 1,000 looks", labels=["sensor", "purpose"]
        )
        for name, one in sensors.items():
            for purpose, share in one["shares"].items():
                shares.add_metric([printable(name), purpose], share)
        yield shares


class _Status(Collector):
    def __init__(self, latest: Callable[[], dict[str, Any]]) -> None:
        self._latest = latest

    def collect(self) -> Iterator[Metric]:
        status = self._latest()
        for name, text, value in (
            ("healthy", "1 if the status shows no fault", status["healthy"]),
            ("status_time_seconds", "when the loop last reported", status["time"]),
            ("cycle", "the number of the open decision", status["cycle"]),
            ("share_used", "of the last 1,000 cycles, the share that had a look", status["share_used"]),
            ("targets", "live targets", status["targets"]),
            ("overdue_targets", "targets past their max_revisit", status["overdue"]),
            ("journal_bytes", "the size of the journal", status["journal"]["bytes"]),
            ("journal_span_seconds", "how far back the journal goes", status["journal"]["seconds"]),
            ("journal_suspended", "1 while the journal cannot be written", bool(status["journal"]["error"])),
        ):
            yield GaugeMetricFamily(f"beamsched_{name}", text, value)
        if search := status.get("search"):
            tracks = {state: search[state] for state in ("confirmed", "tentative", "unseen")}
            yield _labelled(
                GaugeMetricFamily, "tracks", "tracks, and the targets expected without one", "state", tracks
            )
            yield _labelled(
                GaugeMetricFamily, "look_share", "of the last 1,000 looks", "purpose", search["shares"]
            )
            yield GaugeMetricFamily(
                "beamsched_false_plots", "the even level, in a look", search["false_plots"]
            )
        yield from _of_sensors(status)
        for name, value in status["counters"].items():
            yield CounterMetricFamily(f"beamsched_{name}", name.replace("_", " "), value)
        silent = {source["endpoint"]: source["silent"] for source in status["sources"]}
        yield _labelled(CounterMetricFamily, "accepted", "messages applied", "topic", status["accepted"])
        yield _labelled(CounterMetricFamily, "refused", "messages refused", "cause", status["refused"])
        yield _labelled(GaugeMetricFamily, "source_silent", "1 for a silent source", "endpoint", silent)
        text = "from input to decision, over the last 1,000"
        yield _labelled(GaugeMetricFamily, "latency_seconds", text, "statistic", status["latency_seconds"])
        text = "the longest time for which the loop took no message"
        yield _labelled(GaugeMetricFamily, "pause_seconds", text, "span", status["pause_seconds"])
        skews = {
            _label(sender): clock["from_radar_seconds"]
            for sender, clock in status["clocks"].items()
            if clock["from_radar_seconds"] is not None
        }
        text = "a sender's clock less the radar's"
        yield _labelled(GaugeMetricFamily, "skew_seconds", text, "sender", skews)
        for key, text in _OF_SOURCES.items():
            values = {_label(sender): found[key] for sender, found in status["quality"].items()}
            yield _labelled(GaugeMetricFamily, f"source_{key}", text, "source", values)
        for key, unit in (("azimuth", "degrees"), ("range", "kilometres"), ("time", "seconds")):
            values = {source: bias[key] for source, bias in status["biases"].items()}
            yield _labelled(
                GaugeMetricFamily, f"bias_{key}_{unit}", "a source's less the radar's", "source", values
            )


class _Process(Collector):
    """The usual process_* metrics. The library's own collector needs /proc/stat, which the units hide."""

    def __init__(self) -> None:
        ticks_since_boot = int(Path("/proc/self/stat").read_text().rpartition(")")[2].split()[_START_FIELD])
        age = time.clock_gettime(time.CLOCK_BOOTTIME) - ticks_since_boot / os.sysconf("SC_CLK_TCK")
        self._started = time.time() - age

    def collect(self) -> Iterator[Metric]:
        virtual, resident = (
            int(pages) * resource.getpagesize() for pages in Path("/proc/self/statm").read_text().split()[:2]
        )
        for name, text, value in (
            ("virtual_memory_bytes", "the size of the address space", virtual),
            ("resident_memory_bytes", "the memory in use", resident),
            ("start_time_seconds", "when the process started", self._started),
            ("open_fds", "open file descriptors", len(os.listdir("/proc/self/fd"))),
            ("max_fds", "the limit on those", resource.getrlimit(resource.RLIMIT_NOFILE)[0]),
        ):
            yield GaugeMetricFamily(f"process_{name}", text, value)
        yield CounterMetricFamily("process_cpu_seconds", "user and system time", time.process_time())


def registry_of(latest: Callable[[], dict[str, Any]]) -> CollectorRegistry:
    registry = CollectorRegistry()
    registry.register(_Status(latest))
    registry.register(_Process())
    return registry
