"""What a crossing knows of the trains on one of its tracks."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from twin.diagnosis.finding import Finding
from twin.diagnosis.section import SectionWatch


class Arrival(NamedTuple):
    """A train's head has reached the road."""

    track: int
    direction: str | None
    speed_mps: float | None
    entered: tuple[SectionWatch, int] | None
    """The first section of the approach that saw it, and when."""
    exact: bool = True
    """False when it was first seen some way past the road."""


class Approach(ABC):
    """The crossing calls `update`, and then reads the attributes."""

    __slots__ = (
        "approaching",
        "arrival",
        "deadline",
        "error",
        "may_close",
        "must_close",
        "on_road",
        "sections",
    )

    def __init__(self, sections: tuple[SectionWatch, ...]) -> None:
        self.sections = sections
        self.must_close = False
        self.may_close = True
        self.approaching: tuple[SectionWatch, int] | None = None
        """A section that holds a train which has yet to clear the road, and since when one has."""
        self.on_road = False
        """A train is, or may be, on the road."""
        self.deadline: int | None = None
        self.arrival: Arrival | None = None
        self.error: Finding | None = None
        """Like `arrival`, it stays until the crossing takes it."""

    @abstractmethod
    def update(self, now: int) -> None:
        """Bring the attributes up to date with what the sections read."""

    def has_lost(self, section: SectionWatch) -> bool:
        """Whether a train that this section has lost was still short of clearing the road."""
        return section in self.sections and section.occupied is False
