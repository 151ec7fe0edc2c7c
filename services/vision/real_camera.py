"""A real camera: its feed and its memory, wired to the shared pipeline."""

import logging
import math
import time
from collections.abc import Callable
from pathlib import Path

from services.clock import Clock
from services.vision.address import beside, resolve_source
from services.vision.feed import Feed
from services.vision.memory import CameraMemory
from twin.engine import Port
from twin.frames import FrameSink
from twin.site.camera import Camera, without_secrets
from twin.site.model import Site
from twin.video.pictures import Image, read_picture
from twin.video.zone import Zone
from twin.wiring.camera_node import CameraNode

log = logging.getLogger("railtwin")

_LOOKS_PER_S = 10
_FIRST_SAVE_S = 5
_SAVE_EVERY_S = 120


class Rig:
    """What outlasts a change of the site's clock: the open stream, and what has been learnt of the view."""

    def __init__(self, site: Site, camera: Camera, state_folder: Path | None) -> None:
        self.site = site
        self.camera = camera
        self.name = f"camera '{camera.id}' of site '{site.id}' ({without_secrets(camera.source)})"
        reference = read_picture(beside(site, camera.reference)) if camera.reference else None
        self.memory = CameraMemory(state_folder, site.id, camera, reference)
        self.feed = Feed(self.name, resolve_source(site, camera), camera.fps)


class RealCamera(CameraNode):
    def __init__(self, port: Port, rig: Rig, clock: Callable[[], Clock], frames: FrameSink) -> None:
        super().__init__(port, rig.site, rig.camera, frames)
        self._rig = rig
        self._clock = clock
        self._save_at_s = time.monotonic() + _FIRST_SAVE_S
        self._began_s = time.monotonic()
        self._due: int | None = None
        self.drawn_zone = rig.memory.drawn_zone
        self.keep_zone = rig.memory.keep_zone

    def known_reference(self, size: tuple[int, int]) -> Image | None:
        reference = self._rig.memory.reference
        if reference is not None and abs(reference.shape[1] / reference.shape[0] - size[0] / size[1]) > 0.01:
            log.warning("%s: the reference picture is of another shape, and is not used", self._rig.name)
            return None
        return reference

    def redraw(self, zone: Zone | None) -> None:
        """Drawing the zone again is how an operator accepts a camera's new aim."""
        if self.state.data.get("health") == "moved":
            self._rig.memory.keep_reference(None)
        else:
            self.save_reference()
        super().redraw(zone)

    def save_reference(self) -> None:
        if self._detector and (reference := self._detector.reference()) is not None:
            self._rig.memory.keep_reference(reference)

    def step(self, now: int) -> int | None:
        if self._due is None or now >= self._due:
            self._attend(now)
            # Counted from the clock, not from `now`, so slow analysis drops pictures and stays current.
            clock = self._clock()
            self._due = max(now, clock.now()) + math.ceil(1000 * clock.speed / _LOOKS_PER_S)
        return self._due

    def _attend(self, now: int) -> None:
        feed, health = self._rig.feed, self.state.data.get("health")
        if picture := feed.take():
            self.show(now, picture.image, live=True)
            self.look(now, picture.image, max(0.0, picture.arrived_s - self._began_s))
        elif feed.offline:
            self.blind("offline")
        elif health is None:
            self.blind("starting")
        if self.state.data["health"] == "no_zone" != health:
            width, height = self.state.data["size"]
            log.warning("%s has no zone that fits its picture of %d by %d", self._rig.name, width, height)
        if time.monotonic() >= self._save_at_s and self.state.data["zone"] == "clear":
            self._save_at_s = time.monotonic() + _SAVE_EVERY_S
            self.save_reference()
