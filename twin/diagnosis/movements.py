"""Follows trains from section to section, to find one that vanishes and an occupancy that no train brought.

Wherever a neighbour is not reported, a train is free to come from it and to go to it.
"""

from devices.block.aspects import TRAIN_ASPECTS
from devices.setting import earliest
from twin.diagnosis import section_findings as findings
from twin.diagnosis.board import Board
from twin.diagnosis.branches import Turns, blind_branch
from twin.diagnosis.lingering import CRAWL_MPS, Lingering
from twin.diagnosis.section import SectionWatch
from twin.diagnosis.watch import LONG_AGO, Watch

# A short train may clear one section this long before the next is reported.
HANDOVER_MS = 2000
# Logic has to ride out a shunt lost for 5 s, and the recorder may add a second.
_BLIP_MS = 6000
_RETURN_MS = 30_000
_REAPPEAR_MS = 600_000
_EVENT_HOLD_MS = 30_000
# Two trains do not follow each other more closely than this.
_LEAST_GAP_M = 400


def fastest_mps(line_speed_kmh: float) -> float:
    """Faster than this is no train, however reckless."""
    return max(1.75 * line_speed_kmh, 160) / 3.6


class Movements(Watch):
    __slots__ = ("_line_mps", "_lingering", "_stays", "_top_mps", "_turns", "_vanished", "changes")
    kind = "site"

    def __init__(self, board: Board, site: str, line_speed_kmh: float, turns: Turns) -> None:
        super().__init__(board, site)
        self._turns = turns
        self.changes: list[SectionWatch] = []
        self._line_mps = line_speed_kmh / 3.6
        self._top_mps = fastest_mps(line_speed_kmh)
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
        if not self._vanished and not self._stays:
            return None
        for section in [section for section, due in self._vanished.items() if due <= now]:
            self._confirm_vanished(now, section)
        for section, finding in self._lingering.overdue(now):
            self._raise_ghost(now, section, finding)
        return earliest(*self._vanished.values(), *(stay.due for stay in self._stays.values()))

    def finish(self, now: int) -> None:
        for section in list(self._vanished):
            self._confirm_vanished(now, section, last_chance=True)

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
                section = max(entering, key=lambda each: (bool(self._heading_for(now, each)), _is_open(each)))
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
        section.source = section.speed_mps = section.tail_in = None
        section.outside = section.sure = section.ghost = section.crowded = section.blipped = False
        section.lost_until = LONG_AGO
        self._vanished.pop(section, None)
        self._stays.pop(section, None)

    def _review(self, now: int, section: SectionWatch) -> None:
        if section.occupied is False:
            section.release(now, "false_occupied")
        if alarm := section.alarm("shunt_loss"):
            if section.occupied is False and not any(other.occupied for other in section.neighbours):
                self.board.release(now, alarm, _EVENT_HOLD_MS)
            elif section.occupied:
                self.board.keep(alarm)

    def _heading_for(self, now: int, section: SectionWatch) -> list[SectionWatch]:
        return [other for other in self._holding_trains(now, section) if other.source is not section]

    @staticmethod
    def _holding_trains(now: int, section: SectionWatch) -> list[SectionWatch]:
        return [
            other
            for other in section.neighbours
            if (other.was or (now - other.left <= HANDOVER_MS and not other.ghost)) and _leads(other, section)
        ]

    def _enter(self, now: int, section: SectionWatch) -> None:
        if self._is_same_train(now, section):
            self._vanished.pop(section, None)
            section.lost_until = LONG_AGO
            self._raise_lost(now, section, findings.shunt_blip(section, now - section.left))
            return
        blipped = now - section.left <= _BLIP_MS and not section.ghost
        near = self._holding_trains(now, section)
        coming = [other for other in near if other.source is not section]
        if len(coming) > 1:
            coming = [other for other in coming if _leads(section, other)] or coming
        source = max(coming, key=lambda other: (not other.ghost, other.entered or LONG_AGO), default=None)
        skipped = None
        if (
            source is None
            and (not near or _is_open(section))
            and (section.of_crossing or not _is_open(section))
        ):
            skipped = self._skipped(now, section)
        self._reset(section, now)
        section.blipped = blipped
        if source is not None and self._is_too_soon(now, source) and not section.of_crossing:
            self._raise_ghost(now, section, findings.no_train(section, _twin_of(now, section)))
        elif source is not None:
            plain = len(section.neighbours) + section.edge <= 2
            section.sure = len(coming) == 1 and (plain or not _is_open(section))
            self._hand_over(now, source, section)
        elif skipped is not None:
            section.source = skipped
            self._raise_lost(now, skipped, findings.skipped(skipped, section))
        elif _is_open(section):
            section.outside = True
        elif near:
            section.source, section.sure = near[0], len(near) == 1 and not near[0].ghost
        else:
            self._raise_ghost(now, section, findings.no_train(section, _twin_of(now, section)))
        if source is not None and source.ghost and source.entered == now and not section.ghost:
            self._raise_ghost(now, section, findings.no_train(section, source))
        _mark_crowded(section)
        self._lingering.entered(now, section)

    @staticmethod
    def _is_same_train(now: int, section: SectionWatch) -> bool:
        if section.ghost or section.counted:
            return False
        if now <= section.lost_until:
            return True
        if now - section.left > _BLIP_MS or section.lost_until != LONG_AGO:
            return False
        # It cleared behind a train that had gone on. Only a second train can bring it back so soon.
        if not _onward(section):
            return not any(other.was is not None for other in section.neighbours)
        if (
            section.outside
            or _is_open(section)
            or any(o.was and o.source is not section for o in section.neighbours)
        ):
            return section.length_m is not None and section.length_m <= _LEAST_GAP_M and not section.outside
        return True

    def _is_too_soon(self, now: int, source: SectionWatch) -> bool:
        if source.entered is None or source.length_m is None:
            return False
        return (now - source.entered + 1000) / 1000 * self._top_mps < source.length_m

    def _hand_over(self, now: int, source: SectionWatch, section: SectionWatch) -> None:
        section.source, section.crowded = source, source.crowded
        if source.entered is not None and source.length_m and now > source.entered and not source.ghost:
            section.speed_mps = source.length_m * 1000 / (now - source.entered)
        self._vanished.pop(source, None)
        self._stays.pop(source, None)
        if source.occupied is False:
            source.lost_until = LONG_AGO

    def _skipped(self, now: int, section: SectionWatch) -> SectionWatch | None:
        """The neighbour that a train must have passed through unseen to get here."""
        for between in section.neighbours:
            if between.occupied is not False or between.source is section or not _leads(between, section):
                continue
            if _has_lost_train(now, between) and not _is_open(section):
                return between
        for between in section.neighbours:
            if between.occupied is False and _leads(between, section):
                for before in between.neighbours:
                    heading = before is not section and before.source is not between and not before.ghost
                    if heading and _leads(before, between) and self._could_arrive(now, before, between):
                        return between
        return None

    def _could_arrive(self, now: int, before: SectionWatch, between: SectionWatch) -> bool:
        if _has_lost_train(now, before):
            return True
        if not before.was or before.entered is None:
            return False
        if (signal := before.guards.get(between)) and signal.aspect in TRAIN_ASPECTS and between.leg_to:
            # A train may have waited at a junction for any time.
            return now - before.entered > _BLIP_MS and not self._is_too_soon(now, before)
        if before.length_m is None or between.length_m is None:
            return now - before.entered > _BLIP_MS
        needed_mps = (before.length_m + between.length_m) * 1000 / max(1, now - before.entered)
        if before.speed_mps is None:
            return CRAWL_MPS <= needed_mps <= 1.2 * self._line_mps
        return 0.4 * before.speed_mps <= needed_mps <= min(1.6 * before.speed_mps, 1.2 * self._line_mps)

    def _leave(self, now: int, section: SectionWatch) -> None:
        section.left = now
        stayed = self._stays.pop(section, None)
        if section.ghost:
            self._explain_ghost(now, section)
            return
        _claim_doubtful(section)
        if onward := _onward(section):
            self._go_on(now, section, onward)
            return
        held = any(other.occupied for other in section.neighbours)
        ahead = next((other for other in section.neighbours if _has_lost_train(now, other, section)), None)
        if stayed is not None and stayed.how == "behind":
            self._explain_stay(now, section, stayed.since)
        elif section.tail_in is not None and _is_open(section):
            return
        elif section.blipped and section.outside and not held and not section.counted:
            self._raise_lost(now, section, findings.shunt_blip(section, None))
        elif held or (_is_open(section) and section.outside and len(_ways_out(section)) == 1):
            # Backing out, or joining another train, look the same. What happens next will tell.
            section.lost_until = now + (_RETURN_MS if section.of_crossing else _BLIP_MS)
        elif not _is_open(section) or (ahead is not None and not section.outside):
            section.lost_until = now + _RETURN_MS
            if section.entered is not None:
                self._vanished[section] = now + HANDOVER_MS

    def _go_on(self, now: int, section: SectionWatch, onward: list[SectionWatch]) -> None:
        for other in onward:
            other.tail_in = now
        if section.blipped and len(onward) == 1 and _held_throughout(onward[0], section):
            self._raise_lost(now, section, findings.shunt_blip(section, None))
        if (
            self._turns
            and len(onward) == 1
            and (finding := blind_branch(self._turns, now, section, onward[0]))
        ):
            self._raise_lost(now, section, finding)
        self._lingering.went_on(now, section, onward)

    def _explain_ghost(self, now: int, section: SectionWatch) -> None:
        """What came from nowhere has now gone on like a train, so the section before it must be blind."""
        onward = _onward(section)
        before = [other for other in section.neighbours if other not in onward and _leads(section, other)]
        if len(onward) == len(before) == 1 and before[0].occupied is False and not onward[0].ghost:
            took_ms = (onward[0].entered or 0) - (section.entered or 0)
            if before[0].left < (section.entered or 0) and 0 < took_ms * CRAWL_MPS / 1000 < (
                section.length_m or 1000
            ):
                self._raise_lost(now, before[0], findings.skipped(before[0], section))

    def _explain_stay(self, now: int, section: SectionWatch, since: int) -> None:
        """It stayed occupied behind a train, and has now cleared with nothing coming out of it."""
        for ahead in section.neighbours:
            if (
                ahead.left == since
                and _onward(ahead)
                and not ahead.counted
                and not section.alarm("track_voltage")
            ):
                tail_due = _tail_due(section)
                if tail_due is None or now <= tail_due + _BLIP_MS:
                    self._raise_lost(now, ahead, findings.cleared_out_of_order(ahead, section))
                    return
        if not section.outside:
            self._raise_ghost(now, section, findings.left_behind(section, now - since, 0))
            section.release(now, "false_occupied")

    def _confirm_vanished(self, now: int, section: SectionWatch, last_chance: bool = False) -> None:
        del self._vanished[section]
        ahead = [
            other for other in section.neighbours if other is not section.source and _leads(section, other)
        ]
        lost = [other for other in ahead if _has_lost_train(now, other, section)]
        tail_due = _tail_due(section)
        if lost:
            blamed = lost[0]
        elif len(ahead) == 1 and tail_due is not None and section.tail_in is not None:
            # If its tail was due to leave about now, the train has run on into a section that is blind.
            share = 0.5 if _was_gaining_speed(section) else 0.8
            took = (section.left - section.tail_in) / max(1, tail_due - section.tail_in)
            blamed = ahead[0] if share <= took <= 2.5 else section
            if blamed is not section and now < section.left + _BLIP_MS and not last_chance:
                self._vanished[section] = section.left + _BLIP_MS
                return
        else:
            blamed = section
        # A counter cannot lose a train. It clears by a reset, on the operator's authority.
        if blamed is not section or not section.counted:
            self._raise_lost(now, blamed, findings.vanished(section, blamed))

    def _raise_lost(self, now: int, section: SectionWatch, finding: findings.Finding) -> None:
        cause = next((alarm for other in section.neighbours if (alarm := other.alarm("shunt_loss"))), None)
        section.raise_alarm(now, finding, cause)
        self._review(now, section)

    def _raise_ghost(self, now: int, section: SectionWatch, finding: findings.Finding) -> None:
        section.ghost = True
        twin = _twin_of(now, section)
        section.raise_alarm(
            now, finding, section.alarm("track_voltage") or (twin.alarm("false_occupied") if twin else None)
        )


