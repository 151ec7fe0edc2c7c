"""The world's other job: to start a site's run when the services that take part are there."""

import logging
import time

from services.bus import Bus
from services.clock import Clock
from services.service import ServiceOptions
from twin.instants import wall_ms
from twin.messages import Message, derived_boot, random_boot
from twin.scenario import Scenario
from twin.site.model import Site

log = logging.getLogger("railtwin")

WAIT_S = 10
_WAIT_FOR_NAMED_S = 60


def emulating_services(site: Site) -> list[str]:
    """Those beside the world that have a device on this site."""
    needed = {
        "crossing": bool(site.crossings),
        "axle-counter": bool(site.count_points),
        "block": any(signal.kind == "block" for signal in site.signals_at.values()),
        "interlocking": bool(site.interlockings),
        "vision": any(camera.emulated for camera in site.cameras.values()),
    }
    return [name for name, wanted in needed.items() if wanted]


class Conductor:
    def __init__(self, options: ServiceOptions, bus: Bus, scenario: Scenario) -> None:
        self._bus = bus
        self._site = scenario.site.id
        self._missing = set(emulating_services(scenario.site) if options.awaited is None else options.awaited)
        self._deadline = time.monotonic() + (WAIT_S if options.awaited is None else _WAIT_FOR_NAMED_S)
        digest = derived_boot(scenario.fingerprint(), str(options.speed))
        found = bus.clock(self._site)
        over = found.end_ms is not None and found.now() > found.end_ms and not options.run
        if found.started and found.scenario == digest and not over:
            # A world that has crashed goes on with its run, so that time does not go back.
            self.clock = found
        else:
            starts = (options.start_ms, scenario.start_ms, wall_ms())
            start_ms = next(start for start in starts if start is not None)
            self.clock = Clock(
                run=options.run or random_boot(),
                start_ms=start_ms,
                epoch_ms=None,
                speed=options.speed,
                end_ms=scenario.end_ms(start_ms),
                seed=scenario.seed,
                weather=scenario.weather,
                scenario=digest,
            )
        self._ended = False
        bus.publish_clock(self._site, self.clock)

    def hear(self, message: Message) -> None:
        if message.type == "heartbeat" and message.data.get("run", self.clock.run) == self.clock.run:
            self._missing.discard(message.device)

    def conduct(self) -> None:
        clock = self.clock
        if not clock.started and (not self._missing or time.monotonic() > self._deadline):
            if self._missing:
                log.warning("%s starts without %s", self._site, ", ".join(sorted(self._missing)))
            self.clock = clock.begun(wall_ms())
            self._bus.publish_clock(self._site, self.clock)
        elif not self._ended and clock.end_ms is not None and clock.now() >= clock.end_ms:
            self._ended = True
            log.info("the scenario has ended; its devices and the console stay up")
