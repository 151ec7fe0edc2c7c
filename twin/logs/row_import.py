"""Imports a recorder log.

The store keeps the rows of every log, and holds the messages that they give as one joined log. So logs may
overlap, start in mid-passage and come in any order: a state that was partial is completed, and an alarm
that was raised for want of context is withdrawn.
"""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import dropwhile

import msgspec

from twin.errors import InputError
from twin.logs.history import log_history
from twin.logs.overlap import joined, side_by_side
from twin.logs.reading import Reading
from twin.logs.recorder_log import Instant
from twin.logs.revision import TIME, Revision
from twin.logs.spool import Spool
from twin.messages import Message
from twin.site.fields import Raw
from twin.site.mapping import Mapping
from twin.site.model import Site
from twin.store.base import Selection, Store

_ROWS_VERSION = 1

_decode_rows = msgspec.json.Decoder(tuple[int, bool, list[tuple[str, Raw]]]).decode


def revise_for_rows(revision: Revision, start: int, instants: Iterator[Instant]) -> None:
    site = revision.site
    with Spool[Message](Message) as wanted:
        # Rows that are kept from before the log are the monitor's context; their messages stay as they are.
        history = log_history(site, _readable(site, _all_rows(revision, instants), revision.reading))
        end = start
        for message in dropwhile(lambda message: message.ts < start, history):
            wanted.append(message)
            end = message.ts
        end = max(end, revision.result.last or end)
        stored = revision.store.messages(start, end, Selection(site.id))
        revision.compare((message for message in stored if message.origin == "imported"), wanted)


def _all_rows(revision: Revision, instants: Iterator[Instant]) -> Iterator[Instant]:
    kept = (_unpack(ts, payload, revision.store) for ts, payload in revision.store.log_rows(revision.site.id))
    for ts, old, new in side_by_side(kept, instants, TIME):
        instant = joined(old[0], new[0]) if old and new else (old or new)[0]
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
