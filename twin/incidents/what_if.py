"""What-if: healthy devices, perhaps of a changed site, run on the recorded train movements."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

from devices.setting import earliest
from twin.diagnosis.monitor import monitored
from twin.errors import InputError
from twin.incidents.alarm import Alarm, pair_alarms
from twin.incidents.evidence import evidence, opening, passages
from twin.incidents.healthy_detection import Detection, detect
from twin.incidents.occupancy import Occupancy, read_occupancy
from twin.incidents.site_changes import Change, site_changes
from twin.messages import Data, Message, Publisher, derived_boot
from twin.scenario import Scenario
from twin.simulation import build_engine
from twin.site.loading import site_definition
from twin.site.model import Site
from twin.store.base import EARLIEST, EVENT_TYPES, LATEST, Period, Selection, Store

_MARGIN_MS = 15 * 60_000
"""The run begins and ends this far outside the period, so that it has the whole of each train in it."""
_RUN_OUT_MS = 120_000
_PASSED_ON_KINDS = ("camera", "danger_zone", "signal", "point", "route", "notice", "interlocking")
_COMMANDED_KINDS = ("crossing", "interlocking", "signal", "point")
_BUTTONS = {"button_close": "close", "button_open": "open", "button_hold": "hold"}
_HELD_S = 86_400

_NOTES = {
    "fixed_trains": (
        "Trains and road vehicles move as they were recorded; they do not react to the changed devices.",
        "Поїзди й автомобілі рухаються так, як записано; на змінені пристрої вони не реагують.",
    ),
    "estimated": (
        "The record does not reach the far end of {}: trains run there at their first known speed.",
        "Запис не сягає дальнього кінця {}: вважаємо, що поїзд ішов там із першою відомою швидкістю.",
    ),
    "phantoms": (
        "{} read occupied with no train to explain it; healthy detection leaves that out.",
        "{}: зайнятість без поїзда; справні пристрої її не показують.",
    ),
    "dropouts": (
        "{} read clear under a train; healthy detection sees the train throughout.",
        "{}: вільність під поїздом; справні пристрої бачать поїзд увесь час.",
    ),
    "unrecorded": (
        "The record says nothing of {}, which is taken as clear.",
        "У записі немає даних про {}; вважаємо вільною.",
    ),
    "unmoved": (
        "The new length of {} moves no train: lengths act only on plain line through a crossing.",
        "Нова довжина {} не змінює руху: довжини враховано лише на перегоні з переїздом.",
    ),
    "station": (
        "The record has no route commands, so the station's signals and points stay as recorded.",
        "У записі немає команд маршрутів, тому світлофори й стрілки станції лишаються як записано.",
    ),
}


class Note(NamedTuple):
    """Something that the result takes for granted."""

    code: str
    text: str
    text_uk: str


@dataclass(frozen=True)
class Outcome:
    messages: list[Message]
    """The opening states, then the period."""
    alarms: list[Alarm]
    passages: list[Message]

    def to_json(self) -> Data:
        return {
            "alarms": [alarm.to_json() for alarm in self.alarms],
            "passages": [{"crossing": passage.device, **passage.data} for passage in self.passages],
        }


@dataclass(frozen=True)
class Comparison:
    site: Site
    """The one that the what-if ran on."""
    recorded: Outcome
    what_if: Outcome
    changes: list[Change]
    notes: list[Note]
    emulated: set[tuple[str, str]]
    """The kind and id of each device that was run. The others are as recorded."""

    def to_json(self) -> Data:
        return {
            "changes": [change._asdict() for change in self.changes],
            "notes": [note._asdict() for note in self.notes],
            "recorded": self.recorded.to_json(),
            "what_if": self.what_if.to_json(),
        }


class _Input(NamedTuple):
    ts: int
    kind: str
    device: str
    type: str
    data: Data


def what_if(store: Store, period: Period, changed: Site | None = None) -> Comparison:
    """With no changed site it gives what should have happened: the same site, with nothing failing."""
    span = store.span(period.site)
    start, end = (max(period.start, span[0]), min(period.end, span[1] + _RUN_OUT_MS)) if span else (1, 0)
    if span is None or start > end:
        raise InputError(f"nothing was recorded at site '{period.site}' in that period", store.name)
    recorded_site = store.site(period.site, (start + end) // 2) or changed
    if recorded_site is None:
        raise InputError(f"the store has no definition of site '{period.site}'", store.name)
    site = changed or recorded_site
    begin, finish = max(start - _MARGIN_MS, span[0]), min(end + _MARGIN_MS, span[1] + _RUN_OUT_MS)
    begin = min([begin, *_routes_asked(store.state_at(begin, period.site))])
    during = store.messages(begin, finish, Selection(period.site, types=EVENT_TYPES))
    record = [*opening(store, period.site, begin), *during]

    occupancy = read_occupancy(recorded_site, record, begin)
    if not occupancy.occupied:
        raise InputError(f"the record of site '{period.site}' has no train movements to run", store.name)
    doubted = [
        (alarm.raising.device, alarm.raised)
        for alarm in pair_alarms(record)
        if alarm.code == "false_occupied"
    ]
    detection = detect(recorded_site, site, occupancy, doubted)
    if detection.unrecorded == site.sections.keys():
        raise InputError(f"site '{site.id}' has no section or crossing of the recorded site '{period.site}'")
    works_station = any(message.origin == "simulated" for message in record)

    entries = [
        span.on - 1000 for spans in detection.occupied.values() for span in spans if span.on > EARLIEST
    ]
    begin = min([begin, *entries])
    inputs = chain(
        _section_changes(detection, occupancy, begin), _commands(record, begin), _passed_on(record, begin)
    )
    run, emulated = _run(site, sorted(inputs, key=lambda one: one.ts), begin, finish, works_station)

    shown = Period(period.site, max(period.start, begin), end)
    recorded = list(evidence(store, period))
    later = store.messages(shown.start, finish, Selection(period.site, ("passage",)))
    return Comparison(
        site,
        Outcome(recorded, _raised_in(record, period), passages(later, shown)),
        Outcome(_as_replay(run, shown, site), _raised_in(run, period), passages(run, shown)),
        site_changes(recorded_site, site),
        _notes(detection, station=bool(site.interlockings) and not works_station),
        emulated,
    )


def _routes_asked(states: list[Message]) -> list[int]:
    """A route that stands at the start was asked for before it."""
    standing = (one for one in states if one.kind == "route" and one.data.get("status") not in (None, "idle"))
    return [one.ts - _MARGIN_MS for one in standing if one.origin == "simulated"]


def _section_changes(detection: Detection, occupancy: Occupancy, begin: int) -> list[_Input]:
    changes = []
    for section, occupied in detection.occupied.items():
        layers = {"occupied": occupied, "unknown": occupancy.unknown.get(section, [])}
        steps = [(begin, "occupied", 0)]
        for value, spans in layers.items():
            steps += [(max(span.on, begin), value, 1) for span in spans]
            steps += [(max(span.off, begin), value, -1) for span in spans if span.off < LATEST]
        depth = dict.fromkeys(layers, 0)
        values = {}
        for ts, value, step in sorted(steps):
            depth[value] += step
            values[ts] = next((name for name in layers if depth[name]), "clear")
        changes += [
            _Input(ts, "section", section, "state", {"occupancy": value}) for ts, value in values.items()
        ]
    # A train is never in no section: what it enters is told before what it leaves.
    return sorted(changes, key=lambda change: change.data["occupancy"] == "clear")


def _commands(record: list[Message], begin: int) -> Iterator[_Input]:
    """What people asked for. The attendant's buttons are read from their contacts, which a log has too."""
    pressed: set[tuple[str, str]] = set()
    for message in record:
        kind, device, data = message.kind, message.device, message.data
        if message.type == "command":
            by_contact = kind == "crossing" and data.get("name") in _BUTTONS.values()
            if not by_contact and (kind in _COMMANDED_KINDS or data.get("name") == "emergency_release"):
                yield _Input(message.ts, kind, device, "command", data)
        elif (kind, message.type) == ("crossing", "state"):
            for contact, name in _BUTTONS.items():
                if (data.get(contact) is True) != ((device, name) in pressed):
                    pressed ^= {(device, name)}
                    how = {"for_s": _HELD_S} if (device, name) in pressed else {"release": True}
                    command = {"id": f"{name}-{message.ts}", "name": name, "by": "record", **how}
                    yield _Input(max(message.ts, begin), kind, device, "command", command)


