"""The options that commands on a store share, and how their times are read."""

from datetime import UTC, datetime, tzinfo
from typing import TYPE_CHECKING, Annotated

import typer

from twin.errors import InputError, suggest
from twin.instants import parse_instant, to_datetime, wall_ms

if TYPE_CHECKING:
    from twin.store.base import Store

_TIME = "ISO 8601; with no zone, it is in the site's"

STORE = typer.Option(
    "--store", envvar="RAILTWIN_STORE", metavar="STORE", help="A folder, or influxdb://host:port/database."
)
StoreName = Annotated[str, STORE]
SiteId = Annotated[str | None, typer.Option("--site", metavar="ID", help="Only this site.")]
From = Annotated[str | None, typer.Option("--from", metavar="T", help=f"The first instant ({_TIME}).")]
To = Annotated[str | None, typer.Option("--to", metavar="T", help="The last instant.")]
At = Annotated[str, typer.Option("--at", metavar="T", help=f"The instant ({_TIME}), or `now`.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def check_site(store: "Store", site: str | None) -> None:
    if site is not None and site not in (known := store.site_ids()):
        raise InputError(f"there is no site '{site}'{suggest(site, known)}", store.name)


def read_time(store: "Store", site: str | None, text: str) -> int:
    """A time with no zone is in the site's, as in a recorder log."""
    if text.strip() == "now":
        return wall_ms()
    as_utc = parse_instant(text)
    if datetime.fromisoformat(text.strip()).tzinfo:
        return as_utc
    sites = store.site_ids() if site is None else [site]
    readings = {parse_instant(text, zone) for zone in {store.zone(name, as_utc) for name in sites}}
    if len(readings) > 1:
        raise InputError(f"'{text}' names no zone, and the sites are in several; add one, or give --site")
    return readings.pop() if readings else as_utc


def read_period(
    store: "Store", site: str | None, start: str | None, end: str | None
) -> tuple[int | None, int | None]:
    first = None if start is None else read_time(store, site, start)
    last = None if end is None else read_time(store, site, end)
    if first is not None and last is not None and last < first:
        raise InputError(f"--to ({end}) is before --from ({start})")
    return first, last


def local_time(ms: int, zone: tzinfo = UTC) -> str:
    return to_datetime(ms, zone).isoformat(" ", "milliseconds")
