"""A fault that grows at a steady pace, so that it can be seen before it fails."""

from typing import NamedTuple


class Wear(NamedTuple):
    since: int
    over_s: float
    """How long it takes to reach the limit."""


def worn(wear: Wear | None, now: int) -> float:
    """0 when sound, 1 at the limit. It goes on to half as much again."""
    return 0.0 if wear is None else min(1.5, (now - wear.since) / 1000 / wear.over_s)
