"""Watches a crossing's barriers: their delay, their travel, and whether they get there at all."""

from devices.setting import ms
from twin.diagnosis import crossing_findings as findings
from twin.diagnosis.contacts import Contacts
from twin.diagnosis.envelope import normal_range
from twin.diagnosis.passage import PassageLog
from twin.diagnosis.travel import Travel
from twin.diagnosis.watch import LONG_AGO, SLACK_MS, Watch
from twin.site.schema import Crossing


class BarrierWatch:
    __slots__ = (
        "_crossing",
        "_habits",
        "_limit_ms",
        "_moving",
        "_released_at",
        "_travel_limit_s",
        "_watch",
        "delay",
        "opening",
        "travel",
    )

    def __init__(self, watch: Watch, crossing: Crossing) -> None:
        self._watch = watch
        self._crossing = crossing
        self.delay = normal_range("barrier_delay_s", crossing.barrier_delay_s)
        self.travel = normal_range("barrier_travel_s", crossing.barrier_travel_s)
        self.opening = normal_range("reopen_delay_s", crossing.reopen_delay_s)
        limit_s = crossing.limits.barrier_travel_s
        self._limit_ms = ms(limit_s)
        # Travel cannot outlast the motor's cut-out.
        if crossing.motor_cutout_s > self.travel.most_s + 2:
            limit_s = min(limit_s, crossing.motor_cutout_s)
        self._travel_limit_s = limit_s
        self._habits = watch.board.history.of(watch.kind, watch.id, crossing)
        self._moving: tuple[int, bool | None] | None = None
        """Since when, and whether it is on its way down. None for that if it may have turned back."""
        self._released_at = LONG_AGO
        """When a button last held it back."""

    def judge(self, now: int, contacts: Contacts, free_since: int | None, log: PassageLog) -> int | None:
        """`free_since` is since when even the strict model has let the road open."""
        up, down = contacts.up, contacts.down
        if self._waits_for_attendant(contacts):
            self._released_at = now + 2**50
        elif self._released_at > now:
            self._released_at = now
        if (up.rose or down.rose) and self._moving is not None:
            self._arrive(now, down.rose, log)
        if up.fell or down.fell:
            self._moving = (now, up.fell)
        elif up.value or down.value or (up.value is None and down.value is None):
            self._moving = None
        elif self._moving is None and up.value is False and down.value is False:
            self._moving = (now, None)
        elif self._moving is not None:
            self._note_turn(now, contacts, log)
        stuck = self._due(contacts, free_since)
        if stuck is None:
            if self._watch.alarms and (up.rose or down.rose or _is_open(contacts)):
                self._watch.release(now, "barrier_stuck")
            return None
        how, since = stuck
        if now <= since + self._limit_ms:
            if up.rose or down.rose:
                self._watch.release(now, "barrier_stuck")
            return since + self._limit_ms + 1
        finding = findings.barrier_stuck(how, (now - since) / 1000, self._limit_ms / 1000)
        watch = self._watch
        alarm = watch.raise_alarm(now, finding, watch.alarm("barrier_slow", "voltage_low", "battery_low"))
        if "caused_by" not in alarm.data:
            # A fast train is at the road before the barrier has had its time.
            watch.board.subordinate(watch.alarm("barrier_not_down"), alarm)
        return None

    def was_held_since(self, since: int) -> bool:
        return self._released_at >= since

    def _waits_for_attendant(self, contacts: Contacts) -> bool:
        attended = self._crossing.protection == "attended_barriers"
        return bool(contacts.get("button_hold")) or (attended and not contacts.get("button_close"))

    def _note_turn(self, now: int, contacts: Contacts, log: PassageLog) -> None:
        assert self._moving is not None
        since, lowering = self._moving
        if (
            contacts.demand.rose
            or contacts.leave.rose
            or (contacts.demand.fell and contacts.get("button_open"))
        ):
            self._moving = (now, None)
        elif contacts.up.value is None and contacts.warning.fell and lowering is False:
            # With no contact at the top, the lights going out say that it is there.
            self._arrive(now, False, log)
        elif contacts.up.value is None and contacts.warning.value is False and now > since:
            self._moving = None

    def _arrive(self, now: int, at_bottom: bool, log: PassageLog) -> None:
        assert self._moving is not None
        (since, lowering), self._moving = self._moving, None
        watch, took_s = self._watch, (now - since) / 1000
        if lowering is not at_bottom or now - since > self._limit_ms or now == since:
            return
        log.note("lowering_s" if at_bottom else "raising_s", took_s)
        travel = self._travel_to(at_bottom)
        if slowing := travel.add(now, took_s):
            watch.raise_alarm(
                now,
                findings.barrier_slow(at_bottom, slowing, travel.limit, self._limit_ms / 1000),
                watch.alarm("voltage_low"),
            )
        elif not self._travel_to(not at_bottom).slow:
            watch.release(now, "barrier_slow")

    def _travel_to(self, bottom: bool) -> Travel:
        name = "lowering_s" if bottom else "raising_s"
        return self._habits.travels.get(name) or self._habits.add_travel(
            name, Travel(self._crossing.barrier_travel_s, self.travel.most_ms / 1000, self._travel_limit_s)
        )

    def _due(self, contacts: Contacts, free_since: int | None) -> tuple[str, int] | None:
        """Which end position is awaited, and from when its time runs."""
        up, down, warning, demand = contacts.up, contacts.down, contacts.warning, contacts.demand
        if self._moving is not None and up.value is False and down.value is False:
            return "between", self._moving[0]
        if demand.value and warning.value and (up.value or (down.value is False and up.value is None)):
            if self._moving is not None and self._moving[1] is False:
                return "between", self._moving[0]
            start = max(
                warning.since + self.delay.most_ms - SLACK_MS, demand.since, up.since, self._released_at
            )
            return None if down.value else ("lowering", start)
        if self._moving is not None and self._moving[1] is False and up.value is None and warning.value:
            return "between", self._moving[0]
        if (
            free_since is not None
            and (down.value or (up.value is False and down.value is None))
            and not up.value
        ):
            # A closure that began for no reason is the logic's fault, and the barrier only obeys.
            alarm = self._watch.alarm("false_activation")
            if alarm is None or alarm.data.get("caused_by"):
                latest = free_since + ms(self.opening.most_s)
                if down.value:
                    # It has yet to leave the bottom, and the way up takes time too.
                    latest = max(free_since, latest - ms(self.travel.least_s))
                return "raising", max(latest, down.since, up.since)
        return None


def _is_open(contacts: Contacts) -> bool:
    up, warning = contacts.up.value, contacts.warning.value
    return warning is False if up is None else up and not warning
