"""The trains that are due at a site, and whether each may come in now or has to wait outside."""

from collections.abc import Callable, Iterator, Mapping

from devices.setting import earliest, ms
from twin.scenario import TrainPlan
from twin.world.body import Body, Leg
from twin.world.outlook import STOP_ASPECTS, Occupants, legs_from
from twin.world.railway import Railway
from twin.world.timetable import Timetable
from twin.world.train import Train

_TRY_AGAIN_MS = 2000
_TURN_LINE_MS = 15_000
"""For the block to prove a line clear behind an opposing train, so that its direction can change."""
_ROOM_M = 50
_MOST_WAITING = 100


class Entrance:
    def __init__(self, railway: Railway, trains: Mapping[Body, Train], not_before: int) -> None:
        self._railway = railway
        self._trains = trains
        self._timetable: Timetable[TrainPlan] = Timetable(not_before)
        self._waiting: list[TrainPlan] = []
        self._try_at: int | None = None
        self._turned_at: dict[str, int] = {}

    @property
    def deadline(self) -> int | None:
        return earliest(self._timetable.deadline, self._try_at)

    def expect(self, from_ms: int, plan: TrainPlan) -> None:
        """`from_ms` is the instant that its `at_s` counts from."""
        self._timetable.add(from_ms + ms(plan.at_s), plan, plan.every_s)

    def offer(self, now: int, let_in: Callable[[TrainPlan], bool]) -> None:
        """Trains at the same end keep their order."""
        held: list[TrainPlan] = []
        for plan in [*self._waiting, *self._timetable.due(now)][:_MOST_WAITING]:
            if any(other.enter == plan.enter for other in held) or not let_in(plan):
                held.append(plan)
        self._waiting, self._try_at = held, now + _TRY_AGAIN_MS if held else None

    def holds(self, now: int, train: Train, occupants: Occupants) -> bool:
        if not train.driver.heeds_signals:
            return False
        enter, ahead = train.plan.enter, train.outlook.train
        if self._would_meet(train, occupants) or self._is_signalled_against(train.body.legs[0]):
            self._turned_at[enter] = now + _TURN_LINE_MS
        return now < self._turned_at.get(enter, now) or (ahead is not None and ahead.at_m < _ROOM_M)

    def _would_meet(self, train: Train, occupants: Occupants) -> bool:
        """Two trains that are both to halt short of each other do not."""
        return any(
            train.halt_m + self._trains[other.body].halt_m - other.leg.from_m >= leg.to_m
            for leg in self._up_to_a_station(train.body.legs[0])
            for other in occupants.get(leg.way.piece, ())
            if other.leg.way.exit == leg.way.entry
        )

    def _is_signalled_against(self, first: Leg) -> bool:
        railway = self._railway
        for end, signal in railway.site.signals_at.items():
            if signal.kind == "exit" and railway.aspects.get(signal.id, "red") not in (
                *STOP_ASPECTS,
                "white",
            ):
                entry = railway.graph.linked.get(end)
                departure = self._up_to_a_station(Leg.of(railway.way_from(entry), 0)) if entry else ()
                if any(leg.way.exit == first.way.entry for leg in departure):
                    return True
        return False

    def _up_to_a_station(self, first: Leg) -> Iterator[Leg]:
        for leg in legs_from(self._railway, first):
            yield leg
            if leg.way.signal and leg.way.signal.kind != "block":
                return