def _passed_on(record: list[Message], begin: int) -> Iterator[_Input]:
    for message in record:
        if message.type == "state" and message.kind in _PASSED_ON_KINDS:
            yield _Input(max(message.ts, begin), message.kind, message.device, "state", message.data)


def _run(
    site: Site, inputs: list[_Input], begin: int, finish: int, works_station: bool
) -> tuple[list[Message], set[tuple[str, str]]]:
    run: list[Message] = []
    publishers = ("crossing", "block", *(("interlocking",) if works_station else ()))
    engine = build_engine(Scenario(site), begin, derived_boot, publishers=publishers, cameras=False)

    def note(message: Message) -> None:
        run.append(message)
        if message.type == "alarm":
            engine.deliver(message)

    sink = monitored(site, note, derived_boot("monitor"), "simulated")

    def run_until(until: int) -> None:
        while (due := earliest(engine.next_deadline(), sink.monitor.deadline)) is not None and due < until:
            engine.run_until(due)
            sink.monitor.advance(due)
            engine.run_until(due)
        engine.now = until

    feed = engine.port("record")
    engine.connect(sink, begin)
    emulated = {device for port in engine.hosted_ports() for device in port.states}
    for one in inputs:
        if one.ts <= finish and not (one.type == "state" and (one.kind, one.device) in emulated):
            if one.ts > engine.now:
                engine.run_until(engine.now)
                run_until(one.ts)
            if one.type == "state":
                feed.state(one.kind, one.device, one.data)
            else:
                engine.run_until(engine.now)  # Each command finds the one before it carried out.
                feed.send(one.kind, one.device, one.type, one.data)
    engine.run_until(engine.now)
    run_until(finish + 1)
    sink.finish(finish)
    # An emulated cabinet's meter readings would be invented, so they are left out.
    return [message for message in run if message.type != "measure" or message.kind == "passage"], emulated