def _ways_out(section: SectionWatch) -> list[SectionWatch | None]:
    """Its unreported neighbours, and None for each end of the site."""
    unseen: list[SectionWatch | None] = [other for other in section.neighbours if other.occupied is None]
    return unseen + [None] * (section.edge + (not section.neighbours))


def _is_open(section: SectionWatch) -> bool:
    return section.edge or any(other.occupied is None or other.was is None for other in section.neighbours)


def _leads(section: SectionWatch, other: SectionWatch) -> bool:
    """False where a facing point sends trains another way. A point can always be run through."""
    if section.leg_to is None or other not in section.leg_to:
        return True
    point, position = section.leg_to[other]
    return point.position in (position, "none", None)


def _onward(section: SectionWatch) -> list[SectionWatch]:
    return [other for other in section.neighbours if other.occupied and other.source is section]


def _claim_doubtful(section: SectionWatch) -> None:
    """Of two trains that might have entered a neighbour, it was the one whose own section now clears."""
    for other in section.neighbours:
        guessed = other.occupied and not other.sure and other.source is not None and other.source.occupied
        later = other.entered is not None and other.entered > (section.entered or LONG_AGO)
        if guessed and later and other is not section.source and _leads(section, other):
            other.source = section


def _has_lost_train(now: int, section: SectionWatch, came_from: SectionWatch | None = None) -> bool:
    lost = section.occupied is False and section.lost_until != LONG_AGO and now - section.left <= _REAPPEAR_MS
    return lost and (
        came_from is None or (section.source is came_from and section.left >= (came_from.entered or 0))
    )


