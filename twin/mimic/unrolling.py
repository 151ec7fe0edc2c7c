"""Turns every piece of a track graph to run left to right. A loop cannot, so one of its links is cut."""

import random
from collections import Counter
from collections.abc import Hashable, Iterable
from itertools import pairwise
from typing import Generic, TypeVar

from twin.site.graph import End, Graph, Piece
from twin.site.model import Site

Link = tuple[End, End]
Member = TypeVar("Member", bound=Hashable)

_INVENTED_M = (900, 200, 200, 900)


class Groups(Generic[Member]):
    """Disjoint sets."""

    def __init__(self, pairs: Iterable[tuple[Member, Member]] = ()) -> None:
        self._parent: dict[Member, Member] = {}
        for one, other in pairs:
            self.join(one, other)

    def of(self, member: Member) -> Member:
        while (parent := self._parent.get(member, member)) != member:
            self._parent[member] = self._parent.get(parent, parent)
            member = parent
        return member

    def join(self, one: Member, other: Member) -> bool:
        """False if they were together already."""
        one, other = self.of(one), self.of(other)
        self._parent[other] = one
        return one != other


def drawn_graph(site: Site) -> Graph:
    """The site's track. A crossing whose sections have none still tells their order, so it gets a line."""
    pieces = {end: piece for piece in site.graph.pieces for end in piece.ends}
    links = list(site.graph.links)
    used = set(site.graph.linked)
    for track in (track for crossing in site.crossings.values() for track in crossing.tracks):
        if any(section in site.graph.section_pieces or section in site.tracks for section in track):
            continue
        for section, length_m in zip(track, _INVENTED_M, strict=True):
            piece = pieces.get(End(section, "a"), Piece(section, length_m, section, is_point=False))
            pieces |= dict.fromkeys(piece.ends, piece)
        for one, other in pairwise(track):
            link = End(one, "b"), End(other, "a")
            if used.isdisjoint(link) and (End(other, "b"), End(one, "a")) not in links:
                links.append(link)
                used.update(link)
    return Graph(dict.fromkeys(pieces.values()), links)


def firmest_first(graph: Graph, at_roads: set[End], attempt: int) -> list[Link]:
    """A cut reads best in plain track between two sections, so those links come last."""

    def weakness(link: Link) -> int:
        one, other = (graph.piece_at[end] for end in link)
        if link[0] in at_roads or link[1] in at_roads:
            return 0
        return 3 - one.is_point - other.is_point + (one.section != other.section)

    links = list(graph.links)
    if attempt:
        random.Random(attempt).shuffle(links)
    return sorted(links, key=weakness)


def directions(graph: Graph, links: list[Link]) -> dict[End, int]:
    """1 for each end that points to the right, -1 for the others."""
    joined: Groups[Piece] = Groups()
    tree: dict[End, End] = {}
    for one, other in links:
        if joined.join(graph.piece_at[one], graph.piece_at[other]):
            tree |= {one: other, other: one}
    towards: dict[End, int] = {}
    for first in graph.pieces:
        waiting = [] if first.ends[0] in towards else [(first.ends[0], -1)]
        while waiting:
            end, way = waiting.pop()
            for own in graph.piece_at[end].ends:
                towards[own] = way if _is_front(own) == _is_front(end) else -way
                if own in tree and tree[own] not in towards:
                    waiting.append((tree[own], -towards[own]))
    # People list a track's ends from left to right, so most `b` ends should point to the right.
    votes: Counter[Piece] = Counter()
    for end, way in towards.items():
        votes[joined.of(graph.piece_at[end])] += way if end.side == "b" else 0
    return {end: -way if votes[joined.of(graph.piece_at[end])] < 0 else way for end, way in towards.items()}


def diamonds(graph: Graph) -> list[tuple[Piece, Piece]]:
    """Two unlinked tracks that make up one section."""
    return [
        (pieces[0], pieces[1])
        for pieces in graph.section_pieces.values()
        if len(pieces) == 2
        and not any(piece.is_point for piece in pieces)
        and not any(graph.linked.get(end) in pieces[1].ends for end in pieces[0].ends)
    ]


def _is_front(end: End) -> bool:
    return end.side in ("a", "toe")
