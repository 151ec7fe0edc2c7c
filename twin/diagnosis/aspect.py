"""Compares a signal's aspect with the line ahead of it, and sees whether trains obey it."""

from typing import NamedTuple

from devices.block.aspects import CODE_SENT, TRAIN_ASPECTS, block_aspect
from twin.diagnosis.board import Board
from twin.diagnosis.crossing import CrossingWatch
from twin.diagnosis.finding import Finding, Words
from twin.diagnosis.point import PointWatch
from twin.diagnosis.section import SectionWatch
from twin.diagnosis.signal import SignalWatch
from twin.diagnosis.watch import SLACK_MS, Reported, Watch

# A signal rides out a drop-out of 2 s, and a decoder needs a few cycles more to take another code.
_DROP_MS = 4500
_STEP_DOWN_MS = 9000
_REPORT_LAG_MS = 2500
_CLEARING_MS = 30_000
_STOP_SEEN_MS = 2000
_PROCEED = TRAIN_ASPECTS | {"proceed"}
_RANKS = {"red": 0, "proceed": 1, "yellow": 1, "flashing_yellow": 2, "green": 3}
_MAIN_LINE = ("yellow", "green")
_SET = ("locked", "approach_locked", "occupied")
_UKRAINIAN = {
    "red": "червоний",
    "yellow": "жовтий",
    "flashing_yellow": "жовтий мигаючий",
    "green": "зелений",
    "two_yellow": "два жовті",
    "two_yellow_flashing": "два жовті, верхній мигає",
    "proceed": "дозвільне показання",
}

Lie = tuple[tuple[PointWatch, str], ...]
"""Points, each with the position that it needs."""


class Way(NamedTuple):
    """One way that the points ahead can lie."""

    points: Lie
    sections: tuple[SectionWatch, ...]
    next_signal: SignalWatch | None
    crossings: tuple[CrossingWatch, ...]


class Start(NamedTuple):
    """A route that starts at the signal."""

    route: Reported
    points: Lie
    listed: bool
    """It is in the control table."""


class Limit(NamedTuple):
    """The most that the signal may show, and why."""

    aspect: str
    why: Words


