"""When a crossing in a station has to close, and how long a signal near it has to wait for that.

A route over the road closes it for a train in the route, or near enough to be there within the notification
time. That reach goes back through the routes that lead to its signal, so a train that runs through is seen in
time. A signal from which a starting train would be there sooner clears only once the warning has made up the
difference.
"""

from collections.abc import Collection, Iterable, Iterator

from devices.interlocking.locking import Locking
from devices.interlocking.plan import RoadAhead, RoutePlan
from devices.interlocking.route import Route
from devices.setting import ms

NEVER = 1 << 62


class RoadNotices:
    def __init__(self, plans: Iterable[RoutePlan], locking: Locking) -> None:
        self.warning_since: dict[str, int] = {}
        self.closing: set[str] = set()
        self.clear_at: dict[Route, int] = {}
        """Routes whose signals wait for a warning."""
        self._locking = locking
        self._leaving: set[str] = set()
        """Lines whose trains have departed from here, and so are running away from the entry signal."""
        self._roads = [(plan, road) for plan in plans for road in plan.roads]
        arrivals = {
            (road.crossing, plan.arrives_by, _reach(plan, road.notification_s - road.run_s)): None
            for plan, road in self._roads
            if plan.is_entry and _wait_s(plan, road, road.run_s) > 0
        }
        self._arrivals = list(arrivals)

    def update(self, now: int, automatic: Collection[str]) -> None:
        """`automatic` are the signals in automatic working."""
        self.closing, self.clear_at = set(), {}
        if not self._roads:
            return
        self._follow_departures(now)
        for crossing, line, reach in self._arrivals:
            # An arriving train could overrun an entry signal that is too near, whatever it shows.
            if line not in self._leaving and self._train_in(reach):
                self.closing.add(crossing)
        for route in self._locking.routes.values():
            for road in route.plan.roads:
                if route.locked and route.behind <= road.place:
                    self._guard(route, road, route.plan.start in automatic)
        if self._locking.left_locked:
            self._guard_unknown_routes()

    def _follow_departures(self, now: int) -> None:
        locking = self._locking
        self._leaving = {line for line in self._leaving if not locking.lines[line].clear(now)}
        for route in locking.routes.values():
            if route.entered and route.plan.kind == "train":
                self._leaving.update(route.plan.lines)

    def _guard(self, route: Route, road: RoadAhead, automatic: bool) -> None:
        leading = list(self._leading_to(route, road.run_s, road.notification_s))
        if (
            self._train_in(route.plan.sections[route.behind : road.place + 1])
            or any(self._train_in(_reach(r.plan, road.notification_s - run_s)) for r, run_s in leading)
            or (
                route.wanted
                and route.plan.settings.warn_without_train
                and not (automatic or route.plan.is_entry)
                and _wait_s(route.plan, road, road.run_s) > 0
            )
        ):
            self.closing.add(road.crossing)
            since = self.warning_since.get(road.crossing, NEVER)
            for each, run_s in leading:
                if (wait_s := _wait_s(each.plan, road, run_s)) > 0:
                    self.clear_at[each] = max(since + ms(wait_s), self.clear_at.get(each, -NEVER))

    def _leading_to(self, route: Route, run_s: float, within_s: float) -> Iterator[tuple[Route, float]]:
        """The route and those that lead to it, each with the least time from its signal to the road."""
        yield route, run_s
        for before in self._locking.routes.values():
            total_s = run_s + before.plan.run_s
            if before.locked and before.plan.next_signal == route.plan.start and total_s < within_s:
                yield from self._leading_to(before, total_s, within_s)

    def _guard_unknown_routes(self) -> None:
        """After a restart any train near the road may be on its way there."""
        for plan, road in self._roads:
            if not self._locking.left_locked.isdisjoint(plan.sections[: road.place + 1]) and self._train_in(
                (*plan.sections[: road.place], *_reach(plan, road.notification_s - road.run_s))
            ):
                self.closing.add(road.crossing)

    def _train_in(self, sections: Iterable[str]) -> bool:
        # The cabinet's own opening delay rides out a lost shunt.
        readings = self._locking.sections
        return any(not readings[section].clear for section in sections)


def _reach(plan: RoutePlan, within_s: float) -> tuple[str, ...]:
    """The sections from which a train could be at the route's signal in that time, and always the nearest."""
    return tuple(section for section, run_s in plan.approach_s.items() if run_s < within_s or not run_s)


def _wait_s(plan: RoutePlan, road: RoadAhead, run_s: float) -> float:
    return road.notification_s - (run_s + plan.settings.starting_s)
