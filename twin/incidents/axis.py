"""The line through a crossing as one axis, in metres from the road, so that two layouts can be compared."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from twin.site.graph import End, Graph, exits
from twin.site.model import Site

_REACH_M = 20_000


class Stretch(NamedTuple):
    section: str
    low_m: float
    high_m: float

    def overlaps(self, low_m: float, high_m: float) -> bool:
        return self.low_m < high_m and self.high_m > low_m


class Placed(NamedTuple):
    section: str
    low_m: float
    high_m: float
    low_end: End
    high_end: End


@dataclass(frozen=True)
class Axis:
    """It rises from the track's first section to its fourth, and runs on as far as the line is plain."""

    track: Sequence[str]
    pieces: tuple[Placed, ...]

    @property
    def stretches(self) -> list[Stretch]:
        runs = (list(run) for _, run in groupby(self.pieces, lambda piece: piece.section))
        return [Stretch(run[0].section, run[0].low_m, run[-1].high_m) for run in runs]

    @property
    def approach_m(self) -> tuple[float, float]:
        """Where the track's four sections begin and end."""
        own = [piece for piece in self.pieces if piece.section in self.track]
        return own[0].low_m, own[-1].high_m

    def locate(self, head: End, head_m: float) -> tuple[float, int] | None:
        """The position and direction of a head that is `head_m` into a piece, running toward an end."""
        for piece in self.pieces:
            if head == piece.high_end:
                return piece.low_m + head_m, 1
            if head == piece.low_end:
                return piece.high_m - head_m, -1
        return None


def axis_of(site: Site, track: Sequence[str]) -> Axis | None:
    """None where the site gives the sections no track."""
    graph = site.graph
    at_road = graph.ends_between(track[1], track[2])
    if not at_road:
        return None
    up = list(_walk(graph, graph.linked[at_road[0]], track[2:], set(track[:2])))
    down = list(_walk(graph, at_road[0], track[1::-1], {piece.section for piece in up}))
    mirrored = [Placed(one.section, -one.high_m, -one.low_m, one.high_end, one.low_end) for one in down]
    return Axis(track, (*reversed(mirrored), *up))


def _walk(graph: Graph, start: End, own: Sequence[str], taken: set[str]) -> Iterator[Placed]:
    entry: End | None = start
    at_m = 0.0
    seen = set()
    while entry and entry not in seen and at_m < _REACH_M:
        piece = graph.piece_at[entry]
        if piece.section in taken or (piece.is_point and piece.section not in own):
            return  # Beyond a point nothing says which way a train went.
        seen.add(entry)
        leading_on = (
            end for end in exits(entry) if end in graph.linked and graph.section_at(graph.linked[end]) in own
        )
        way = next(leading_on, exits(entry)[0])
        until_m = round(at_m + piece.length_m, 3)
        yield Placed(piece.section, at_m, until_m, entry, way)
        entry, at_m = graph.linked.get(way), until_m