class AspectWatch(Watch):
    __slots__ = (
        "_behind",
        "_beyond",
        "_held_since",
        "_interlocking",
        "_is_entry",
        "_most",
        "_routes",
        "_signal",
        "_unsafe_since",
        "_ways",
    )
    kind = "signal"

    def __init__(
        self,
        board: Board,
        signal: SignalWatch,
        joint: tuple[SectionWatch, SectionWatch | None],
        ways: list[Way],
        routes: list[Start] | None,
        interlocking: Reported | None,
        is_entry: bool,
    ) -> None:
        """`routes` are those that start here, or None for an automatic signal."""
        super().__init__(board, signal.id)
        self._signal = signal
        self._behind, self._beyond = joint
        self._ways = ways
        self._routes = routes
        self._interlocking = interlocking
        self._is_entry = is_entry
        self._unsafe_since: int | None = None
        self._most = ""
        self._held_since: int | None = None

    def judge(self, now: int) -> int | None:
        self._judge_passing(now)
        aspect = self._signal.aspect
        limit = self._limit(aspect) if aspect in _PROCEED else None
        if limit is None or aspect is None:
            self._unsafe_since = None
            if aspect is not None and self.alarms:
                self.release(now, "aspect_unsafe")
            return self._judge_held(now, aspect)
        self._held_since = None
        if self._unsafe_since is None or limit.aspect != self._most:
            self._unsafe_since, self._most = now, limit.aspect
        due = self._unsafe_since + (_DROP_MS if limit.aspect == "red" else _STEP_DOWN_MS)
        if (
            limit.aspect == "red"
            and self._signal.stop.timed
            and self._signal.stop.since == self._unsafe_since
        ):
            # It is not slow to go back: it has cleared unduly, and only a late report could excuse that.
            due = self._unsafe_since + _REPORT_LAG_MS
        if now < due and not self._cleared_onto_train(now):
            return due
        text = Words(
            f"Signal {self.id} shows {_plain(aspect)}, and may show {_plain(limit.aspect)} at most: "
            f"{limit.why.en}.",
            f"Світлофор {self.id} показує: {_UKRAINIAN[aspect]}; дозволено: {_UKRAINIAN[limit.aspect]}, "
            f"бо {limit.why.uk}.",
        )
        suspect = Words(f"control circuit of signal {self.id}", f"схема керування світлофором {self.id}")
        self.raise_alarm(now, Finding("aspect_unsafe", text, suspect))
        return None

    def _cleared_onto_train(self, now: int) -> bool:
        """No lag explains a signal that leaves stop with its block long occupied."""
        stop, way = self._signal.stop, self._way()
        if not (stop.value is False and stop.timed and stop.since == now and way):
            return False
        return any(
            each.occupied and each.entered is not None and now - each.entered > _DROP_MS
            for each in way.sections
        )

    def _way(self) -> Way | None:
        for way in self._ways:
            if all(point.position == position for point, position in way.points):
                return way
        return None

    def _limit(self, aspect: str | None) -> Limit | None:
        """None if the aspect is safe, as far as is reported."""
        way = self._way()
        if way is None:
            open_ways = [each for each in self._ways if _may_lie(each.points)]
            if self._ways and not open_ways:
                why = Words("its points are not set for any route", "стрілки не встановлено за маршрутом")
                return Limit("red", why)
            first = open_ways[0].sections if open_ways else ()
            shared = (each for each in first if all(each in other.sections for other in open_ways))
            way = Way((), tuple(shared), None, ())
        for section in way.sections:
            if section.occupied or section.disturbed:
                return Limit("red", Words(f"{section.id} is not clear", f"секція {section.id} не вільна"))
        # A route that runs off the layout is reported only once it has been set.
        unlisted = "idle" if self._interlocking and self._interlocking.data else None
        statuses = [
            each.route.data.get("status", None if each.listed else unlisted)
            for each in self._routes or ()
            if _may_lie(each.points)
        ]
        if statuses and None not in statuses and not any(status in _SET for status in statuses):
            return Limit("red", Words("no route from it is locked", "від нього не замкнено маршруту"))
        if (
            self._is_entry
            and aspect in _MAIN_LINE
            and any(position == "reverse" for _, position in way.points)
        ):
            return Limit("two_yellow", Words("its route diverges", "маршрут веде з відхиленням"))
        ahead = way.next_signal
        if ahead is None or ahead.aspect not in CODE_SENT or aspect not in _RANKS:
            return None
        most = block_aspect(CODE_SENT[ahead.aspect], ahead.aspect if self._routes is None else None)
        if _RANKS[aspect] <= _RANKS[most] or (self._routes is not None and aspect != "green"):
            return None
        shown = _UKRAINIAN.get(ahead.aspect, "заборонне показання")
        return Limit(
            most,
            Words(f"signal {ahead.id} shows {_plain(ahead.aspect)}", f"на світлофорі {ahead.id} {shown}"),
        )

    def _judge_held(self, now: int, aspect: str | None) -> int | None:
        """An automatic signal that shows less than it may, for no reason that is reported."""
        due_aspect = (
            self._due_aspect() if self._routes is None and aspect in _RANKS and aspect != "green" else None
        )
        if (
            due_aspect is None
            or aspect is None
            or _RANKS[aspect] >= _RANKS[due_aspect]
            or aspect == "proceed"
        ):
            self._held_since = None
            if aspect is not None and self.alarms:
                self.release(now, "divergence")
            return None
        if self._held_since is None:
            self._held_since = now
        if now < self._held_since + _CLEARING_MS:
            return self._held_since + _CLEARING_MS
        held_s, allowed_s = (now - self._held_since) / 1000, _CLEARING_MS / 1000
        text = Words(
            f"Signal {self.id} has shown {_plain(aspect)} for {held_s:.0f} s where its model shows "
            f"{_plain(due_aspect)}; {allowed_s:g} s is allowed.",
            f"Світлофор {self.id} вже {held_s:.0f} с показує: {_UKRAINIAN[aspect]}, а модель: "
            f"{_UKRAINIAN[due_aspect]}; дозволено {allowed_s:g} с.",
        )
        suspect = Words(f"decoder of signal {self.id}", f"дешифратор сигнальної точки {self.id}")
        self.raise_alarm(now, Finding("divergence", text, suspect, held_s, allowed_s, "s"))
        return None

    def _due_aspect(self) -> str | None:
        way = self._way()
        if way is None or any(section.occupied is not False for section in way.sections):
            return None
        if self._signal.reversible or self.alarm("lamp_out", "flasher_fault", "channel_failed"):
            return None
        if any(crossing.contacts.get("obstruction_signal") is not False for crossing in way.crossings):
            return None
        ahead = way.next_signal
        if ahead is None:
            return "yellow"
        if ahead.aspect not in CODE_SENT or ahead.alarms or ahead.data.get("code_sent") == "none":
            return None
        return block_aspect(CODE_SENT[ahead.aspect], ahead.aspect)

    def _judge_passing(self, now: int) -> None:
        behind, beyond, stop = self._behind, self._beyond, self._signal.stop
        if beyond is None or beyond is behind:
            return
        if stop.value and (now - stop.since >= _STOP_SEEN_MS) and self._train_passed(now, behind, beyond):
            shown_s = (now - stop.since) / 1000
            text = Words(
                f"A train passed signal {self.id} into {beyond.id}, {shown_s:.0f} s after it went to stop; "
                "none may.",
                f"Поїзд проїхав світлофор {self.id} на секцію {beyond.id} через {shown_s:.0f} с після "
                "заборонного показання.",
            )
            suspect = Words(
                f"the train at signal {self.id}, or else {beyond.unit.en}",
                f"поїзд біля світлофора {self.id} або {beyond.unit.uk}",
            )
            self.raise_alarm(
                now, Finding("passed_at_danger", text, suspect, shown_s, None, "s"), self.alarm("lamp_out")
            )
        if self.alarms and beyond.occupied is False:
            self.release(now, "passed_at_danger")

    def _train_passed(self, now: int, behind: SectionWatch, beyond: SectionWatch) -> bool:
        if not beyond.occupied or beyond.ghost:
            return False
        if beyond.entered == now:
            return beyond.source is behind and beyond.sure
        # It may also run into a section that the train before still holds.
        if behind.left != now or behind.entered is None or behind.source in (None, beyond) or behind.alarms:
            return False
        alone = not any(other.occupied for other in behind.neighbours if other is not beyond)
        return alone and self._signal.stop.since + SLACK_MS < behind.entered > (beyond.entered or 0)


def _plain(aspect: str) -> str:
    return aspect.replace("_", " ")


def _may_lie(points: Lie) -> bool:
    return all(point.position in (position, None) for point, position in points)
