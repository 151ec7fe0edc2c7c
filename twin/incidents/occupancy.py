"""When each section held a train, by the record."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from twin.messages import Message
from twin.site.graph import End
from twin.site.model import Site
from twin.store.base import EARLIEST, LATEST

_SAMPLE_MS = 500
_MAX_SAMPLED_MS = 600_000


class Sighting(NamedTuple):
    """Where a simulated train's head was."""

    ts: int
    train: str
    head: End
    head_m: float
    length_m: float


@dataclass(eq=False)
class Span:
    """From `EARLIEST` if the record begins with it, and to `LATEST` if it ends with it."""

    on: int
    off: int = LATEST
    sightings: list[Sighting] = field(default_factory=list)


Spans = dict[str, list[Span]]


class Occupancy(NamedTuple):
    occupied: Spans
    """It has every section that the record knows."""
    unknown: Spans
    is_truth: bool
    """It comes from the simulation's own trains, so no fault of detection is in it."""


def read_occupancy(site: Site, messages: list[Message], start: int) -> Occupancy:
    states = [message for message in messages if message.type == "state"]
    trains = [message for message in states if message.kind == "train" and message.origin == "simulated"]
    if site.tracks and any(message.data.get("present") for message in trains):
        return Occupancy(_from_trains(site, trains, start), {}, is_truth=True)
    occupied: Spans = {}
    unknown: Spans = {}
    for message in states:
        if message.kind == "section" and (value := message.data.get("occupancy")):
            ts = message.ts if message.device in occupied and message.ts >= start else EARLIEST
            _set(occupied.setdefault(message.device, []), ts, value == "occupied")
            _set(unknown.setdefault(message.device, []), ts, value not in ("occupied", "clear"))
    return Occupancy(occupied, unknown, is_truth=False)


def _set(spans: list[Span], ts: int, on: bool) -> None:
    is_on = bool(spans) and spans[-1].off == LATEST
    if on and not is_on:
        spans.append(Span(ts))
    elif is_on and not on:
        spans[-1].off = ts


def _from_trains(site: Site, trains: list[Message], start: int) -> Spans:
    section_of = {piece.id: piece.section for piece in reversed(site.graph.pieces)}
    spans: Spans = {section: [] for section in site.sections}
    holders: dict[str, set[str]] = defaultdict(set)
    held: dict[str, set[str]] = {}
    last: dict[str, Message] = {}
    for message in trains:
        if before := last.get(message.device):
            for sighting in _sightings(before, message.ts):
                for section in held[message.device]:
                    spans[section][-1].sightings.append(sighting)
        last[message.device] = message
        now = {section_of[piece] for piece in message.data.get("pieces", ()) if piece in section_of}
        for section in now ^ held.get(message.device, set()):
            holders[section] ^= {message.device}
            _set(spans[section], message.ts if message.ts >= start else EARLIEST, bool(holders[section]))
        held[message.device] = now
    return spans


def _sightings(state: Message, until: int) -> Iterator[Sighting]:
    """A train reports whenever its acceleration changes, so between two reports its run is known."""
    data = state.data
    if not {"head", "head_m", "length_m", "speed_kmh"} <= data.keys():
        return
    speed_ms, rate_ms2 = data["speed_kmh"] / 3.6, data.get("accelerate_ms2", 0)
    times: Iterable[int] = (state.ts,)
    if rate_ms2:
        times = range(state.ts, min(until, state.ts + _MAX_SAMPLED_MS), _SAMPLE_MS)
    for ts in times:
        after_s = (ts - state.ts) / 1000
        head_m = data["head_m"] + speed_ms * after_s + rate_ms2 * after_s**2 / 2
        yield Sighting(ts, state.device, End.parse(data["head"]), head_m, data["length_m"])


def united(spans: Iterable[Span]) -> list[Span]:
    result: list[Span] = []
    for span in sorted(spans, key=lambda span: span.on):
        if result and span.on <= result[-1].off:
            result[-1].off = max(result[-1].off, span.off)
        elif span.on < span.off:
            result.append(Span(span.on, span.off))
    return result
