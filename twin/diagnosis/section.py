"""One section: what it reports, what is known of the train in it, and its track circuit's voltage."""

import math
from typing import TYPE_CHECKING, NamedTuple

from twin.diagnosis.board import Board
from twin.diagnosis.finding import Words
from twin.diagnosis.signal import SignalWatch
from twin.diagnosis.trend import Gauge, Trend
from twin.diagnosis.watch import LONG_AGO, SLACK_MS, Watch, number
from twin.messages import Data
from twin.site.schema import Section

if TYPE_CHECKING:
    from twin.diagnosis.point import PointWatch

_TRACK_V = Gauge(
    "track_voltage", "", Words("Track voltage", "Напруга рейкового кола"), Words("V", "В"), 0.45, 4, 1, 0.1
)


class Occupancy(NamedTuple):
    entered: int
    left: int
    tail_due: int | None


class SectionWatch(Watch):
    __slots__ = (
        "_changed_at",
        "_habits",
        "_reading",
        "_settings",
        "axles",
        "bounced_at",
        "buffer_stop",
        "by_road",
        "changes",
        "counted",
        "crowded",
        "disturbed",
        "earlier",
        "edge",
        "entered",
        "ghost",
        "guards",
        "left",
        "leg_to",
        "length_m",
        "lost_until",
        "neighbours",
        "occupied",
        "of_crossing",
        "outside",
        "source",
        "speed_mps",
        "sure",
        "tail_in",
        "unseen_from",
        "was",
    )
    kind = "section"

    def __init__(
        self, board: Board, settings: Section, length_m: float | None, changes: list["SectionWatch"]
    ) -> None:
        super().__init__(board, settings.id)
        self.length_m = length_m
        self.counted = settings.detection == "axle_counter"
        self.neighbours: tuple[SectionWatch, ...] = ()
        self.leg_to: dict[SectionWatch, tuple[PointWatch, str]] | None = None
        """Where one leg of a point leads to a neighbour: the point, and that position."""
        self.guards: dict[SectionWatch, SignalWatch] = {}
        """The signals that govern the way out into a neighbour."""
        self.edge = False
        """Trains can come and go at an end where the site has no section."""
        self.buffer_stop = False
        """That end has a shunting signal facing out, so no train is expected from it."""
        self.of_crossing = False
        self.by_road = False
        """It is one of a crossing's two short inner sections."""
        self.changes = changes

        self.occupied: bool | None = None
        """None when unknown or disturbed."""
        self.disturbed = False
        self.axles: float | None = None

        # The rest is kept by `Movements`, and describes the latest occupancy.
        self.was: bool | None = None
        self.entered: int | None = None
        """None if its start was not seen."""
        self.left = LONG_AGO
        self.bounced_at = LONG_AGO
        """It changed and changed back within that instant, which in a log may be a whole second."""
        self.source: SectionWatch | None = None
        self.outside = False
        """The train came from where nothing is reported."""
        self.sure = False
        """The train can have come only from `source`."""
        self.ghost = False
        """No train explains it."""
        self.crowded = False
        """It may hold a second train."""
        self.earlier: Occupancy | None = None
        """The occupancy before this one, unless that was false or its start was not seen."""
        self.unseen_from: int | None = None
        """The train may have been in it since then, before it dropped."""
        self.speed_mps: float | None = None
        self.tail_in: int | None = None
        self.lost_until = LONG_AGO
        """It cleared with no sign that the train went on. Until then, a new occupancy is the same train."""

        self._settings = settings
        self._changed_at = LONG_AGO
        self._habits = board.history.of(self.kind, self.id, settings)
        self._reading: tuple[int, float] | None = None

    @property
    def unit(self) -> Words:
        if self.counted:
            return Words(f"axle counter of section {self.id}", f"лічильник осей секції {self.id}")
        return Words(f"track circuit {self.id}", f"рейкове коло {self.id}")

    def report(self, now: int, data: Data) -> None:
        occupancy = data.get("occupancy")
        occupied = True if occupancy == "occupied" else False if occupancy == "clear" else None
        self.disturbed = occupancy == "disturbed"
        self.axles = number(data.get("axles")) if self.counted else None
        if occupied is not self.occupied:
            if now == self._changed_at and occupied is self.was:
                self.bounced_at = now
            self.occupied = occupied
            self._changed_at = now
            self.changes.append(self)

    def measure(self, now: int, data: Data) -> bool:
        volts = number(data.get("track_v"))
        if volts is None or ((trend := self._habits.trends.get("track_v")) and trend.is_usual(now, volts)):
            return False
        # A train takes the voltage away, and its relay may be reported a little before or after.
        if self.occupied or now - self._changed_at <= SLACK_MS:
            return False
        if self.occupied is None and volts < self._settings.drop_v / 2:
            return False
        if self._reading is None:
            self._reading = (now, volts)
        return True

    def judge(self, now: int) -> int | None:
        if self._reading is None:
            return None
        taken_at, volts = self._reading
        trend = self._habits.trends.get("track_v")
        if self.occupied:
            self._reading = None
        elif volts <= (trend.limit if trend else math.inf) and now < taken_at + SLACK_MS:
            return taken_at + SLACK_MS
        else:
            self.finish(now)
        return None

    def _drop_v(self, first_v: float) -> float:
        """A relay that holds below its set level, or reads far above it, is of another type than was set."""
        settings = self._settings
        plausible = settings.drop_v < first_v < 2 * settings.track_v or first_v <= 0
        return (
            settings.drop_v
            if plausible
            else round(first_v * settings.drop_v / settings.track_v, 3) or settings.drop_v
        )

    def finish(self, now: int) -> None:
        if self._reading is not None:
            volts, self._reading = self._reading[1], None
            trend = self._habits.trends.get("track_v") or self._habits.add_trend(
                "track_v", Trend(_TRACK_V, self._drop_v(volts))
            )
            suspect = Words(
                f"ballast or feed of track circuit {self.id}", f"баласт або живлення рейкового кола {self.id}"
            )
            trend.judge(self, now, volts, suspect)
