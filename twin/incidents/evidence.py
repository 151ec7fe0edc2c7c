"""What the record holds of a period: the material of a replay, a report and a bundle."""

import hashlib
from collections.abc import Iterable, Iterator
from itertools import chain

from twin.frames import Frame
from twin.messages import Message, encode
from twin.store.base import Period, Selection, Store


def opening(store: Store, site: str | None, start: int) -> list[Message]:
    """The states and active alarms with which a period begins, each with its own earlier time."""
    standing = [*store.state_at(start - 1, site), *store.active_alarms(start - 1, site)]
    return sorted(standing, key=lambda message: (message.ts, message.boot, message.seq))


def evidence(store: Store, period: Period) -> Iterator[Message]:
    """The opening states and alarms, then every message of the period."""
    site, start, end = period
    return chain(opening(store, site, start), store.messages(start, end, Selection(site)))


def frames(store: Store, period: Period) -> Iterator[Frame]:
    for ts, camera in store.frame_times(*period):
        if frame := store.frame_at(period.site, camera, ts):
            yield frame


def digest(messages: Iterable[Message]) -> str:
    """The SHA-256 of the messages as a `.jsonl` file."""
    running = hashlib.sha256()
    for message in messages:
        running.update(encode(message) + b"\n")
    return running.hexdigest()
