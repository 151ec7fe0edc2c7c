"""Chooses the camera frames that tell the story."""

import base64
from typing import NamedTuple

import msgspec

from dashboards.report.case import Case
from twin.incidents.evidence import passage_time
from twin.store.base import Store

_PER_CAMERA = 9
_APART_MS = 1500


class _Outline(msgspec.Struct):
    polygon: list[tuple[float, float]] = []
    size: tuple[float, float] = (0, 0)


class Picture(NamedTuple):
    ts: int
    camera: str
    address: str
    outline: _Outline
    alarms: list[int]
    """The numbers of the alarms that it is the nearest frame to."""


def pictures(store: Store, case: Case) -> tuple[list[Picture], int]:
    """Those chosen, and how many were kept in all."""
    incident = case.incident
    kept = store.frame_times(*incident.period)
    chosen = []
    for camera in sorted({camera for _, camera in kept}):
        times = [ts for ts, name in kept if name == camera]
        at_alarms = [_nearest(times, alarm.raised) for alarm in incident.alarms]
        at_trains = [_nearest(times, passage_time(passage)) for passage in case.passages]
        for ts in _spread(times, [ts for ts in at_alarms + at_trains if ts is not None]):
            if frame := store.frame_at(incident.site, camera, ts):
                address = "data:image/jpeg;base64," + base64.b64encode(frame.jpeg).decode()
                numbers = [number for number, near in enumerate(at_alarms, 1) if near == ts]
                chosen.append(Picture(ts, camera, address, _outline(case, camera, ts), numbers))
    return chosen, len(kept)


def _nearest(times: list[int], at: int) -> int | None:
    nearest = min(times, key=lambda ts: abs(ts - at))
    return nearest if abs(nearest - at) <= _APART_MS else None


def _spread(times: list[int], wanted: list[int]) -> list[int]:
    """The wanted ones first, then each time the one furthest from those already taken."""
    taken = list(dict.fromkeys(wanted))[: _PER_CAMERA - 2] or times[:1]
    while len(taken) < min(_PER_CAMERA, len(times)):
        taken.append(max(times, key=lambda ts: min(abs(ts - other) for other in taken)))
    return sorted(taken)


def _outline(case: Case, camera: str, at: int) -> _Outline:
    address = ("camera", camera, "state")
    states = [
        one.data for one in case.messages if (one.kind, one.device, one.type) == address and one.ts <= at
    ]
    try:
        return msgspec.convert(states[-1] if states else {}, _Outline)
    except msgspec.ValidationError:
        return _Outline()
