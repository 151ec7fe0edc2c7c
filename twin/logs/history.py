"""Turns what was read from a log into its messages, with the monitor's own among them, in time order."""

import hashlib
from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import attrgetter

import msgspec

from twin.diagnosis.monitor import Monitored, monitored
from twin.logs.recorder_log import Instant
from twin.logs.snapshot import restore, save
from twin.messages import Message, Sink
from twin.site.fields import Raw
from twin.site.mapping import Mapping
from twin.site.model import Site

# Logs that follow one another are one record. If a log opens after a silence with contacts that
# differ from the last ones known, something went unrecorded, and the record starts afresh.
_SILENCE_MS = 10 * 60_000
_LONG_SILENCE_MS = 24 * 3_600_000

# The first character of a `boot` says what kind of import made the message, and so may replace it.
FROM_ROWS, FROM_FILE = "a", "b"

_encode = msgspec.json.Encoder(order="sorted").encode


def is_monitors(message: Message) -> bool:
    return message.type == "alarm" or message.kind == "passage"


def stamped(instant: list[Message], source: str) -> list[Message]:
    """One instant's messages, with a `boot` from their content, by which they are known when they recur."""
    content = [(one.ts, one.site, one.kind, one.device, one.type, one.data) for one in instant]
    boot = source + hashlib.sha256(_encode(content)).hexdigest()[:15]
    return [
        Message(one.ts, one.site, one.kind, one.device, one.type, boot, seq, "imported", one.data)
        for seq, one in enumerate(instant, 1)
    ]


class LogHistory:
    """Turns a log's instants into messages. Between two instants it can be saved, and resumed elsewhere."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._out: list[Message] = []
        sink = self._out.append
        self._record = _Record(site, sink)
        self._outside = (sink, site, *site.inputs, *site.crossings.values())

    def snapshot(self) -> bytes:
        return save(self._record, self._outside)

    def resume(self, snapshot: bytes) -> None:
        self._record = restore(snapshot, self._outside)

    def messages(self, instants: Iterable[Instant]) -> Iterator[Message]:
        for _, instant in groupby(self._unstamped(instants), attrgetter("ts")):
            yield from stamped(list(instant), FROM_ROWS)

    def _unstamped(self, instants: Iterable[Instant]) -> Iterator[Message]:
        out = self._out
        for instant in instants:
            if instant.opening and self._record.is_broken_by(instant):
                self._record.start_afresh(self._site, instant.ts)
            self._record.add(instant)
            yield from out
            out.clear()
        self._record.sink.finish()
        yield from out


class _Record:
    """The monitor and the inputs' last values."""

    def __init__(self, site: Site, sink: Sink) -> None:
        self.sink = monitored(site, sink, "", "imported")
        self._site = site.id
        self._mapping = Mapping(site)
        self._readings = {
            name for name, wires in self._mapping.wires.items() if all(wire.is_reading for wire in wires)
        }
        self._last: dict[str, Raw] = {}
        self._until = 0

    def is_broken_by(self, instant: Instant) -> bool:
        opening = dict(reversed(instant.values))
        differing = sum(
            self._last.get(name, raw) != raw for name, raw in opening.items() if name not in self._readings
        )
        silence = instant.ts - self._until
        return (differing > 1 and silence > _SILENCE_MS) or (differing > 0 and silence > _LONG_SILENCE_MS)

    def start_afresh(self, site: Site, now: int) -> None:
        """Only the active alarms carry over, so that the new rows can clear them."""
        self.sink.finish()
        self.sink.monitor.begin(now)
        self._mapping, self._last = Mapping(site), {}

    def add(self, instant: Instant) -> None:
        ts = self._until = instant.ts
        # Where a second log opens by restating contacts, a reading that it repeats is not a new one either.
        restates = instant.opening and any(
            self._last.get(name) == raw for name, raw in instant.values if name not in self._readings
        )
        for name, raw in instant.values:
            if not (restates and self._last.get(name) == raw):
                self._last[name] = raw
                self._mapping.set(name, raw, in_sequence=True)
        for kind, device, type, data in self._mapping.take():
            self.sink(Message(ts, self._site, kind, device, type, "", 0, "imported", data))
        # A row that changes nothing still shows that the recorder was running.
        self.sink.monitor.advance(ts)


def file_history(site: Site, messages: Iterable[Message]) -> Iterator[tuple[Message, bool]]:
    """The messages of a message file and the monitor's own, each with whether it is the monitor's."""
    out: list[Message] = []
    sink: Monitored = monitored(site, out.append, "", "imported")

    def everything() -> Iterator[Message]:
        for message in messages:
            sink(message)
            yield from out
            out.clear()
        sink.finish()
        yield from out

    # No message that was read has an empty `boot`.
    for _, group in groupby(everything(), attrgetter("ts")):
        instant = list(group)
        yield from ((message, False) for message in instant if message.boot)
        if own := [message for message in instant if not message.boot]:
            yield from ((message, True) for message in stamped(own, FROM_FILE))
