"""Watches a crossing: was every train warned of, and was every closure called for?"""

from devices.crossing.rules import EQUIPMENT_S
from devices.setting import earliest, ms
from twin.diagnosis import crossing_findings as findings
from twin.diagnosis.approach import Approach, Arrival
from twin.diagnosis.barrier import BarrierWatch
from twin.diagnosis.board import Alarm, Board
from twin.diagnosis.contacts import Contacts
from twin.diagnosis.envelope import normal_range
from twin.diagnosis.finding import Words
from twin.diagnosis.passage import PassageLog
from twin.diagnosis.section import SectionWatch
from twin.diagnosis.shadow import Shadow
from twin.diagnosis.supply import SupplyWatch
from twin.diagnosis.watch import LONG_AGO, SLACK_MS, Reported, Watch, flag
from twin.messages import Data
from twin.site.schema import Crossing

_OF_A_PASSAGE = ("short_warning", "activation_failure", "barrier_not_down", "opened_early")
_ONSET_MS = 2000
# A chattering relay closes the road again and again. That is one alarm until it has been quiet for a while.
_BRIEF_CLOSURE_MS = 60_000
_CHATTER_HOLD_MS = 180_000


class CrossingWatch(Watch):
    __slots__ = (
        "_awaits_attendant",
        "_barrier",
        "_changed",
        "_crossing",
        "_free_since",
        "_idle_since",
        "_log",
        "_notice",
        "_opening",
        "_sections",
        "_shadow",
        "_supply",
        "approaches",
        "contacts",
        "notification_s",
        "off_road_at",
        "on_road",
    )
    kind = "crossing"

    def __init__(
        self,
        board: Board,
        crossing: Crossing,
        notification_s: float,
        approaches: list[Approach],
        notice: Reported | None,
    ) -> None:
        super().__init__(board, crossing.id)
        self.notification_s = notification_s
        self.approaches = approaches
        self.contacts = Contacts()
        self.on_road = False
        self.off_road_at = LONG_AGO
        self._crossing = crossing
        self._notice = notice
        self._sections = [section for approach in approaches for section in approach.sections]
        self._opening = normal_range("reopen_delay_s", crossing.reopen_delay_s)
        self._log = PassageLog(board.publisher, crossing, notification_s)
        self._barrier = BarrierWatch(self, crossing) if crossing.has_barriers else None
        self._supply = SupplyWatch(self, crossing)
        self._shadow = Shadow(self, crossing, self._barrier, self._sections)
        self._free_since: int | None = None
        """Since when nothing has called for a closure, though a train may still be leaving."""
        self._idle_since: int | None = None
        """Since when, besides, every section has been clear."""
        self._changed = self._awaits_attendant = False

    def report(self, now: int, data: Data) -> None:
        self.contacts.data = data
        self._changed = True

    def measure(self, now: int, data: Data) -> bool:
        return self._supply.measure(now, data)

    def judge(self, now: int) -> int | None:
        contacts = self.contacts
        contacts.update(now, self._barrier is not None)
        if self._changed:
            self._changed = False
            self._supply.judge_contacts(now, contacts)
        if self._supply.unusual is not None:
            self._supply.judge_readings(now, contacts)
        again = self._run_model(now)
        if contacts.closed.rose:
            self._log.begin(now)
        if contacts.up.fell and contacts.warning.value and contacts.warning.timed:
            self._log.note("barrier_delay_s", (now - contacts.warning.since) / 1000)
        self._judge_sequence(now)
        if contacts.warning.fell or contacts.down.fell or (contacts.up.rose and contacts.down.value is None):
            self._judge_opening(now)
        # Until the last section clears in time, a cabinet may have judged the train too slow to be proved.
        free_since = None if self._idle_since is None else self._free_since
        stuck_at = self._barrier.judge(now, contacts, free_since, self._log) if self._barrier else None
        near, arrived = self._follow_trains(now)
        closure_at = self._judge_closure(now)
        return earliest(again, stuck_at, closure_at, self._shadow.judge(now, contacts, near, arrived))

    def finish(self, now: int) -> None:
        self._log.finish(now)

    def _run_model(self, now: int) -> int | None:
        contacts = self.contacts
        must = may = False
        again = None
        for approach in self.approaches:
            approach.update(now)
            must |= approach.must_close
            may |= approach.may_close
            if approach.deadline is not None:
                again = earliest(again, approach.deadline)
        others = not self.approaches
        if self._notice is not None:
            notice = flag(self._notice.data.get("close"))
            must |= notice is True
            others |= notice is not False
        if self._crossing.opening == "attendant":
            self._awaits_attendant = (
                may or others or (self._awaits_attendant and contacts.closed.value is True)
            )
        if contacts.get("button_open"):
            must = False
        else:
            others |= self._awaits_attendant
        if contacts.get("button_close"):
            must = others = True
        contacts.demand.update(now, must)
        contacts.leave.update(now, may or others)
        occupied = any(each.occupied is not False for each in self._sections)
        # After a section's fault, the cabinet may well wait for all of them to clear.
        doubted = occupied and not may and self._section_fault("shunt_loss", "false_occupied")
        if may or others or doubted or contacts.get("obstruction_signal"):
            self._free_since = None
        elif self._free_since is None:
            self._free_since = now
        if self._free_since is None or occupied:
            self._idle_since = None
        elif self._idle_since is None:
            self._idle_since = now
        return again

    def _section_fault(self, *codes: str) -> tuple[SectionWatch, Alarm] | None:
        for section in self._sections:
            if section.alarms and (alarm := section.alarm(*codes)):
                return section, alarm
        return None

    def _judge_sequence(self, now: int) -> None:
        fault = self._section_fault("shunt_loss", "false_occupied") if self._crossing.tracks else None
        for approach in self.approaches:
            if approach.error is not None:
                self.raise_alarm(now, approach.error, fault[1] if fault else None)
                approach.error = None
        if fault and fault[1].since == now:
            # The odd sequence may have been seen first, and its reason only now.
            self.board.subordinate(self.raise_alarm(now, findings.out_of_turn(fault[0]), fault[1]), fault[1])
        over = fault is None or fault[1].clears_at is not None
        if self.alarms and over and not any(section.occupied for section in self._sections):
            self.release(now, "sequence_error")

    def _judge_opening(self, now: int) -> None:
        contacts = self.contacts
        section: SectionWatch | None
        # A train that has only just entered has had no time to stop the opening.
        for approach in self.approaches:
            if approach.approaching and now - approach.approaching[1] > _ONSET_MS:
                section = approach.approaching[0]
                cause = section.alarm("shunt_loss")
                break
        else:
            fault = self._section_fault("shunt_loss")
            if fault and any(each.has_lost(fault[0]) for each in self.approaches):
                section, cause = fault
            elif self._has_notice(now):
                section, cause = None, None
            else:
                return
        suspect = (
            findings.OPEN_BUTTON
            if contacts.get("button_open")
            else section.unit
            if cause and section
            else findings.CONTROL_RELAY
        )
        finding = findings.opened_early(section, not contacts.warning.fell, self._opening.least_s, suspect)
        self.raise_alarm(now, finding, cause)

    def _has_notice(self, now: int) -> bool:
        """The interlocking says that a train is coming."""
        told = self._notice is not None and flag(self._notice.data.get("close")) is True
        return told and bool(self.contacts.demand.value) and now - self.contacts.demand.since > _ONSET_MS

    def _follow_trains(self, now: int) -> tuple[bool, bool]:
        """Whether a train has yet to clear the road, and whether one has just reached it."""
        contacts = self.contacts
        near = on_road = arrived = False
        for approach in self.approaches:
            if approach.arrival is not None:
                arrival, approach.arrival = approach.arrival, None
                self._judge_arrival(now, arrival)
                arrived = True
            near |= approach.approaching is not None
            on_road |= approach.on_road
        if self.on_road and not on_road:
            self.off_road_at = now
        self.on_road = on_road
        if not on_road or not near:
            self._log.clear_road(now, contacts.closed.value is True)
        if contacts.closed.fell:
            self._log.end(now)
        elif contacts.closed.value is None and contacts.closed.since == now:
            self._log.finish(now)
        if (
            self.alarms
            and not near
            and not (on_road and any(each.occupied for each in self._sections))
            and not self._has_notice(now)
        ):
            known = any(section.occupied is not None for section in self._sections)
            for code in _OF_A_PASSAGE if known else ():
                # The lights going out behind a barrier that lifted early are the same opening.
                if code != "opened_early" or not contacts.closed.value:
                    self.release(now, code, hold_ms=1000)
        return near, arrived

    def _judge_arrival(self, now: int, arrival: Arrival) -> None:
        contacts, warning = self.contacts, self.contacts.warning
        least_s = self.notification_s - EQUIPMENT_S
        warning_s = (now - warning.since) / 1000 if warning.value and warning.timed else None
        self._log.arrive(now, arrival, 0.0 if warning.value is False else warning_s)
        fault = self._section_fault("shunt_loss")
        if fault is None and warning.value:
            # A train that the first section missed appears in the second as if from nowhere.
            fault = self._section_fault("false_occupied")
        cause = self.alarm("opened_early") or (fault[1] if fault else None)
        button = findings.OPEN_BUTTON if contacts.get("button_open") else None
        # A train that is first seen far past the road may have had its warning, and the road its opening.
        entered = arrival.entered[1] if arrival.entered else LONG_AGO
        if warning.value is False:
            if arrival.exact or warning.since < entered:
                cause = self.raise_alarm(
                    now, findings.no_warning(least_s, button or findings.CONTROL_RELAY), cause
                )
        elif warning_s is not None and warning_s < least_s and (arrival.exact or warning.before < entered):
            late_s, suspect = self._why_short(arrival, fault[0].unit if fault else button)
            finding = findings.short_warning(warning_s, least_s, late_s, suspect)
            cause = self.raise_alarm(now, finding, cause)
        barrier = self._barrier
        if (
            barrier
            and arrival.exact
            and (contacts.down.value is False or (contacts.down.value is None and contacts.up.value))
        ):
            held = barrier.was_held_since(now - barrier.travel.most_ms)
            attended = self._crossing.protection == "attended_barriers"
            suspect = (findings.ATTENDANT if attended else findings.HOLD_BUTTON) if held else findings.DRIVE
            cause = self.alarm("barrier_stuck") or cause or self.alarm("barrier_slow", "divergence")
            if cause is not None:
                suspect = Words(cause.data["suspect"], cause.data["suspect_uk"])
            most_s = barrier.delay.most_s + barrier.travel.most_s
            self.raise_alarm(now, findings.barrier_not_down(warning_s, most_s, suspect), cause)

    def _why_short(self, arrival: Arrival, known: Words | None) -> tuple[float | None, Words]:
        """How late the lights were, if they were, and what to look at."""
        if arrival.entered is not None:
            section, entered = arrival.entered
            late_ms = self.contacts.warning.since - entered
            if late_ms > ms(EQUIPMENT_S + self._crossing.warning_delay_s):
                return late_ms / 1000, known or findings.late_start(section)
        return None, known or findings.APPROACH_LENGTH

    def _judge_closure(self, now: int) -> int | None:
        contacts = self.contacts
        closed = contacts.closed
        if closed.value is None:
            return None
        if not closed.value:
            if self.alarms:
                self.release(now, "long_closure")
                if alarm := self.alarm("false_activation"):
                    brief = "caused_by" not in alarm.data and closed.since - closed.before < _BRIEF_CLOSURE_MS
                    self.board.release(now, alarm, _CHATTER_HOLD_MS if brief else None)
            began, idle_since = contacts.warning.before, self._idle_since
            if (
                contacts.warning.fell
                and idle_since is not None
                and idle_since + SLACK_MS < began >= now - _ONSET_MS
            ):
                finding = findings.false_activation((now - began) / 1000, 0, findings.STUCK_LOGIC)
                self.board.release(now, self.raise_alarm(now, finding), _CHATTER_HOLD_MS)
            return None
        again = self._judge_activation(now) if contacts.warning.value else None
        allowed_s = self._crossing.limits.closed_s
        if now <= closed.since + ms(allowed_s):
            return earliest(again, closed.since + ms(allowed_s) + 1)
        if not self.alarm("long_closure"):
            self._raise_long_closure(now, allowed_s)
        return again

    def _judge_activation(self, now: int) -> int | None:
        contacts, warning, idle_since = self.contacts, self.contacts.warning, self._idle_since
        if idle_since is None:
            fault = self._section_fault("false_occupied")
            if fault and self._only_ghosts():
                self.raise_alarm(now, findings.closed_by_ghost(fault[0]), fault[1])
            return None
        if stuck := self.alarm("barrier_stuck"):
            if contacts.down.value:
                on_s = (now - (self._free_since or idle_since)) / 1000
                self.raise_alarm(
                    now, findings.false_activation(on_s, self._opening.most_s, findings.FUSE), stuck
                )
            return None
        since, allowed_s = idle_since, self._opening.most_s
        if warning.timed and warning.since > idle_since + SLACK_MS:
            since, allowed_s, due = warning.since, 0, warning.since + _ONSET_MS
        elif self._barrier is None:
            due = idle_since + self._opening.most_ms + 2 * SLACK_MS + ms(self._opening.least_s)
        elif contacts.up.value:
            due = max(idle_since + self._opening.most_ms, contacts.up.since) + 2 * SLACK_MS
        elif contacts.up.value is None and contacts.down.value is None:
            allowed_s += self._crossing.limits.barrier_travel_s
            due = idle_since + ms(allowed_s)
        else:
            return None
        if now < due:
            return due
        self.raise_alarm(
            now,
            findings.false_activation((now - since) / 1000, allowed_s, findings.STUCK_LOGIC),
            self._power_fault(),
        )
        return None

    def _power_fault(self) -> Alarm | None:
        """A cabinet with no power left closes the road."""
        return self.alarm("battery_low") if self.alarm("feeder_lost") else None

    def _only_ghosts(self) -> bool:
        notice = self._notice is not None and flag(self._notice.data.get("close")) is not False
        if notice or self.contacts.get("button_close"):
            return False
        return all(section.occupied is False or section.ghost for section in self._sections)

    def _raise_long_closure(self, now: int, allowed_s: float) -> None:
        fault = self._section_fault("false_occupied", "axle_disturbed")
        cause = fault[1] if fault else self.alarm("barrier_stuck", "false_activation")
        occupied = [section for section in self._sections if section.occupied]
        if cause is not None:
            suspect = Words(cause.data["suspect"], cause.data["suspect_uk"])
        elif self.contacts.get("button_close"):
            suspect = findings.CLOSE_BUTTON
        elif occupied:
            suspect = findings.held_by(min(occupied, key=lambda section: section.entered or LONG_AGO))
        else:
            suspect = findings.ATTENDANT if self._crossing.opening == "attendant" else findings.NOTICE
        self.raise_alarm(
            now, findings.long_closure((now - self.contacts.closed.since) / 1000, allowed_s, suspect), cause
        )
