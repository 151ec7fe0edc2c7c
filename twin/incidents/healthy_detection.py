"""What healthy train detection would have reported at a changed site, for the trains of the record."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

from twin.incidents.axis import Axis, Stretch, axis_of
from twin.incidents.movements import Tracker, Traffic
from twin.incidents.occupancy import Occupancy, Span, Spans, united
from twin.site.model import Site
from twin.site.schema import Crossing


@dataclass
class Detection:
    occupied: Spans = field(default_factory=dict)
    estimated: set[str] = field(default_factory=set)
    """Approach sections that begin further out than the record reaches."""
    phantoms: set[str] = field(default_factory=set)
    dropouts: set[str] = field(default_factory=set)
    unrecorded: set[str] = field(default_factory=set)
    unmoved: set[str] = field(default_factory=set)
    """Sections with a new length that lie on no crossing's axis, so that it has no effect."""


def detect(
    recorded: Site, changed: Site, occupancy: Occupancy, doubted: Collection[tuple[str, int]]
) -> Detection:
    """The two layouts are laid over each other at the road, so a train gets there when it really did."""
    detection = Detection()
    places: dict[str, list[tuple[Stretch, Axis, Traffic]]] = defaultdict(list)
    for before, after in _paired_axes(recorded, changed):
        traffic = Tracker(before, occupancy, recorded.speed_kmh, doubted).traffic
        detection.phantoms |= traffic.phantoms
        detection.dropouts |= traffic.dropouts
        if any(stretch.section in occupancy.occupied for stretch in before.stretches):
            for stretch in after.stretches:
                places[stretch.section].append((stretch, after, traffic))
    for section in changed.sections:
        if section in places and not _is_junction(changed, section, places[section][0][1], occupancy):
            # A section on the axes of several crossings belongs to the one that it serves, or the nearest.
            stretch, axis, traffic = min(
                places[section],
                key=lambda one: (section not in one[1].track, abs(one[0].low_m + one[0].high_m)),
            )
            found = [span for movement in traffic.movements if (span := movement.span_in(stretch))]
            strays = [
                span
                for where, span in traffic.strays
                if where.section == section
                or (where.section not in changed.sections and stretch.overlaps(where.low_m, where.high_m))
            ]
            detection.occupied[section] = united([span for span, _ in found] + strays)
            if section in axis.track and any(estimated for _, estimated in found):
                detection.estimated.add(section)
        else:
            sources = _same_rails(recorded, changed, section) & occupancy.occupied.keys()
            spans: list[Span] = [span for source in sources for span in occupancy.occupied[source]]
            detection.occupied[section] = united(spans)
            if not sources:
                detection.unrecorded.add(section)
            elif recorded.graph.section_length_m(section) != changed.graph.section_length_m(section):
                detection.unmoved.add(section)
    return detection


def _is_junction(site: Site, section: str, axis: Axis, occupancy: Occupancy) -> bool:
    """Trains that never run along the axis may occupy it too, so only the record can speak for it."""
    pieces = site.graph.section_pieces[section]
    on_axis = sum(piece.section == section for piece in axis.pieces)
    return section in occupancy.occupied and section not in axis.track and len(pieces) > on_axis


def _same_rails(recorded: Site, changed: Site, section: str) -> set[str]:
    """The recorded sections that lay where this one lies."""
    ends = (piece.ends[0] for piece in changed.graph.section_pieces.get(section, ()))
    known = recorded.graph.piece_at
    return {known[end].section for end in ends if end in known} or {section}


def _paired_axes(recorded: Site, changed: Site) -> Iterator[tuple[Axis, Axis]]:
    for crossing in changed.crossings.values():
        original = counterpart(recorded, changed, crossing)
        if original is None or not original.tracks:
            continue
        for number, listed in enumerate(crossing.tracks):
            was = _most_alike(original.tracks, listed, number)
            track = max((listed, listed[::-1]), key=lambda order: _likeness(was, order))
            before, after = axis_of(recorded, was), axis_of(changed, track)
            if before is None and after is not None:
                before = axis_of(changed, was)  # The record had no lengths, and the changed site gives them.
            if before and after:
                yield before, after


def counterpart(recorded: Site, changed: Site, crossing: Crossing) -> Crossing | None:
    """The same crossing at the recorded site."""
    if len(recorded.crossings) == len(changed.crossings) == 1:
        return next(iter(recorded.crossings.values()))
    return recorded.crossings.get(crossing.id)


def _most_alike(tracks: Sequence[Sequence[str]], track: Sequence[str], number: int) -> Sequence[str]:
    return max(enumerate(tracks), key=lambda one: (len({*one[1]} & {*track}), one[0] == number))[1]


def _likeness(track: Sequence[str], other: Sequence[str]) -> int:
    return len({*track[:2]} & {*other[:2]}) + len({*track[2:]} & {*other[2:]})
