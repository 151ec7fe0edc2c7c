"""What can be told about the train in a section, from that section and its neighbours."""

from twin.diagnosis.section import SectionWatch
from twin.diagnosis.watch import LONG_AGO

# Logic has to ride out a shunt lost for 5 s, and the recorder may add a second.
BLIP_MS = 6000
_REAPPEAR_MS = 600_000
# Even on sight, a train keeps its braking distance behind another.
_BRAKING_MPS2 = 0.6
# Behind a train that is slower than this, another may close right up.
_RUNNING_MPS = 55 / 3.6
# A gap that only just spans a section may close again before the next.
_CLEAR_GAP_MS = 900
_LONGEST_TRAIN_M = 1100
_EARLY = 1.2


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


def may_be_two_trains(section: SectionWatch, line_mps: float) -> bool:
    """Trains come and go unseen at both ends, and each of its last two occupancies was long enough."""
    if section.entered is None or section.length_m is None or len(ways_out(section)) < 2:
        return False
    return min(section.stayed_ms, section.left - section.entered) + 1000 >= crossing_ms(section, line_mps)


def crossing_ms(section: SectionWatch, speed_mps: float) -> int:
    return round((section.length_m or 1000) / speed_mps * 1000)


def has_lost_train(now: int, section: SectionWatch, came_from: SectionWatch | None = None) -> bool:
    lost = section.occupied is False and section.lost_until != LONG_AGO and now - section.left <= _REAPPEAR_MS
    return lost and (
        came_from is None or (section.source is came_from and section.left >= (came_from.entered or 0))
    )


def twin_of(now: int, section: SectionWatch) -> SectionWatch | None:
    """A neighbour that dropped in the same instant, as both do at a shorted joint."""
    return next((o for o in section.neighbours if o.occupied and (not o.was or o.entered == now)), None)


def is_same_train(now: int, section: SectionWatch) -> bool:
    if section.ghost or section.counted:
        return False
    if now <= section.lost_until:
        return True
    if section.lost_until != LONG_AGO:
        return False
    if now - section.left > BLIP_MS:
        return (
            now <= (tail_due_at(section) or LONG_AGO)
            and _has_no_follower(section)
            and bool(onward_of(section))
        )
    # It cleared behind a train that had gone on. Only a second train can bring it back so soon.
    if not onward_of(section):
        return not section.neighbours
    return _has_no_follower(section) or (
        not section.outside and _too_close_for_two(section, now - section.left)
    )


def _has_no_follower(section: SectionWatch) -> bool:
    coming = any(other.was and other.source is not section for other in section.neighbours)
    return not (coming or section.outside or is_open(section))


def _too_close_for_two(section: SectionWatch, clear_ms: int) -> bool:
    speed_mps, rear = section.speed_mps, section.source
    if (
        speed_mps is None
        or section.length_m is None
        or section.crowded
        or rear is None
        or clear_ms < _CLEAR_GAP_MS
    ):
        return False
    if (rear.entered or LONG_AGO) > (section.entered or LONG_AGO):
        return False
    # A gap between two trains would go on to show in the next section, so that is worth waiting for.
    if any(_is_no_longer(ahead, section) for ahead in onward_of(section)):
        return False
    return section.length_m + speed_mps * clear_ms / 1000 < speed_mps**2 / (2 * _BRAKING_MPS2)


def _is_no_longer(ahead: SectionWatch, section: SectionWatch) -> bool:
    return ahead.length_m is None or section.length_m is None or ahead.length_m <= section.length_m


def was_one_train(now: int, section: SectionWatch, ahead: SectionWatch) -> bool:
    """It cleared for a moment and has now cleared for good, while the section ahead stayed occupied."""
    if section.blip_ms is None or section.blip_ms < _CLEAR_GAP_MS or not _is_no_longer(ahead, section):
        return False
    if ahead.entered is None or section.entered is None or ahead.entered >= section.entered:
        return False
    if ahead.speed_mps is None:
        return section.length_m is None
    return (
        ahead.speed_mps >= _RUNNING_MPS and (now - ahead.entered) / 1000 * ahead.speed_mps <= _LONGEST_TRAIN_M
    )


def is_too_soon_to_be_back(now: int, section: SectionWatch) -> bool:
    """The train that ran out of it has had no time to stop and set back."""
    if section.tail_in is None or section.length_m is None or section.left <= section.tail_in:
        return False
    speed_mps = section.length_m * 1000 / (section.left - section.tail_in)
    return speed_mps >= _RUNNING_MPS and (now - section.left) / 1000 < speed_mps / _BRAKING_MPS2


def came_too_early(section: SectionWatch, line_mps: float) -> bool:
    """It dropped well before the train behind it could be expected."""
    if section.speed_mps is None or section.source is None or not section.source.occupied:
        return False
    return section.speed_mps > _EARLY * min(line_mps, max(section.source.speed_mps or line_mps, _RUNNING_MPS))


def has_run_through(now: int, section: SectionWatch) -> bool:
    """It has been occupied for as long as its train's head needs to reach the far end."""
    if section.entered is None or section.length_m is None or section.speed_mps is None:
        return False
    return (now - section.entered) / 1000 * section.speed_mps >= section.length_m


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
