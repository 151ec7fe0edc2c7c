"""One site's live inputs: their values go in, and its `state` and `measure` messages come out."""

import logging
from collections.abc import Iterable

from twin.messages import Data, Publisher, random_boot
from twin.site.fields import Raw
from twin.site.mapping import Mapping, Report
from twin.site.model import Site

log = logging.getLogger("railtwin")

MEASURE_EVERY_MS = 10_000
# In between, a polled reading is sent when it moves by this fraction, but at most once in `_MIN_GAP_MS`.
_DEADBAND = 0.02
_MIN_GAP_MS = 1000
# A register holds the figure of the last throw. Sending it again would look like another throw.
_EVENT_READINGS = frozenset({"throw_s"})


class SiteFeed:
    def __init__(self, site: Site, publisher: Publisher) -> None:
        self._mapping = Mapping(site)
        self._publisher = publisher
        self._sent: dict[str, tuple[int, Raw]] = {}
        self._unreadable: set[str] = set()
        self._ts = 0

    def polled(self, now: int, values: Iterable[tuple[str, Raw | None]]) -> None:
        """One poll. Its values are simultaneous, and None is one that could not be read."""
        for name, raw in values:
            if raw is None:
                self.lose(name)
            elif self._is_news(now, name, raw):
                self.set(name, raw)
        self.publish(now)

    def _is_news(self, now: int, name: str, raw: Raw) -> bool:
        wires = self._mapping.wires[name]
        if name in self._sent:
            then, before = self._sent[name]
            due = not 0 <= now - then < MEASURE_EVERY_MS
            if isinstance(raw, str) or isinstance(before, str) or not all(w.is_reading for w in wires):
                news = raw != before or due
            elif all(wire.field in _EVENT_READINGS for wire in wires):
                news = raw != before
            else:
                news = due or (abs(raw - before) > abs(before) * _DEADBAND and now - then >= _MIN_GAP_MS)
            if not news:
                return False
        self._sent[name] = (now, raw)
        return True

    def set(self, name: str, raw: Raw) -> None:
        try:
            self._mapping.set(name, raw)
        except ValueError as error:
            self.refuse(name, str(error))
        else:
            self._unreadable.discard(name)

    def refuse(self, name: str, reason: str) -> None:
        """A value that makes no sense leaves the input unknown, never as it was."""
        if name not in self._unreadable:
            self._unreadable.add(name)
            log.warning("site %r, input %r is unknown: %s", self._publisher.site, name, reason[:200])
        self._mapping.lose([name])

    def lose(self, name: str) -> None:
        self._sent.pop(name, None)
        self._mapping.lose([name])

    def publish(self, now: int) -> None:
        # A poll is stamped in another thread, so it may be a moment older than the last message.
        self._ts = self._ts if 0 < self._ts - now < 1000 else now
        own, silent = self._publisher, None
        # A lost link is named after the first device that it reports, which is best its crossing.
        for report in sorted(self._mapping.take(), key=_is_not_lost_crossing):
            if _is_wholly_lost(report.data):
                # Our heartbeat must not vouch for it. Under a boot that then falls silent, it is stale to
                # every subscriber, and the monitor raises `link_lost`.
                silent = silent or Publisher(own.site, random_boot(), own.origin, own.sink)
                silent.send(self._ts, *report)
            else:
                own.send(self._ts, *report)


def _is_not_lost_crossing(report: Report) -> bool:
    return not (report.kind == "crossing" and _is_wholly_lost(report.data))


def _is_wholly_lost(data: Data) -> bool:
    return "link" in data and all(value == "unknown" for field, value in data.items() if field != "link")
