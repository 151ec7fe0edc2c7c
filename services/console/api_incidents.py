"""Routes for incidents: the list, marking a period, what-if, the report and the bundle."""

import tempfile
from collections.abc import Iterator
from itertools import chain
from typing import IO, Annotated, Literal

from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field

from dashboards.report.account import account
from dashboards.report.case import Case, gather
from dashboards.report.page import render_report
from dashboards.report.pictures import telling_frames
from dashboards.report.traces import read_traces, window
from dashboards.report.words import Words
from devices.reason import Reason
from services.console.commands import author
from services.console.description import describe
from services.console.lanes import drawn_contacts, lanes, span_json
from services.console.sources import From, Given, SiteId, Sources, To, answer, attachment
from twin.errors import InputError
from twin.incidents.bundle import export_bundle
from twin.incidents.incident import Incident, get_incident, list_incidents, mark_incident
from twin.incidents.site_changes import with_settings
from twin.incidents.surroundings import crossing_devices
from twin.incidents.what_if import what_if
from twin.instants import format_instant
from twin.messages import Data
from twin.site.model import Site
from twin.site.schema import Crossing
from twin.store.base import StoreError

_STILLS_PER_CAMERA = 6
_LISTED_BY_DEFAULT_MS = 7 * 86_400_000
_FEW_SITES = 20

router = APIRouter(tags=["incidents"])
_Setting = Annotated[float | None, Query(ge=0, le=100_000)]


class Subject:
    """An incident, the crossing to look at, and the settings to try on it."""

    def __init__(
        self,
        sources: Given,
        id: Annotated[str, Query(description="The incident's id")],
        crossing: Annotated[str | None, Query(description="That of the gravest alarm if not given")] = None,
        approach_m: _Setting = None,
        barrier_delay_s: _Setting = None,
        barrier_travel_s: _Setting = None,
        reopen_delay_s: _Setting = None,
        warning_delay_s: _Setting = None,
    ) -> None:
        self.store = sources.store
        try:
            self.incident = get_incident(self.store, id)
        except InputError as error:
            raise (error if isinstance(error, StoreError) else HTTPException(404, error.cause)) from None
        self.site = site = self.store.site(self.incident.site, self.incident.at)
        self.crossing = sources.crossing(site, crossing) if site and crossing else self._concerned()
        self.changed: Site | None = None
        given = {
            "barrier_delay_s": barrier_delay_s,
            "barrier_travel_s": barrier_travel_s,
            "reopen_delay_s": reopen_delay_s,
            "warning_delay_s": warning_delay_s,
        }
        settings = {name: value for name, value in given.items() if value is not None}
        if settings or approach_m is not None:
            if site is None or self.crossing is None:
                raise InputError(Reason("name the crossing whose settings are to change"))
            self.changed = with_settings(site, self.crossing.id, settings, approach_m)

    def _concerned(self) -> Crossing | None:
        if self.site is None:
            return None
        crossings = self.site.crossings.values()
        for alarm in filter(None, (self.incident.worst, *self.incident.alarms)):
            for crossing in crossings:
                if (alarm.raising.kind, alarm.raising.device) in crossing_devices(self.site, crossing):
                    return crossing
        watched = (self.site.crossings[camera.crossing] for camera in self.site.cameras.values())
        return next(chain(watched, crossings), None) if self.incident.mark else None


Asked = Annotated[Subject, Depends()]


class Marking(BaseModel):
    site: str | None = None
    start: str = Field(alias="from")
    to: str
    title: str = ""
    by: str | None = Field(None, max_length=60)


def _summary(sources: Sources, incident: Incident) -> Data:
    site = sources.sites.get(incident.site) or sources.store.site(incident.site, incident.at)
    return incident.to_json() | {
        "worst": incident.worst and incident.worst.to_json(),
        "site_title": site.title if site else incident.site,
        "timezone": site.file.timezone if site else "UTC",
    }


