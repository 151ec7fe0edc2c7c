"""Where every end of every piece lies: straight lines in rows, joined by diagonals at the points."""

import math
from collections.abc import Hashable
from itertools import pairwise

from twin.mimic import lettering
from twin.mimic.columns import Columns
from twin.mimic.drawing import Spot
from twin.mimic.rows import Span, Tie, assign_rows
from twin.mimic.unrolling import Groups, Link, diamonds, directions, firmest_first
from twin.site.graph import End, Graph, Piece
from twin.site.model import Site
from twin.site.schema import Crossing

ROW_PITCH = 64
ROAD_WIDTH = 22
_DIAGONAL = 44
_LINE_MARGIN = 30
_PADDING = 14
_POINT_STIFFNESS = 30
_CUT_COST = 20


class TrackPlan:
    """One way to lay the track out. Attempts differ in where they cut the loops."""

    def __init__(self, site: Site, graph: Graph, attempt: int) -> None:
        self.site = site
        self.graph = graph
        self.road_spots = {crossing.id: self._road_spots(crossing) for crossing in site.crossings.values()}
        self._at_roads = {spot for spots in self.road_spots.values() for spot in spots}
        self._at_roads |= {graph.linked[end] for end in graph.linked if end in self._at_roads}
        links = firmest_first(graph, {spot for spot in self._at_roads if isinstance(spot, End)}, attempt)
        self.towards = directions(graph, links)
        self.section_groups = self._section_groups()
        self._named = {group[0] for group in self.section_groups}
        self._diamonds = diamonds(graph)
        self._crossed = {piece for pair in self._diamonds for piece in pair}

        columns = Columns()
        for piece in graph.pieces:
            for end in piece.ends:
                left, right = (piece, end) if self.towards[end] > 0 else (end, piece)
                columns.space(left, right, self._leg_width(end), _POINT_STIFFNESS if piece.is_point else 1)
        self.cuts = [
            (one, other)
            for one, other in links
            if self.towards[one] == self.towards[other] or not columns.align(one, other)
        ]
        # A diamond whose middles cannot share a column is drawn as two plain tracks.
        self._diamonds = [pair for pair in self._diamonds if columns.align(*pair)]
        self._crossed = {piece for pair in self._diamonds for piece in pair}
        for spots in self.road_spots.values():
            for spot in spots[1:]:
                columns.align(spots[0], spot)
        self.x = columns.solve()
        self.y, tangle = self._heights([link for link in links if link not in self.cuts])
        self.cost = tangle + _CUT_COST * len(self.cuts) + max(self.x.values(), default=0) / 200

    def at(self, spot: Hashable) -> Spot:
        """An end, or the middle of a piece."""
        return self.x[spot], self.y[spot]

    def leg(self, end: End) -> list[Spot]:
        piece = self.graph.piece_at[end]
        (x0, y0), (x1, y1) = self.at(piece), self.at(end)
        if y0 == y1 or end in self._crossovers:
            return [(x0, y0), (x1, y1)]
        run = _DIAGONAL / 2 if piece in self._crossed else _DIAGONAL
        return [(x0, y0), (x0 + self.towards[end] * run, y1), (x1, y1)]

    def _road_spots(self, crossing: Crossing) -> list[End | Piece]:
        joints = (self.graph.ends_between(track[1], track[2]) for track in crossing.tracks)
        return [*(ends[0] for ends in joints if ends), *self.site.road_pieces(crossing)]

    def _section_groups(self) -> list[list[Piece]]:
        """The pieces of a section that hang together, the best one to carry its name first."""
        at = self.graph.piece_at
        together = Groups((at[a], at[b]) for a, b in self.graph.links if at[a].section == at[b].section)
        for one, other in diamonds(self.graph):
            together.join(one, other)
        groups: dict[Piece, list[Piece]] = {}
        for piece in sorted(self.graph.pieces, key=lambda piece: (piece.is_point, -piece.length_m)):
            groups.setdefault(together.of(piece), []).append(piece)
        return list(groups.values())

    def _leg_width(self, end: End) -> float:
        piece = self.graph.piece_at[end]
        name = lettering.text_width(piece.section) + _PADDING if piece in self._named else 0
        road = ROAD_WIDTH / 2 * ((end in self._at_roads) + (piece in self._at_roads))
        if end.side == "toe":
            sign = lettering.text_width(piece.id) + lettering.POINT_SIGN_WIDTH
            return max(name, sign / 2 + 4) + self._signal_width(end) + road
        if piece.is_point:
            far = self.graph.linked.get(end)
            is_crossover = end.side == "reverse" and far is not None and far.side == "reverse"
            least = _DIAGONAL / 2 if is_crossover else _DIAGONAL + 6 if end.side == "reverse" else 30
            return least + self._signal_width(end) + road
        if piece in self._crossed or piece in self._at_roads:
            return max(name, self._signal_width(end), 16) + _DIAGONAL / 2 + road
        # Signals facing left stand above the track, beside the name. Those facing right have the space below.
        left, right = sorted(piece.ends, key=self.towards.__getitem__)
        by_length = 30 + 8 * math.log2(1 + piece.length_m / 100)
        return max(by_length, name + self._signal_width(left), self._signal_width(right)) / 2 + road

    def _signal_width(self, end: End) -> float:
        signal = self.site.signals_at.get(end)
        return lettering.text_width(signal.id) + lettering.SIGNAL_WIDTH + 8 if signal else 0

    def _straights(self, links: list[Link]) -> Groups[End]:
        """Ends that lie in one row. A diamond's tracks swap rows."""
        straights = Groups(links)
        for piece in self.graph.pieces:
            if piece not in self._crossed:
                straights.join(*piece.ends[:2])
        for pair in self._diamonds:
            (a, b), (c, d) = (sorted(piece.ends, key=self.towards.__getitem__) for piece in pair)
            straights.join(a, d)
            straights.join(c, b)
        return straights

    def _heights(self, links: list[Link]) -> tuple[dict[Hashable, float], float]:
        straights, at = self._straights(links), self.graph.piece_at
        self._crossovers = {
            near: far
            for link in links
            for near, far in (link, link[::-1])
            if near.side == far.side == "reverse"
            and straights.of(at[near].ends[0]) != straights.of(at[far].ends[0])
        }
        numbers: dict[End, int] = {}
        line: dict[Hashable, int] = {}
        reach: dict[int, list[float]] = {}
        for end, piece in at.items():
            if end not in self._crossovers:
                line[end] = numbers.setdefault(straights.of(end), len(numbers))
                line[piece] = line[piece.ends[0]]
                reach.setdefault(line[end], []).extend((self.x[end], self.x[piece]))
        pairs: list[tuple[Hashable, Hashable]] = [(one.ends[0], one.ends[1]) for one, _ in self._diamonds]
        for end, piece in at.items():
            if end.side == "reverse" and (far := self._crossovers.get(end, end)) >= end:
                pairs.append((piece, at[far] if far != end else end))
        for spots in self.road_spots.values():
            pairs += pairwise(spot for spot in spots if spot in line)
        ties = [
            Tie(line[one], line[other], Span(min(xs) - 1, max(xs) + 1))
            for one, other in pairs
            if line[one] != line[other] and (xs := (self.x[one], self.x[other]))
        ]
        spans = [Span(min(xs) - _LINE_MARGIN, max(xs) + _LINE_MARGIN) for xs in reach.values()]
        rows, tangle = assign_rows(spans, ties)
        y: dict[Hashable, float] = {spot: ROW_PITCH * rows[number] for spot, number in line.items()}
        for piece in self._crossed:
            y[piece] = sum(y[end] for end in piece.ends) / 2
        for near, far in self._crossovers.items():
            self.x[near] = (self.x[at[near]] + self.x[at[far]]) / 2
            y[near] = (y[at[near]] + y[at[far]]) / 2
        return y, tangle
