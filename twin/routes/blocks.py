"""Each signal's block: the track from it to the next signal that a train obeys."""

from functools import lru_cache

from twin.routes.paths import Path, PathFinder
from twin.site.model import Site


@lru_cache(maxsize=256)
def blocks(site: Site) -> dict[str, tuple[Path, ...]]:
    """By block, entry and exit signal: one path for each way that the points ahead can lie."""
    finder = PathFinder(site)
    return {
        signal.id: (*finder.to_signals(signal), *finder.to_boundaries(signal))
        for signal in site.signals_at.values()
        if signal.kind != "shunt"
    }


def crossings_on(site: Site, path: Path) -> tuple[str, ...]:
    """The crossings whose road the path runs over."""
    pieces = {site.graph.piece_at[entry] for entry, _ in path.legs}
    return tuple(
        crossing.id
        for crossing in site.crossings.values()
        if any(section in path.sections for track in crossing.tracks for section in track[1:3])
        or not pieces.isdisjoint(site.road_pieces(crossing))
    )
