"""Groups changed pixels into blobs, and says of each whether it is a thing, light, or a ghost.

A ghost is the hole left by something that had been learnt as ground. Its outline is in the ground
and not in the picture, where a thing's is in the picture and not in the ground.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from twin.video.evidence import Evidence
from twin.video.ground import BLACK, Ground
from twin.video.masks import Mask, Plane, count, grow, shrink, square
from twin.video.patch import Patch

# Shares of the zone's area.
SMALLEST = 0.005
REACHES_IN = 0.022
PEDESTRIAN = 0.08
BULK = 0.15
PROOF_IN_ZONE = 0.005
PROOF_ENOUGH = 0.015
PROOF_BEYOND_DOUBT = 0.06

# Proof is counted in solid pixels. Signs that a shadow can give too count for less.
PROOF_PX = 8
FOOT_PX = 3
CORE_PX = 3
HINT_WEIGHT = 0.4
COVERED_WEIGHT = 0.3

# Shares of a blob's area.
PROOF_SHARE = 0.1
SUNLIT_SHARE = 0.12
SUNLIT_HIDDEN_SHARE = 0.15
STANDS_IN_SHARE = 0.2

# Staleness: how much stronger an outline is in the ground than in the picture. Vehicles score below 0.7.
SURELY_NEW = 0.55
NO_OUTLINE = 0.9
GHOST = 1.05
GHOST_ON_REFERENCE = 1.3
# A share of the patch. Any larger, and there is too little outline to judge by.
GHOST_LARGEST = 0.75

ARM_PX = 6
MOVING_ARM_PX = 8
STRIPE_PX = 7
ARM_SLENDERNESS = 7.0

_CROSS = cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))


@dataclass(frozen=True, eq=False)
class Blob:
    """`extent` is all of it, and `body` is that without its cast shadow. Both are the size of the patch.

    A ghost can be `in_zone`: it counts as a thing until it has lasted, unless it is beyond doubt.
    """

    extent: Mask
    body: Mask
    in_zone: bool
    is_ghost: bool
    staleness: float


def find_blobs(
    evidence: Evidence, ground: Ground, patch: Patch, inside: Mask, *, arms_moving: bool, everywhere: bool
) -> list[Blob]:
    """The things and ghosts at the zone, or `everywhere` in the patch. Light and arms are left out."""
    smallest_px = SMALLEST * count(inside)
    changed = evidence.changed & ~shrink(evidence.seen)
    if count(changed if everywhere else changed & inside) < smallest_px:
        return []
    closed = cv2.morphologyEx(changed.view(np.uint8), cv2.MORPH_CLOSE, _CROSS)
    opened = cv2.morphologyEx(closed, cv2.MORPH_OPEN, _CROSS)
    blobs = []
    for outline in cv2.findContours(opened, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
        _, _, width, height = cv2.boundingRect(outline)
        if width * height < smallest_px:
            continue
        extent = cv2.drawContours(np.zeros_like(opened), [outline], 0, 1, cv2.FILLED).view(np.bool_)
        extent = _without_arm(extent, outline, evidence.solid, MOVING_ARM_PX if arms_moving else ARM_PX)
        if count(extent if everywhere else extent & inside) < smallest_px:
            continue
        if blob := _judge(extent, evidence, ground, patch, inside):
            blobs.append(blob)
    return blobs


def _without_arm(extent: Mask, outline: Plane, solid: Mask, arm_px: int) -> Mask:
    """If a blob is part of something long and thin, only what bulges from that: a person at the barrier."""
    if count(extent) > arm_px * (max(cv2.minAreaRect(outline)[1]) + 1):
        return extent
    # An arm comes in pieces where a stripe matches the ground.
    joined = cv2.morphologyEx((solid | extent).view(np.uint8), cv2.MORPH_CLOSE, square(STRIPE_PX))
    cv2.floodFill(joined, None, tuple(outline[0, 0].tolist()), (2,), flags=8)
    whole = joined == 2
    length = max(cv2.minAreaRect(cv2.findNonZero(whole.view(np.uint8)))[1]) + 1
    thickness = count(whole) / length
    if thickness > arm_px or length < ARM_SLENDERNESS * thickness:
        return extent
    return cv2.morphologyEx(extent.view(np.uint8), cv2.MORPH_OPEN, square(arm_px + 1)).view(np.bool_)


def _judge(extent: Mask, evidence: Evidence, ground: Ground, patch: Patch, inside: Mask) -> Blob | None:
    area, zone_px = count(extent), count(inside)
    proof = _proof(extent, evidence, zone_px)
    staleness = _staleness(extent, evidence, ground)
    margin = GHOST_ON_REFERENCE if ground.proven else GHOST
    # What is large and faint may be a wagon in fog. If it is a ghost it does no harm, and is learnt away.
    faint = not proof and area > PEDESTRIAN * zone_px and not ground.young
    is_ghost = staleness > margin and area < GHOST_LARGEST * extent.size and not faint
    plainly_gone = is_ghost and staleness > 2 * margin and area < extent.size / 2
    outlined = staleness < NO_OUTLINE or proof > PROOF_BEYOND_DOUBT * zone_px
    is_thing = proof > 0 and outlined and not plainly_gone
    # On plain asphalt, dark clothes are told from a shadow only by their shape.
    if not proof and staleness < SURELY_NEW and _is_silhouette(extent, evidence, patch, zone_px):
        return Blob(extent, extent, _has_feet_in(extent, inside), False, staleness)
    if not (is_thing or is_ghost):
        return None
    body = extent & grow(extent & evidence.telling, 2)
    in_zone = is_thing and (
        _reaches_in(extent, body, evidence, inside) or _stands_in(body, evidence, patch, inside)
    )
    return Blob(extent, body, in_zone, is_ghost, staleness)


def _is_silhouette(extent: Mask, evidence: Evidence, patch: Patch, zone_px: int) -> bool:
    area = count(extent)
    return (
        2 * SMALLEST * zone_px < area < PEDESTRIAN * zone_px
        and count(extent & evidence.dim & ~evidence.textured) > area / 2
        and patch.is_upright(extent)
    )


def _proof(extent: Mask, evidence: Evidence, zone_px: int) -> float:
    """How much says that this is not just light; 0 if it is too little for a blob of this size."""
    area = count(extent)
    proof = count(extent & evidence.solid) + HINT_WEIGHT * count(extent & evidence.hinted)
    if (hidden_px := count(extent & evidence.hidden)) > BULK * zone_px:
        proof += hidden_px
    needed = max(PROOF_PX, min(PROOF_SHARE * area, PROOF_ENOUGH * zone_px) * evidence.contrast)
    # Streaks of rain can cross to make a small blob, but it has no core.
    if proof < needed or (area < REACHES_IN * zone_px and count(shrink(extent & evidence.differs)) < CORE_PX):
        return 0.0
    # Brightness alone is a patch of sun, if the ground beside it has plainly brightened too.
    sunlit = (
        hidden_px < SUNLIT_HIDDEN_SHARE * area
        and count(extent & evidence.telling & (evidence.coloured | (evidence.step < 0))) < needed
        and count(grow(extent, 3) & evidence.sunlit) > SUNLIT_SHARE * area
    )
    return 0.0 if sunlit else proof


def _staleness(extent: Mask, evidence: Evidence, ground: Ground) -> float:
    rim = grow(extent) & ~shrink(extent, 3)
    rough = cv2.mean(ground.slope, rim.view(np.uint8))[0] / (
        cv2.mean(evidence.slope, rim.view(np.uint8))[0] + 1e-6
    )
    if rough < SURELY_NEW:
        return rough
    # A plain wagon hides many fine edges too. So only broad steps of colour count, and those that changed.
    pixels = np.flatnonzero(rim)
    old, new = _broad_slopes(ground.colour, pixels), _broad_slopes(evidence.colour / evidence.gain, pixels)
    weight = np.linalg.norm(old - new, axis=1)
    return float(weight @ np.linalg.norm(old, axis=1) / (weight @ np.linalg.norm(new, axis=1) + 1e-6))


def _broad_slopes(colour: Plane, pixels: Plane) -> Plane:
    blurred = cv2.log(cv2.blur(colour, (5, 5)) + BLACK)
    return np.hstack([cv2.Sobel(blurred, -1, dx, 1 - dx).reshape(-1, 3)[pixels] for dx in (0, 1)])


def _reaches_in(extent: Mask, body: Mask, evidence: Evidence, inside: Mask) -> bool:
    area, zone_px, within = count(extent), count(inside), body & inside
    reach = count(within)
    if reach < SMALLEST * zone_px:
        return False
    if reach > BULK * zone_px or (reach > 0.6 * area and count(extent & evidence.black) > area / 4):
        return True
    # A vehicle beside the zone throws its shadow in, so the part inside needs proof of its own.
    solid_px = count(within & evidence.solid)
    proof = float(solid_px)
    # Soft shadows in the ground vanish under a larger one. That comes from outside, and has nothing solid.
    if solid_px >= FOOT_PX or count(extent[1:-1, 1:-1]) == area:
        proof += COVERED_WEIGHT * count(within & evidence.covered)
    if area < PEDESTRIAN * zone_px and reach > STANDS_IN_SHARE * count(body) and solid_px >= FOOT_PX:
        return True
    return reach > REACHES_IN * zone_px and proof > PROOF_IN_ZONE * zone_px


def _stands_in(body: Mask, evidence: Evidence, patch: Patch, inside: Mask) -> bool:
    """Whether this is a person with their feet in the zone, wherever the rest of them shows."""
    area = count(body)
    if area > PEDESTRIAN * count(inside) or count(body & (evidence.solid | evidence.black)) < area / 5:
        return False
    return _has_feet_in(body, inside) and patch.is_upright(body)


def _has_feet_in(figure: Mask, inside: Mask) -> bool:
    _, top, _, height = cv2.boundingRect(figure.view(np.uint8))
    feet = np.s_[top + height * 3 // 4 :]
    return count(figure[feet] & inside[feet]) > max(PROOF_PX, count(figure[feet]) / 2)
