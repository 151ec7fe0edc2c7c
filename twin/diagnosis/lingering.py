"""Finds false occupancies that began beside a train, or at the edge of the site, and so passed for a train.

A train moves on unless a signal holds it. What stays where it is for too long is no train.
"""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from twin.diagnosis import section_findings as findings
from twin.diagnosis.finding import Finding
from twin.diagnosis.occupancy import BLIP_MS, CRAWL_MPS, is_open, onward_of, tail_due_at, will_overrun
from twin.diagnosis.section import SectionWatch
from twin.diagnosis.watch import LONG_AGO

_LEAST_WAIT_MS = 60_000
_AT_EDGE_MS = 600_000
# Where trains come in unseen and no signal says that they may go, what stays may well be the next train.
_UNSIGNALLED_EDGE_MS = 3_600_000
# A train may have come just when it was due, and then have stopped across the joint.
_ON_TIME_WAIT_MS = 1_200_000
_SHORT_M = 400
_LOOK_AGAIN_MS = 60_000
_ON_TIME = (0.85, 1.3)


How = Literal["behind", "ahead", "edge", "astray", "overrun"]
"""Left behind a train; dropped ahead of one; occupied from outside the site; taken for a train that then went
another way; or not cleared by a train that was too fast to stop in it."""


class Stay(NamedTuple):
    how: How
    since: int
    allowed_ms: int
    due: int


def _crawl_ms(section: SectionWatch) -> int:
    return max(_LEAST_WAIT_MS, round((section.length_m or 1000) / CRAWL_MPS * 1000))


class Lingering:
    __slots__ = ("stays",)

    def __init__(self) -> None:
        self.stays: dict[SectionWatch, Stay] = {}

    def _await(self, now: int, section: SectionWatch, how: How, allowed_ms: int) -> None:
        self.stays[section] = Stay(how, now, allowed_ms, now + allowed_ms)

    def entered(self, now: int, section: SectionWatch) -> None:
        source = section.source
        if section.outside:
            if _expects_progress(section):
                self._await(now, section, "edge", _AT_EDGE_MS)
        elif source is not None and section in source.guards and not section.ghost:
            # Had it dropped ahead of the train, the signal would now keep the train out of it for good.
            speeds = source.speed_mps, section.speed_mps
            if not (speeds[0] and speeds[1] and _ON_TIME[0] <= speeds[0] / speeds[1] <= _ON_TIME[1]):
                self._await(now, section, "ahead", _crawl_ms(section) + _LEAST_WAIT_MS)
            elif not source.guards[section].stop.value:
                self._await(now, section, "ahead", _ON_TIME_WAIT_MS)

    def went_on(self, now: int, section: SectionWatch, onward: list[SectionWatch]) -> None:
        """The section has cleared behind a train that is now in `onward`, or out of sight."""
        for other in onward:
            if other in self.stays and self.stays[other].how != "behind":
                del self.stays[other]
            if len(onward) > 1:
                if _is_astray(other, section, onward):
                    self._await(now, other, "astray", _crawl_ms(other) + _LEAST_WAIT_MS)
            elif not (other.of_crossing or other in self.stays) and will_overrun(now, section, other):
                self._await(now, other, "overrun", _AT_EDGE_MS)
        rear = section.source
        if rear is None or not rear.occupied or rear.ghost or rear.crowded or rear.entered is None:
            return
        # A train that stood there may have left wagons behind.
        stood = section.speed_mps is not None and section.speed_mps < CRAWL_MPS / 2 and not rear.outside
        if stood or section.entered is None or (onward == [rear] and not _ran_out_of_sight(now, section)):
            return
        if rear.entered > section.entered and rear.source is not section:
            return
        if not is_open(rear):
            doubled = _may_have_taken_two(now, rear, onward)
            self._await(now, rear, "behind", _ON_TIME_WAIT_MS if doubled else _crawl_ms(rear))
        elif rear.outside:
            # Trains that pass through it on their way in do not start its time anew.
            allowed_ms = max(_crawl_ms(rear), _AT_EDGE_MS - (now - rear.entered))
            self._await(now, rear, "behind", allowed_ms if _expects_progress(rear) else _UNSIGNALLED_EDGE_MS)

    def overdue(self, now: int) -> Iterator[tuple[SectionWatch, Finding]]:
        for section, stay in list(self.stays.items()):
            if stay.due > now:
                continue
            del self.stays[section]
            if stay.how == "ahead":
                if section.source is not None and section.source.occupied and not is_open(section):
                    yield section, findings.not_advancing(section, now - stay.since, stay.allowed_ms)
                continue
            if stay.how == "astray":
                yield section, findings.not_advancing(section, now - stay.since, stay.allowed_ms)
                continue
            free_since = (
                _free_to_go_since(section) if section.outside and not section.buffer_stop else LONG_AGO
            )
            if free_since is None or now < free_since + _crawl_ms(section):
                self.stays[section] = stay._replace(due=now + _LOOK_AGAIN_MS)
            elif stay.how == "edge":
                yield section, findings.not_advancing(section, now - stay.since, stay.allowed_ms)
            elif not section.crowded:
                yield section, findings.left_behind(section, now - stay.since, stay.allowed_ms)


def _is_astray(section: SectionWatch, left: SectionWatch, onward: list[SectionWatch]) -> bool:
    """Of the ways that the train in `left` seems to have gone, this one has not led on and another has."""
    ways = [other for other in onward if (other.entered or LONG_AGO) > (left.entered or left.left)]
    still = section in ways and section is not left.source and not onward_of(section)
    return still and any(onward_of(other) for other in ways)


def _may_have_taken_two(now: int, rear: SectionWatch, onward: list[SectionWatch]) -> bool:
    """What came in, with no signal to part trains, is still coming, or was far longer than what came out."""
    if rear.source is None or rear in rear.source.guards:
        return False
    if rear.tail_in is None or len(onward) != 1:
        return rear.tail_in is None and bool(rear.source.occupied)
    if (onward[0].entered or now) < (rear.entered or now):
        # It has closed up on the train before, so trains are queueing here.
        return True
    return rear.tail_in - (rear.entered or now) > 2 * (now - (onward[0].entered or now)) + BLIP_MS


def _ran_out_of_sight(now: int, section: SectionWatch) -> bool:
    """Its tail left by the far end on time, so it did not turn back."""
    due = tail_due_at(section)
    return is_open(section) and due is not None and abs(now - due) <= (due - (section.tail_in or due)) / 4


def _expects_progress(section: SectionWatch) -> bool:
    """A train may stand on a crossing's approach, and on a long track with no signals, for all we know."""
    signalled = section.guards or any(section in other.guards for other in section.neighbours)
    short = section.length_m is not None and section.length_m <= _SHORT_M
    seen_ahead = any(other.occupied is not None for other in section.neighbours)
    return seen_ahead and not section.of_crossing and bool(signalled or short)


def _free_to_go_since(section: SectionWatch) -> int | None:
    """None while a signal or another train may be holding a train in it."""
    since = LONG_AGO
    for other in section.neighbours:
        signal = section.guards.get(other)
        if signal is None and section in other.guards and other.occupied is not None:
            # Trains are signalled only the other way, so one there is waiting for this section.
            continue
        if other.occupied is not False or (
            signal is not None and signal.aspect in ("red", "blue", "dark", None)
        ):
            return None
        since = max(since, other.left, signal.stop.since if signal else LONG_AGO)
    return since
