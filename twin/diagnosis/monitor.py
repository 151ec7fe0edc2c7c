"""The monitor of one site. It knows only what a real site reports, and runs on the messages' own time."""

import heapq
from operator import attrgetter

from devices.setting import earliest
from twin.diagnosis.board import Board
from twin.diagnosis.watch import Watch
from twin.messages import Message, Origin, Publisher, Sink
from twin.site.model import Site

_RANK = attrgetter("rank")
_BEFORE_TIME = -(2**62)


class Monitor:
    """Give it messages in time order. An instant is judged when time moves past it, or at `finish`."""

    def __init__(self, site: Site, publisher: Publisher) -> None:
        self.site = site
        self.board = Board(publisher)
        self.now = _BEFORE_TIME
        self._watches: list[Watch] = []
        self._by_device = {(watch.kind, watch.id): watch for watch in self._watches}
        self._touched: set[Watch] = set()
        self._timers: list[tuple[int, int]] = []

    @property
    def deadline(self) -> int | None:
        """The next instant at which `advance` may have something to publish."""
        if self._touched:
            return self.now
        timers = self._timers
        while timers and self._watches[timers[0][1]].due != timers[0][0]:
            heapq.heappop(timers)
        return earliest(timers[0][0] if timers else None, self.board.deadline)

    def observe(self, message: Message) -> None:
        if message.ts > self.now:
            self.advance(message.ts - 1)
            self.now = message.ts
        if watch := self._by_device.get((message.kind, message.device)):
            if message.type == "state":
                watch.report(self.now, message.data)
                self._touched.add(watch)
                self._touched.update(watch.followers)
            elif message.type == "measure":
                watch.measure(self.now, message.data)

    def advance(self, now: int) -> None:
        """Every report up to and including `now` has been observed."""
        while (due := self.deadline) is not None and due <= now:
            self.now = max(self.now, due)
            self._judge()
        self.now = max(self.now, now)

    def finish(self) -> None:
        """The record ends here."""
        self.advance(self.now)
        self.board.clear_due(self.now, everything=True)

    def _judge(self) -> None:
        now, timers = self.now, self._timers
        while timers and timers[0][0] <= now:
            due, rank = heapq.heappop(timers)
            if self._watches[rank].due == due:
                self._touched.add(self._watches[rank])
        for watch in sorted(self._touched, key=_RANK):
            again = watch.judge(now)
            if again is not None and again != watch.due:
                heapq.heappush(timers, (again, watch.rank))
            watch.due = again
        self._touched.clear()
        self.board.clear_due(now)


class Monitored:
    """A sink that passes each message on and adds the monitor's own, the whole in time order."""

    def __init__(self, monitor: Monitor, sink: Sink) -> None:
        self.monitor = monitor
        self._sink = sink

    def __call__(self, message: Message) -> None:
        if message.ts > self.monitor.now:
            self.monitor.advance(message.ts - 1)
        self._sink(message)
        self.monitor.observe(message)

    def finish(self, until: int | None = None) -> None:
        """Call this after the last message, with the end of the run if that is later."""
        if until is not None:
            self.monitor.advance(until)
        self.monitor.finish()


def monitored(site: Site, sink: Sink, boot: str, origin: Origin) -> Monitored:
    return Monitored(Monitor(site, Publisher(site.id, boot, origin, sink)), sink)
