"""The gateway: polls Modbus units, follows other people's MQTT topics, and publishes what they say."""

import logging
import time
from collections import defaultdict, deque
from dataclasses import dataclass

from services.bus import Bus, Disconnected, Raw
from services.gateway.modbus import Polled, Pollers
from services.gateway.payloads import payload_value
from services.gateway.site_feed import SiteFeed
from services.service import ServiceOptions
from twin.errors import InputError
from twin.instants import wall_ms
from twin.site.inputs import ModbusSource, MqttSource

log = logging.getLogger("railtwin")


@dataclass
class _Followed:
    feed: SiteFeed
    name: str
    source: MqttSource
    heard_at: float
    seen: bool = False
    missed: bool = False


def serve(options: ServiceOptions) -> None:
    if not any(entry.modbus or entry.mqtt for site in options.sites for entry in site.inputs):
        raise InputError("no input has a live source; give some of the site's 'inputs' a 'modbus' or 'mqtt'")
    with Bus(options, listen=False) as bus:
        Gateway(options, bus).run()


class Gateway:
    def __init__(self, options: ServiceOptions, bus: Bus) -> None:
        self._bus = bus
        self._polled: dict[ModbusSource, list[tuple[SiteFeed, str]]] = defaultdict(list)
        self._followed: dict[str, list[_Followed]] = defaultdict(list)
        self._polls: deque[tuple[int, Polled]] = deque()
        self._touched: dict[SiteFeed, None] = {}
        for site in options.sites:
            feed = SiteFeed(site, bus.publisher(site.id))
            for name, entry in {
                entry.name: entry for entry in site.inputs if entry.modbus or entry.mqtt
            }.items():
                if entry.modbus:
                    self._polled[entry.modbus].append((feed, name))
                elif entry.mqtt:
                    self._followed[entry.mqtt.topic].append(
                        _Followed(feed, name, entry.mqtt, time.monotonic())
                    )
        self._perishable = [one for same in self._followed.values() for one in same if one.source.stale_s]
        for topic in self._followed:
            bus.subscribe(topic)

    def run(self) -> None:
        next_sweep = 0.0
        with Pollers(self._polled, self._queue_poll) as pollers:
            while self._bus.running:
                if not pollers.alive:
                    # Our heartbeat must not go on vouching for values that nobody reads.
                    raise RuntimeError("the Modbus polling has stopped")
                for event in self._bus.poll():
                    if isinstance(event, Raw):
                        self._take_payload(event)
                        # Each message is a step of its own; retained ones together are how things stand.
                        if not event.retained:
                            self._publish()
                    elif isinstance(event, Disconnected):
                        self._lose([one for same in self._followed.values() for one in same if one.seen])
                if (now := time.monotonic()) >= next_sweep:
                    next_sweep = now + 0.25
                    self._lose(
                        [one for one in self._perishable if now - one.heard_at > (one.source.stale_s or 0)]
                    )
                self._publish()
                while self._polls:
                    self._take_poll(*self._polls.popleft())

    def _publish(self) -> None:
        for feed in self._touched:
            feed.publish(wall_ms())
        self._touched.clear()

    def _queue_poll(self, ts: int, polled: Polled) -> None:
        self._polls.append((ts, polled))
        self._bus.wake()

    def _take_poll(self, ts: int, polled: Polled) -> None:
        by_feed = defaultdict(list)
        for source, raw in polled.items():
            for feed, name in self._polled[source]:
                by_feed[feed].append((name, raw))
        for feed, values in by_feed.items():
            feed.polled(ts, values)

    def _take_payload(self, raw: Raw) -> None:
        for one in self._followed.get(raw.topic, ()):
            self._touched[one.feed] = None
            try:
                value = payload_value(raw.payload, one.source.path)
            except ValueError as error:
                self._bus.refuse(raw.topic, raw.payload, str(error))
                one.feed.refuse(one.name, str(error))
                continue
            if value is not None:
                one.heard_at, one.seen = time.monotonic(), True
                one.feed.set(one.name, value)
            elif not one.seen and not one.missed:
                one.missed = True
                log.warning("input %r: a message on %r has no %r", one.name, raw.topic, one.source.path)

    def _lose(self, inputs: list[_Followed]) -> None:
        for one in inputs:
            one.feed.lose(one.name)
            self._touched[one.feed] = None
