"""Puts the report together. It has no script and refers to nothing outside itself."""

import base64
import hashlib
import re
from functools import cache
from importlib.resources import files

import jinja2

from dashboards.report import chart
from dashboards.report.account import account, completeness, sequence
from dashboards.report.case import gather
from dashboards.report.figures import figures
from dashboards.report.pictures import pictures
from dashboards.report.traces import read_traces, window
from dashboards.report.words import LANGUAGES, Words
from twin.errors import InputError, suggest
from twin.incidents.incident import Incident
from twin.messages import encode
from twin.site.model import Site
from twin.store.base import Store

_MAX_EVENTS = 300
_MAX_LISTED_MESSAGES = 5000
_MAX_PRINTED_MESSAGES = 200
_QUANTITY = re.compile(r"(\d[\d.,]* (?:s|min|h|km/h|k?m|V|A|MΩ|%|с|хв|год|км/год|к?м|В|А|МОм))(?!\w)")


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: (files(__package__) / name).read_text("utf-8")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["around_quantities"] = _QUANTITY.split
    return environment.get_template("report.html")


def render_report(store: Store, incident: Incident, language: str = "en", changed: Site | None = None) -> str:
    """With a changed site, its what-if stands beside the record. The same record gives the same page."""
    if language not in LANGUAGES:
        raise InputError(f"there is no report in '{language}'{suggest(language, LANGUAGES)}")
    case = gather(store, incident, changed)
    words = Words(language, store.zone(incident.site, incident.at))
    traces = read_traces(case.messages)
    start, end = window(case, traces)
    events = sequence(case, start, end, words)
    lines = [encode(message) + b"\n" for message in case.messages]
    raw = b"".join(lines)
    shown, kept = pictures(store, case)
    comparison = case.changed or case.healthy
    return _template().render(
        w=words,
        case=case,
        incident=incident,
        origins=sorted({message.origin for message in case.messages}),
        account=account(case, start, end, words),
        numbers={
            str(alarm.raising.data.get("id", number)): number
            for number, alarm in enumerate(incident.alarms, 1)
        },
        chart=chart.Chart(case, traces, start, end, words),
        frame={"width": chart.WIDTH, "left": chart.LEFT, "right": chart.RIGHT},
        figures=figures(case, start, end, words),
        notes=[note.text_uk if language == "uk" else note.text for note in comparison.notes]
        if comparison
        else [],
        pictures=shown,
        kept_frames=kept,
        has_camera=any(kind == "camera" for kind, _ in case.devices),
        events=events[:_MAX_EVENTS],
        events_left_out=max(0, len(events) - _MAX_EVENTS),
        completeness=list(completeness(case, words)),
        digest=hashlib.sha256(raw).hexdigest(),
        download="data:application/x-ndjson;base64," + base64.b64encode(raw).decode(),
        listing=b"".join(lines[:_MAX_LISTED_MESSAGES]).decode(),
        unlisted=max(0, len(lines) - _MAX_LISTED_MESSAGES),
        listing_is_open=len(lines) <= _MAX_PRINTED_MESSAGES,
    )
