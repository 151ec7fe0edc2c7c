"""Where a station's routes cross a road, and how soon a train can be there."""

from collections.abc import Iterator
from math import inf

from devices.interlocking.plan import RoadAhead
from devices.interlocking.settings import DIVERGING_KMH
from twin.routes.paths import Path, lie, signal_end
from twin.routes.table import all_routes
from twin.site.graph import exits
from twin.site.model import Site
from twin.site.schema import Crossing

# The rules' own factor from km/h to m/s, a little on the safe side.
MS_PER_KMH = 0.28
# A train may gain speed once it is off a diverging point, so that speed is counted on only this far.
_SLOW_FOR_M = 300


def roads_ahead(site: Site, path: Path) -> Iterator[RoadAhead]:
    for crossing, index, distance_m in _roads(site, path):
        yield RoadAhead(crossing.id, index, run_s(site, path, distance_m), site.notification_s(crossing))


def run_s(site: Site, path: Path, distance_m: float) -> float:
    """The least time in which a train covers the first `distance_m` of a path."""
    total_s, at_m, slow_until_m, slow_kmh = 0.0, 0.0, 0.0, site.speed_kmh
    for leg in path.legs:
        piece = site.graph.piece_at[leg[0]]
        if lie(leg) == "reverse":
            slow_kmh = min(site.speed_kmh, DIVERGING_KMH[site.points[piece.id].turnout])
            slow_until_m = at_m + _SLOW_FOR_M
        length_m = min(piece.length_m, distance_m - at_m)
        slow_m = max(0.0, min(length_m, slow_until_m - at_m))
        total_s += (slow_m / slow_kmh + (length_m - slow_m) / site.speed_kmh) / MS_PER_KMH
        at_m += length_m
    return total_s


def provided_approach_m(site: Site, crossing: Crossing) -> float | None:
    """The least detected track between a boundary and a station crossing, for a train that arrives.

    None where no entry signal leads from a boundary over it. A train that starts in the station needs no
    approach, since its signal waits for the warning.
    """
    shortest_m = min(
        (
            distance_m + _from_boundary_m(site, route.path)
            for route in all_routes(site)
            if site.signals[route.start].kind == "entry"
            for crossed, _, distance_m in _roads(site, route.path)
            if crossed is crossing
        ),
        default=inf,
    )
    return None if shortest_m == inf else shortest_m


def _from_boundary_m(site: Site, path: Path) -> float:
    graph, length_m = site.graph, 0.0
    end = signal_end(site.signals[path.start])
    for _ in graph.pieces:
        if graph.piece_at[end].is_point:
            break
        length_m += graph.piece_at[end].length_m
        if (before := graph.linked.get(exits(end)[0])) is None:
            return length_m
        end = before
    return inf


def _roads(site: Site, path: Path) -> Iterator[tuple[Crossing, int, float]]:
    """Each station crossing on the path, the place of its section, and its distance from the signal."""
    at_m = 0.0
    for entry, _ in path.legs:
        piece = site.graph.piece_at[entry]
        for crossing in site.crossings.values():
            if piece in site.road_pieces(crossing):
                yield crossing, path.sections.index(piece.section), at_m + piece.length_m / 2
        at_m += piece.length_m
