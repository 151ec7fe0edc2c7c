"""Routes for what builds up over time: trends, passages, daily figures and past alarms."""

import io
from collections.abc import Iterable, Iterator
from datetime import tzinfo
from functools import cache
from itertools import islice
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Response

from services.console.sources import CrossingId, From, Given, SiteId, To, answer, attachment
from services.console.trends import trends
from twin.diagnosis import figures, passage
from twin.incidents.alarm import pair_alarms
from twin.instants import format_instant
from twin.messages import Data, Message
from twin.spreadsheet import CsvWriter
from twin.store.base import LATEST, Selection

_DAY_MS = 86_400_000

router = APIRouter(tags=["history"])
_Limit = Annotated[int, Query(ge=1, le=10_000)]


class Passages:
    """The passages that a request means."""

    def __init__(
        self,
        sources: Given,
        site: SiteId = None,
        crossing: CrossingId = None,
        start: From = None,
        to: To = None,
    ) -> None:
        self.store = sources.store
        self.start, self.end = sources.instant(start, site), sources.instant(to, site)
        self._selection = Selection(
            site and sources.site(site).id, (passage.KIND,), crossing and (crossing,), ("measure",)
        )
        self.zone_of = cache(self._zone_of)

    def _zone_of(self, site: str) -> tzinfo:
        return self.store.zone(site, LATEST if self.end is None else self.end)

    def read(self, newest_first: bool = False) -> Iterator[Message]:
        return self.store.messages(self.start, self.end, self._selection, newest_first=newest_first)


Asked = Annotated[Passages, Depends()]


@router.get("/passages", summary="The record of each passage, newest first")
def passages(asked: Asked, limit: _Limit = 100) -> Response:
    newest = islice(asked.read(newest_first=True), limit)
    return answer([{"site": one.site, "crossing": one.device, **one.data} for one in newest])


@router.get("/daily", summary="Each crossing's daily figures, newest first")
def daily(asked: Asked, limit: _Limit = 31) -> Response:
    """`limit` counts days."""
    last = next(asked.read(newest_first=True), None)
    if last and asked.start is None:
        asked.start = last.ts - (limit + 1) * _DAY_MS
    rows = [
        dict(zip(figures.DAILY_COLUMNS, row, strict=True))
        for row in figures.daily_rows(asked.read(), asked.zone_of)
    ]
    dates = sorted({str(row["date"]) for row in rows}, reverse=True)[:limit]
    return answer([row for date in dates for row in rows if row["date"] == date])


@router.get("/passages.csv", summary="Passages for a spreadsheet", response_class=Response)
def passages_csv(asked: Asked) -> Response:
    return _csv("passages.csv", figures.PASSAGE_COLUMNS, figures.passage_rows(asked.read(), asked.zone_of))


@router.get("/daily.csv", summary="Daily figures for a spreadsheet", response_class=Response)
def daily_csv(asked: Asked) -> Response:
    return _csv("daily.csv", figures.DAILY_COLUMNS, figures.daily_rows(asked.read(), asked.zone_of))


def _csv(name: str, header: Iterable[str], rows: Iterable[figures.Row]) -> Response:
    text = io.StringIO(newline="")
    writer = CsvWriter(text, header)
    for row in rows:
        writer.row(row)
    # Without the byte order mark, Excel reads Cyrillic in the machine's own code page.
    return Response(text.getvalue().encode("utf-8-sig"), media_type="text/csv", headers=attachment(name))


@router.get("/trends", summary="A crossing's readings and passage times over some hours")
def trend(
    sources: Given,
    crossing: str,
    site: SiteId = None,
    to: To = None,
    hours: Annotated[float, Query(ge=0.01, le=24 * 400)] = 24,
) -> Response:
    at = sources.instant(to, site)
    found = sources.site(site, at)
    end = sources.now(found) if at is None else at
    start = end - round(hours * 3_600_000)
    own = Selection(
        found.id, ("crossing", passage.KIND), (sources.crossing(found, crossing).id,), ("measure",)
    )
    asked = {"from": format_instant(start), "to": format_instant(end)}
    return answer(asked | trends(sources.store.messages(start, end, own), start, end))


@router.get("/alarm-history", summary="Alarms with the times they began and ended, newest first")
def alarm_history(sources: Given, site: SiteId = None, to: To = None, limit: _Limit = 100) -> Response:
    newest = sources.store.messages(
        None, sources.instant(to, site), Selection(site, types=("alarm",)), newest_first=True
    )
    by_site: dict[str, list[Message]] = {}
    for message in reversed(list(islice(newest, 2 * limit))):
        by_site.setdefault(message.site, []).append(message)
    rows: list[Data] = []
    for name, messages in by_site.items():
        known = sources.sites.get(name) or sources.store.site(name)
        place = {
            "site": name,
            "timezone": known.file.timezone if known else "UTC",
            "now": format_instant(sources.live.bus.now(name)),
        }
        rows += [alarm.to_json() | place for alarm in pair_alarms(messages)]
    return answer(sorted(rows, key=lambda row: row["raised"], reverse=True)[:limit])
