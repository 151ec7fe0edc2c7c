"""The track graph: pieces (tracks and points), joined end to end."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple


class End(NamedTuple):
    piece: str
    side: str

    def __str__(self) -> str:
        return f"{self.piece}.{self.side}"

    @classmethod
    def parse(cls, text: str) -> "End":
        piece, _, side = text.rpartition(".")
        return cls(piece, side)


class Piece(NamedTuple):
    id: str
    length_m: float
    section: str
    is_point: bool

    @property
    def ends(self) -> tuple[End, ...]:
        sides = ("toe", "normal", "reverse") if self.is_point else ("a", "b")
        return tuple(End(self.id, side) for side in sides)


@dataclass(frozen=True, slots=True)
class Joint:
    """Where a section ends. A wheel going from `near` to `far` runs forward; `far` is None at a boundary."""

    near: End
    far: End | None

    @property
    def id(self) -> str:
        return str(self.near)


_EXITS = {"a": ("b",), "b": ("a",), "toe": ("normal", "reverse"), "normal": ("toe",), "reverse": ("toe",)}


def exits(entry: End) -> tuple[End, ...]:
    """The ends by which a train that came in at `entry` can leave that piece."""
    return tuple(End(entry.piece, side) for side in _EXITS[entry.side])


class Graph:
    """A track and a point may share an id, so a piece is found by any of its ends."""

    def __init__(self, pieces: Iterable[Piece], links: Iterable[tuple[End, End]]) -> None:
        self.pieces = tuple(pieces)
        self.links = tuple(links)
        self.piece_at = {end: piece for piece in self.pieces for end in piece.ends}
        self.linked = dict(self.links) | {second: first for first, second in self.links}
        self.section_pieces: dict[str, list[Piece]] = {}
        for piece in self.pieces:
            self.section_pieces.setdefault(piece.section, []).append(piece)

    def section_at(self, end: End) -> str:
        return self.piece_at[end].section

    def boundaries(self) -> list[End]:
        return [end for end in self.piece_at if end not in self.linked]

    def joints(self) -> Iterator[Joint]:
        for near, far in self.links:
            if self.section_at(near) != self.section_at(far):
                yield Joint(near, far)
        for end in self.boundaries():
            yield Joint(end, None)

    def ends_between(self, section: str, other: str) -> list[End]:
        """The ends by which a train leaves `section` straight into `other`."""
        ends = (end for piece in self.section_pieces.get(section, ()) for end in piece.ends)
        return [end for end in ends if end in self.linked and self.section_at(self.linked[end]) == other]

    def section_length_m(self, section: str) -> float | None:
        """The shortest run through a section; None where it has no track."""
        pieces = self.section_pieces.get(section, ())
        entries = [end for piece in pieces for end in piece.ends if not self._stays_in(end, section)]
        return min((run for entry in entries for run in self._runs_m(entry, section, ())), default=None)

    def _stays_in(self, end: End, section: str) -> bool:
        return end in self.linked and self.section_at(self.linked[end]) == section

    def _runs_m(self, entry: End, section: str, seen: tuple[End, ...]) -> Iterator[float]:
        total_m = 0.0
        while entry not in seen:
            seen = (*seen, entry)
            total_m += self.piece_at[entry].length_m
            ways = exits(entry)
            if not all(self._stays_in(way, section) for way in ways):
                yield total_m
                return
            entry = self.linked[ways[0]]
            for way in ways[1:]:
                yield from (total_m + run for run in self._runs_m(self.linked[way], section, seen))
