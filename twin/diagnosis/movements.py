"""Follows trains from section to section, to find one that vanishes and an occupancy that no train brought.

Wherever a neighbour is not reported, a train is free to come from it and to go to it.
"""

from devices.setting import earliest
from twin.diagnosis import returns
from twin.diagnosis import section_findings as findings
from twin.diagnosis.board import Board
from twin.diagnosis.branches import Turns, blind_branch
from twin.diagnosis.finding import Finding
from twin.diagnosis.lingering import Lingering
from twin.diagnosis.losses import likely_blind, seen_blind, skipped_before
from twin.diagnosis.occupancy import (
    BLIP_MS,
    CRAWL_MPS,
    HANDOVER_MS,
    RETURN_MS,
    TURN_BACK_MS,
    backed_into,
    came_too_early,
    claim_doubtful,
    claim_unseen,
    cleared_too_soon,
    crossing_ms,
    has_flickered,
    has_lost_train,
    is_open,
    is_too_soon,
    is_too_soon_to_be_back,
    leads,
    mark_crowded,
    may_have_run_through,
    onward_of,
    tail_due_at,
    twin_of,
    was_too_brief,
    ways_out,
)
from twin.diagnosis.section import Occupancy, SectionWatch
from twin.diagnosis.watch import LONG_AGO, Watch

_EVENT_HOLD_MS = 30_000
_PACE_CHANGE = 1.15


def _just_left(now: int, section: SectionWatch) -> bool:
    """Its train has left it a moment ago, and has not been seen elsewhere."""
    return now - section.left <= HANDOVER_MS and not section.ghost and not onward_of(section)


def _are_of_a_crossing(one: SectionWatch, other: SectionWatch) -> bool:
    return one.of_crossing and other.of_crossing


