"""Top-to-bottom placing: each straight line gets a row, so that few diagonals cross another line."""

from collections.abc import Sequence
from typing import NamedTuple

_CROSSING_COST = 12
_ROW_COST = 0.3
_MOST_LINES_TO_IMPROVE = 80


class Span(NamedTuple):
    left: float
    right: float

    def meets(self, other: "Span") -> bool:
        return self.left < other.right and other.left < self.right


class Tie(NamedTuple):
    """Something that runs from one line to another: a diagonal or a road."""

    one: int
    other: int
    span: Span


def assign_rows(lines: Sequence[Span], ties: Sequence[Tie]) -> tuple[dict[int, int], float]:
    """Each line's row, counted from the top, and how tangled the result is."""
    search = _Search(lines, ties)
    order = search.order()
    rows: dict[int, int] = {}
    for line in order:
        rows = search.place(line, rows)
    for line in order * 2 if len(lines) <= _MOST_LINES_TO_IMPROVE else ():
        moved = search.place(line, {other: row for other, row in rows.items() if other != line})
        rows = min(rows, moved, key=search.cost)
    return rows, search.cost(rows)


class _Search:
    def __init__(self, lines: Sequence[Span], ties: Sequence[Tie]) -> None:
        self.lines = lines
        self.ties = [(tie, [n for n, line in enumerate(lines) if line.meets(tie.span)]) for tie in ties]
        self.tied: list[set[int]] = [set() for _ in lines]
        for tie in ties:
            self.tied[tie.one].add(tie.other)
            self.tied[tie.other].add(tie.one)

    def order(self) -> list[int]:
        """The longest line first, then always the longest that is tied to one already placed."""
        waiting = sorted(range(len(self.lines)), key=lambda n: self.lines[n].left - self.lines[n].right)
        order: list[int] = []
        reached: set[int] = set()
        while waiting:
            line = next((n for n in waiting if n in reached), waiting[0])
            waiting.remove(line)
            order.append(line)
            reached |= self.tied[line]
        return order

    def place(self, line: int, rows: dict[int, int]) -> dict[int, int]:
        """Tries every row that has room, and a new row between any two."""
        taken = {r for n, r in rows.items() if n in self.tied[line] or self.lines[n].meets(self.lines[line])}
        count = max(rows.values(), default=-1) + 1
        choices = [half / 2 for half in range(2 * count - 1, -2, -1) if half / 2 not in taken]
        return min((_renumbered({**rows, line: row}) for row in choices), key=self.cost)

    def cost(self, rows: dict[int, int]) -> float:
        total = _ROW_COST * max(rows.values(), default=0)
        for tie, near in self.ties:
            if tie.one in rows and tie.other in rows:
                top, bottom = sorted((rows[tie.one], rows[tie.other]))
                total += bottom - top
                if bottom - top > 1:
                    total += _CROSSING_COST * sum(top < rows.get(line, -1) < bottom for line in near)
        return total


def _renumbered(rows: dict[int, float]) -> dict[int, int]:
    numbers = {row: number for number, row in enumerate(sorted(set(rows.values())))}
    return {line: numbers[row] for line, row in rows.items()}
