"""Railtwin's own detector: is anything in the zone, and for how long has it stood there?"""

import cv2
import numpy as np

from twin.video.pictures import Image
from twin.video.result import NO_HINT, Hint, Result, SeenObject
from twin.video.zone import Zone


class Detector:
    """Follows one camera. `reference` is a picture of the same view with the zone empty."""

    def __init__(self, zone: Zone, reference: Image | None = None) -> None:
        self._corners = np.array(zone.points).round().astype(np.int32)
        self._reference = reference
        self._occupied_since_s: float | None = None

    def detect(self, image: Image, t_s: float, hint: Hint = NO_HINT) -> Result:
        """Judges the next frame. Times must not run backward; gaps are allowed."""
        if self._reference is None:
            self._reference = image.copy()
        inside = cv2.fillPoly(np.zeros(image.shape[:2], np.uint8), [self._corners], 1) > 0
        changed = (cv2.absdiff(image, self._reference).max(axis=2) > 40) & inside
        if changed.sum() < 0.02 * inside.sum():
            self._occupied_since_s = None
            return Result("clear")
        x, y, width, height = cv2.boundingRect(changed.astype(np.uint8))
        if hint.train_at_road:
            return Result("occupied", objects=(SeenObject((x, y, width, height), "train"),))
        if self._occupied_since_s is None:
            self._occupied_since_s = t_s
        stopped_s = t_s - self._occupied_since_s
        return Result(
            "occupied", stopped_s, objects=(SeenObject((x, y, width, height), "vehicle", stopped_s),)
        )

    def reference(self) -> Image | None:
        """A recent picture with the zone empty, to save and pass to the next Detector; None if there is none."""
        return self._reference
