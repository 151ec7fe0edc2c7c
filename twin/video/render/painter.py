"""Draws models over the ground: shadows first, then each model from the farthest to the nearest."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from twin.video.pictures import Image
from twin.video.render.shapes import SUN, Lamp, Model
from twin.video.render.viewpoint import Floats, Viewpoint, pixels, points_in_front

_SUBPIXEL = 4
_SHADOW_LEVEL = 150
"""What is left, of 255, of the light on shaded ground."""


class Placed(NamedTuple):
    model: Model
    x: float
    y: float

    def corners(self) -> Floats:
        return np.asarray(self.model.corners + np.array((self.x, self.y, 0)), np.float64)


class Glow(NamedTuple):
    """A lit lamp that the camera can see."""

    x: int
    y: int
    radius_px: float
    lamp: Lamp


def in_view(thing: Placed, viewpoint: Viewpoint) -> bool:
    """Whether the thing or its shadow may reach into the picture."""
    (x0, y0, _), (x1, y1, top) = thing.model.low.tolist(), thing.model.high.tolist()
    box = np.array([(x, y, z) for x in (x0 - 3, x1 + 3) for y in (y0 - 3, y1 + 3) for z in (0, top)])
    rays = viewpoint.rays(box + np.array((thing.x, thing.y, 0)))
    beyond = rays[:, :2] - rays[:, 2:] * viewpoint.size
    return bool((rays.max(axis=0) > 0).all() and (beyond.min(axis=0) < 0).all())


def silhouette(thing: Placed, viewpoint: Viewpoint) -> Floats:
    return _hull(points_in_front(viewpoint.rays(thing.corners())))


def cast_shadows(image: Image, things: Sequence[Placed], viewpoint: Viewpoint) -> None:
    light = np.full(image.shape[:2], 255, np.uint8)
    for thing in things:
        corners = thing.corners()
        fallen = corners - SUN * corners[:, 2:] / SUN[2]
        for part in thing.model.parts:
            shape = _hull(fallen[part, :2])
            outline = viewpoint.outline(np.column_stack([shape, np.zeros(len(shape))]))
            if len(outline) >= 3:
                cv2.fillConvexPoly(light, _fixed(outline), _SHADOW_LEVEL, cv2.LINE_8, _SUBPIXEL)
    soft = cv2.cvtColor(cv2.blur(light, (3, 3)), cv2.COLOR_GRAY2BGR)
    cv2.multiply(image, soft, image, scale=1 / 255)


def draw_models(image: Image, things: Sequence[Placed], viewpoint: Viewpoint) -> list[Glow]:
    lit: list[tuple[Glow, list[int]]] = []
    for thing in _far_to_near(things, viewpoint.eye):
        model, origin = thing.model, np.array((thing.x, thing.y, 0))
        eye = viewpoint.eye - origin
        rays = viewpoint.rays(model.corners + origin)
        whole = _fixed(pixels(rays)) if rays[:, 2].min() >= 1 else None
        for index in np.flatnonzero(model.normals @ eye > model.offsets).tolist():
            face = model.faces[index]
            outline = _fixed(pixels(rays[face])) if whole is None else whole[face]
            if len(outline) >= 3:
                cv2.fillConvexPoly(image, outline, model.colours[index], cv2.LINE_AA, _SUBPIXEL)
        for lamp in model.lamps:
            across, down, depth_m = viewpoint.rays(origin + lamp.at).tolist()
            x, y = round(across / max(depth_m, 1)), round(down / max(depth_m, 1))
            end = 1 if model.ahead @ lamp.at > 0 else -1
            facing = end * float(model.ahead @ (eye - lamp.at)) > 0
            if facing and depth_m > 1 and 0 <= x < image.shape[1] and 0 <= y < image.shape[0]:
                lit.append(
                    (Glow(x, y, lamp.radius_m * viewpoint.focal_px / depth_m, lamp), image[y, x].tolist())
                )
    # A lamp that has since been painted over is hidden.
    return [glow for glow, colour in lit if image[glow.y, glow.x].tolist() == colour]


def _far_to_near(things: Sequence[Placed], eye: Floats) -> list[Placed]:
    """Everything stands square to the road, so a gap along x or y tells which of two is behind."""
    if not things:
        return []
    places = np.array([(thing.x, thing.y) for thing in things])
    low = places + [thing.model.low[:2] for thing in things] + 0.01
    high = places + [thing.model.high[:2] for thing in things] - 0.01
    below = (high[:, None] <= low[None]) & (eye[:2] > high[:, None])
    above = (low[:, None] >= high[None]) & (eye[:2] < low[:, None])
    behind = (below | above).any(axis=2)
    behind &= ~behind.T
    waiting = behind.sum(axis=0)
    order = []
    for _ in things:
        index = int(waiting.argmin())
        order.append(things[index])
        waiting -= behind[index]
        waiting[index] = 2 * len(things)
    return order


def _hull(points: Floats) -> Floats:
    return np.asarray(cv2.convexHull(points.astype(np.float32)), np.float64).reshape(-1, 2)


def _fixed(outline: Floats) -> np.ndarray[tuple[int, ...], np.dtype[np.int32]]:
    return (outline * (1 << _SUBPIXEL)).astype(np.int32)
