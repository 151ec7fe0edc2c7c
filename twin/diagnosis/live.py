"""The monitors of all the sites that one process serves. The service only feeds it and ticks it."""

import heapq
from collections.abc import Callable, Iterable

from twin.diagnosis.history import History
from twin.diagnosis.live_site import LiveSite
from twin.messages import Message, Publisher
from twin.site.model import Site


class LiveMonitor:
    """All times that it is given are the wall clock's. A site's own time comes from its messages."""

    def __init__(self, sites: Iterable[Site], publisher_for: Callable[[Site], Publisher]) -> None:
        self._sites = {site.id: LiveSite(site, publisher_for(site)) for site in sites}
        self._wakes: list[tuple[int, str]] = []
        self._online = True

    def history(self, site: str) -> History:
        return self._sites[site].monitor.board.history

    def connected(self, wall_ms: int) -> None:
        self._online = True
        for name, site in self._sites.items():
            self._schedule(name, site, site.connected(wall_ms))

    def disconnected(self) -> None:
        """We can no longer tell a silent publisher from our own deafness, so time stands still."""
        self._online = False

    def receive(self, message: Message, arrived_ms: int, retained: bool = False) -> None:
        site = self._sites.get(message.site)
        if site is not None and (wake := site.receive(message, arrived_ms, retained)) is not None:
            self._schedule(message.site, site, wake)

    def tick(self, wall_ms: int) -> None:
        wakes = self._wakes
        while self._online and wakes and wakes[0][0] <= wall_ms:
            wake, name = heapq.heappop(wakes)
            site = self._sites[name]
            if site.wake == wake:
                site.wake = None
                self._schedule(name, site, max(site.tick(wall_ms), wall_ms + 1))

    def _schedule(self, name: str, site: LiveSite, wake: int) -> None:
        if site.wake is None or wake < site.wake:
            site.wake = wake
            heapq.heappush(self._wakes, (wake, name))
