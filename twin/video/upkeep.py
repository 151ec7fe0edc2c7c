"""Decides which parts of a picture the ground may learn from, and corrects it where a ghost shows."""

import math

import numpy as np

from twin.video.blobs import Blob
from twin.video.evidence import Evidence
from twin.video.ground import Ground
from twin.video.masks import Mask, count, grow, share, shrink

GHOST_AFTER_S = 0.6
SAME_LOOK = 0.1
SETTLE_S = 2.0
SETTLE_HIDDEN_S = 10.0
BUSY_SHARE = 0.35
SHOWN_SHARE = 0.6


class Upkeep:
    def __init__(self, ground: Ground) -> None:
        self._ground = ground
        self._odd_s = np.zeros_like(ground.light)
        self._ghost_s = np.zeros_like(ground.light)
        self._ghost_look = ground.light

    def lay_ghosts(self, blobs: list[Blob], evidence: Evidence, elapsed_s: float) -> list[Blob]:
        """Corrects the ground under the ghosts that have lasted, and returns those."""
        ghosts = [blob for blob in blobs if blob.nature == "ghost"]
        if not ghosts:
            self._ghost_s[:] = 0
            return []
        # Bare ground keeps still. The side of a passing wagon, which can look as bare, does not.
        look = evidence.light - math.log(evidence.gain[1])
        still = (self._ghost_s > 0) & (np.abs(look - self._ghost_look) < SAME_LOOK + evidence.slack)
        self._ghost_look = np.where(still, self._ghost_look, look)
        # One frame is never enough, however long after the last it came.
        step_s = np.float32(min(elapsed_s, GHOST_AFTER_S * 0.6))
        self._ghost_s = (self._ghost_s * still + step_s) * np.logical_or.reduce(
            [ghost.extent for ghost in ghosts]
        )
        laid = [
            ghost
            for ghost in ghosts
            if self._ground.young or share(self._ghost_s[ghost.extent] > GHOST_AFTER_S) > 0.8
        ]
        for ghost in laid:
            self._ground.replace(evidence.colour / evidence.gain, grow(ghost.extent, 2))
        return laid

    def learn(
        self, evidence: Evidence, free: Mask, elapsed_s: float, *, arms_moving: bool, something_stands: bool
    ) -> None:
        """Learns within `free`: at once where nothing changed, and a new shadow once it has stayed."""
        if is_busy(evidence, free):
            # What looks bare between the wagons of a train may be a wagon.
            calm = where = free & shrink(evidence.seen, 2)
            self._odd_s[:] = 0
            if not something_stands:
                return
        else:
            odd = (grow(evidence.changed) | evidence.textured & ~evidence.seen) & free
            self._odd_s = (self._odd_s + min(elapsed_s, 1.0)) * odd
            near_hidden = grow(evidence.hidden, 2)
            settled = (self._odd_s > SETTLE_HIDDEN_S) | ~near_hidden & (self._odd_s > SETTLE_S)
            where = free & ~odd | odd & evidence.seen & (evidence.step > 0)
            if not arms_moving:
                where |= settled
            calm = free & (~near_hidden | settled)
        self._ground.learn(evidence.colour, evidence.gain, where, elapsed_s)
        self._ground.note_unrest(evidence.size, calm, elapsed_s)


def is_busy(evidence: Evidence, free: Mask) -> bool:
    """Whether so much of the patch is covered that a train or a lorry may be in it."""
    return share(~free | evidence.hidden) > BUSY_SHARE


def shows_ground(evidence: Evidence) -> bool:
    """Whether most of the ground's texture can be made out."""
    return count(evidence.textured & evidence.seen) >= SHOWN_SHARE * count(evidence.textured)
