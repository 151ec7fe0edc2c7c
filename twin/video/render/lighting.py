"""Lamps: their glare in the lens, and at night the light that they throw on the ground."""

from collections.abc import Sequence
from functools import lru_cache

import cv2
import numpy as np

from twin.video.pictures import Image
from twin.video.render.layout import Layout
from twin.video.render.painter import Glow, Placed
from twin.video.render.shapes import Colour
from twin.video.render.viewpoint import Viewpoint

_MAP_SIZE = (96, 54)
_FULL_LIGHT = 128
_SKY = np.array((0.24, 0.16, 0.12), np.float32)
_FLOODLIGHT = np.array((0.26, 0.42, 0.55), np.float32)


class NightLight:
    """A floodlight over the crossing, as the rules require, and whatever lamps pass by."""

    def __init__(self, layout: Layout, viewpoint: Viewpoint) -> None:
        self._size = viewpoint.size
        self._x, self._y = viewpoint.ground(_MAP_SIZE)
        spread = (self._x / 13) ** 2 + (self._y / (layout.zone_m + 12)) ** 2
        self._steady = _SKY + _FLOODLIGHT * (1 + spread[..., None]) ** -2

    def apply(self, image: Image, things: Sequence[Placed]) -> None:
        light = self._steady.copy()
        for thing in things:
            ahead_x, ahead_y, _ = thing.model.ahead.tolist()
            for lamp in thing.model.lamps:
                x, y = self._x - float(thing.x + lamp.at[0]), self._y - float(thing.y + lamp.at[1])
                if lamp.beam_m:
                    along = np.maximum(x * ahead_x + y * ahead_y, 0) / lamp.beam_m
                    aside = (y * ahead_x - x * ahead_y) / (0.7 + 1.8 * along)
                    pool = 1.3 * along * np.exp(-np.minimum(2.2 * along**2 + aside**2, 20))
                else:
                    pool = lamp.radius_m * 1.6 / (1 + (x**2 + y**2) / (30 * lamp.radius_m)) ** 2
                light += pool[..., None] * (np.array(lamp.colour, np.float32) / 255)
        levels = cv2.resize(cv2.convertScaleAbs(light, alpha=_FULL_LIGHT), self._size)
        cv2.multiply(image, levels, image, scale=1 / _FULL_LIGHT)


def add_glare(image: Image, glows: Sequence[Glow], night: bool) -> None:
    for glow in glows:
        if night or glow.lamp.by_day:
            halo = _halo(max(2, round(2 * glow.radius_px)), glow.lamp.colour, night)
            reach = len(halo) // 2
            left, top = max(0, glow.x - reach), max(0, glow.y - reach)
            patch = image[top : glow.y + reach + 1, left : glow.x + reach + 1]
            part = halo[top - glow.y + reach :, left - glow.x + reach :][: patch.shape[0], : patch.shape[1]]
            patch[:] = cv2.add(patch, part)


@lru_cache(maxsize=128)
def _halo(diameter_px: int, colour: Colour, night: bool) -> Image:
    reach = diameter_px * (3 if night else 2)
    steps = np.arange(-reach, reach + 1) / (diameter_px / 2)
    away = np.hypot(steps[:, None], steps[None, :])[..., None]
    fading = np.clip(1 - away / steps[-1], 0, 1)
    bloom = 1.6 * np.exp(-(away**2)) + (0.75 if night else 0.4) * fading**3
    return np.asarray(np.clip(bloom * colour + 110 * np.exp(-4 * away**2), 0, 255), np.uint8)
