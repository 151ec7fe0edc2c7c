"""Groups changed pixels into blobs, and says of each whether it is a thing, light, or a ghost."""

from dataclasses import dataclass
from typing import Literal

import cv2
import numpy as np

from twin.video.evidence import Evidence
from twin.video.ground import Ground
from twin.video.masks import Mask, count, grow, shrink

# Shares of the zone's area.
SMALLEST = 0.005
REACHES_IN = 0.022
PROOF_IN_ZONE = 0.005
PROOF_ENOUGH = 0.015
BEYOND_DOUBT = 0.06
PEDESTRIAN = 0.08
BULK = 0.15

SUNLIT_SHARE = 0.15
PROOF_PX = 8
PROOF_SHARE = 0.1
HINT_WEIGHT = 0.4
STANDS_IN_SHARE = 0.2

# An outline that is in the ground and not in the picture belongs to something that has left.
NO_OUTLINE = 0.9
GHOST_YOUNG = 1.0
GHOST_SETTLED = 1.2
GHOST_PROVEN = 1.6
GHOST_LARGEST = 0.75
COVERED_WEIGHT = 0.3

ARM_PX = 4.0
MOVING_ARM_PX = 7.0
ARM_SLENDERNESS = 7.0

_CROSS = cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))


@dataclass(frozen=True, eq=False)
class Blob:
    """`extent` is all of it, and `body` is that without its cast shadow. Both are the size of the patch."""

    nature: Literal["thing", "ghost"]
    extent: Mask
    body: Mask
    in_zone: bool


def find_blobs(
    evidence: Evidence, ground: Ground, inside: Mask, *, arms_moving: bool, everywhere: bool
) -> list[Blob]:
    """Every thing and ghost in the patch. Blobs of light and barrier arms are left out."""
    zone_px = count(inside)
    changed = (evidence.changed & ~shrink(evidence.seen)).view(np.uint8)
    if count(changed if everywhere else changed & inside) < SMALLEST * zone_px:
        return []
    changed = cv2.morphologyEx(cv2.morphologyEx(changed, cv2.MORPH_CLOSE, _CROSS), cv2.MORPH_OPEN, _CROSS)
    blobs = []
    for outline in cv2.findContours(changed, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
        _, _, width, height = cv2.boundingRect(outline)
        if width * height < SMALLEST * zone_px:
            continue
        extent = cv2.drawContours(np.zeros_like(changed), [outline], 0, 1, cv2.FILLED).view(np.bool_)
        if not everywhere and count(extent & inside) < SMALLEST * zone_px:
            continue
        area = count(extent)
        length = max(cv2.minAreaRect(outline)[1]) + 1
        thickness = area / length
        slender = length > ARM_SLENDERNESS * thickness and thickness < (
            MOVING_ARM_PX if arms_moving else ARM_PX
        )
        if (
            area >= SMALLEST * zone_px
            and not slender
            and (blob := _judge(extent, evidence, ground, inside, zone_px))
        ):
            blobs.append(blob)
    return blobs


def _judge(extent: Mask, evidence: Evidence, ground: Ground, inside: Mask, zone_px: int) -> Blob | None:
    area = count(extent)
    solid = extent & evidence.solid
    covered = extent & evidence.covered
    hinted = extent & evidence.hinted
    proof = count(solid) + HINT_WEIGHT * count(hinted)
    if (hidden_px := count(extent & evidence.hidden)) > BULK * zone_px:
        proof += hidden_px
    needed = max(PROOF_PX, min(PROOF_SHARE * area, PROOF_ENOUGH * zone_px))
    is_thing = proof >= needed
    # Brightness alone is a patch of sun, if the ground beside it has plainly brightened too.
    if (
        is_thing
        and count(covered) < SUNLIT_SHARE * area / 2
        and proof - count(solid & (evidence.step > 0)) < needed
    ):
        is_thing = count(grow(extent, 3) & evidence.sunlit) < SUNLIT_SHARE * area

    rim = (grow(extent) & ~shrink(extent, 2)).view(np.uint8)
    staleness = cv2.mean(ground.slope, rim)[0] / (cv2.mean(evidence.slope, rim)[0] + 1e-6)
    margin = GHOST_PROVEN if ground.proven else GHOST_YOUNG if ground.young else GHOST_SETTLED
    is_ghost = staleness > margin and area < GHOST_LARGEST * extent.size
    if staleness > NO_OUTLINE and proof < BEYOND_DOUBT * zone_px:
        is_thing = False
    # A ghost counts as a thing until it has lasted, unless it is beyond doubt.
    if staleness > 2 * margin and area < GHOST_LARGEST * extent.size * 0.7:
        is_thing = False
    if not (is_thing or is_ghost):
        return None

    body = extent & grow(solid | hinted, 2)
    reach = count(body & inside)
    solid_inside = count(solid & inside)
    if not is_thing or reach < SMALLEST * zone_px:
        in_zone = False
    elif reach > BULK * zone_px or (reach > 0.6 * area and count(extent & evidence.black) > area / 4):
        in_zone = True
    elif (
        area < PEDESTRIAN * zone_px and reach > STANDS_IN_SHARE * count(body) and solid_inside >= PROOF_PX / 2
    ):
        in_zone = True
    else:
        # A vehicle beside the zone throws its shadow in, so the part inside needs proof of its own.
        proof_inside = solid_inside + COVERED_WEIGHT * count(covered & inside)
        in_zone = reach > REACHES_IN * zone_px and proof_inside > PROOF_IN_ZONE * zone_px
    return Blob("ghost" if is_ghost else "thing", extent, body, in_zone)
