"""Imports a recorder log.

The store keeps the rows of every log, and holds the messages that they give as one joined log. So logs may
overlap, start in mid-passage and come in any order: a state that was partial is completed, and an alarm
that was raised for want of context is withdrawn.
"""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import dropwhile, takewhile

import msgspec

from twin.errors import InputError
from twin.logs.history import FROM_ROWS, is_monitors, log_history
from twin.logs.overlap import joined, side_by_side
from twin.logs.reading import Reading
from twin.logs.recorder_log import Instant
from twin.logs.revision import TIME, Revision
from twin.logs.spool import Spool
from twin.messages import Message
from twin.site.fields import Raw
from twin.site.mapping import Mapping
from twin.site.model import Site
from twin.store.base import EARLIEST, LATEST, Selection, Store

_ROWS_VERSION = 1

_decode_rows = msgspec.json.Decoder(tuple[int, bool, list[tuple[str, Raw]]]).decode


def revise_for_rows(revision: Revision, start: int, instants: Iterator[Instant]) -> None:
    site = revision.site
    # The record used to end with the last row before this log, where the monitor then closed its accounts.
    # Rows before that are only context, and their messages stay as they are.
    before = takewhile(lambda ts: ts < start, (ts for ts, _ in revision.store.log_rows(site.id)))
    since = max(before, default=start)
    with Spool[Message](Message) as wanted, Spool[int](int) as row_times:
        rows = _readable(site, _all_rows(revision, instants, row_times), revision.reading)
        for message in dropwhile(lambda message: message.ts < since, log_history(site, rows)):
            wanted.append(message)
        stored = revision.store.messages(since, next(reversed(row_times)), Selection(site.id))
        revision.compare(_made_from_rows(stored, row_times), wanted)


def _made_from_rows(stored: Iterable[Message], row_times: Iterable[int]) -> Iterator[Message]:
    """Not those that came in another store's export, nor the alarms that follow them: we lack their rows."""
    times = iter(row_times)
    row_time, is_ours = EARLIEST, True
    for message in stored:
        if message.origin == "imported" and message.boot.startswith(FROM_ROWS):
            while row_time < message.ts:
                row_time = next(times, LATEST)
            if row_time == message.ts or not is_monitors(message):
                is_ours = row_time == message.ts
            if is_ours:
                yield message


def _all_rows(revision: Revision, instants: Iterator[Instant], times: Spool[int]) -> Iterator[Instant]:
    kept = (_unpack(ts, payload, revision.store) for ts, payload in revision.store.log_rows(revision.site.id))
    for ts, old, new in side_by_side(kept, instants, TIME):
        instant = joined(old[0], new[0]) if old and new else (old or new)[0]
        times.append(ts)
        if new:
            revision.result.last = ts
        if [instant] != old:
            revision.rows.append((ts, msgspec.json.encode((_ROWS_VERSION, instant.opening, instant.values))))
        yield instant


def _unpack(ts: int, payload: bytes, store: Store) -> Instant:
    if not payload.startswith(b"[%d," % _ROWS_VERSION):
        raise InputError("its logs were imported by a newer release of Railtwin", store.name)
    _, opening, values = _decode_rows(payload)
    return Instant(ts, values, opening)


def _readable(site: Site, instants: Iterable[Instant], reading: Reading) -> Iterator[Instant]:
    """Kept rows were checked against the site as it was then."""
    mapping = Mapping(site)
    unread: set[str] = set()

    @lru_cache(maxsize=4096)
    def can_read(value: tuple[str, Raw]) -> bool:
        try:
            mapping.decode(*value)
        except (KeyError, ValueError):
            unread.add(value[0])
            return False
        return True

    for ts, values, opening in instants:
        yield Instant(ts, list(filter(can_read, values)), opening)
    if unread:
        reading.warn(f"the site no longer reads earlier logs' rows of {', '.join(sorted(unread)[:5])}")
