"""A section has dropped again soon after it cleared. Had it lost its train, or is this another?"""

from twin.diagnosis.occupancy import (
    BLIP_MS,
    BRAKING_MPS2,
    EARLY,
    HANDOVER_MS,
    PICK_UP_MS,
    RETURN_MS,
    RUNNING_MPS,
    could_cross,
    crossing_ms,
    has_crossed,
    is_open,
    is_too_soon,
    onward_of,
    rough_length_m,
    rough_speed_mps,
    tail_due_at,
    ways_out,
)
from twin.diagnosis.section import SectionWatch
from twin.diagnosis.watch import LONG_AGO

# A gap that only just spans a section may close again before the next.
_CLEAR_GAP_MS = 900
_LONGEST_TRAIN_M = 1100
# Trains in a queue stop, close up and go on at the same crawl, so their pace proves nothing.
_QUEUE_MPS = 35 / 3.6


def gap_ms(section: SectionWatch) -> int | None:
    """For how long it was clear before its latest occupancy."""
    return (
        None if section.earlier is None or section.entered is None else section.entered - section.earlier.left
    )


def is_same_train(now: int, section: SectionWatch) -> bool:
    if section.ghost or section.counted:
        return False
    if now <= section.lost_until:
        return True
    if section.lost_until != LONG_AGO:
        return False
    if _is_still_astride(now, section):
        return True
    if now - section.left > BLIP_MS:
        return (
            now <= (tail_due_at(section) or LONG_AGO)
            and _has_no_follower(section)
            and bool(onward_of(section))
        )
    # It cleared behind a train that had gone on. Only a second train can bring it back so soon.
    if not onward_of(section):
        return not section.neighbours
    if _left_on_time(now, section):
        return False
    return _has_no_follower(section) or (
        not section.outside and _too_close_for_two(section, now - section.left)
    )


def _is_still_astride(now: int, section: SectionWatch) -> bool:
    """Its train has held the sections on both sides all along, and a signal keeps any other out."""
    rear = section.source
    if rear is None or section.tail_in is not None or not rear.was or now - section.left > 2 * RETURN_MS:
        return False
    signal = rear.guards.get(section)
    held = signal is not None and signal.stop.value is True and not rear.crowded
    return held and (rear.entered or LONG_AGO) < (section.entered or LONG_AGO) and bool(onward_of(section))


def _left_on_time(now: int, section: SectionWatch) -> bool:
    """It cleared just when the tail was due out, so what has come back is not that train."""
    due = tail_due_at(section)
    return due is not None and abs(section.left - due) <= _CLEAR_GAP_MS < now - due


def _has_no_follower(section: SectionWatch) -> bool:
    coming = any(other.was and other.source is not section for other in section.neighbours)
    return not (coming or section.outside or is_open(section))


def _too_close_for_two(section: SectionWatch, clear_ms: int) -> bool:
    speed_mps, rear = section.speed_mps, section.source
    if (
        speed_mps is None
        or section.length_m is None
        or section.crowded
        or _has_slowed(section.left, section)
        or rear is None
        or clear_ms < _CLEAR_GAP_MS
    ):
        return False
    if (rear.entered or LONG_AGO) > (section.entered or LONG_AGO):
        return False
    # A gap between two trains would go on to show in the next section, so that is worth waiting for.
    if any(_is_no_longer(ahead, section) for ahead in onward_of(section)):
        return False
    return section.length_m + speed_mps * clear_ms / 1000 < speed_mps**2 / (2 * BRAKING_MPS2)


def _has_slowed(now: int, section: SectionWatch) -> bool:
    """At the speed that it came with, even the longest train would have gone."""
    run_m = (now - (section.entered or now)) / 1000 * (rough_speed_mps(section) or 0)
    return run_m > _LONGEST_TRAIN_M + (rough_length_m(section) or 0)


def may_be_closely_followed(section: SectionWatch) -> bool:
    """Another train may be no more than this section behind the one that has cleared it."""
    speed_mps = rough_speed_mps(section)
    if speed_mps is None or not (section.by_road or has_crossed(section, speed_mps)):
        return False
    braking_m = speed_mps**2 / (2 * BRAKING_MPS2)
    return (
        speed_mps < RUNNING_MPS
        or _has_slowed(section.left, section)
        or braking_m <= (rough_length_m(section) or 0)
    )


