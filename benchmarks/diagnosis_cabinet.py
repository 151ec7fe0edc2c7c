"""Writes a crossing's recorder log from the rules alone. It shares no code with the simulator or the monitor.

Trains are curves of distance against time, and the cabinet is stepped every tenth of a second.
"""

from bisect import bisect_left
from dataclasses import dataclass, field
from itertools import accumulate
from typing import NamedTuple

TICK_S = 0.1
Span = tuple[float, float]


class Row(NamedTuple):
    at_s: float
    name: str
    value: bool


@dataclass
class Train:
    """The head's distance from where it enters, at each whole second from `at_s`."""

    at_s: float
    length_m: float
    forward: bool
    head_m: list[float]

    def reaches(self, distance_m: float) -> float:
        index = max(1, bisect_left(self.head_m, distance_m))
        before, after = self.head_m[index - 1 : index + 1]
        return self.at_s + index - 1 + (distance_m - before) / (after - before)

    def head_at(self, second: float) -> float:
        index = int(second - self.at_s)
        return self.head_m[max(0, index)] if index < len(self.head_m) else float("inf")


def occupancies(line: dict[str, float], trains: list[Train], pick_up_s: float = 0) -> dict[str, list[Span]]:
    """When each section of the line, given with its length, is under a train."""
    spans: dict[str, list[Span]] = {name: [] for name in line}
    for train in trains:
        names = list(line)[:: 1 if train.forward else -1]
        for name, end_m in zip(names, accumulate(line[name] for name in names), strict=True):
            left_s = train.reaches(end_m + train.length_m) + pick_up_s
            spans[name].append((train.reaches(end_m - line[name]), left_s))
    return spans


@dataclass
class Proof:
    """The table of the proof of passage, a row at a time."""

    outer_m: tuple[float, float]
    void: bool = False
    forward: bool = True
    entered: list[float] = field(default_factory=list)
    cleared: list[float] = field(default_factory=list)

    def closes(self, now: float, four: list[bool]) -> bool:
        if not any(four):
            self.void, self.entered, self.cleared = False, [], []
            return False
        if not self.entered:
            self.forward = four[0]
        self.void = self.void or not self._holds(now, four if self.forward else four[::-1])
        return self.void or len(self.cleared) < 2

    def _holds(self, now: float, four: list[bool]) -> bool:
        entered, cleared = self.entered, self.cleared
        if len(entered) < 4 and four[len(entered)]:
            if len(entered) in (1, 2) and now - entered[-1] < (15, 3)[len(entered) - 1]:
                return False
            entered.append(now)
        if len(cleared) < len(entered) and not four[len(cleared)]:
            cleared.append(now)
        if four != [len(cleared) <= place < len(entered) for place in range(4)]:
            return False
        if len(cleared) == 3:
            return now - cleared[2] <= self.outer_m[self.forward] / (50 / 3.6)
        if len(cleared) == 2 and now - cleared[1] > 30:
            return False
        return len(entered) < 3 or now - entered[-1] <= (30 if len(entered) == 3 else 107)


@dataclass
class Cabinet:
    barriers: bool = True
    lag_s: float = 0.3
    delay_s: float = 15
    lowering_s: float = 10
    raising_s: float = 10
    opening_s: float = 10
    deaf: Span = (0, 0)
    """While the sections do not start the warning."""
    dropped: Span = (0, 0)
    """While it closes for no reason."""
    jammed: Span = (0, 0)
    """While the barrier does not move."""

    def record(
        self, spans: dict[str, list[Span]], tracks: list[tuple[list[str], Proof]], end_s: float
    ) -> list[Row]:
        """A row for each change of a section or a contact."""
        edges = [
            (at, name, step)
            for name in spans
            for span in spans[name]
            for at, step in zip(span, (1, -1), strict=True)
        ]
        edges.sort(reverse=True)
        trains = dict.fromkeys(spans, 0)
        rows: list[Row] = []
        state = dict.fromkeys(spans, False)
        last: dict[str, bool] = {}
        near_s, lit_s, position, tick = -1e9, None, 0.0, 0
        while (now := tick * TICK_S) < end_s:
            while edges and edges[-1][0] <= now:
                _, name, step = edges.pop()
                trains[name] += step
                state[name] = trains[name] > 0
            demands = [proof.closes(now, [state[name] for name in four]) for four, proof in tracks]
            if any(demands) and not _within(now, self.deaf):
                near_s = now
            closing = now - near_s <= self.opening_s or _within(now, self.dropped)
            lit_s = (now if lit_s is None else lit_s) if closing or position > 0 else None
            if self.barriers and lit_s is not None and not _within(now, self.jammed):
                if closing and (position > 0 or now - lit_s >= self.delay_s):
                    position = min(1, position + TICK_S / self.lowering_s)
                else:
                    position = max(0, position - TICK_S / self.raising_s)
            state |= {"warning": lit_s is not None, "bell": closing and position < 1}
            if self.barriers:
                state |= {"barrier_up": position == 0, "barrier_down": position == 1}
            if state != last:
                rows += [
                    Row(now + (self.lag_s if tick and name not in spans else 0), name, value)
                    for name, value in state.items()
                    if last.get(name) != value
                ]
                last = dict(state)
            tick += 1
            if lit_s is None and not any(trains.values()):
                coming = [at for at in (edges[-1][0] if edges else end_s, self.dropped[0]) if at > now]
                tick = max(tick, int(min(coming, default=end_s) / TICK_S))
        return sorted(rows, key=lambda row: row.at_s)


def _within(now: float, span: Span) -> bool:
    return span[0] <= now < span[1]
