"""The real cameras of one site, in an engine of their own that runs whether or not anything is simulated."""

from services.bus import Bus, ClockChanged, Connected, Disconnected, Event, Received
from services.clock import Clock
from services.hosted_site import HostedSite
from services.liveness import Liveness
from services.vision.real_camera import RealCamera, Rig
from twin.engine import Engine
from twin.instants import wall_ms
from twin.messages import Message
from twin.wiring.camera_node import danger_zone_nodes


class RealSite:
    def __init__(self, bus: Bus, rigs: list[Rig], with_emulated: bool) -> None:
        self._bus = bus
        self._rigs = rigs
        self._site = rigs[0].site
        self._with_emulated = with_emulated
        self._cameras: list[RealCamera] = []
        self._hosted = HostedSite(self._build, self._publish, 0, Liveness())

    def _build(self, clock: Clock, restarted_at: int | None) -> Engine:
        self.save_references()
        now = clock.start_ms - 1 if restarted_at is None else restarted_at
        engine = Engine(self._site.id, now, lambda publisher: publisher, "live")
        port = engine.port("vision")
        self._cameras = [
            RealCamera(port, rig, lambda: self._hosted.clock, self._bus.publish_frame) for rig in self._rigs
        ]
        crossings = {rig.camera.crossing for rig in self._rigs}
        together = [
            camera
            for camera in self._site.cameras.values()
            if camera.crossing in crossings and (self._with_emulated or not camera.emulated)
        ]
        engine.add([*self._cameras, *danger_zone_nodes(port, together)])
        engine.host()
        return engine

    def _publish(self, message: Message) -> None:
        # One publisher numbers all that the process sends, but what a real camera says is always live.
        publisher = self._bus.publisher(message.site)
        usual, publisher.origin = publisher.origin, "live"
        publisher.send(message.ts, message.kind, message.device, message.type, message.data)
        publisher.origin = usual

    def hear(self, event: Event) -> None:
        hosted, wall = self._hosted, wall_ms()
        if isinstance(event, Received):
            hosted.receive(event.message, event.retained, wall)
        elif isinstance(event, Disconnected):
            hosted.lose_broker()
        elif isinstance(event, Connected) and hosted.engine is not None:
            hosted.regain_broker(wall)
        elif isinstance(event, Connected | ClockChanged):
            hosted.follow(self._bus.clock(self._site.id), wall)

    def advance(self) -> float:
        """Do what is due, and say in how many seconds there is more."""
        return self._hosted.advance(wall_ms())

    def save_references(self) -> None:
        for camera in self._cameras:
            camera.save_reference()
