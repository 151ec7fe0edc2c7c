"""Where the routes get their answers: the site files, the live picture and the store."""

import threading
import time
from contextlib import suppress
from typing import Annotated, Any

import msgspec
from fastapi import Depends, HTTPException, Query, Request, Response

from devices.reason import Reason
from services.console.live import Live
from services.service import ServiceOptions
from twin.errors import InputError, suggest
from twin.instants import format_instant, parse_instant
from twin.refusals import in_both_languages
from twin.site.model import Site
from twin.site.schema import Crossing
from twin.store.base import EARLIEST, LATEST, Selection, Store, StoreError
from twin.store.opening import open_store

_RECALL_EVERY_S = 60
_FIELD_KINDS = ("section", "count_point", "crossing", "signal", "point", "camera", "passage")


class Sources:
    def __init__(self, options: ServiceOptions, live: Live) -> None:
        self.live = live
        self.sites = {site.id: site for site in options.sites}
        self.stopping = options.stopping
        self.feeds = 0
        # The recorder keeps a journal apart only when the store is an InfluxDB.
        in_folder = options.store and "://" not in options.store
        self._place = options.store if in_folder else options.journal or options.store
        self._store: Store | None = None
        self._opening = threading.Lock()
        self._recall_at: dict[str | None, float] = {}

    @property
    def store(self) -> Store:
        """Opened on first use, since the recorder may create it after we start."""
        with self._opening:
            if self._place is None:
                raise StoreError(Reason("the console was started without --store, so it has no history"))
            self._store = self._store or open_store(self._place)
            return self._store

    def close(self) -> None:
        if self._store:
            self._store.close()

    def site(self, name: str | None, at: int | None = None) -> Site:
        """As it was defined at that instant. A site that a bundle brought is in the store alone."""
        if name is None:
            if len(self.sites) != 1:
                raise InputError(Reason("there are several sites; name one with 'site'"))
            name = next(iter(self.sites))
        site = self.sites.get(name)
        if site is None or at is not None:
            with suppress(StoreError):
                site = self.store.site(name, LATEST if at is None else at) or site
        if site is None:
            raise HTTPException(404, Reason("there is no site '{}'{}", name, suggest(name, self.sites)))
        return site

    def live_site(self, name: str | None) -> Site:
        site = self.site(name)
        if site.id not in self.sites:
            raise HTTPException(
                404, Reason("site '{}' is only in the store, so it can only be replayed", site.id)
            )
        return site

    def crossing(self, site: Site, name: str) -> Crossing:
        if name not in site.crossings:
            raise HTTPException(
                404, Reason("there is no crossing '{}'{}", name, suggest(name, site.crossings))
            )
        return site.crossings[name]

    def now(self, site: Site) -> int:
        return self.live.bus.now(site.id)

    def instant(self, text: str | None, site: str | None) -> int | None:
        """ISO 8601, in the site's zone if it names none; or milliseconds since 1970, as from Grafana."""
        if text is None:
            return None
        if text.isascii() and text.isdigit() and 10 < len(text) < 14:
            text = format_instant(int(text))
        elif "T" in text:
            # The + of an offset turns into a space when an address is typed by hand.
            text = text.strip().replace(" ", "+")
        zoned = site is not None or len(self.sites) == 1
        at = parse_instant(text, self.site(site).zone) if zoned else parse_instant(text)
        if not EARLIEST < at < LATEST:
            raise InputError(Reason("'{}' is outside the years that a record can have", text))
        return at

    def recall(self, site: str | None) -> None:
        """Now and then, bring the last stored states and readings into the live picture."""
        if time.monotonic() >= max(self._recall_at.get(key, 0) for key in (site, None)):
            self._recall_at[site] = time.monotonic() + _RECALL_EVERY_S
            with suppress(StoreError):
                readings = Selection(site, _FIELD_KINDS, None, ("state", "measure"))
                self.live.recall(self.store.latest(LATEST, readings))


async def _sources(request: Request) -> Sources:
    sources: Sources = request.app.state.sources
    return sources


Given = Annotated[Sources, Depends(_sources)]
SiteId = Annotated[str | None, Query(description="The site's id; not needed where there is only one")]
CrossingId = Annotated[str | None, Query(description="Only this crossing")]
_INSTANT = "ISO 8601 (in the site's zone if it names none), or milliseconds since 1970"
At = Annotated[str | None, Query(description=f"A past instant: {_INSTANT}")]
From = Annotated[str | None, Query(alias="from", description=_INSTANT)]
To = Annotated[str | None, Query(description=_INSTANT)]


def error_body(cause: str) -> dict[str, Any]:
    """What a person can run into is in both languages; what only a program can, in English."""
    return in_both_languages("detail", cause) if isinstance(cause, Reason) else {"detail": cause}


def answer(content: Any, status: int = 200) -> Response:
    return Response(msgspec.json.encode(content), status, media_type="application/json")


def attachment(name: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{name}"'}
