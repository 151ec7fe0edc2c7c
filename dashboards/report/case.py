"""Gathers from the store all that a report shows."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from twin.errors import InputError
from twin.incidents.evidence import evidence, passage_time, passages
from twin.incidents.gaps import Gap, find_gaps
from twin.incidents.incident import Alarm, Incident, pair_alarms
from twin.incidents.what_if import Comparison, what_if
from twin.messages import Message
from twin.site.model import Site
from twin.store.base import Selection, Store

_PASSAGE_TOLD_WITHIN_MS = 15 * 60_000
_SAME_TRAIN_MS = 5000


@dataclass(frozen=True)
class Case:
    incident: Incident
    site: Site | None
    messages: list[Message]
    passages: list[Message]
    gaps: list[Gap]
    sound: Comparison | None
    """The same site with nothing failing; None where the record has no train detection."""
    changed: Comparison | None

    @cached_property
    def standing(self) -> list[Alarm]:
        """Alarms from before the incident that were still active when it opened."""
        own = {(alarm.raising.boot, alarm.raising.seq) for alarm in self.incident.alarms}
        return [
            alarm
            for alarm in pair_alarms(self.messages)
            if alarm.raised <= self.incident.at
            and (alarm.cleared is None or alarm.cleared > self.incident.at)
            and (alarm.raising.boot, alarm.raising.seq) not in own
        ]

    @cached_property
    def devices(self) -> list[tuple[str, str]]:
        """Those with an alarm, and all that belongs to the same crossings, in the order of the line."""
        alarmed = [(alarm.raising.kind, alarm.raising.device) for alarm in self.incident.alarms]
        found: list[tuple[str, str]] = []
        site = self.site
        for crossing in site.crossings.values() if site else ():
            assert site is not None
            sections = [section for track in crossing.tracks for section in track]
            sections += [piece.section for piece in site.road_pieces(crossing)]
            own = [
                *(("section", name) for name in sections),
                ("notice", crossing.id),
                ("crossing", crossing.id),
            ]
            own += [
                ("camera", camera.id) for camera in site.cameras.values() if camera.crossing == crossing.id
            ]
            if self.incident.mark or set(own) & set(alarmed):
                found += own
        return list(dict.fromkeys(found + alarmed))

    @property
    def is_about_crossings(self) -> bool:
        """Then the rest of the site is left out of the chart and the sequence."""
        kinds = {alarm.raising.kind for alarm in self.incident.alarms}
        has_crossing = any(kind == "crossing" for kind, _ in self.devices)
        return has_crossing and not self.incident.mark and kinds <= {"crossing", "camera"}

    def trains(self, start: int, end: int) -> list[Message]:
        return [
            passage
            for passage in self.passages
            if start <= passage_time(passage) <= end and ("crossing", passage.device) in self.devices
        ]


def same_train(passage: Message, comparison: Comparison | None) -> Message | None:
    """What the same train met in a what-if."""
    others = comparison.what_if.passages if comparison else []
    one_crossing = comparison is not None and len(comparison.site.crossings) == 1
    apart = {
        abs(passage_time(other) - passage_time(passage)): other
        for other in others
        if (one_crossing or other.device == passage.device)
        and other.data.get("track") == passage.data.get("track")
    }
    return apart[min(apart)] if apart and min(apart) <= _SAME_TRAIN_MS else None


def gather(store: Store, incident: Incident, changed: Site | None) -> Case:
    site, start, end = period = incident.period
    sound = None
    with suppress(InputError):
        sound = what_if(store, period)
    told = store.messages(start, end + _PASSAGE_TOLD_WITHIN_MS, Selection(site, ("passage",)))
    return Case(
        incident,
        store.site(site, incident.at),
        list(evidence(store, period)),
        passages(told, period),
        find_gaps(store, site, start, end),
        sound,
        what_if(store, period, changed) if changed else None,
    )
