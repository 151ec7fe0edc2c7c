"""What a camera keeps across restarts: a redrawn zone and its reference picture."""

import hashlib
import logging
import re
from pathlib import Path

import msgspec

from devices.reason import Reason
from twin.errors import InputError
from twin.site.camera import Camera, without_secrets
from twin.video.pictures import Image, read_picture, write_picture
from twin.video.zone import Zone

log = logging.getLogger("railtwin")

MEMORY_VERSION = 1


class _Versioned(msgspec.Struct):
    version: int


class _Notes(_Versioned):
    source: str
    """Without its secrets. A picture from another source is of another view."""
    site_reference: str | None = None
    site_zone: str | None = None
    drawn_zone: str | None = None


class CameraMemory:
    """An edit to the site file outranks what was kept. With no folder, nothing is kept."""

    def __init__(
        self, state_folder: Path | None, site: str, camera: Camera, reference: Image | None = None
    ) -> None:
        self._folder = state_folder and state_folder / "cameras" / _folder_name(site, camera.id)
        self._notes = _Notes(
            MEMORY_VERSION,
            without_secrets(camera.source),
            None if reference is None else hashlib.sha256(reference.tobytes()).hexdigest(),
            None if camera.zone is None else str(camera.polygon()),
        )
        self.drawn_zone: Zone | None = None
        self.reference = reference
        self._reference_kept = False
        if self._folder and (self._folder / "camera.json").exists():
            try:
                self._recall(self._folder)
            except (OSError, msgspec.DecodeError, InputError) as error:
                log.warning("%s is damaged, and the camera starts afresh: %s", self._folder, error)

    def _recall(self, folder: Path) -> None:
        text = (folder / "camera.json").read_bytes()
        if (version := msgspec.json.decode(text, type=_Versioned).version) > MEMORY_VERSION:
            log.warning("%s is of version %d, from a later release, and is left alone", folder, version)
            self._folder = None
            return
        kept, now = msgspec.json.decode(text, type=_Notes), self._notes
        if kept.source != now.source:
            return
        if kept.drawn_zone and kept.site_zone == now.site_zone:
            self.drawn_zone = Zone.parse(kept.drawn_zone)
        if kept.site_reference == now.site_reference and (folder / "reference.png").exists():
            self.reference = read_picture(folder / "reference.png")
            self._reference_kept = True

    def keep_zone(self, zone: Zone | None) -> None:
        """Raises InputError if it cannot be kept: an operator must not believe that it was."""
        try:
            self._write_notes(zone)
        except OSError as error:
            raise InputError(Reason("the zone cannot be saved: {}", error.strerror)) from None
        self.drawn_zone = zone

    def keep_reference(self, image: Image | None) -> None:
        self.reference = image
        try:
            if self._folder and image is not None:
                write_picture(self._folder / "reference.png", image)
            self._reference_kept = image is not None
            self._write_notes(self.drawn_zone)
        except OSError as error:
            log.warning("the reference picture cannot be saved in %s: %s", self._folder, error.strerror)

    def _write_notes(self, zone: Zone | None) -> None:
        if self._folder is None:
            return
        self._folder.mkdir(parents=True, exist_ok=True)
        if not self._reference_kept:
            (self._folder / "reference.png").unlink(missing_ok=True)
        notes = msgspec.structs.replace(self._notes, drawn_zone=str(zone) if zone else None)
        partial = self._folder / "camera.json.partial"
        partial.write_bytes(msgspec.json.format(msgspec.json.encode(notes)) + b"\n")
        partial.replace(self._folder / "camera.json")


def _folder_name(site: str, camera: str) -> str:
    """Ids may hold anything, and may differ only in case; the digest tells them apart."""
    digest = hashlib.sha256(f"{site}\0{camera}".encode()).hexdigest()[:8]
    return "-".join((re.sub(r"\W", "_", site)[:24], re.sub(r"\W", "_", camera)[:24], digest))
