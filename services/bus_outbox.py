"""What a process has yet to get to the broker, and what it keeps in case the broker loses it."""

from collections import deque
from itertools import islice

from services.bus_link import Link
from services.bus_wire import Packet

MAX_WAITING_BYTES = 128 * 1024 * 1024
MAX_KEPT_BYTES = 48 * 1024 * 1024
_WINDOW = 512
_OVERHEAD_BYTES = 100


class Outbox:
    """Sends in order, a window at a time. When it is full, the oldest goes."""

    def __init__(self) -> None:
        self.dropped = 0
        self._waiting: deque[tuple[Packet, bool]] = deque()
        self._waiting_bytes = 0
        self._in_flight: dict[int, tuple[Packet, bool]] = {}
        self._retained: dict[str, Packet] = {}

    def __len__(self) -> int:
        return len(self._waiting) + len(self._in_flight)

    def add(self, packet: Packet, *, lasting: bool) -> None:
        """What is not `lasting` is of no use once the connection has been lost."""
        self._waiting.append((packet, lasting))
        self._waiting_bytes += _size(packet)
        while self._waiting_bytes > MAX_WAITING_BYTES:
            self._take()
            self.dropped += 1

    def _take(self) -> tuple[Packet, bool]:
        packet, lasting = entry = self._waiting.popleft()
        self._waiting_bytes -= _size(packet)
        if packet.retain and lasting:
            self._retained.pop(packet.topic, None)
            if packet.payload:
                self._retained[packet.topic] = packet
        return entry

    def send(self, link: Link) -> None:
        for mid in link.delivered():
            self._in_flight.pop(mid, None)
        while self._waiting and len(self._in_flight) < _WINDOW:
            entry = self._take()
            mid = link.publish(entry[0])
            if entry[0].qos:
                self._in_flight[mid] = entry
        link.write()

    def rewind(self) -> None:
        """The next broker may know nothing: it gets all that was retained, then all that is unconfirmed."""
        unsent = [entry for entry in (*self._in_flight.values(), *self._waiting) if entry[1]]
        superseded = {packet.topic for packet, _ in unsent}
        again = [(packet, True) for topic, packet in self._retained.items() if topic not in superseded]
        self._in_flight.clear()
        self._waiting = deque(again + unsent)
        self._waiting_bytes = sum(_size(packet) for packet, _ in self._waiting)


def _size(packet: Packet) -> int:
    return len(packet.payload) + len(packet.topic) + 2 * _OVERHEAD_BYTES


class Kept:
    """The latest messages of each site and boot, as they were sent, for a subscriber that missed them."""

    def __init__(self) -> None:
        self.last_seq: dict[tuple[str, str], int] = {}
        self._streams: dict[tuple[str, str], deque[bytes]] = {}
        self._order: deque[deque[bytes]] = deque()
        self._bytes = 0

    def add(self, site: str, boot: str, seq: int, payload: bytes) -> None:
        stream = self._streams.get((site, boot))
        if stream is None or seq != self.last_seq[site, boot] + 1:
            stream = self._streams[site, boot] = deque()
        self.last_seq[site, boot] = seq
        stream.append(payload)
        self._order.append(stream)
        self._bytes += len(payload) + _OVERHEAD_BYTES
        while self._bytes > MAX_KEPT_BYTES:
            self._bytes -= len(self._order.popleft().popleft()) + _OVERHEAD_BYTES

    def first_seq(self, site: str, boot: str) -> int:
        return self.last_seq[site, boot] - len(self._streams[site, boot]) + 1

    def between(self, site: str, boot: str, first: int, last: int, max_bytes: int) -> list[bytes]:
        """The first of those still kept, as far as they fit."""
        oldest = self.first_seq(site, boot)
        found: list[bytes] = []
        for payload in islice(self._streams[site, boot], max(0, first - oldest), max(0, last - oldest + 1)):
            max_bytes -= len(payload)
            if found and max_bytes < 0:
                break
            found.append(payload)
        return found