def was_ahead_of_train(now: int, section: SectionWatch) -> bool:
    """It dropped and cleared too early for the train behind it, and drops again just when that is due."""
    rear = section.source
    if rear is None or not (
        rear.was and rear.entered and rear.speed_mps and rear.length_m and section.speed_mps
    ):
        return False
    due_ms = crossing_ms(rear, rear.speed_mps)
    on_time = abs(now - rear.entered - due_ms) <= max(1000, due_ms / 20)
    return on_time and section.tail_in is None and section.speed_mps > EARLY * rear.speed_mps


def was_one_train(now: int, section: SectionWatch, ahead: SectionWatch, line_mps: float) -> bool:
    """It cleared for a while and has now cleared for good, while the sections beside it stayed occupied.

    A gap between two trains would have shown in one that is no longer, unless it was opening or closing.
    """
    clear_ms, earlier, rear = gap_ms(section), section.earlier, section.source
    if clear_ms is None or earlier is None or not _CLEAR_GAP_MS <= clear_ms <= RETURN_MS:
        return False
    if ahead.entered is None or not earlier.entered < ahead.entered <= earlier.left + HANDOVER_MS:
        return False
    if section.outside and _is_beyond_line_speed(section, now - earlier.left - clear_ms, line_mps):
        return True
    head_ms = ahead.entered - earlier.entered
    speed_mps = (rough_length_m(section) or 0) * 1000 / head_ms
    if (now - ahead.entered) / 1000 * speed_mps > _LONGEST_TRAIN_M:
        return False
    if _is_no_longer(ahead, section):
        if clear_ms <= BLIP_MS and speed_mps >= RUNNING_MPS:
            # One that comes in from outside may be at line speed, and so catch up before the gap shows.
            follower_ms = clear_ms + crossing_ms(section, line_mps)
            return not section.outside or crossing_ms(ahead, speed_mps) < follower_ms
        witness, left = ahead, next((beyond.entered for beyond in onward_of(ahead)), None)
    elif rear is not None and _is_no_longer(rear, section):
        witness, left = rear, earlier.entered
    else:
        return False
    if section.tail_in is None or witness.entered is None or left is None or clear_ms <= 1000:
        return False
    unsure = clear_ms > BLIP_MS and section.length_m is None
    if speed_mps < (RUNNING_MPS if unsure else _QUEUE_MPS):
        return False
    # The head in both sections and the tail in this one have to agree on the pace.
    beside_ms = (
        (left - witness.entered) * (section.length_m or 1) / (witness.length_m or section.length_m or 1)
    )
    return max(abs(now - section.tail_in - head_ms), abs(beside_ms - head_ms)) <= min(
        clear_ms / 3, max(1000, head_ms / 10)
    )


def _is_no_longer(ahead: SectionWatch, section: SectionWatch) -> bool:
    if ahead.length_m is None or section.length_m is None:
        return ahead.by_road or not section.by_road
    return ahead.length_m <= section.length_m


def was_tail_again(now: int, section: SectionWatch, line_mps: float) -> bool:
    """What seemed to come in from outside and go again was the train before, which it had lost."""
    clear_ms, earlier = gap_ms(section), section.earlier
    if clear_ms is None or earlier is None or not section.outside or section.counted:
        return False
    if earlier.tail_due is not None and abs(now - earlier.tail_due) <= PICK_UP_MS:
        return True
    return clear_ms <= BLIP_MS and not _may_be_two_trains(section, line_mps)


def _may_be_two_trains(section: SectionWatch, line_mps: float) -> bool:
    """Trains come and go unseen at both ends, and each of its last two occupancies was long enough."""
    if section.entered is None or section.earlier is None or len(ways_out(section)) < 2:
        return False
    briefer_ms = min(section.earlier.left - section.earlier.entered, section.left - section.entered)
    return rough_length_m(section) is not None and briefer_ms + 1000 >= crossing_ms(section, line_mps)


def was_found_late(now: int, section: SectionWatch, line_mps: float) -> bool:
    """Its train is out too soon, but has had time enough since the section lost it or the one before did."""
    since = section.unseen_from
    if (
        since is None
        or section.entered is None
        or section.counted
        or not could_cross(section, now - since, line_mps)
    ):
        return False
    if section.outside and rough_length_m(section):
        return _is_beyond_line_speed(section, now - section.entered, line_mps)
    return is_too_soon(now, section, line_mps)


def _is_beyond_line_speed(section: SectionWatch, took_ms: int, line_mps: float) -> bool:
    return (took_ms + 1000) * EARLY < crossing_ms(section, line_mps)
