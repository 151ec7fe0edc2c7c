"""Left-to-right placing: spots that keep a least distance, and share out whatever is left over."""

from collections.abc import Hashable
from graphlib import TopologicalSorter

_SWEEPS = 300


class Columns:
    def __init__(self) -> None:
        self._joined: dict[Hashable, Hashable] = {}
        self._after: dict[Hashable, list[tuple[Hashable, float, float]]] = {}

    def space(self, left: Hashable, right: Hashable, least: float, stiffness: float = 1) -> None:
        """Keep `right` at least that far from `left`. A stiff distance stretches less than its neighbours."""
        self._after.setdefault(self._column(left), []).append((right, least, stiffness))
        self._after.setdefault(self._column(right), [])

    def align(self, one: Hashable, other: Hashable) -> bool:
        """Put two spots in one column, unless one of them has to lie left of the other."""
        one, other = self._column(one), self._column(other)
        if one == other:
            return True
        if self._leads_to(one, other) or self._leads_to(other, one):
            return False
        self._joined[other] = one
        self._after[one] += self._after.pop(other)
        return True

    def solve(self) -> dict[Hashable, float]:
        after = {
            column: [(self._column(right), least, stiffness) for right, least, stiffness in spaces]
            for column, spaces in self._after.items()
        }
        before: dict[Hashable, list[tuple[Hashable, float, float]]] = {column: [] for column in after}
        for column, spaces in after.items():
            for right, least, stiffness in spaces:
                before[right].append((column, least, stiffness))
        lefts = {column: [left for left, _, _ in spaces] for column, spaces in before.items()}
        order = list(TopologicalSorter(lefts).static_order())
        x: dict[Hashable, float] = {}
        for column in order:
            x[column] = max((x[left] + least for left, least, _ in before[column]), default=0)
        # A siding that comes in from the left would otherwise start at the diagram's edge.
        for column in reversed(order):
            if len(after[column]) >= max(len(before[column]), 1):
                x[column] = min(x[right] - least for right, least, _ in after[column])
        for _ in range(_SWEEPS):
            moved = 0.0
            for column in order:
                lows = [(x[left] + least, stiffness) for left, least, stiffness in before[column]]
                highs = [(x[right] - least, stiffness) for right, least, stiffness in after[column]]
                pulls = lows + highs
                wanted = sum(at * stiffness for at, stiffness in pulls) / sum(pull[1] for pull in pulls)
                wanted = min([max([wanted, *(at for at, _ in lows)]), *(at for at, _ in highs)])
                moved = max(moved, abs(wanted - x[column]))
                x[column] = wanted
            if moved < 0.05:
                break
        start = min(x.values(), default=0)
        return {spot: round(x[self._column(spot)] - start) for spot in (*x, *self._joined)}

    def _column(self, spot: Hashable) -> Hashable:
        while spot in self._joined:
            spot = self._joined[spot]
        return spot

    def _leads_to(self, start: Hashable, goal: Hashable) -> bool:
        seen, waiting = {start}, [start]
        while waiting:
            for right, _, _ in self._after[waiting.pop()]:
                column = self._column(right)
                if column not in seen:
                    seen.add(column)
                    waiting.append(column)
        return goal in seen
