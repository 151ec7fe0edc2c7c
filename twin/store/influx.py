"""The store in InfluxDB."""

import base64
import secrets
import zlib
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from itertools import groupby
from typing import Any
from urllib.parse import unquote

import msgspec

from twin.frames import Frame
from twin.instants import wall_ms
from twin.messages import Message, decode
from twin.store.base import (
    EVERYTHING,
    Definition,
    Mark,
    Period,
    Selection,
    Store,
    StoreError,
    Writer,
    alarm_key,
    in_order,
    one_for_each_series,
)
from twin.store.influx_client import InfluxClient, NoDatabase
from twin.store.influx_expiry import expire, expire_measurement
from twin.store.influx_lines import NS, VERSION, between, literal
from twin.store.influx_pages import pages
from twin.store.influx_writer import InfluxWriter

_NEAREST = 3


def _condition(selection: Selection) -> str:
    terms = [
        f"({' OR '.join(f'{tag} = {literal(name)}' for name in names) or f'{tag} = {literal(chr(0))}'})"
        for tag, names in selection.by_name().items()
    ]
    return "".join(f"{term} AND " for term in terms)


def _read(rows: Iterable[list[Any]], newest_first: bool = False) -> Iterator[Message]:
    """Rows of time, `arrival` and `json`."""
    ordered = sorted(rows, key=lambda row: (row[0] // NS, row[1]), reverse=newest_first)
    return in_order((decode(row[2]) for row in ordered), newest_first)


def _assembled(rows: Iterable[list[Any]]) -> Iterator[tuple[list[Any], bytes]]:
    """Rows of time, `parts` and `content`: each first row, with the content of all its parts."""
    by_time = {row[0]: row for row in rows}
    for time, first in sorted(by_time.items()):
        if first[1] and all(time + number in by_time for number in range(first[1])):
            yield first, b"".join(base64.b64decode(by_time[time + number][2]) for number in range(first[1]))


class InfluxStore(Store):
    def __init__(self, address: str, *, create: bool = False, clock: Callable[[], int] = wall_ms) -> None:
        self.client = InfluxClient(address)
        self.name = self.client.name
        self._clock = clock
        self.identity = self._open(create)
        """It is new whenever the database is, even under the same name."""

    def _open(self, create: bool) -> str:
        try:
            found = self.client.rows("SELECT version, identity FROM railtwin")
        except NoDatabase:
            if not create:
                raise
            self.client.query(f'CREATE DATABASE "{self.client.database}"')
            found = []
        if not found:
            if not create:
                raise StoreError("this database holds no Railtwin store", self.name)
            found = [[0, VERSION, secrets.token_hex(8)]]
            self.client.write([f'railtwin version={VERSION}i,identity="{found[0][2]}" 0\n'.encode()])
        _, version, identity = found[0]
        if version > VERSION:
            cause = (
                f"the store has format version {version}; this Railtwin reads up to {VERSION}, so upgrade it"
            )
            raise StoreError(cause, self.name)
        return str(identity)

    @contextmanager
    def _transaction(self) -> Iterator[Writer]:
        with InfluxWriter(self, self.client, self._clock()) as writer:
            yield writer
            writer.send()

    def messages(
        self,
        start: int | None = None,
        end: int | None = None,
        selection: Selection = EVERYTHING,
        *,
        newest_first: bool = False,
    ) -> Iterator[Message]:
        select = f"SELECT arrival, json FROM message WHERE {_condition(selection)}"
        for page in pages(self.client, select, start, end, newest_first):
            yield from _read(page, newest_first)

    def latest(self, at: int, selection: Selection = EVERYTHING) -> list[Message]:
        return one_for_each_series(self._nearest(between(None, at), "DESC", selection))

    def earliest(self, at: int, selection: Selection = EVERYTHING) -> list[Message]:
        return one_for_each_series(reversed(self._nearest(between(at, None), "ASC", selection)))

    def _nearest(self, period: str, order: str, selection: Selection) -> list[Message]:
        """All the messages of each series' nearest millisecond."""
        select = "SELECT arrival, json FROM message WHERE"
        found = []
        for series in self.client.query(
            f"{select} {_condition(selection)}{period} GROUP BY * ORDER BY time {order} LIMIT {_NEAREST}"
        ):
            ts, group = next(groupby(series.values, lambda row: row[0] // NS))
            rows = list(group)
            if len(rows) == _NEAREST:
                same = "".join(
                    f"{tag} = {literal(unquote(value))} AND " for tag, value in series.tags.items()
                )
                rows = self.client.rows(f"{select} {same}{between(ts, ts)}")
            found += rows
        return list(_read(found))

    def active_alarms(self, at: int, site: str | None = None) -> list[Message]:
        active: dict[tuple[str, str], Message] = {}
        for message in self.messages(None, at, Selection(site, types=("alarm",))):
            key = message.site, alarm_key(message)
            active.pop(key, None)
            if message.data.get("active") is True:
                active[key] = message
        return list(active.values())

    def log_rows(
        self, site: str, start: int | None = None, end: int | None = None, *, newest_first: bool = False
    ) -> Iterator[tuple[int, bytes]]:
        select = f"SELECT parts, content FROM log_row WHERE site = {literal(site)} AND "
        for page in pages(self.client, select, start, end, newest_first):
            rows = [(first[0] // NS, content) for first, content in _assembled(page)]
            yield from reversed(rows) if newest_first else rows

    def frame_times(self, site: str, start: int, end: int) -> list[tuple[int, str]]:
        found = self.client.query(
            f"SELECT parts FROM frame WHERE site = {literal(site)} AND {between(start, end)} GROUP BY camera"
        )
        return sorted(
            (row[0] // NS, unquote(series.tags["camera"])) for series in found for row in series.values
        )

    def frame_at(self, site: str, camera: str, at: int) -> Frame | None:
        source = f"FROM frame WHERE site = {literal(site)} AND camera = {literal(camera)} AND"
        for time, _ in self.client.rows(
            f"SELECT parts {source} {between(None, at)} ORDER BY time DESC LIMIT 1"
        ):
            ts = time // NS
            for _, jpeg in _assembled(self.client.rows(f"SELECT parts, content {source} {between(ts, ts)}")):
                return Frame(ts, site, camera, jpeg, kept=True)
        return None

    def site_ids(self) -> list[str]:
        rows = self.client.rows("SHOW TAG VALUES FROM message, definition WITH KEY = site")
        return sorted({unquote(value) for _, value in rows})

    def definitions(self, site: str) -> list[Definition]:
        rows = self.client.rows(
            f"SELECT parts, content, arrival FROM definition WHERE site = {literal(site)}"
        )
        whole = sorted(_assembled(rows), key=lambda one: one[0][3])
        return [msgspec.json.decode(zlib.decompress(content), type=Definition) for _, content in whole]

    def marks(self, site: str | None = None) -> list[Mark]:
        rows = self.client.rows(
            f"SELECT json FROM mark WHERE {_condition(Selection(site))}{between(None, None)}"
        )
        return sorted(msgspec.json.decode(text, type=Mark) for _, text in rows)

    def expire(self, stored_before: int, spared: Collection[Period]) -> int:
        return expire(self.client, stored_before, spared)

    def expire_frames(self, stored_before: int, spared: Collection[Period]) -> None:
        expire_measurement(self.client, "frame", stored_before, spared)

    def close(self) -> None:
        """Each request has its own connection, so nothing is left open."""
