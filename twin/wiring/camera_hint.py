"""What the twin can tell a detector about the crossing, from its sections and barrier contacts."""

from twin.messages import Data
from twin.site.model import Site
from twin.site.schema import Crossing
from twin.video.result import Hint

_TAIL_MS = 2_000
"""The tail is still in the picture when the section behind it clears, and a stream runs a little late."""
_SLOW_TAIL_MS = 10_000
"""A slow tail is given up to this long, if the zone has not been seen clear meanwhile."""


class CrossingHint:
    def __init__(self, site: Site, crossing: Crossing) -> None:
        # On the line, the road lies between the two middle sections, so a train there holds both.
        self._at_road: list[set[str]] = [set(track[1:3]) for track in crossing.tracks]
        self._at_road += [{piece.section} for piece in site.road_pieces(crossing)]
        self.sections = {section for sections in self._at_road for section in sections}
        self._has_barriers = crossing.has_barriers
        self._occupied: set[str] = set()
        self._barriers_moving = False
        self._road_closed = False
        self._left_ms: int | None = None

    def note(self, now: int, kind: str, device: str, data: Data | None) -> None:
        """A section in doubt is no train: what the camera sees then counts as an obstacle."""
        state = data or {}
        if kind == "crossing":
            between = state.get("barrier_up") is False and state.get("barrier_down") is False
            self._barriers_moving = self._has_barriers and between
            self._road_closed = state.get("warning") is True or state.get("barrier_down") is True
            return
        was_there = self._train_there()
        if state.get("occupancy") == "occupied":
            self._occupied.add(device)
        else:
            self._occupied.discard(device)
        if was_there and not self._train_there():
            self._left_ms = now

    def at(self, now: int, zone_occupied: bool) -> Hint:
        if self._left_ms is not None and now - self._left_ms > (_SLOW_TAIL_MS if zone_occupied else _TAIL_MS):
            self._left_ms = None
        return Hint(self._train_there() or self._left_ms is not None, self._barriers_moving)

    @property
    def closed(self) -> bool:
        """Or it should be: the sections beside the road speak for a cabinet that is silent or not wired."""
        return self._road_closed or bool(self._occupied)

    def _train_there(self) -> bool:
        return any(sections <= self._occupied for sections in self._at_road)
