"""Finds a branch of a track circuit that does not see trains, as when its jumper is open.

The section still drops for every train, but too late or too briefly. By its joints, one end of the train then
seems to take the turnout far too fast, and far faster than the other end. A train that is still gathering
speed seems to spurt over the turnout, drop back, and gather speed again.
"""

from collections.abc import Iterator
from typing import NamedTuple

from devices.interlocking.settings import DIVERGING_KMH
from twin.diagnosis import section_findings as findings
from twin.diagnosis.finding import Finding
from twin.diagnosis.occupancy import onward_of
from twin.diagnosis.section import SectionWatch
from twin.site.graph import End, exits
from twin.site.model import Site

_TOO_FAST = 1.4
_RELAY_LAG_MS = 400
_SPURT = 1.2


class Turn(NamedTuple):
    length_m: float
    most_mps: float


Turns = dict[tuple[str, str, str], Turn]
"""The diverging ways through sections, by the section before, the section itself and the one after."""


def find_turns(site: Site) -> Turns:
    graph = site.graph
    ways: dict[tuple[str, str, str], Turn | None] = {}
    for name in {point.section for point in site.points.values() if not site.is_counted(point.section)}:
        for entry in (
            end for piece in graph.section_pieces[name] for end in piece.ends if end in graph.linked
        ):
            if (before := graph.section_at(graph.linked[entry])) != name:
                for after, turn in _walk(site, entry, Turn(0, float("inf")), ()):
                    # With several ways between two neighbours, nothing is known of the one that was taken.
                    ways[before, name, after] = None if (before, name, after) in ways else turn
    return {key: turn for key, turn in ways.items() if turn and turn.most_mps < float("inf")}


def _walk(site: Site, entry: End, so_far: Turn, seen: tuple[str, ...]) -> Iterator[tuple[str, Turn]]:
    graph = site.graph
    piece = graph.piece_at[entry]
    for way_out in exits(entry) if entry.piece not in seen and len(seen) < 8 else ():
        most_mps = so_far.most_mps
        if "reverse" in (entry.side, way_out.side):
            most_mps = min(most_mps, DIVERGING_KMH[site.points[piece.id].turnout] / 3.6)
        turn, onward = Turn(so_far.length_m + piece.length_m, most_mps), graph.linked.get(way_out)
        if onward is not None and graph.section_at(onward) != piece.section:
            yield graph.section_at(onward), turn
        elif onward is not None:
            yield from _walk(site, onward, turn, (*seen, entry.piece))


def blind_branch(turns: Turns, now: int, section: SectionWatch, onward: SectionWatch) -> Finding | None:
    """Call this as the train's tail leaves `section` for `onward`."""
    turn = turns.get((section.source.id, section.id, onward.id)) if section.source else None
    if turn is None or section.entered is None or section.tail_in is None or onward.entered is None:
        return None
    head_ms, tail_ms = onward.entered - section.entered, now - section.tail_in
    quick_ms, slow_ms = sorted((head_ms, tail_ms))
    if quick_ms <= 0:
        return None
    quick_ms += 1000 if quick_ms % 1000 == slow_ms % 1000 == 0 else _RELAY_LAG_MS
    quick_mps, slow_mps = turn.length_m * 1000 / quick_ms, turn.length_m * 1000 / slow_ms
    next_mps = next((beyond.speed_mps for beyond in onward_of(onward)), None) if head_ms < tail_ms else None
    spurt = next_mps is not None and next_mps < slow_mps and quick_mps > max(turn.most_mps, _SPURT * next_mps)
    if not spurt and quick_mps < _TOO_FAST * max(slow_mps, turn.most_mps):
        return None
    return findings.blind_branch(section, quick_mps * 3.6, turn.most_mps * 3.6)
