"""What can be told about the train in a section, from that section and its neighbours."""

from twin.diagnosis.section import SectionWatch
from twin.diagnosis.watch import LONG_AGO

# Logic has to ride out a shunt lost for 5 s, and the recorder may add a second.
BLIP_MS = 6000
# A crossing's section that has lost its train may find it again for this long.
RETURN_MS = 30_000
CRAWL_MPS = 15 / 3.6
# No train enters a section, stops and backs out of it sooner.
TURN_BACK_MS = 15_000
# A short train may clear one section this long before the next is reported.
HANDOVER_MS = 2000
_REAPPEAR_MS = 600_000
# Even on sight, a train keeps its braking distance behind another.
BRAKING_MPS2 = 0.6
# Behind a train that is slower than this, another may close right up.
RUNNING_MPS = 55 / 3.6
EARLY = 1.2
# One relay may be this much slower to pick up than another.
PICK_UP_MS = 2000
_INNER_M, _OUTER_M = 200, 900


def fastest_mps(line_mps: float) -> float:
    """Faster than this is no train, however reckless."""
    return max(1.75 * line_mps, 160 / 3.6)


def rough_length_m(section: SectionWatch) -> float | None:
    """Where the site gives no lengths, those of a crossing's sections follow from the rules."""
    return section.length_m or (_INNER_M if section.by_road else _OUTER_M if section.of_crossing else None)


def could_cross(section: SectionWatch, within_ms: int, line_mps: float) -> bool:
    return section.length_m is None or (within_ms + 1000) / 1000 * fastest_mps(line_mps) >= section.length_m


def is_too_soon(now: int, section: SectionWatch, line_mps: float) -> bool:
    """Its train cannot be at its far end yet."""
    # A section with a poor shunt may have found its train anywhere along its length.
    if section.entered is None or could_cross(section, now - section.entered, line_mps):
        return False
    return not section.alarm("shunt_loss")


def ways_out(section: SectionWatch) -> list[SectionWatch | None]:
    """Its unreported neighbours, and None for each end of the site."""
    unseen: list[SectionWatch | None] = [other for other in section.neighbours if other.occupied is None]
    return unseen + [None] * (section.edge + (not section.neighbours))


def is_open(section: SectionWatch) -> bool:
    return section.edge or any(other.occupied is None or other.was is None for other in section.neighbours)


def leads(section: SectionWatch, other: SectionWatch) -> bool:
    """False where a facing point sends trains another way. A point can always be run through."""
    if section.leg_to is None or other not in section.leg_to:
        return True
    point, position = section.leg_to[other]
    return point.position in (position, "none", None)


def onward_of(section: SectionWatch) -> list[SectionWatch]:
    return [other for other in section.neighbours if other.occupied and other.source is section]


def backed_into(section: SectionWatch) -> SectionWatch | None:
    """The section that its train came from, if that has dropped again as though the train were going back."""
    rear = section.source
    if rear is None or rear.source is not section or not rear.occupied or rear.ghost or rear.counted:
        return None
    return (
        rear if (rear.entered or LONG_AGO) > (section.entered or LONG_AGO) and not section.crowded else None
    )


def claim_doubtful(section: SectionWatch) -> None:
    """Of two trains that might have entered a neighbour, it was the one whose own section now clears."""
    for other in section.neighbours:
        guessed = other.occupied and not other.sure and other.source is not None and other.source.occupied
        later = other.entered is not None and other.entered > (section.entered or LONG_AGO)
        if guessed and later and other is not section.source and leads(section, other):
            other.source = section


def claim_unseen(section: SectionWatch) -> None:
    """The record began with a train in it and its neighbour. The one that clears first holds the tail."""
    if section.entered is None:
        for other in section.neighbours:
            if other.occupied and other.entered is None and other.source is None and leads(section, other):
                other.source = section


def has_flickered(section: SectionWatch) -> bool:
    """Occupied from outside and clear again, sooner than a train could stop and back out."""
    brief = section.entered is not None and section.left - section.entered <= BLIP_MS
    return brief and section.outside and not section.counted and len(ways_out(section)) == 1


def was_too_brief(section: SectionWatch, line_mps: float) -> bool:
    """It has cleared sooner than a train could back out of it, and no train can have run on through it."""
    if section.counted or section.entered is None or section.tail_in is not None:
        return False
    stayed_ms = section.left - section.entered
    if stayed_ms > TURN_BACK_MS:
        return False
    exits = ways_out(section) + [other for other in section.neighbours if other.occupied]
    return len(exits) == 1 or not could_cross(section, stayed_ms, line_mps)


