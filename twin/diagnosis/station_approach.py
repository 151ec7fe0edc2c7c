"""One track of a crossing in a station: the section in whose piece the road lies, at its middle."""

from twin.diagnosis.approach import Approach, Arrival
from twin.diagnosis.section import SectionWatch

_SLOWEST_MPS = 5 / 3.6


class StationApproach(Approach):
    __slots__ = ("_entered", "_line_mps", "_number", "_to_road_m")

    def __init__(self, number: int, section: SectionWatch, piece_m: float, line_speed_kmh: float) -> None:
        super().__init__((section,))
        self._number = number
        self._to_road_m = piece_m / 2
        self._line_mps = line_speed_kmh / 3.6
        self._entered: int | None = None

    def update(self, now: int) -> None:
        section = self.sections[0]
        train = bool(section.occupied) and not section.ghost
        self.on_road = self.may_close = section.occupied is not False
        self.must_close = bool(section.occupied)
        self.approaching = (section, section.entered) if train and section.entered is not None else None
        if train and section.entered is not None and section.entered != self._entered:
            # No joint lies at the road, so the time of arrival is reckoned from the speed so far.
            self._entered = section.entered
            speed_mps = min(self._line_mps, max(_SLOWEST_MPS, section.speed_mps or _SLOWEST_MPS))
            self.deadline = section.entered + round(self._to_road_m / speed_mps * 1000)
        if self.deadline is None:
            return
        onward = next(
            (other for other in section.neighbours if other.occupied and other.source is section), None
        )
        if onward is not None and (onward.entered or 0) < (self._entered or 0):
            onward = None
        if not train and onward is None:
            self.deadline = None
        elif onward is not None or now >= self.deadline:
            self.deadline = None
            direction = f"{section.source.id}>{section.id}" if section.source else None
            self.arrival = Arrival(
                self._number, direction, section.speed_mps, (section, self._entered or now)
            )