def _twin_of(now: int, section: SectionWatch) -> SectionWatch | None:
    """A neighbour that dropped in the same instant, as both do at a shorted joint."""
    return next((o for o in section.neighbours if o.occupied and (not o.was or o.entered == now)), None)


def _held_throughout(ahead: SectionWatch, section: SectionWatch) -> bool:
    """Two trains with a whole section between them would have let this shorter one clear too."""
    shorter = ahead.length_m is None or section.length_m is None or ahead.length_m <= section.length_m
    return (
        shorter
        and ahead.entered is not None
        and section.entered is not None
        and ahead.entered < section.entered
    )


def _was_gaining_speed(section: SectionWatch) -> bool:
    before = section.source.speed_mps if section.source else None
    return bool(before and section.speed_mps and section.speed_mps > 1.05 * before)


def _tail_due(section: SectionWatch) -> int | None:
    if section.tail_in is None or section.length_m is None or not section.speed_mps:
        return None
    return section.tail_in + round(section.length_m / section.speed_mps * 1000)


def _mark_crowded(section: SectionWatch) -> None:
    """A train behind a train may run unseen into what the first still holds, unless a signal stops it."""
    behind = [section]
    while behind:
        rear = behind.pop()
        for other in rear.neighbours:
            signal = rear.guards.get(other)
            held = (
                other.occupied and other is not section and other is not rear.source and other.source is rear
            )
            if held and not other.crowded and not (signal and signal.stop.value):
                other.crowded = True
                behind.append(other)
