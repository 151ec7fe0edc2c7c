"""A crossing cabinet on the bus."""

from devices.crossing.cabinet import Cabinet
from devices.reason import Reason
from devices.setting import earliest, ms
from twin.actions import COMMANDS
from twin.engine import Node
from twin.messages import Data, Message
from twin.site.schema import Crossing
from twin.wiring.context import Context
from twin.wiring.device_node import DeviceNode, Fault

_SPRUNG_BUTTONS = ("open", "hold")
_DEFAULT_PRESS_S = 30
_READINGS_WHILE_DRIFTING = 25


def build(context: Context) -> list[Node]:
    return [CrossingNode(context, crossing) for crossing in context.site.crossings.values()]


class CrossingNode(DeviceNode):
    def __init__(self, context: Context, crossing: Crossing) -> None:
        super().__init__(context.port("crossing"))
        site = context.site
        self._crossing = crossing
        self.cabinet = Cabinet(crossing, site.outer_lengths_m(crossing))
        self._on_road = [piece.section for piece in site.road_pieces(crossing)]
        sections = [*self._on_road, *(section for track in crossing.tracks for section in track)]
        # After a power-up nothing is known, and unknown counts as occupied.
        self._occupied = dict.fromkeys(sections, context.restarted)
        self._notice = context.restarted and crossing.interlocking is not None
        self._release_at: dict[str, int] = {}
        self._obstacles: set[str] = set()
        self._noise = context.chance("crossing", crossing.id, "meters")
        self._chatter = context.chance("crossing", crossing.id, "chatter")
        self._chatter_at: int | None = None
        self._measure_at = max(context.start_ms, context.engine.now)
        self._changed = True

        self.watch("section", sections)
        if crossing.interlocking is not None:
            self.watch("notice", [crossing.id])
        if crossing.obstruction_on_obstacle:
            self.listens.add(("crossing", crossing.id, "alarm"))
        self.suffer("crossing", [crossing.id])
        self.obey("crossing", [crossing.id], *COMMANDS["crossing"])

    def receive(self, now: int, message: Message) -> None:
        if message.type == "alarm" and message.data.get("code") == "obstacle":
            note = self._obstacles.add if message.data.get("active") else self._obstacles.discard
            note(str(message.data.get("id")))
            self.cabinet.obstacle = bool(self._obstacles)
            self._changed = True
        super().receive(now, message)

    def on_state(self, now: int, kind: str, device: str, data: Data | None) -> None:
        if kind == "section":
            self._occupied[device] = data is None or data.get("occupancy") != "clear"
        else:
            self._notice = data is None or data.get("close") is not False
        self._changed = True

    def on_fault(self, now: int, fault: Fault, active: bool) -> None:
        cabinet = self.cabinet
        faults = self.faults("crossing", self._crossing.id)
        named = {each.name: each for each in reversed(faults)}
        cabinet.lamps_out = {each.arguments["lamp"] for each in faults if each.name == "lamp_out"}
        cabinet.flasher_ok = "flasher" not in named
        cabinet.fuse_ok = "barrier_fuse" not in named
        cabinet.logic_ok = "stuck_closed" not in named
        cabinet.senses_trains = "no_activation" not in named
        cabinet.drag = named["barrier_drag"].wear if "barrier_drag" in named else None
        cabinet.power.set_feeders(now, "feeder_main" not in named, "feeder_reserve" not in named)
        cabinet.power.battery_wear = named["battery_wear"].wear if "battery_wear" in named else None
        cabinet.power.insulation_wear = named["insulation"].wear if "insulation" in named else None
        if fault.name in ("battery_wear", "insulation"):
            self._measure_at = min(self._measure_at, now + self._measure_every_ms(now))
        if fault.name == "relay_chatter":
            self._chatter_at = now if "relay_chatter" in named else None
        if fault.name == "barrier_drag" and not active:
            cabinet.repair_drive(now)
        self._changed = True

    def command(self, now: int, kind: str, device: str, name: str, arguments: Data, by: str) -> Reason | None:
        if name == "hold" and not self._crossing.has_barriers:
            return Reason("crossing {} has no barriers to hold", device)
        self._release_at.pop(name, None)
        if arguments.get("release"):
            self.cabinet.buttons.discard(name)
        else:
            self.cabinet.buttons.add(name)
            for_s = arguments.get("for_s", _DEFAULT_PRESS_S if name in _SPRUNG_BUTTONS else None)
            if for_s is not None:
                self._release_at[name] = now + max(1, ms(for_s))
        self._changed = True
        return None

    def step(self, now: int) -> int | None:
        cabinet = self.cabinet
        timer = self._timer()
        if self._changed or (timer is not None and now >= timer):
            self._update(now)
        if now >= self._measure_at:
            self._measure_at = now + self._measure_every_ms(now)
            flat = cabinet.power.flat
            readings = cabinet.power.read(
                now, "night_mode" in cabinet.buttons, cabinet.flasher_ok, self._noise
            )
            self.port.measure("crossing", self._crossing.id, readings)
            if cabinet.power.flat != flat:
                self._update(now)
        return earliest(self._timer(), self._measure_at)

    def _measure_every_ms(self, now: int) -> int:
        """A recorder reports a moving level as it moves, and a steady one only now and then."""
        every_s, power = self._crossing.measure_every_s, self.cabinet.power
        for wear in (power.battery_wear, power.insulation_wear):
            if wear is not None and now - wear.since <= ms(wear.over_s):
                every_s = min(every_s, wear.over_s / _READINGS_WHILE_DRIFTING)
        return max(1, ms(every_s))

    def _timer(self) -> int | None:
        return earliest(self.cabinet.deadline, self._chatter_at, *self._release_at.values())

    def _update(self, now: int) -> None:
        cabinet, occupied = self.cabinet, self._occupied
        self._changed = False
        for name in [name for name, at in self._release_at.items() if now >= at]:
            cabinet.buttons.discard(name)
            del self._release_at[name]
        cabinet.tracks = [
            (occupied[a], occupied[b], occupied[c], occupied[d]) for a, b, c, d in self._crossing.tracks
        ]
        if self._chatter_at is not None and now >= self._chatter_at:
            # The relay drops for an instant, which is enough to start a closing.
            self._chatter_at = now + self._chatter.randint(40_000, 120_000)
            cabinet.notice = True
            cabinet.update(now)
        cabinet.notice = self._notice or any(occupied[section] for section in self._on_road)
        cabinet.update(now)
        self.port.state("crossing", self._crossing.id, cabinet.contacts())
