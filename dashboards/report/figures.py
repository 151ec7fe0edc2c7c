"""What was measured, beside what the rules allow."""

from collections.abc import Iterator
from math import inf
from typing import NamedTuple

from dashboards.report.case import Case, same_train
from dashboards.report.words import Words
from devices.crossing.rules import EQUIPMENT_S
from twin.incidents.evidence import passage_time
from twin.messages import Message
from twin.site.model import Site
from twin.site.schema import Crossing

_MAX_TRAINS = 12
_SPEED_MARGIN = 1.02
"""A speed is timed between two relays."""

Range = tuple[float, float]


class Cell(NamedTuple):
    text: str = ""
    outside: bool = False


class Figure(NamedTuple):
    name: str
    limit: str
    recorded: Cell
    expected: Cell = Cell()
    changed: Cell = Cell()


class Group(NamedTuple):
    title: str
    figures: list[Figure]


def least_warning_s(site: Site, crossing: Crossing) -> float:
    return site.notification_s(crossing) - EQUIPMENT_S


def number(message: Message | None, field: str) -> float | None:
    value = message.data.get(field) if message else None
    return value if isinstance(value, int | float) and not isinstance(value, bool) else None


def figures(case: Case, start: int, end: int, words: Words) -> list[Group]:
    groups = [_of_train(case, passage, words) for passage in case.trains(start, end)[:_MAX_TRAINS]]
    groups.append(Group(words("group.alarms"), list(_of_alarms(case, words))))
    for kind, device in case.devices:
        if kind == "crossing" and case.site and (crossing := case.site.crossings.get(device)):
            title = words("group.readings", device=words.device(kind, device))
            groups.append(Group(title, list(_of_readings(case, crossing, words))))
    return [group for group in groups if group.figures]


def _passage_limits(site: Site | None, name: str) -> dict[str, Range]:
    crossing = site.crossings.get(name) if site else None
    if site is None or crossing is None:
        return {}
    return {
        "speed_kmh": (-inf, site.speed_kmh),
        "warning_s": (least_warning_s(site, crossing), inf),
        "barrier_delay_s": (-inf, inf),
        "lowering_s": (-inf, crossing.limits.barrier_travel_s),
        "raising_s": (-inf, crossing.limits.barrier_travel_s),
        "closed_s": (-inf, crossing.limits.closed_s),
    }


def _of_train(case: Case, passage: Message, words: Words) -> Group:
    healthy, changed = same_train(passage, case.healthy), same_train(passage, case.changed)
    changed_limits = _passage_limits(case.changed.site, changed.device) if case.changed and changed else {}
    rows = []
    for field, limits in _passage_limits(case.site, passage.device).items():
        cells = (
            _cell(number(passage, field), field, limits, words),
            _cell(number(healthy, field), field, limits, words),
            _cell(number(changed, field), field, changed_limits.get(field, limits), words),
        )
        if any(cell.text for cell in cells):
            rows.append(Figure(words(f"figure.{field}"), _limit(limits, field, words), *cells))
    device, time = words.device("crossing", passage.device), words.time(passage_time(passage))
    return Group(words("group.train", device=device, time=time), rows)


def _of_readings(case: Case, crossing: Crossing, words: Words) -> Iterator[Figure]:
    own = [one for one in case.messages if (one.kind, one.device) == ("crossing", crossing.id)]
    limits = crossing.limits
    by_night = any(message.data.get("night_mode") is True for message in own)
    allowed = {
        "supply_v": (limits.supply_v, inf),
        "battery_v": (limits.battery_v, inf),
        "lamp_v": (limits.lamp_night_v if by_night else limits.lamp_v, inf),
        "motor_v": (crossing.motor_limit_v, inf),
        "clutch_v": (crossing.clutch_limit_v, inf),
        "insulation_mohm": (limits.insulation_mohm, inf),
        "flash_per_min": (limits.flash_min_per_min, limits.flash_max_per_min),
    }
    for field, (low, high) in allowed.items():
        values = [value for message in own if (value := number(message, field)) is not None]
        if values:
            worst = min(values) if min(values) - low <= high - max(values) else max(values)
            limit = _limit((low, high), field, words)
            yield Figure(words(f"figure.{field}"), limit, _cell(worst, field, (low, high), words))


def _of_alarms(case: Case, words: Words) -> Iterator[Figure]:
    for index, alarm in enumerate(case.incident.alarms, 1):
        measured, allowed = number(alarm.raising, "measured"), number(alarm.raising, "allowed")
        in_train_figures = alarm.code == "short_warning" and case.trains(alarm.raised - 1000, alarm.raised)
        if measured is not None and allowed is not None and measured != allowed and not in_train_figures:
            unit = str(alarm.raising.data.get("unit") or "")
            cell = Cell(words.quantity(measured, unit), outside="limit_in_s" not in alarm.raising.data)
            yield Figure(f"{index}. {words.title(alarm)}", words.quantity(allowed, unit), cell)


def _cell(value: float | None, field: str, limits: Range, words: Words) -> Cell:
    if value is None:
        return Cell()
    high = limits[1] * (_SPEED_MARGIN if field == "speed_kmh" else 1)
    return Cell(words.quantity(value, _unit(field)), not limits[0] <= value <= high)


def _limit(limits: Range, field: str, words: Words) -> str:
    low, high = limits
    if low > -inf and high < inf:
        return f"{words.number(low)} – {words.quantity(high, _unit(field))}"
    if low > -inf:
        return f"≥ {words.quantity(low, _unit(field))}"
    return f"≤ {words.quantity(high, _unit(field))}" if high < inf else ""


def _unit(field: str) -> str:
    return field.rpartition("_")[2]
