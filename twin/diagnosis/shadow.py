"""Compares a cabinet's contacts with its model, and reports the differences that no other alarm explains."""

from collections.abc import Iterator

from devices.crossing.rules import EQUIPMENT_S
from devices.setting import earliest, ms
from twin.diagnosis import crossing_findings as findings
from twin.diagnosis.barrier import BarrierWatch
from twin.diagnosis.contacts import Contacts
from twin.diagnosis.envelope import Range, normal_range
from twin.diagnosis.finding import Finding
from twin.diagnosis.section import SectionWatch
from twin.diagnosis.watch import LONG_AGO, SLACK_MS, Watch
from twin.site.schema import Crossing

_MISMATCH_MS = 3000
# Lights that are late are judged when the train arrives, since a graver alarm may then say it better.
_TRAIN_AWAITED_MS = 300_000
_EXPLAINS = (
    "short_warning",
    "activation_failure",
    "barrier_not_down",
    "opened_early",
    "barrier_stuck",
    "false_activation",
    "sequence_error",
)
_PROVED = ("flasher_ok", "lamp_a1_ok", "lamp_a2_ok", "lamp_b1_ok", "lamp_b2_ok")


class Shadow:
    __slots__ = (
        "_barrier",
        "_by_hand_at",
        "_crossing",
        "_explained",
        "_late",
        "_mismatches",
        "_opening",
        "_sections",
        "_start",
        "_watch",
    )

    def __init__(
        self, watch: Watch, crossing: Crossing, barrier: BarrierWatch | None, sections: list[SectionWatch]
    ) -> None:
        self._watch = watch
        self._crossing = crossing
        self._barrier = barrier
        self._sections = sections
        self._opening = normal_range("reopen_delay_s", crossing.reopen_delay_s)
        self._start = Range(0, EQUIPMENT_S + crossing.warning_delay_s)
        self._mismatches: dict[str, int] = {}
        self._late: tuple[int, Finding] | None = None
        self._by_hand_at = LONG_AGO
        self._explained = False
        """Another alarm accounts for whatever is odd about this closure or passage."""

    def judge(self, now: int, contacts: Contacts, near: bool, arrived: bool) -> int | None:
        """`near` is for a train that has yet to clear the road; `arrived`, for one just reaching it."""
        self._explained = self._has_other_fault() or (
            self._explained
            and (
                contacts.closed.value is True
                or contacts.closed.fell
                or any(each.occupied for each in self._sections)
            )
        )
        if contacts.get("button_close") or contacts.get("button_open"):
            self._by_hand_at = now + 2**50
        elif self._by_hand_at > now:
            self._by_hand_at = now
        self._check_timers(now, contacts)
        if self._late is not None and (arrived or not contacts.demand.value or now >= self._late[0]):
            late, self._late = self._late[1], None
            self._raise(now, late)
        again = None if self._late is None else self._late[0]
        before = self._mismatches
        self._mismatches = {name: before.get(name, now) for name in self._find_mismatches(contacts, near)}
        for name, since in self._mismatches.items():
            allowed_ms = self._start.most_ms if name in ("open", "proof") else _MISMATCH_MS
            awaited = near or not (self._crossing.tracks or contacts.get("button_close"))
            due = since + (_TRAIN_AWAITED_MS if name == "open" and awaited else allowed_ms)
            if now < due:
                again = earliest(again, due)
            else:
                self._raise(now, findings.mismatch(name, now - since, allowed_ms))
        if "open" in before and contacts.demand.fell and now - before["open"] > self._start.most_ms:
            self._raise(now, findings.mismatch("open", now - before["open"], self._start.most_ms))
        if self._watch.alarms:
            self._release(now, contacts)
        return again

    def _release(self, now: int, contacts: Contacts) -> None:
        if contacts.closed.value is None:
            return
        for code, part in self._watch.alarms:
            # Most differences can show only during a closure, so their absence counts once that is over.
            over = contacts.closed.value is False and not contacts.demand.value
            if code == "divergence" and part not in self._mismatches and over:
                self._watch.release(now, code, part)

    def _raise(self, now: int, finding: Finding) -> None:
        if not self._explained:
            self._watch.raise_alarm(now, finding, self._watch.alarm("divergence"))

    def _has_other_fault(self) -> bool:
        for section in self._sections:
            if section.alarms and section.alarm("shunt_loss", "false_occupied", "axle_disturbed"):
                return True
        return self._watch.alarm(*_EXPLAINS) is not None

    def _check_timers(self, now: int, contacts: Contacts) -> None:
        warning, barrier = contacts.warning, self._barrier
        if warning.rose and "open" in self._mismatches:
            late_ms = now - self._mismatches["open"]
            if not self._start.holds(late_ms):
                self._late = (now + _TRAIN_AWAITED_MS, findings.mistimed("start", late_ms, self._start))
        if barrier and contacts.up.fell and warning.value and warning.timed:
            # Barriers that have only just risen may drop at once.
            again = contacts.up.before > warning.since - _MISMATCH_MS
            if (
                not again
                and not barrier.was_held_since(warning.since)
                and not barrier.delay.holds(now - warning.since)
            ):
                self._raise(now, findings.mistimed("delay", now - warning.since, barrier.delay))
        if contacts.down.fell if barrier else warning.fell:
            self._check_opening(now, contacts)

    def _check_opening(self, now: int, contacts: Contacts) -> None:
        demand, leave, opening = contacts.demand, contacts.leave, self._opening
        if self._crossing.opening == "attendant" or self._crossing.protection == "attended_barriers":
            return
        if now - self._by_hand_at <= opening.most_ms:
            return
        if demand.value is False and demand.timed and now - demand.since < ms(opening.least_s) - SLACK_MS:
            self._raise(now, findings.mistimed("opening", now - demand.since, opening))
        elif leave.value is False and leave.timed and now - leave.since > opening.most_ms:
            # What closed only after the train had gone is another closure.
            closed_at = contacts.down.before if self._barrier else contacts.warning.before
            if closed_at <= leave.since:
                self._raise(now, findings.mistimed("opening", now - leave.since, opening))

    def _find_mismatches(self, contacts: Contacts, near: bool) -> Iterator[str]:
        warning, up, down = contacts.warning.value, contacts.up.value, contacts.down.value
        if warning is False and contacts.demand.value:
            departing = not near and self._crossing.tracks and not contacts.get("button_close")
            yield "proof" if departing and "open" not in self._mismatches else "open"
        if up and down:
            yield "both_ends"
        elif warning is False and (up is False or down):
            yield "unlit"
        bell = contacts.get("bell")
        if bell and (warning is False or down):
            yield "bell_ringing"
        elif bell is False and warning and contacts.demand.value and not contacts.get("button_bell_off"):
            # A barrier on its way may be rising, and then it is opening early that is to be said.
            closing = self._barrier is None or up or (up is None and down is False)
            if closing:
                yield "bell_silent"
        white = contacts.get("white_light")
        if white is not None:
            failed = any(contacts.get(name) is False for name in _PROVED)
            if white and (warning or failed):
                yield "white_lit"
            elif (
                not (white or failed) and warning is False and self._crossing.white_light and self._is_empty()
            ):
                yield "white_dark"

    def _is_empty(self) -> bool:
        return all(section.occupied is False for section in self._sections)
