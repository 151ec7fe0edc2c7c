"""A site's time: the wall clock, or that of the simulation which the world announces."""

from typing import Annotated

import msgspec
from msgspec import Meta

from twin.instants import wall_ms

MAX_SPEED = 10_000
_Instant = Annotated[int, Meta(ge=-2_208_988_800_000, le=7_258_118_400_000)]


class Clock(msgspec.Struct, frozen=True, kw_only=True):
    """The default is the wall clock."""

    run: str = ""
    start_ms: _Instant = 0
    """The scenario's second 0."""
    epoch_ms: _Instant | None = 0
    """The wall time of that second. None while the world waits for the other services."""
    speed: Annotated[float, Meta(gt=0, le=MAX_SPEED)] = 1.0
    end_ms: _Instant | None = None
    seed: int = 0
    weather: tuple[str, ...] = ()
    scenario: str = ""
    """A digest, by which a restarted world knows its own run."""

    @property
    def simulated(self) -> bool:
        return bool(self.run)

    @property
    def started(self) -> bool:
        return self.epoch_ms is not None

    def continues(self, before: "Clock") -> bool:
        """Whether time runs on from that clock without a jump."""
        return self.run == before.run and before.epoch_ms in (None, self.epoch_ms)

    def begun(self, wall: int) -> "Clock":
        return msgspec.structs.replace(self, epoch_ms=wall)

    def now(self) -> int:
        return self.at(wall_ms())

    def at(self, wall: int) -> int:
        if self.epoch_ms is None:
            return self.start_ms
        return self.start_ms + max(0, int((wall - self.epoch_ms) * self.speed))

    def seconds_until(self, instant: int, wall: int) -> float:
        """How long to wait on the wall clock."""
        if self.epoch_ms is None:
            return float("inf")
        return max(0.0, self.epoch_ms + (instant - self.start_ms) / self.speed - wall) / 1000
