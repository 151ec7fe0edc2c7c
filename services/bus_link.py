"""One MQTT connection, from dialling to its loss. The caller's thread does all the reading and writing."""

import select
import socket
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from paho.mqtt.client import Client, MQTTMessage, MQTTv5, MQTTv311
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from services.bus_address import BrokerAddress

KEEPALIVE_S = 10
_ANSWER_S = 10
_SESSION_S = 7 * 86_400
_RECEIVE_WINDOW = 4096
_READ_BATCH = 2048


class Packet(NamedTuple):
    topic: str
    payload: bytes
    retain: bool = False
    qos: int = 1


class Link:
    def __init__(
        self,
        address: BrokerAddress,
        client_id: str,
        *,
        persistent: bool,
        mqtt5: bool,
        will: Packet | None,
        wake: Callable[[], None],
    ) -> None:
        self.address = address
        self.accepted = False
        self.failure: str | None = None
        self.wrong_version = False
        self.refused_filters: list[str] = []
        self.subscribing: dict[int, list[str]] = {}
        self.delivered: list[int] = []
        """Ids of our packets that the broker has acknowledged."""
        self._received: list[tuple[str, bytes, bool]] = []
        self._unacknowledged: list[tuple[int, int]] = []
        self._dialled_at: float | None = None
        self._client = client = Client(
            CallbackAPIVersion.VERSION2,
            client_id,
            clean_session=None if mqtt5 else not persistent,
            protocol=MQTTv5 if mqtt5 else MQTTv311,
            reconnect_on_failure=False,
            manual_ack=True,
        )
        client.max_inflight_messages = 0
        client.connect_timeout = 3
        if address.username:
            client.username_pw_set(address.username, address.password)
        if address.tls:
            client.tls_set_context(address.tls)
        if will:
            client.will_set(will.topic, will.payload, will.qos, will.retain)
        client.on_connect = self._on_connect
        client.on_subscribe = self._on_subscribe
        client.on_message = self._on_message
        client.on_publish = lambda _client, _data, mid, _reason, _properties: self.delivered.append(mid)
        # A name may take long to resolve, and the caller's devices have timers to keep meanwhile.
        threading.Thread(target=self._dial, args=(persistent, mqtt5, wake), daemon=True).start()

    def _dial(self, persistent: bool, mqtt5: bool, wake: Callable[[], None]) -> None:
        session: dict[str, Any] = {}
        if mqtt5:
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.ReceiveMaximum = _RECEIVE_WINDOW
            properties.SessionExpiryInterval = _SESSION_S if persistent else 0
            session = {"clean_start": not persistent, "properties": properties}
        try:
            self._client.connect(self.address.host, self.address.port, KEEPALIVE_S, **session)
            if isinstance(stream := self._client.socket(), socket.socket):
                stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._dialled_at = time.monotonic()
        except OSError as error:
            self.failure = error.strerror or str(error)
        wake()

    def _on_connect(self, _client: Client, _data: Any, _flags: Any, reason: ReasonCode, _more: Any) -> None:
        if reason.is_failure:
            self.failure = f"it refuses us: {reason}"
            self.wrong_version = reason == "Unsupported protocol version"
        else:
            self.accepted = True

    def _on_subscribe(self, _client: Client, _data: Any, mid: int, reasons: list[ReasonCode], _: Any) -> None:
        filters = self.subscribing.pop(mid, [])
        self.refused_filters += [name for name, why in zip(filters, reasons, strict=False) if why.is_failure]

    def _on_message(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        if message.qos:
            self._unacknowledged.append((message.mid, message.qos))
        try:
            topic = message.topic
        except UnicodeError:
            topic = ""
        self._received.append((topic, message.payload, message.retain))

    def subscribe(self, filters: list[tuple[str, int]]) -> None:
        _, mid = self._client.subscribe(filters)
        if mid is not None:
            self.subscribing[mid] = [name for name, _ in filters]

    def unsubscribe(self, filters: list[str]) -> None:
        self._client.unsubscribe(filters)

    def publish(self, packet: Packet) -> int:
        return self._client.publish(packet.topic, packet.payload, packet.qos, packet.retain).mid

    def acknowledge(self) -> None:
        """Tell the broker that all that was received so far is dealt with."""
        for mid, qos in self._unacknowledged:
            self._client.ack(mid, qos)
        self._unacknowledged.clear()

    def exchange(self, timeout_s: float, waker: socket.socket) -> list[tuple[str, bytes, bool]]:
        """Write what waits, wait for news, and give the topic, payload and retained flag of each."""
        client = self._client
        stream: Any = client.socket() if self._dialled_at else None
        if stream is None:
            if self._dialled_at:
                self.failure = self.failure or "the connection was lost"
            if not self.failure:
                select.select([waker], [], [], timeout_s)
            return []
        decrypted = getattr(stream, "pending", int)
        writing = [stream] if client.want_write() else []
        select.select([stream, waker], writing, [], 0 if decrypted() else timeout_s)
        client.loop_write()
        for _ in range(_READ_BATCH):
            if client.socket() is None or not (decrypted() or select.select([stream], [], [], 0)[0]):
                break
            client.loop_read()
        client.loop_misc()
        if client.socket() is None:
            self.failure = self.failure or "the connection was lost"
        elif not self.accepted and time.monotonic() - (self._dialled_at or 0) > _ANSWER_S:
            self.failure = "it does not answer"
        received, self._received = self._received, []
        return received

    def close(self, *, cleanly: bool) -> None:
        """Unless it is closed cleanly, the broker publishes the will."""
        if self._dialled_at is None:
            return
        if cleanly:
            self._client.disconnect()
        if stream := self._client.socket():
            stream.close()
