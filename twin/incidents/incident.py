"""An incident is a period at one site. Alarms open one by themselves, and a user can mark one.

Incidents are worked out from the stored alarms whenever they are asked for. So they are the same in every
store, and whether the messages came live, from a simulation, from a log or in a bundle.
"""

import hashlib
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from twin.diagnosis.catalogue import SEVERITIES
from twin.errors import InputError, suggest
from twin.instants import format_instant, to_datetime
from twin.messages import Data, Message
from twin.store.base import EARLIEST, LATEST, Mark, Period, Selection, Store, alarm_key

BEFORE_MS = 5 * 60_000
AFTER_MS = 3 * 60_000
RELATED_MS = 2 * 60_000
"""Alarms that follow each other this closely at one site belong together."""
LONGEST_MS = 60 * 60_000
"""No alarm stretches an incident further than this from its first."""
LONGEST_MARK_MS = 24 * 3_600_000

# Other warnings are about wear or about the record. They are listed with an incident, but open none.
_OPENING_WARNINGS = {"stopped_vehicle", "red_light_violation", "long_closure", "sequence_error"}
_BEFORE_CODE_MS = {"long_closure": 15 * 60_000}
_ID = re.compile(r"(\d{8}-\d{6})-([0-9a-f]{8})(-m[0-9a-f]{4})?")


@dataclass(frozen=True)
class Alarm:
    raising: Message
    cleared: int | None = None

    @property
    def raised(self) -> int:
        return self.raising.ts

    @property
    def code(self) -> str:
        return str(self.raising.data.get("code", ""))

    @property
    def severity(self) -> str:
        severity = self.raising.data.get("severity")
        return str(severity) if severity in SEVERITIES else "warning"

    @property
    def opens_incident(self) -> bool:
        return self.severity != "warning" or self.code in _OPENING_WARNINGS

    def to_json(self) -> Data:
        return self.raising.data | {
            "kind": self.raising.kind,
            "device": self.raising.device,
            "raised": format_instant(self.raised),
            "cleared": None if self.cleared is None else format_instant(self.cleared),
            "active": self.cleared is None,
        }


@dataclass(frozen=True)
class Incident:
    id: str
    site: str
    start: int
    end: int
    """The evidence runs from `start` to `end`, which lie before and after the alarms."""
    at: int
    """When it was opened: its first alarm, or the start of a marked period."""
    alarms: tuple[Alarm, ...]
    mark: Mark | None = None

    @property
    def period(self) -> Period:
        return Period(self.site, self.start, self.end)

    @property
    def worst(self) -> Alarm | None:
        """The first of the gravest alarms."""
        rank = {severity: index for index, severity in enumerate(map(str, SEVERITIES))}
        return max(self.alarms, key=lambda alarm: (rank[alarm.severity], alarm.opens_incident), default=None)

    @property
    def severity(self) -> str:
        return self.worst.severity if self.worst else "warning"

    @property
    def codes(self) -> list[str]:
        return list(dict.fromkeys(alarm.code for alarm in self.alarms))

    def to_json(self) -> Data:
        return {
            "id": self.id,
            "site": self.site,
            "start": format_instant(self.start),
            "end": format_instant(self.end),
            "severity": self.severity,
            "codes": self.codes,
            "at": format_instant(self.at),
            "marked": self.mark is not None,
            "title": self.mark.title if self.mark else "",
            "by": self.mark.by if self.mark else "",
        }


def pair_alarms(messages: Iterable[Message]) -> list[Alarm]:
    """Each raising message of one site with the time of its clearing."""
    alarms: list[Alarm] = []
    active: dict[str, int] = {}
    for message in messages:
        if message.type != "alarm":
            continue
        key = alarm_key(message)
        if message.data.get("active") is not True:
            if (index := active.pop(key, None)) is not None:
                alarms[index] = replace(alarms[index], cleared=message.ts)
        elif key not in active:
            active[key] = len(alarms)
            alarms.append(Alarm(message))
    # Publishers' messages of one instant can arrive in any order.
    return sorted(alarms, key=lambda alarm: (alarm.raised, alarm.raising.boot, alarm.raising.seq))