def _as_replay(run: list[Message], period: Period, site: Site) -> list[Message]:
    """The period's part of the run, as one publisher's replay."""
    messages: list[Message] = []
    boot = derived_boot("what-if", site_definition(site), repr(tuple(period)))
    publisher = Publisher(period.site, boot, "replayed", messages.append)
    standing = {(one.kind, one.device): one for one in run if one.type == "state" and one.ts <= period.start}
    active = [
        alarm.raising
        for alarm in pair_alarms(run)
        if alarm.raised < period.start and (alarm.cleared is None or alarm.cleared >= period.start)
    ]
    during = (one for one in run if period.start + (one.type == "state") <= one.ts <= period.end)
    for one in chain(standing.values(), active, during):
        if one.type != "physics":
            publisher.send(max(one.ts, period.start), one.kind, one.device, one.type, one.data)
    return messages


def _raised_in(messages: Iterable[Message], period: Period) -> list[Alarm]:
    return [alarm for alarm in pair_alarms(messages) if period.start <= alarm.raised <= period.end]


def _notes(detection: Detection, station: bool) -> list[Note]:
    sections = {
        "estimated": detection.estimated,
        "phantoms": detection.phantoms,
        "dropouts": detection.dropouts,
        "unrecorded": detection.unrecorded,
        "unmoved": detection.unmoved,
    }
    named = {"fixed_trains": ""} | {code: ", ".join(sorted(ids)) for code, ids in sections.items() if ids}
    named |= {"station": ""} if station else {}
    return [Note(code, *(text.format(names) for text in _NOTES[code])) for code, names in named.items()]
