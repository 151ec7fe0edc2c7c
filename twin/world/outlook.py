"""What lies ahead of a train: signals, slow points, obstructed crossings, other trains, and the cab code."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from twin.site.graph import Piece
from twin.site.schema import Signal
from twin.world.body import Body, Leg, runs_up
from twin.world.railway import Railway

STOP_ASPECTS = frozenset({"red", "dark", "blue"})
_MOST_PIECES = 500
_LONGEST_BLOCK_M = 20_000


class Occupant(NamedTuple):
    body: Body
    leg: Leg


Occupants = dict[Piece, list[Occupant]]


class TrainAhead(NamedTuple):
    body: Body
    at_m: float
    opposing: bool


@dataclass
class Outlook:
    """Distances are on the looking train's odometer."""

    signals: list[tuple[float, Signal, str]] = field(default_factory=list)
    """Each with its aspect, up to and including the first that stops this train."""
    limits: list[tuple[float, float]] = field(default_factory=list)
    obstructions: list[float] = field(default_factory=list)
    train: TrainAhead | None = None
    code: str = "none"


def look_ahead(
    railway: Railway, body: Body, occupants: Occupants, reach_m: float, on_train_route: bool
) -> Outlook:
    """Looks `reach_m` past the piece that the head is on, and at least to the signal that sends its code."""
    outlook = Outlook()
    head = body.head_leg
    if head is None:
        return outlook
    coded = head.way.piece.section in railway.coded_sections
    sender_found = False
    for leg in legs_from(railway, head):
        way = leg.way
        if leg.from_m - head.to_m > (
            reach_m if sender_found or not railway.site.signals_at else _LONGEST_BLOCK_M
        ):
            break
        if way.limit_ms is not None and leg is not head:
            outlook.limits.append((leg.from_m, way.limit_ms))
        for road in way.roads:
            if road.crossing in railway.obstructed and leg.from_m + road.offset_m > body.head_m:
                outlook.obstructions.append(leg.from_m + road.offset_m)
        if outlook.train is None and way.piece in occupants:
            outlook.train = _nearest(body, leg, occupants[way.piece])
        # Another train's wheels shunt the code, and a dead section cuts it.
        coded = coded and outlook.train is None and way.piece.section not in railway.dead_sections
        signal = way.signal
        if signal is None or (signal.kind == "shunt" and on_train_route):
            continue
        aspect = railway.aspects.get(signal.id, "red")
        outlook.signals.append((leg.to_m, signal, aspect))
        if not sender_found and signal.kind != "shunt":
            sender_found = True
            outlook.code = railway.codes.get(signal.id, "none") if coded else "none"
        if aspect in STOP_ASPECTS:
            break
        on_train_route = aspect != "white"
    return outlook


def legs_from(railway: Railway, leg: Leg) -> Iterator[Leg]:
    for _ in range(_MOST_PIECES):
        yield leg
        way = railway.way_after(leg.way)
        if way is None:
            return
        leg = Leg.of(way, leg.to_m)


def _nearest(body: Body, leg: Leg, occupants: list[Occupant]) -> TrainAhead | None:
    ahead = []
    for other in occupants:
        if other.body is not body:
            low_m, high_m = other.body.span_on(other.leg)
            near_m, far_m = (
                (leg.from_m + low_m, leg.from_m + high_m)
                if runs_up(leg.way)
                else (leg.to_m - high_m, leg.to_m - low_m)
            )
            if far_m >= body.head_m:
                ahead.append(TrainAhead(other.body, near_m, runs_up(leg.way) != runs_up(other.leg.way)))
    return min(ahead, key=lambda train: train.at_m, default=None)
