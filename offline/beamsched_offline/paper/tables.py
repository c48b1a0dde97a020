"""Tables I and II: the cost of each policy over 50 cycles, ours beside the published."""

from collections.abc import Callable
from dataclasses import dataclass, field

from beamsched_protocol import Tables

from ..solvers.pool import solve
from ..solvers.problem import Settings
from ..studies.simulate import simulate
from .examples import example

DIFFERENCES = (
    "The published figures do not follow from the paper's own parameters, and ours are not tuned to them.",
    "Table I's optimal cost worsens from -98.5 to -83 as the sensor improves, which an optimum cannot do.",
    "Table II's optimal costs are below the optimum of the joint problem, and its periodic cost of 15.86",
    "is 15.262 in closed form. Its ranking (optimal, CM, MAP, periodic) does hold.",
    "'optimal' is the true Gittins index here. 'printed' is the paper's recursion (13), and each 'epsilon'",
    "is that recursion pruned at that resolution, which is what the paper ran.",
)


@dataclass
class Row:
    """Without `settings` it is round robin. Vectors are those of the third target's table."""

    policy: str
    settings: Settings | None
    published: tuple[float, ...] | None = None
    published_vectors: tuple[int, ...] | None = None
    cost: list[float] = field(default_factory=list)
    stderr: list[float] = field(default_factory=list)
    vectors: list[int] = field(default_factory=list)


@dataclass
class Table:
    title: str
    example: str
    alphas: tuple[float, ...]
    rows: list[Row]


def _coarse(epsilon: float) -> Settings:
    return Settings("kronecker", "prune", epsilon=epsilon, horizon=50, bound=False)


def _published() -> list[Table]:
    optimal, printed = Settings(tolerance=1e-4, bound=False), Settings("kronecker", bound=False)
    mean, likeliest = Settings("cm"), Settings("map")
    first = [
        Row("optimal", optimal, (-98.5, -98.5, -96.5, -105.4, -93.2, -83), (2, 58, 53, 45, 51, 4)),
        Row("printed", printed),
        Row("epsilon 1", _coarse(1), (-98.5, -98.5, -96.0, -105.1, -93.2, -83), (2, 5, 8, 8, 6, 4)),
        Row("epsilon 10", _coarse(10), (-84.1, -83.9, -84, -84.04, -83.7, -82.9), (2,) * 6),
        Row("CM", mean),
        Row("MAP", likeliest),
        Row("periodic", None),
    ]
    second = [
        Row(
            "optimal",
            optimal,
            (13.89, 13.90, 13.91, 13.94, 13.83, 13.89, 13.89),
            (53, 147, 213, 213, 202, 90, 4),
        ),
        Row("printed", printed),
        Row("epsilon 0.1", _coarse(0.1), (13.92, 13.98, 14.03, 14.10, 13.99, 14.04, 13.91), (3,) * 7),
        Row("CM", mean, (14.42, 14.42, 14.20, 14.10, 14.09, 14.30, 13.89)),
        Row("MAP", likeliest, (14.58, 14.93, 14.60, 14.65, 14.42, 14.50, 13.9)),
        Row("periodic", None, (15.86, 15.85, 15.86, 15.86, 15.83, 15.83, 15.83)),
    ]
    return [
        Table("Table I", "two-state", (0, 0.2, 0.4, 0.6, 0.8, 1), first),
        Table("Table II", "three-state", (0, 0.1, 0.3, 0.5, 0.7, 0.9, 1), second),
    ]


def recompute(runs: int, seed: int, progress: Callable[[str], None]) -> list[Table]:
    found = _published()
    for table in found:
        for row in table.rows:
            tables: Tables | None = None
            for alpha in table.alphas:
                progress(f"{table.title}: {row.policy}, alpha {alpha:g}")
                tables = solve(example(table.example, alpha), row.settings or Settings("cm"), earlier=tables)
                results = simulate(
                    tables, runs=runs, seed=seed, baselines=() if row.settings else ("periodic",)
                )
                result = results["index" if row.settings else "periodic"]
                row.cost.append(result["cost"])
                row.stderr.append(result["stderr"])
                if tables.kind in ("gittins", "kronecker"):
                    row.vectors.append(tables.indices["m3"].vectors)
    return found
