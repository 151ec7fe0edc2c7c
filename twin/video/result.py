"""What goes into a detector with each frame, and what comes out."""

from dataclasses import dataclass
from typing import Literal

Occupancy = Literal["clear", "occupied", "unknown"]
Health = Literal["ok", "offline", "frozen", "dark", "covered", "moved"]


@dataclass(frozen=True)
class Hint:
    """What the twin knows of the crossing at the moment of a frame."""

    train_at_road: bool = False
    barriers_moving: bool = False


NO_HINT = Hint()


@dataclass(frozen=True)
class SeenObject:
    """Something in the zone. `box` is x, y, width and height in the frame's pixels."""

    box: tuple[int, int, int, int]
    kind: Literal["vehicle", "person", "train"]
    stopped_s: float = 0.0


@dataclass(frozen=True)
class Result:
    """`stopped_s` is the longest that anything but a train has stood still in the zone.

    `zone` is "unknown" whenever `health` is not "ok".
    """

    zone: Occupancy
    stopped_s: float = 0.0
    health: Health = "ok"
    objects: tuple[SeenObject, ...] = ()
