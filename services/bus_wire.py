"""paho, with a short cut for the two packets that make up nearly all traffic.

paho reads a packet with three system calls and writes each with a fourth, which is most of what a subscriber
costs. Here the socket is read and written in blocks, and PUBLISH and PUBACK are framed directly. The rest is
still paho's: connecting, TLS, subscribing and keeping alive.
"""

import ssl
from typing import Any, NamedTuple
from urllib.parse import quote

from paho.mqtt.client import Client, MQTTv5

from twin.messages import MAX_MESSAGE_BYTES

_PUBLISH, _PUBACK = 0x30, 0x40
_BLOCK_BYTES = 256 * 1024
_MAX_PACKET_BYTES = MAX_MESSAGE_BYTES + 128 * 1024
_WOULD_BLOCK = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)
# paho numbers its own packets from 1.
_FIRST_ID, _LAST_ID = 0x8000, 0xFFFF

Arrival = tuple[str, bytes, bool]
"""Topic, payload, and whether it was retained."""


class Packet(NamedTuple):
    topic: str
    payload: bytes
    retain: bool = False
    qos: int = 1


class Wire(Client):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.delivered: list[int] = []
        """Ids of our packets that the broker has acknowledged."""
        self.unwritten = bytearray()
        self._unread = b""
        self._for_paho = bytearray()
        self._owed_acknowledgements = bytearray()
        self._skip_bytes = 0
        self._next_id = _FIRST_ID
        self._no_properties = b"\0" if self.protocol == MQTTv5 else b""

    def _sock_recv(self, bufsize: int) -> bytes:
        if not self._for_paho:
            raise BlockingIOError
        taken = bytes(self._for_paho[:bufsize])
        del self._for_paho[:bufsize]
        return taken

    def _sock_send(self, buf: bytes | bytearray) -> int:
        self.unwritten += buf
        self.write_block()
        return len(buf)

    def put(self, packet: Packet) -> int:
        """Queue a PUBLISH, and give its id."""
        number = self._next_id
        self._next_id = number + 1 if number < _LAST_ID else _FIRST_ID
        # A broker hangs up on a topic with a control character.
        text = packet.topic
        name = (
            text if text.isprintable() else "".join(c if c.isprintable() else quote(c) for c in text)
        ).encode()
        head = (
            len(name).to_bytes(2) + name + (number.to_bytes(2) if packet.qos else b"") + self._no_properties
        )
        out = self.unwritten
        out.append(_PUBLISH | packet.qos << 1 | packet.retain)
        length = len(head) + len(packet.payload)
        while length > 0x7F:
            out.append(length & 0x7F | 0x80)
            length >>= 7
        out.append(length)
        out += head
        out += packet.payload
        return number

    @property
    def unacknowledged(self) -> int:
        return len(self._owed_acknowledgements) // 4

    def acknowledge(self, count: int | None) -> int:
        """The oldest `count`, or all. Say how many packets that was."""
        count = self.unacknowledged if count is None else min(count, self.unacknowledged)
        self.unwritten += self._owed_acknowledgements[: 4 * count]
        del self._owed_acknowledgements[: 4 * count]
        return count

    def write_block(self) -> None:
        """Write what the socket will take. Raises `OSError` when the connection has gone."""
        stream = self.socket()
        try:
            while stream is not None and self.unwritten:
                del self.unwritten[: stream.send(self.unwritten[:_BLOCK_BYTES])]
        except _WOULD_BLOCK:
            pass

    def read_block(self) -> list[Arrival]:
        """Read what has come. Raises `OSError` when the connection has gone."""
        stream = self.socket()
        block = b""
        try:
            while stream is not None and len(block) < _BLOCK_BYTES:
                more = stream.recv(_BLOCK_BYTES)
                if not more and not block:
                    raise ConnectionResetError
                block += more
                # TLS gives one record at a time.
                if not more or not isinstance(stream, ssl.SSLSocket):
                    break
        except _WOULD_BLOCK:
            pass
        skipped = min(self._skip_bytes, len(block))
        self._skip_bytes -= skipped
        arrivals = self._frame(self._unread + block[skipped:])
        while self._for_paho and self.socket() is not None:
            self.loop_read()
        return arrivals

    def _frame(self, data: bytes) -> list[Arrival]:
        arrivals = []
        size, start = len(data), 0
        while start + 2 <= size:
            first, length, at = data[start], data[start + 1], start + 2
            if length > 0x7F:
                length, at = _variable_length(data, start + 1)
            end = at + length
            if end > size:
                if size - at < _MAX_PACKET_BYTES:
                    break
                # Enough to see that it is over the limit. The rest is never held in memory.
                self._skip_bytes, end = end - size, size
            if first & 0xF0 == _PUBLISH:
                body = at + 2 + int.from_bytes(data[at : at + 2])
                topic = data[at + 2 : body].decode(errors="replace")
                if first & 0x06:
                    self._owed_acknowledgements += b"\x40\x02" + data[body : body + 2]
                    body += 2
                if self._no_properties:
                    properties, body = _variable_length(data, body)
                    body += properties
                arrivals.append((topic, data[body:end], bool(first & 1)))
            elif first == _PUBACK:
                self.delivered.append(int.from_bytes(data[at : at + 2]))
            else:
                self._for_paho += data[start:end]
            start = end
        self._unread = data[start:]
        return arrivals


def _variable_length(data: bytes, at: int) -> tuple[int, int]:
    """MQTT's variable-length integer, and where it ends: beyond the data, if it is not all there yet."""
    value = 0
    for shift in (0, 7, 14, 21):
        if at >= len(data):
            return 0, at + 1
        byte = data[at]
        at += 1
        value |= (byte & 0x7F) << shift
        if byte < 0x80:
            return value, at
    raise ConnectionError(0, "it does not speak MQTT")
