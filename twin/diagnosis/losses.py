"""Which section failed to see a train that has vanished, or that has turned up beyond it."""

from devices.block.aspects import TRAIN_ASPECTS
from twin.diagnosis.occupancy import (
    BLIP_MS,
    CRAWL_MPS,
    crossing_ms,
    has_lost_train,
    is_open,
    is_too_soon,
    leads,
    tail_due_at,
    was_gaining_speed,
)
from twin.diagnosis.section import SectionWatch
from twin.diagnosis.watch import LONG_AGO

_OVERSPEED = 1.2


def skipped_before(now: int, section: SectionWatch, line_mps: float) -> SectionWatch | None:
    """The neighbour that a train must have passed through unseen to get here."""
    for between in section.neighbours:
        if between.occupied is not False or between.source is section or not leads(between, section):
            continue
        if has_lost_train(now, between) and not is_open(section) and _had_time(now, between, line_mps):
            return between
    for between in section.neighbours:
        if between.occupied is False and leads(between, section):
            for before in between.neighbours:
                heading = before is not section and before.source is not between and not before.ghost
                if heading and leads(before, between) and _could_arrive(now, before, between, line_mps):
                    return between
    return None


def _had_time(now: int, section: SectionWatch, line_mps: float) -> bool:
    """A train that entered it could be at its far end by now."""
    return (now - (section.entered or LONG_AGO)) / 1000 * _OVERSPEED * line_mps >= (section.length_m or 0)


def _could_arrive(now: int, before: SectionWatch, between: SectionWatch, line_mps: float) -> bool:
    if has_lost_train(now, before):
        return True
    if not before.was or before.entered is None:
        return False
    if (signal := before.guards.get(between)) and between.leg_to:
        if signal.aspect in TRAIN_ASPECTS:
            # A train may have waited at a junction for any time.
            return now - before.entered > BLIP_MS and not is_too_soon(now, before, line_mps)
        if signal.stop.value and signal.stop.since < before.entered:
            # That would take two failures: a blind section, and a train that ran the signal.
            return False
    if before.length_m is None or between.length_m is None:
        return now - before.entered > BLIP_MS
    needed_mps = (before.length_m + between.length_m) * 1000 / max(1, now - before.entered)
    if before.speed_mps is None:
        return before.of_crossing and CRAWL_MPS <= needed_mps <= _OVERSPEED * line_mps
    most_mps = (1.6 if was_gaining_speed(before) else 1.25) * before.speed_mps
    return 0.4 * before.speed_mps <= needed_mps <= min(most_mps, _OVERSPEED * line_mps)


def seen_blind(now: int, section: SectionWatch) -> SectionWatch | None:
    """A train has vanished from the section. This neighbour had just lost it, or it has shown up beyond."""
    ways = [other for other in section.neighbours if leads(section, other)]
    for other in ways:
        if other is not section.source and has_lost_train(now, other, section):
            return other
    for other in ways:
        for beyond in other.neighbours if other.occupied is False else ():
            unexplained = beyond.occupied and beyond.source is None and leads(other, beyond)
            if unexplained and other.leg_to and (beyond.entered or LONG_AGO) > (section.entered or now):
                return other
    return None


def likely_blind(section: SectionWatch) -> SectionWatch | None:
    """The one section ahead, if the tail of the train that vanished was due to leave for it about then."""
    ahead = [other for other in section.neighbours if other is not section.source and leads(section, other)]
    if len(ahead) != 1 or section.tail_in is None or section.entered is None:
        return None
    tail_ms = section.left - section.tail_in
    if section.length_m and tail_ms <= crossing_ms(section, CRAWL_MPS) <= section.tail_in - section.entered:
        # Even at a crawl the train was longer than the section, so its head had gone on.
        return ahead[0]
    if (tail_due := tail_due_at(section)) is None:
        return None
    share = 0.5 if was_gaining_speed(section) else 0.8
    return ahead[0] if share <= tail_ms / max(1, tail_due - section.tail_in) <= 2.5 else None
