"""Watches the sites' cameras and publishes their state and pictures."""

import logging
import time

import cv2

from services.bus import Bus, ClockChanged, Event, Received
from services.service import ServiceOptions
from services.vision.emulated_host import EmulatedHost
from services.vision.real_camera import Rig
from services.vision.real_site import RealSite

log = logging.getLogger("railtwin")

_CLOSING_S = 2


def serve(options: ServiceOptions) -> None:
    # The pictures are small; OpenCV's own threads would only spin against the other services.
    cv2.setNumThreads(1)
    rigs: list[Rig] = []
    try:
        for site in options.sites:
            for camera in site.cameras.values():
                if not camera.emulated:
                    rigs.append(Rig(site, camera, options.state_folder))
        if rigs and options.state_folder is None:
            log.warning(
                "there is no --state-folder, so a restart forgets reference pictures and redrawn zones"
            )
        _watch(options, rigs)
    finally:
        for rig in rigs:
            rig.feed.stop()
        closed_by_s = time.monotonic() + _CLOSING_S
        for rig in rigs:
            rig.feed.join(max(0.0, closed_by_s - time.monotonic()))


def _watch(options: ServiceOptions, rigs: list[Rig]) -> None:
    # Where a site is only monitored, an emulated camera would report a clear zone that nobody has seen.
    simulating = options.run != ""
    emulated = [
        site for site in options.sites if simulating and any(c.emulated for c in site.cameras.values())
    ]
    with Bus(options, physics=bool(emulated), origin="simulated" if emulated else "live") as bus:
        host = EmulatedHost(options, bus, emulated)
        real = {
            site.id: RealSite(bus, own, simulating)
            for site in options.sites
            if (own := [rig for rig in rigs if rig.site is site])
        }
        wait_s = 0.0
        while bus.running:
            events = bus.poll(wait_s)
            for event in events:
                for name in _sites_of(event) or real:
                    if name in real:
                        real[name].hear(event)
            wait_s = min([host.handle(events), *(site.advance() for site in real.values())])
        for site in real.values():
            site.save_references()


def _sites_of(event: Event) -> tuple[str, ...]:
    """Empty for an event that concerns them all."""
    if isinstance(event, Received):
        return (event.message.site,)
    return (event.site,) if isinstance(event, ClockChanged) else ()
