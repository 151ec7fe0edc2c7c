"""Follows trains along an axis from section to section, to tell when they passed any other place on it.

A train's head is known at each joint where a section became occupied, and its tail at each joint where one
cleared. Between joints it is taken to run evenly, and beyond the last at the speed that it had there.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from math import inf
from typing import NamedTuple

from twin.incidents.axis import Axis, Stretch
from twin.incidents.occupancy import Occupancy, Span
from twin.store.base import EARLIEST, LATEST

_HANDOVER_MS = 3000
"""A short train can be in neither of two sections for a moment, as their relays move at different speeds."""
_FLICKER_MS = 3000
_DROPOUT_MS = 60_000
_IMPLAUSIBLE = 1.5

Knot = tuple[float, int]
"""Metres in the direction of travel, and the time."""


class Visit(NamedTuple):
    place: int
    span: Span


@dataclass
class Movement:
    direction: int
    heads: list[Knot]
    tails: list[Knot]
    reach_m: tuple[float, float]
    """The part of the axis that it ran over, in the direction of travel."""

    def span_in(self, stretch: Stretch) -> tuple[Span, bool] | None:
        """When it occupied the stretch, and whether that lies beyond what was recorded."""
        entry_m, exit_m = sorted((stretch.low_m * self.direction, stretch.high_m * self.direction))
        if entry_m >= self.reach_m[1] or exit_m <= self.reach_m[0]:
            return None
        on = _time_at(self.heads, entry_m, self.heads)
        off = LATEST
        if self.tails and (exit_m <= self.tails[-1][0] or self.reach_m[1] == inf or self._has_left):
            off = _time_at(self.tails, exit_m, self.heads)
        return Span(on, max(off, on + 1)), entry_m < self.heads[0][0]

    @property
    def _has_left(self) -> bool:
        return self.tails[-1][0] > self.heads[-1][0]


def _time_at(knots: list[Knot], at_m: float, pace_from: list[Knot]) -> int:
    index = bisect_left(knots, (at_m, EARLIEST))
    if index < len(knots) and knots[index][0] == at_m:
        return knots[index][1]
    if 0 < index < len(knots):
        (near_m, near), (far_m, far) = knots[index - 1], knots[index]
        return round(near + (far - near) * (at_m - near_m) / (far_m - near_m))
    paces = _paces(knots) or _paces(pace_from)
    side = 0 if index == 0 else -1
    return round(knots[side][1] + paces[side] * (at_m - knots[side][0]))


def _paces(knots: list[Knot]) -> list[float]:
    """Milliseconds to the metre."""
    return [
        (far - near) / (far_m - near_m) for (near_m, near), (far_m, far) in pairwise(knots) if far_m > near_m
    ]


@dataclass
class Traffic:
    movements: list[Movement] = field(default_factory=list)
    strays: list[tuple[Stretch, Span]] = field(default_factory=list)
    """Occupancies that fit no run through, such as a train that backs out. They stay as recorded."""
    phantoms: set[str] = field(default_factory=set)
    """Sections that read occupied with no train."""
    dropouts: set[str] = field(default_factory=set)
    """Sections that read clear under a train."""


class Tracker:
    def __init__(
        self, axis: Axis, occupancy: Occupancy, line_speed_kmh: float, doubted: Collection[tuple[str, int]]
    ) -> None:
        """`doubted` holds the section and time of each `false_occupied` alarm."""
        self._axis = axis
        self._is_truth = occupancy.is_truth
        self._least_pace = 3600 / line_speed_kmh
        self._doubted = doubted
        self._stretches = [stretch for stretch in axis.stretches if stretch.section in occupancy.occupied]
        self._spans = [list(occupancy.occupied[stretch.section]) for stretch in self._stretches]
        self.traffic = Traffic()
        if not self._is_truth:
            self._bridge_dropouts()
            self._drop_phantoms()
        self._follow()

    def _beside(self, place: int, at: int) -> list[Span]:
        """The neighbouring sections' spans that hold an instant."""
        found = []
        for spans in self._spans[max(place - 1, 0) : place] + self._spans[place + 1 : place + 2]:
            index = bisect_right(spans, at + _HANDOVER_MS, key=lambda span: span.on)
            found += [span for span in spans[max(index - 2, 0) : index] if span.off >= at - _HANDOVER_MS]
        return found

    def _is_outermost(self, place: int) -> bool:
        return place in (0, len(self._spans) - 1)

    def _bridge_dropouts(self) -> None:
        for place, spans in enumerate(self._spans):
            kept: list[Span] = []
            for span in spans:
                if kept and self._is_dropout(place, kept[-1], span.on - kept[-1].off):
                    kept[-1] = Span(kept[-1].on, span.off)
                    self.traffic.dropouts.add(self._stretches[place].section)
                else:
                    kept.append(span)
            self._spans[place] = kept

    def _is_dropout(self, place: int, span: Span, clear_ms: int) -> bool:
        if clear_ms <= _FLICKER_MS:
            return True
        moved_on = any(other.on > span.on for other in self._beside(place, span.off))
        ran_out = self._is_outermost(place) and any(
            other.on < span.on for other in self._beside(place, span.on)
        )
        return clear_ms <= _DROPOUT_MS and not moved_on and not ran_out

    def _drop_phantoms(self) -> None:
        phantoms = {
            span for place, spans in enumerate(self._spans) for span in spans if self._is_phantom(place, span)
        }
        for place, spans in enumerate(self._spans):
            self._spans[place] = [span for span in spans if span not in phantoms]
            if len(self._spans[place]) < len(spans):
                self.traffic.phantoms.add(self._stretches[place].section)

    def _is_phantom(self, place: int, span: Span) -> bool:
        if span.on == EARLIEST or self._beside(place, span.on):
            return False
        if any(self._next(Visit(place, span), direction) for direction in (1, -1)):
            return False
        section = self._stretches[place].section
        doubted = any(name == section and span.on <= ts <= span.off for name, ts in self._doubted)
        return doubted or not self._is_outermost(place)

    def _next(self, visit: Visit, direction: int) -> Visit | None:
        """The span that the same train made in the next section."""
        place, span = visit.place + direction, visit.span
        if not 0 <= place < len(self._spans) or span.on == EARLIEST:
            return None
        here, there = self._stretches[visit.place], self._stretches[place]
        between_m = max(there.low_m - here.high_m, here.low_m - there.high_m)
        latest = span.off + _HANDOVER_MS + between_m * self._least_pace * 10
        spans = self._spans[place]
        for index in range(bisect_right(spans, span.on, key=lambda span: span.on), len(spans)):
            if spans[index].on > latest:
                break
            if spans[index].off >= span.off:
                return Visit(place, spans[index])
        return None

    def _follow(self) -> None:
        visits = [Visit(place, span) for place, spans in enumerate(self._spans) for span in spans]
        followed: set[tuple[Span, int]] = set()
        for visit in sorted(visits, key=lambda visit: visit.span.on):
            for direction in (1, -1):
                if (visit.span, direction) not in followed and len(
                    run := list(self._run(visit, direction))
                ) > 1:
                    followed.update((span, direction) for _, span in run)
                    self.traffic.movements.append(self._movement(run, direction))
        self.traffic.strays = [
            (self._stretches[place], span)
            for place, span in visits
            if (span, 1) not in followed and (span, -1) not in followed
        ]

    def _run(self, first: Visit, direction: int) -> Iterator[Visit]:
        visit: Visit | None = first
        while visit:
            yield visit
            visit = self._next(visit, direction)

    def _movement(self, run: list[Visit], direction: int) -> Movement:
        ends_m = [sorted(at_m * direction for at_m in self._stretches[place][1:]) for place, _ in run]
        heads = [(entry_m, span.on) for (entry_m, _), (_, span) in zip(ends_m, run, strict=True)]
        tails = [
            (exit_m, span.off)
            for (_, exit_m), (_, span) in zip(ends_m, run, strict=True)
            if span.off < LATEST
        ]
        paces = _paces(heads)
        if (
            not self._is_truth
            and len(paces) > 1
            and paces[0] * _IMPLAUSIBLE < min(paces[1], self._least_pace * 1.2)
        ):
            # No train is so fast: the first section noticed it late.
            self.traffic.dropouts.add(self._stretches[run[0].place].section)
            del heads[0]
        sighted = list(self._sighted(run, direction))
        heads = _merged(heads, [(head_m, ts) for head_m, _, ts in sighted])
        tails = _merged(tails, [(tail_m, ts) for _, tail_m, ts in sighted]) if tails else tails
        near_m, far_m = sorted(at_m * direction for at_m in self._axis.approach_m)
        from_m = self._reach(run[0].place, -direction, run[0].span.on, -ends_m[0][0], -near_m)
        to_m = self._reach(run[-1].place, direction, run[-1].span.off, ends_m[-1][1], far_m)
        return Movement(direction, heads, tails, (-from_m, to_m))

    def _reach(self, place: int, outward: int, at: int, seen_m: float, approach_m: float) -> float:
        """How far the train ran beyond its first or last section, measured outward."""
        if at == LATEST:
            return seen_m
        if not 0 <= place + outward < len(self._spans):
            return inf
        if self._is_truth or seen_m >= approach_m or self._beside(place, at):
            return seen_m
        # It came from nowhere, or vanished, so the next section missed it.
        self.traffic.dropouts.add(self._stretches[place + outward].section)
        return inf if self._stretches[0 if outward < 0 else -1].section in self._axis.track else approach_m

    def _sighted(self, run: list[Visit], direction: int) -> Iterator[tuple[float, float, int]]:
        sightings = {sighting for _, span in run for sighting in span.sightings}
        if len({sighting.train for sighting in sightings}) == 1:
            for sighting in sightings:
                place = self._axis.locate(sighting.head, sighting.head_m)
                if place and place[1] == direction:
                    head_m = place[0] * direction
                    yield head_m, head_m - sighting.length_m, sighting.ts


def _merged(joints: list[Knot], sighted: list[Knot]) -> list[Knot]:
    """The joints' times are exact. A sighting is added only where it fits in between them."""
    knots = list(joints)
    for at_m, ts in sorted(sighted, key=lambda knot: knot[1]):
        index = bisect_right(knots, ts, key=lambda knot: knot[1])
        after_previous = index == 0 or (knots[index - 1][1] < ts and knots[index - 1][0] <= at_m)
        if after_previous and (index == len(knots) or at_m < knots[index][0]):
            knots.insert(index, (at_m, ts))
    return knots
