"""What a fit is asked for and what it gives, and the scenario text that says so."""

from dataclasses import dataclass, field
from typing import Any

import msgspec
import numpy as np

from beamsched_protocol.errors import printable
from beamsched_protocol.scenario import Array

_DECIMALS = 6
LEAST_CHANCE = 10.0**-_DECIMALS


@dataclass(frozen=True)
class FitOptions:
    """The fields are the options of `beamsched fit`. Whatever is None is chosen from the recording."""

    states: int | None = None
    edges: list[float] | None = None
    step: float | None = None
    sensor_error: str = "10%"
    direction: bool = False
    discount: float = 0.99
    rho: float = 1.0
    r: float = 0.0
    threat: float = 4.0
    name: str = "target"
    seed: int = 0


@dataclass
class Fit:
    """`keys` are a model's keys in order, each with its value and the comment that explains it."""

    step: float | None
    summary: list[str]
    keys: list[tuple[str, object, str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add_costs(self, positions: Array, options: FitOptions, threat: Array) -> None:
        rule = f"The cost of a look: rho * position + r, with rho = {options.rho:g} and r = {options.r:g}."
        self.keys += [
            ("cost", options.rho * positions + options.r, f"{rule} The lowest is looked at first."),
            ("threat", threat, "The weight of an error in each state, for --index whittle and for evaluate."),
        ]


def held_out_line(ours: float, memoryless: float, count: int, what: str) -> str:
    return (
        f"Held-out log-likelihood for each of {count:,} {what}: {ours:.3f}, "
        f"against {memoryless:.3f} for a memoryless model."
    )


def rounded(rows: Array) -> Array:
    """Rows of short decimals that still sum to 1."""
    rows = np.array(np.round(rows / rows.sum(axis=-1, keepdims=True), _DECIMALS), float)
    largest = rows.argmax(axis=-1)[..., None]
    mended = np.take_along_axis(rows, largest, -1) + 1 - rows.sum(axis=-1, keepdims=True)
    np.put_along_axis(rows, largest, np.round(mended, _DECIMALS), -1)
    return rows


def in_three_digits(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: in_three_digits(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(in_three_digits, value))
    return float(f"{value:.3g}") if isinstance(value, float) else value


def toml_value(value: object) -> str:
    if isinstance(value, str):
        # JSON's escapes are TOML's too, but for DEL.
        return msgspec.json.encode(value).decode().replace("\x7f", "\\u007f")
    if isinstance(value, np.ndarray) and value.ndim == 2:
        cells = [[np.format_float_positional(x, _DECIMALS, trim="-") for x in row] for row in value]
        width = max(len(cell) for row in cells for cell in row)
        return "[\n" + "".join(f"  [{', '.join(c.rjust(width) for c in row)}],\n" for row in cells) + "]"
    if isinstance(value, np.ndarray | list):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {toml_value(item)}" for key, item in value.items()) + " }"
    return f"{value:.10g}"


def toml_text(scenario: dict[str, Any]) -> str:
    """The keys of a whole scenario, with a line for each row of a list of lists or tables."""

    def lines(table: dict[str, Any]) -> list[str]:
        return [
            f"{key} = [\n" + "".join(f"  {toml_value(row)},\n" for row in value) + "]"
            if isinstance(value, list) and len(value) > 1 and isinstance(value[0], list | dict)
            else f"{key} = {toml_value(value)}"
            for key, value in table.items()
        ]

    tables = {
        f"[{key}]": value for key, value in scenario.items() if isinstance(value, dict) and key != "models"
    }
    tables |= {model_heading(name): model for name, model in scenario["models"].items()}
    parts = [lines({key: value for key, value in scenario.items() if not isinstance(value, dict | list)})]
    parts += [[heading, *lines(table)] for heading, table in tables.items()]
    parts += [["[[targets]]", *lines(target)] for target in scenario["targets"]]
    return "\n\n".join("\n".join(part) for part in parts) + "\n"


def model_heading(name: str) -> str:
    return f"[models.{name if name.isascii() and name.isalnum() else toml_value(name)}]"


def scenario_text(fit: Fit, options: FitOptions, source: str) -> str:
    name = toml_value(options.name)
    lines = [f"# {printable(line)}" for line in (f"Fitted to {source}.", *fit.summary)]
    lines += [f"# Warning: {printable(line)}" for line in fit.warnings]
    lines += [
        "",
        f"# The weight of the next cycle. It looks about {1 / (1 - options.discount):.0f} cycles ahead.",
        f"discount = {options.discount!r}",
        "# A measurement of an unknown target adds it with this model.",
        f"default_model = {name}",
        "# The time that one transition takes." + ("" if fit.step else " The log has no times, so set this."),
        f"step_seconds = {toml_value(fit.step or 1)}",
        "",
        model_heading(options.name),
    ]
    for key, value, comment in fit.keys:
        lines += [f"# {printable(comment)}", f"{key} = {toml_value(value)}"]
    return "\n".join(lines) + "\n"
