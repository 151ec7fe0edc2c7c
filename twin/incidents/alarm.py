"""An alarm from its raising to its clearing, and which alarms belong together."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

from twin.diagnosis.catalogue import SEVERITIES
from twin.incidents.surroundings import Device
from twin.instants import format_instant
from twin.messages import Data, Message
from twin.store.base import alarm_key

RELATED_MS = 2 * 60_000
"""Alarms that follow each other this closely, at one place, belong together."""
LONGEST_MS = 60 * 60_000
"""No alarm stretches an incident further than this from its first."""

# Other warnings are about wear or about the record. They are listed with an incident, but open none.
_OPENING_WARNINGS = {"stopped_vehicle", "red_light_violation", "long_closure", "sequence_error"}


@dataclass(frozen=True)
class Alarm:
    raising: Message
    cleared: int | None = None

    @property
    def raised(self) -> int:
        return self.raising.ts

    @property
    def device(self) -> Device:
        return self.raising.kind, self.raising.device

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


@dataclass
class _Group:
    opened: int
    latest: int
    alarms: list[Alarm]
    devices: set[Device] = field(default_factory=set)


def related(alarms: Iterable[Alarm], is_near: Callable[[Alarm, Device], bool]) -> list[list[Alarm]]:
    """The alarms of each incident, from those of one site in time order."""
    groups: list[_Group] = []
    recent: list[_Group] = []
    group_of: dict[str, _Group] = {}
    unplaced: list[Alarm] = []
    for alarm in alarms:
        now = alarm.raised
        recent = [one for one in recent if now <= min(one.latest + RELATED_MS, one.opened + LONGEST_MS)]
        unplaced = [other for other in unplaced if now - other.raised <= RELATED_MS]
        group = group_of.get(str(alarm.raising.data.get("caused_by")))
        if group is None or now - group.opened > LONGEST_MS:
            near = (one for one in reversed(recent) if any(is_near(alarm, each) for each in one.devices))
            group = next(near, None)
        if group is None:
            if not alarm.opens_incident:
                unplaced.append(alarm)
                continue
            group = _Group(now, now, [other for other in unplaced if is_near(alarm, other.device)])
            unplaced = [other for other in unplaced if not is_near(alarm, other.device)]
            groups.append(group)
        group.alarms.append(alarm)
        if alarm.opens_incident:
            group.latest = now
            group.devices.add(alarm.device)
            group_of[str(alarm.raising.data.get("id", ""))] = group
            recent = [*(one for one in recent if one is not group), group]
    return [group.alarms for group in groups]