@router.get("/incidents", summary="Incidents, newest first")
def incidents(
    sources: Given,
    site: SiteId = None,
    start: From = None,
    to: To = None,
    limit: Annotated[int, Query(ge=1)] = 1000,
) -> Response:
    """Without `site` it is of all sites; with more than 20 sites and no `from`, of their last week."""
    low, high = sources.instant(start, site), sources.instant(to, site)
    if low is None and site is None and len(sources.sites) > _FEW_SITES and (span := sources.store.span()):
        low = span[1] - _LISTED_BY_DEFAULT_MS
    found = list_incidents(sources.store, site, low, high)
    return answer([_summary(sources, incident) for incident in found[::-1][:limit]])


@router.post("/incidents", summary="Keep a period as an incident", status_code=201)
def mark(marking: Marking, request: Request, sources: Given) -> Response:
    site = sources.site(marking.site).id
    start, end = (sources.instant(text, site) or 0 for text in (marking.start, marking.to))
    incident = mark_incident(sources.store, site, start, end, marking.title, author(request, marking.by))
    return answer(_summary(sources, incident), 201)


@router.get("/incident", summary="One incident: its account, alarms, timing chart and camera frames")
def incident(sources: Given, asked: Asked) -> Response:
    found, site, crossing = asked.incident, asked.site, asked.crossing
    case = gather(asked.store, found, None)
    traces = read_traces(case.messages)
    start, end = window(case, traces)
    zone = asked.store.zone(found.site, found.at)
    crossings = describe(site)["crossings"] if site else []
    return answer(
        _summary(sources, found)
        | {
            "account": account(case, start, end, Words("en", zone)),
            "account_uk": account(case, start, end, Words("uk", zone)),
            "crossings": [one["id"] for one in crossings],
            "crossing": next((one for one in crossings if crossing and one["id"] == crossing.id), None),
            "alarms": [alarm.to_json() for alarm in found.alarms],
            "window": span_json(start, end),
            "lanes": lanes(drawn_contacts(site, crossing, traces, start, end), traces, start, end),
            "gaps": [gap.to_json() for gap in case.gaps],
            "frames": _stills(asked, case),
        }
    )


def _stills(asked: Subject, case: Case) -> list[Data]:
    incident, site = asked.incident, asked.site
    own = crossing_devices(site, asked.crossing) if site and asked.crossing else []
    kept = asked.store.frame_times(*incident.period)
    return [
        {"ts": format_instant(ts), "camera": camera}
        for kind, camera in own
        if kind == "camera" and (times := [ts for ts, name in kept if name == camera])
        for ts in telling_frames(case, camera, times, _STILLS_PER_CAMERA)
    ]


@router.get("/what-if", summary="The record beside a run of healthy devices, perhaps with changed settings")
def compare(asked: Asked) -> Response:
    _, start, end = period = asked.incident.period
    comparison = what_if(asked.store, period, asked.changed)
    result = comparison.to_json()
    recorded, other = read_traces(comparison.recorded.messages), read_traces(comparison.what_if.messages)
    contacts = drawn_contacts(asked.site, asked.crossing, recorded, start, end)
    result["recorded"]["lanes"] = lanes(contacts, recorded, start, end)
    result["what_if"]["lanes"] = lanes(contacts, other, start, end)
    return answer(result)


@router.get("/report", summary="The incident as one self-contained HTML file", response_class=Response)
def report(asked: Asked, language: Literal["en", "uk"] = "en") -> Response:
    page = render_report(asked.store, asked.incident, language, asked.changed)
    return Response(page, media_type="text/html", headers=attachment(f"incident-{asked.incident.id}.html"))


@router.get("/bundle", summary="The incident as a file for another installation", response_class=Response)
def bundle(asked: Asked) -> Response:
    # Finished before the answer starts, so that a failure is an error and not a truncated file.
    archive = tempfile.TemporaryFile()  # noqa: SIM115
    export_bundle(asked.store, asked.incident, archive)
    headers = attachment(f"incident-{asked.incident.id}.zip")
    return StreamingResponse(_chunks(archive), media_type="application/zip", headers=headers)


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        yield from iter(lambda: file.read(1 << 20), b"")