class Movements(Watch):
    __slots__ = ("_brief", "_line_mps", "_lingering", "_stays", "_turns", "_vanished", "changes")
    kind = "site"

    def __init__(self, board: Board, site: str, line_speed_kmh: float, turns: Turns) -> None:
        super().__init__(board, site)
        self._turns = turns
        self.changes: list[SectionWatch] = []
        self._line_mps = line_speed_kmh / 3.6
        self._brief: dict[SectionWatch, int] = {}
        """Occupied too briefly for a train. It is false, unless by that time a lost train has shown up."""
        self._vanished: dict[SectionWatch, int] = {}
        self._lingering = Lingering()
        self._stays = self._lingering.stays

    def judge(self, now: int) -> int | None:
        if self.changes:
            changed = [
                section for section in dict.fromkeys(self.changes) if section.occupied is not section.was
            ]
            self.changes.clear()
            self._follow(now, changed)
        if not (self._vanished or self._stays or self._brief):
            return None
        for section in [section for section, due in self._vanished.items() if due <= now]:
            self._confirm_vanished(now, section)
        for section in [section for section, due in self._brief.items() if due <= now]:
            self._confirm_brief(now, section)
        for section, finding in self._lingering.overdue(now):
            self._raise_ghost(now, section, finding)
        return earliest(
            *self._vanished.values(), *self._brief.values(), *(stay.due for stay in self._stays.values())
        )

    def finish(self, now: int) -> None:
        for section in list(self._vanished):
            self._confirm_vanished(now, section, last_chance=True)
        for section in list(self._brief):
            self._confirm_brief(now, section)

    def _follow(self, now: int, changed: list[SectionWatch]) -> None:
        entering, leaving = [], []
        for section in changed:
            if section.was is None or section.occupied is None:
                self._start_afresh(now, section)
            elif section.occupied:
                entering.append(section)
            else:
                leaving.append(section)
        # One second of a log may hold the entries into several short sections, in any order.
        while entering:
            section = entering[0]
            if len(entering) > 1:
                section = max(entering, key=lambda each: (bool(self._heading_for(now, each)), is_open(each)))
            entering.remove(section)
            self._enter(now, section)
            section.was = True
        for section in leaving:
            self._leave(now, section)
        for section in changed:
            section.was = section.occupied
            for near in (section, *section.neighbours):
                if near.alarms:
                    self._review(now, near)

    def _start_afresh(self, now: int, section: SectionWatch) -> None:
        self._reset(section, None)
        section.left = LONG_AGO
        section.ghost = bool(section.occupied and section.alarm("false_occupied"))

    def _reset(self, section: SectionWatch, entered: int | None) -> None:
        section.entered = entered
        section.source = section.speed_mps = section.tail_in = section.earlier = section.unseen_from = None
        section.outside = section.sure = section.ghost = section.crowded = False
        section.lost_until = LONG_AGO
        self._vanished.pop(section, None)
        self._stays.pop(section, None)
        self._brief.pop(section, None)

    def _review(self, now: int, section: SectionWatch) -> None:
        if section.occupied is False:
            section.release(now, "false_occupied")
        if alarm := section.alarm("shunt_loss"):
            if section.occupied is False and not any(other.occupied for other in section.neighbours):
                # A train that ran into it unseen is still there until it has had time to come out.
                around = (section, *section.neighbours)
                lost = [each.speed_mps for each in around if each.speed_mps and has_lost_train(now, each)]
                unseen_ms = crossing_ms(section, max(CRAWL_MPS, *lost)) if lost else 0
                self.board.release(now, alarm, _EVENT_HOLD_MS + unseen_ms)
            elif section.occupied:
                self.board.keep(alarm)

    def _heading_for(self, now: int, section: SectionWatch) -> list[SectionWatch]:
        return [other for other in self._holding_trains(now, section) if other.source is not section]

    @staticmethod
    def _holding_trains(now: int, section: SectionWatch) -> list[SectionWatch]:
        return [
            other
            for other in section.neighbours
            if (other.was or _just_left(now, other)) and leads(other, section)
        ]

    def _enter(self, now: int, section: SectionWatch) -> None:
        if section.lost_until != LONG_AGO and returns.was_ahead_of_train(now, section):
            self._confirm_brief(now, section)
        elif returns.is_same_train(now, section):
            self._vanished.pop(section, None)
            section.lost_until = LONG_AGO
            self._raise_lost(now, section, findings.shunt_blip(section, now - section.left))
            return
        elif section in self._brief:
            self._confirm_brief(now, section)
        earlier = None
        if section.entered is not None and not section.ghost:
            earlier = Occupancy(section.entered, section.left, tail_due_at(section))
        lost = section.outside and section.lost_until != LONG_AGO
        near = self._holding_trains(now, section)
        coming = [other for other in near if other.source is not section]
        if len(coming) > 1:
            coming = [other for other in coming if leads(section, other)] or coming
            coming = [other for other in coming if not is_too_soon(now, other, self._line_mps)] or coming
        source = max(coming, key=lambda other: (not other.ghost, other.entered or LONG_AGO), default=None)
        if source is not None and source.ghost and is_open(section) and source.entered != now:
            source = None
        if source is None and is_too_soon_to_be_back(now, section):
            near = []
        skipped = None
        if (
            source is None
            and (not near or is_open(section))
            and (section.of_crossing or not is_open(section))
        ):
            skipped = skipped_before(now, section, self._line_mps)
        self._reset(section, now)
        section.earlier = earlier
        if source is not None and not source.occupied and source.left < now:
            section.unseen_from = source.entered
        elif source is None and lost and earlier and now - earlier.left <= crossing_ms(section, CRAWL_MPS):
            section.unseen_from = earlier.entered
        if (
            source is not None
            and source.outside
            and source.entered == now
            and _are_of_a_crossing(source, section)
        ):
            # No train takes two of a crossing's sections at once: their joint or their feed has failed.
            self._raise_ghost(now, source, findings.no_train(source, section))
        if source is not None and returns.was_found_late(now, source, self._line_mps):
            self._raise_lost(now, source, findings.found_late(source, section, now - (source.entered or now)))
        too_soon = source is not None and is_too_soon(now, source, self._line_mps)
        if source is not None and too_soon and not _are_of_a_crossing(source, section):
            self._raise_ghost(now, section, findings.no_train(section, twin_of(now, section)))
        elif source is not None:
            plain = len(section.neighbours) + section.edge <= 2
            section.sure = len(coming) == 1 and (plain or not is_open(section))
            self._hand_over(now, source, section)
        elif skipped is not None:
            section.source = skipped
            self._blame_skip(now, skipped, section)
        elif is_open(section):
            section.outside = True
        elif near:
            section.source, section.sure = near[0], len(near) == 1 and not near[0].ghost
        else:
            self._raise_ghost(now, section, findings.no_train(section, twin_of(now, section)))
        if source is not None and source.ghost and source.entered == now and not section.ghost:
            self._raise_ghost(now, section, findings.no_train(section, source))
        mark_crowded(section)
        self._lingering.entered(now, section)

    def _hand_over(self, now: int, source: SectionWatch, section: SectionWatch) -> None:
        section.source, section.crowded = source, source.crowded
        if source.entered is not None and source.length_m and now > source.entered and not source.ghost:
            section.speed_mps = source.length_m * 1000 / (now - source.entered)
        if source.source in self._vanished and source.source and section.speed_mps:
            self._settle_skip(now, source.source, source, section.speed_mps)
        self._vanished.pop(source, None)
        if not (source.buffer_stop and source.outside):
            self._stays.pop(source, None)
        if source.occupied is False:
            source.lost_until = LONG_AGO
            self._brief.pop(source, None)
        if section.sure and (rear := backed_into(source)) and rear is not section:
            # The train is going on, so it had not backed into the section behind.
            self._raise_ghost(now, rear, findings.no_train(rear, None))

    def _blame_skip(self, now: int, skipped: SectionWatch, section: SectionWatch) -> None:
        if section.alarm("shunt_loss") and has_lost_train(now, skipped):
            return
        stayed_s = (skipped.left - (skipped.entered or skipped.left)) / 1000
        ran_through = skipped.length_m is not None and stayed_s * self._line_mps >= skipped.length_m
        if skipped.outside and ran_through and has_lost_train(now, skipped):
            # Either that one lost the train early or this one found it late. The train's pace will tell.
            self._vanished[skipped] = now + crossing_ms(section, CRAWL_MPS)
        else:
            self._raise_lost(now, skipped, findings.skipped(skipped, section))

    def _settle_skip(self, now: int, skipped: SectionWatch, found: SectionWatch, pace_mps: float) -> None:
        del self._vanished[skipped]
        before_mps = (
            (skipped.length_m or 0) * 1000 / max(1, (found.entered or now) - (skipped.entered or now))
        )
        blamed = found if pace_mps > _PACE_CHANGE * before_mps else skipped
        self._raise_lost(now, blamed, findings.vanished(skipped, blamed))

    def _leave(self, now: int, section: SectionWatch) -> None:
        section.left = now
        stayed = self._stays.pop(section, None)
        if section.ghost:
            self._explain_ghost(now, section)
            return
        claim_doubtful(section)
        claim_unseen(section)
        onward = onward_of(section)
        if onward == [section.source] and was_too_brief(section, self._line_mps):
            self._confirm_brief(now, section)
            return
        if cleared_too_soon(section, self._line_mps) and (onward or is_open(section)):
            self._raise_lost(now, section, findings.cleared_too_soon(section, now - (section.tail_in or now)))
        if onward:
            self._go_on(now, section, onward)
            return
        held = any(other.occupied for other in section.neighbours)
        ahead = next((other for other in section.neighbours if has_lost_train(now, other, section)), None)
        if stayed is not None and stayed.how == "behind":
            self._explain_stay(now, section, stayed.since)
        elif (section.tail_in is not None or section.entered is None) and is_open(section):
            return
        elif held and came_too_early(section, self._line_mps):
            self._raise_ghost(now, section, findings.no_train(section, None))
        elif held and may_have_run_through(section, self._line_mps):
            section.lost_until = now if returns.may_be_closely_followed(section) else now + BLIP_MS
            self._lingering.went_on(now, section, [])
        elif not held and returns.was_tail_again(now, section, self._line_mps):
            self._raise_lost(now, section, findings.shunt_blip(section, returns.gap_ms(section) or 0))
        elif not held and has_flickered(section):
            section.lost_until = self._vanished[section] = now + BLIP_MS
        elif held or (is_open(section) and section.outside and len(ways_out(section)) == 1):
            # Backing out, or joining another train, look the same. What happens next will tell.
            brief = was_too_brief(section, self._line_mps)
            section.lost_until = now + (RETURN_MS if section.of_crossing or brief else BLIP_MS)
            if brief and not section.alarm("shunt_loss"):
                self._brief[section] = now + max(RETURN_MS, crossing_ms(section, CRAWL_MPS))
        elif not is_open(section) or (ahead is not None and not section.outside):
            section.lost_until = now + RETURN_MS
            if section.entered is not None:
                self._vanished[section] = now + HANDOVER_MS

    def _go_on(self, now: int, section: SectionWatch, onward: list[SectionWatch]) -> None:
        for other in onward:
            other.tail_in = now
        if len(onward) == 1 and returns.was_one_train(now, section, onward[0], self._line_mps):
            self._raise_lost(now, section, findings.shunt_blip(section, returns.gap_ms(section) or 0))
        if (
            self._turns
            and len(onward) == 1
            and (finding := blind_branch(self._turns, now, section, onward[0]))
        ):
            self._raise_lost(now, section, finding)
        self._lingering.went_on(now, section, onward)

    def _explain_ghost(self, now: int, section: SectionWatch) -> None:
        """What came from nowhere has now gone on like a train, so the section before it must be blind."""
        onward = onward_of(section)
        before = [other for other in section.neighbours if other not in onward and leads(section, other)]
        if len(onward) == len(before) == 1 and before[0].occupied is False and not onward[0].ghost:
            took_ms = (onward[0].entered or 0) - (section.entered or 0)
            if before[0].left < (section.entered or 0) and 0 < took_ms * CRAWL_MPS / 1000 < (
                section.length_m or 1000
            ):
                self._raise_lost(now, before[0], findings.skipped(before[0], section))
                if lost := before[0].alarm("shunt_loss"):
                    self.board.subordinate(section.alarm("false_occupied"), lost)

    def _explain_stay(self, now: int, section: SectionWatch, since: int) -> None:
        """It stayed occupied behind a train, and has now cleared with nothing coming out of it."""
        for ahead in section.neighbours:
            if (
                ahead.left == since
                and ahead is not section.source
                and onward_of(ahead)
                and not ahead.counted
                and not section.alarm("track_voltage")
            ):
                tail_due = tail_due_at(section)
                if tail_due is None or now <= tail_due + BLIP_MS:
                    self._raise_lost(now, ahead, findings.cleared_out_of_order(ahead, section))
                    return
        if not section.outside:
            self._raise_ghost(now, section, findings.left_behind(section, now - since, 0))
            section.release(now, "false_occupied")

    def _confirm_vanished(self, now: int, section: SectionWatch, last_chance: bool = False) -> None:
        del self._vanished[section]
        if has_flickered(section):
            self._confirm_brief(now, section)
            return
        blamed = seen_blind(now, section)
        if blamed is None:
            blamed = likely_blind(section) or section
            if blamed is not section and now < section.left + BLIP_MS and not last_chance:
                self._vanished[section] = section.left + BLIP_MS
                return
        # A counter cannot lose a train. It clears by a reset, on the operator's authority.
        if blamed is not section or not section.counted:
            self._raise_lost(now, blamed, findings.vanished(section, blamed))

    def _confirm_brief(self, now: int, section: SectionWatch) -> None:
        self._brief.pop(section, None)
        stayed_ms = section.left - (section.entered or now)
        brief = stayed_ms <= TURN_BACK_MS
        finding = (
            findings.too_brief(section, stayed_ms, TURN_BACK_MS)
            if brief
            else findings.no_train(section, None)
        )
        alarm = section.raise_alarm(now, finding, section.alarm("track_voltage", "shunt_loss"))
        self.board.release(now, alarm, _EVENT_HOLD_MS)

    def _raise_lost(self, now: int, section: SectionWatch, finding: Finding) -> None:
        cause = next((alarm for other in section.neighbours if (alarm := other.alarm("shunt_loss"))), None)
        self._brief.pop(section, None)
        alarm = section.raise_alarm(now, finding, cause)
        if not section.ghost:
            self.board.subordinate(section.alarm("false_occupied"), alarm)
        self._review(now, section)

    def _raise_ghost(self, now: int, section: SectionWatch, finding: Finding) -> None:
        section.ghost = True
        twin = twin_of(now, section)
        own = section.alarm("track_voltage", "shunt_loss")
        section.raise_alarm(now, finding, own or (twin.alarm("false_occupied") if twin else None))
