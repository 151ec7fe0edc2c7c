"""Joins logs that overlap into one, in which each row stands once."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from heapq import merge
from itertools import groupby
from operator import itemgetter
from typing import TypeVar

from twin.logs.recorder_log import Instant
from twin.site.fields import Raw

T = TypeVar("T")
_Values = list[tuple[str, Raw]]


def side_by_side(
    old: Iterable[T], new: Iterable[T], time: Callable[[T], int]
) -> Iterator[tuple[int, list[T], list[T]]]:
    """Two streams in time order: each instant, with what either has at it."""
    both = merge(((time(x), 0, x) for x in old), ((time(x), 1, x) for x in new), key=itemgetter(0))
    for ts, group in groupby(both, itemgetter(0)):
        sides: tuple[list[T], list[T]] = ([], [])
        for _, side, item in group:
            sides[side].append(item)
        yield ts, *sides


def joined(kept: Instant, new: Instant) -> Instant:
    """What two logs say of one instant. A log may have been cut in the middle of it."""
    if kept.opening and not new.opening:
        values = _continued(new.values, kept.values)
    else:
        values = _continued(kept.values, new.values)
    return Instant(kept.ts, values, kept.opening or new.opening)


def _continued(earlier: _Values, later: _Values) -> _Values:
    own, others = _by_input(earlier), _by_input(later)
    replaced = {name for name in own if _holds(others[name], own[name]) and others[name] != own[name]}
    values = [(name, raw) for name, raw in earlier if name not in replaced]
    known = Counter({name: _shared(own[name], others[name]) for name in own if name not in replaced})
    for name, raw in later:
        known[name] -= 1
        if known[name] < 0:
            values.append((name, raw))
    return values


def _by_input(values: _Values) -> dict[str, list[Raw]]:
    found = defaultdict(list)
    for name, raw in values:
        found[name].append(raw)
    return found


def _holds(whole: list[Raw], part: list[Raw]) -> bool:
    rest = iter(whole)
    return all(raw in rest for raw in part)


def _shared(earlier: list[Raw], later: list[Raw]) -> int:
    """How many of the later values the earlier log has already."""
    if _holds(earlier, later):
        return len(later)
    sizes = range(min(len(earlier), len(later)), 0, -1)
    return next((size for size in sizes if earlier[-size:] == later[:size]), 0)