def list_incidents(
    store: Store, site: str | None = None, start: int | None = None, end: int | None = None
) -> list[Incident]:
    """Those that overlap the period, oldest first."""
    low, high = EARLIEST if start is None else start, LATEST if end is None else end
    marks = store.marks(site)
    if site is None:
        reach_ms = LONGEST_MS + max(_BEFORE_CODE_MS.values())
        recent = store.latest(high + reach_ms, Selection(types=("alarm",)))
        sites = {alarm.site for alarm in recent if alarm.ts >= low - reach_ms} | {mark.site for mark in marks}
    else:
        sites = {site}
    found = [
        incident
        for name in sites
        for incident in _incidents_of(store, name, [mark for mark in marks if mark.site == name])
        if incident.start <= high and incident.end >= low
    ]
    return sorted(found, key=lambda incident: (incident.at, incident.id))


def get_incident(store: Store, id: str) -> Incident:
    """An id stays good even if earlier alarms, stored later, have since given its incident another."""
    parts = _ID.fullmatch(id.strip())
    sites = [site for site in store.site_ids() if parts and _site_tag(site) == parts[2]]
    candidates = [incident for site in sites for incident in list_incidents(store, site)]
    for incident in candidates:
        if parts and incident.id == parts[0]:
            return incident
    for incident in candidates:
        if not incident.mark and id in (incident_id(incident.site, a.raised) for a in incident.alarms):
            return incident
    raise InputError(f"there is no incident '{id}'; `railtwin incidents` lists them", store.name)


def mark_incident(store: Store, site: str, start: int, end: int, title: str = "", by: str = "") -> Incident:
    """Keep a period as an incident. Marking the same period again only changes its title."""
    if site not in (known := store.site_ids()):
        raise InputError(f"there is no site '{site}'{suggest(site, known)}", store.name)
    if not 0 < end - start <= LONGEST_MARK_MS:
        raise InputError("a marked period has to end after it starts, and within 24 hours")
    if len(title) > 500 or len(by) > 100:
        raise InputError("a title may have 500 characters, and its author's name 100")
    mark = Mark(site, start, end, title, by)
    with store.writing() as write:
        write.mark(mark)
    return get_incident(store, mark_id(mark))


def _incidents_of(store: Store, site: str, marks: list[Mark]) -> Iterator[Incident]:
    alarms = pair_alarms(store.messages(selection=Selection(site, types=("alarm",))))
    for mark in marks:
        within = tuple(alarm for alarm in alarms if mark.start <= alarm.raised <= mark.end)
        yield Incident(mark_id(mark), site, mark.start, mark.end, mark.start, within, mark)
    groups = _related(alarms)
    first = next(store.messages(selection=Selection(site)), None) if groups else None
    for group in groups:
        opening = [alarm for alarm in group if alarm.opens_incident]
        at = opening[0].raised
        start = min(alarm.raised - _BEFORE_CODE_MS.get(alarm.code, BEFORE_MS) for alarm in opening)
        cleared = [alarm.cleared for alarm in opening if alarm.cleared and alarm.cleared - at <= LONGEST_MS]
        end = max([alarm.raised for alarm in group] + cleared) + AFTER_MS
        start = max(start, first.ts) if first else start
        yield Incident(incident_id(site, at), site, start, end, at, tuple(group))


def _related(alarms: list[Alarm]) -> list[list[Alarm]]:
    groups: list[list[Alarm]] = []
    opened: list[int] = []
    latest: list[int] = []
    group_of: dict[str, int] = {}
    unplaced: list[Alarm] = []
    for alarm in alarms:
        index = group_of.get(str(alarm.raising.data.get("caused_by")))
        if index is None or alarm.raised - opened[index] > LONGEST_MS:
            near = groups and alarm.raised <= min(latest[-1] + RELATED_MS, opened[-1] + LONGEST_MS)
            index = len(groups) - 1 if near else None
        if index is None:
            if not alarm.opens_incident:
                unplaced.append(alarm)
                continue
            index = len(groups)
            groups.append([other for other in unplaced if alarm.raised - other.raised <= RELATED_MS])
            opened.append(alarm.raised)
            latest.append(alarm.raised)
            unplaced = []
        groups[index].append(alarm)
        if alarm.opens_incident:
            latest[index] = alarm.raised
            group_of[str(alarm.raising.data.get("id", ""))] = index
    return groups


def _site_tag(site: str) -> str:
    """A site's id may hold any character, and an incident's has to be fit for a file name or an address."""
    return hashlib.sha256(site.encode()).hexdigest()[:8]


def incident_id(site: str, at: int) -> str:
    return f"{to_datetime(at):%Y%m%d-%H%M%S}-{_site_tag(site)}"


def mark_id(mark: Mark) -> str:
    period = hashlib.sha256(f"{mark.start}/{mark.end}".encode()).hexdigest()[:4]
    return f"{incident_id(mark.site, mark.start)}-m{period}"