def crossing_ms(section: SectionWatch, speed_mps: float) -> int:
    return round((rough_length_m(section) or 1000) / speed_mps * 1000)


def has_lost_train(now: int, section: SectionWatch, came_from: SectionWatch | None = None) -> bool:
    lost = section.occupied is False and section.lost_until != LONG_AGO and now - section.left <= _REAPPEAR_MS
    return lost and (
        came_from is None or (section.source is came_from and section.left >= (came_from.entered or 0))
    )


def twin_of(now: int, section: SectionWatch) -> SectionWatch | None:
    """A neighbour that dropped in the same instant, as both do at a shorted joint."""
    return next((o for o in section.neighbours if o.occupied and (not o.was or o.entered == now)), None)


def is_too_soon_to_be_back(now: int, section: SectionWatch) -> bool:
    """The train that ran out of it has had no time to stop and set back."""
    if section.tail_in is None or section.length_m is None or section.left <= section.tail_in:
        return False
    if now - section.left <= BLIP_MS and not section.counted:
        return True
    speed_mps = section.length_m * 1000 / (section.left - section.tail_in)
    return speed_mps >= RUNNING_MPS and (now - section.left) / 1000 < speed_mps / BRAKING_MPS2


def will_overrun(now: int, section: SectionWatch, ahead: SectionWatch) -> bool:
    """The tail is leaving the section too fast to come to rest within the one ahead."""
    if not (section.length_m and ahead.length_m and section.tail_in is not None and now > section.tail_in):
        return False
    took_s = (now - section.tail_in) / 1000
    speed_mps = section.length_m / took_s
    if ahead.speed_mps is None or speed_mps < 0.97 * ahead.speed_mps:
        # It is slower than the head was, so it may have been braking all the way.
        speed_mps -= BRAKING_MPS2 * took_s / 2
    return speed_mps > 0 and speed_mps**2 / (2 * BRAKING_MPS2) > ahead.length_m


def came_too_early(section: SectionWatch, line_mps: float) -> bool:
    """It dropped well before the train behind it could be expected."""
    if section.speed_mps is None or section.source is None or not section.source.occupied:
        return False
    if may_have_run_through(section, line_mps):
        # A train that has gathered speed may have gone on out of sight.
        return section.speed_mps > EARLY * line_mps
    return section.speed_mps > EARLY * min(line_mps, max(section.source.speed_mps or line_mps, RUNNING_MPS))


def may_have_run_through(section: SectionWatch, line_mps: float) -> bool:
    """It was occupied for as long as a head at line speed needs to reach the far end, and go out of sight."""
    return is_open(section) and has_crossed(section, line_mps)


def has_crossed(section: SectionWatch, speed_mps: float) -> bool:
    if section.entered is None or rough_length_m(section) is None:
        return False
    share = 1 if section.length_m else 0.6
    return section.left - section.entered + 1000 >= share * crossing_ms(section, speed_mps)


def rough_speed_mps(section: SectionWatch) -> float | None:
    rear, entered = section.source, section.entered or LONG_AGO
    if section.speed_mps or rear is None or rear.entered is None or rear.entered >= entered or rear.ghost:
        return section.speed_mps
    return (rough_length_m(rear) or 0) * 1000 / (entered - rear.entered) or None


def cleared_too_soon(section: SectionWatch, line_mps: float) -> bool:
    """The tail came in on time, and cannot have reached the far end yet."""
    rear = section.source
    if rear is None or section.tail_in is None or section.counted or len(rear.neighbours) > 2:
        return False
    if could_cross(section, section.left - section.tail_in + PICK_UP_MS, line_mps):
        return False
    due = tail_due_at(rear)
    same = rear.left == section.tail_in and (rear.entered or LONG_AGO) < (section.entered or LONG_AGO)
    return same and due is not None and abs(rear.left - due) <= PICK_UP_MS


def was_gaining_speed(section: SectionWatch) -> bool:
    before = section.source.speed_mps if section.source else None
    return bool(before and section.speed_mps and section.speed_mps > 1.05 * before)


def tail_due_at(section: SectionWatch) -> int | None:
    if section.tail_in is None or section.length_m is None or not section.speed_mps:
        return None
    return section.tail_in + round(section.length_m / section.speed_mps * 1000)


def mark_crowded(section: SectionWatch) -> None:
    """A train behind a train may run unseen into what the first still holds, unless a signal stops it."""
    behind = [section]
    while behind:
        rear = behind.pop()
        for other in rear.neighbours:
            signal = rear.guards.get(other)
            held = (
                other.occupied and other is not section and other is not rear.source and other.source is rear
            )
            if held and not other.crowded and not (signal and signal.stop.value):
                other.crowded = True
                behind.append(other)
