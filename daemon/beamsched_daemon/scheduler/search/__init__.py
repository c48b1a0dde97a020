"""Where to look when the radars must find their own targets: tracks and directions, priced in one unit."""

from beamsched_protocol import Tables

from ..estimator import Target
from ..kinematic.estimator import estimators
from ..kinematic.parts import Parts
from ..kinematic.prices import NamedPrices, Prices
from ..kinematic.ranking import ranking_of
from ..planning import Tracking
from ..state import Options
from .planner import SearchPlanner
from .prices import SearchPrices
from .searcher import Searcher


def tracking(
    tables: Tables, options: Options, targets: dict[str, Target], counts: dict[str, int]
) -> Tracking:
    searcher = Searcher(parts := Parts(tables, options, counts), targets, counts)
    planners, every = dict[str, SearchPlanner](), list[Prices]()
    for name in parts.pending:
        every.append(prices := SearchPrices(parts, targets, searcher.maps.radars[name]))
        planners[name] = SearchPlanner(parts, prices, targets, searcher.deadlines.get(name))
    for planner in planners.values():
        planner.peers = [one for one in planners.values() if one is not planner]
    ranking = ranking_of(every or [NamedPrices(parts, targets, parts.network.lead)])
    return parts.tracking(estimators(parts, searcher.management), ranking, dict(planners))._replace(
        searcher=searcher
    )
