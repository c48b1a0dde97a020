"""Where to look when the radars must find their own targets: tracks and directions, priced in one unit."""

from beamsched_protocol import Tables

from ..estimator import Target
from ..kinematic.estimator import estimators
from ..kinematic.parts import Parts
from ..kinematic.prices import NamedPrices, Prices
from ..kinematic.ranking import ranking_of
from ..planning import Planner, Tracking
from ..state import Options
from .camera import CameraPlanner
from .camera_prices import CameraPrices
from .planner import SearchPlanner
from .prices import SearchPrices
from .searcher import Searcher


def tracking(
    tables: Tables, options: Options, targets: dict[str, Target], counts: dict[str, int]
) -> Tracking:
    searcher = Searcher(parts := Parts(tables, options, counts), targets, counts)
    radars, every, planners = list[SearchPlanner](), list[Prices](), dict[str, Planner]()
    for name in parts.pending:
        if name in searcher.cameras:
            planners[name] = CameraPlanner(
                parts, CameraPrices(parts, targets, parts.network.mounts[name]), targets
            )
        else:
            every.append(prices := SearchPrices(parts, targets, searcher.maps.radars[name]))
            radars.append(SearchPlanner(parts, prices, targets, searcher.deadlines.get(name)))
            planners[name] = radars[-1]
    for planner in radars:
        planner.peers = [one for one in radars if one is not planner]
    ranking = ranking_of(every or [NamedPrices(parts, targets, parts.network.lead)])
    found = parts.tracking(estimators(parts, searcher.management), ranking, planners, searcher.existence)
    return found._replace(searcher=searcher)
