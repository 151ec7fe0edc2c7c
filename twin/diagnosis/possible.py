"""Which alarms a site's wiring makes possible, and what to wire for the rest."""

from collections.abc import Iterator
from typing import NamedTuple

from twin.diagnosis.catalogue import CATALOGUE
from twin.routes.blocks import blocks
from twin.site.graph import End
from twin.site.model import Site
from twin.site.schema import Crossing


class Possibility(NamedTuple):
    kind: str
    device: str
    code: str
    possible: bool
    needs: str
    """What has to be wired for it."""


Rule = tuple[str, bool, str]
_ORDER = {(entry.kind, entry.code): index for index, entry in enumerate(CATALOGUE)}
_LAMPS = ("lamp_a1_ok", "lamp_a2_ok", "lamp_b1_ok", "lamp_b2_ok")


def possible_alarms(site: Site) -> list[Possibility]:
    """By the site's `inputs` and cameras. `link_lost`, `data_gap` and `clock_skew` need only a live feed."""
    wiring = _Wiring(site)
    found = []
    for kind, rules in (
        ("crossing", wiring.crossing),
        ("section", wiring.section),
        ("signal", wiring.signal),
        ("point", wiring.point),
        ("camera", wiring.camera),
    ):
        for device in site.devices(kind):
            listed = sorted(rules(device), key=lambda rule: _ORDER.get((kind, rule[0]), len(_ORDER)))
            found += [Possibility(kind, device, *rule) for rule in listed]
    return found


class _Wiring:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._fields = {(entry.kind, entry.device, entry.field) for entry in site.inputs}

    def _has(self, kind: str, device: str, *fields: str) -> bool:
        return any((kind, device, field) in self._fields for field in fields)

    def _detects(self, section: str) -> bool:
        return self._has("section", section, "occupancy")

    def _sees_arrivals(self, crossing: Crossing) -> bool:
        """A section beside the road, or one on each side of it."""
        for track in crossing.tracks:
            first, second, third, fourth = map(self._detects, track)
            if first + second + third + fourth >= 2:
                return True
        return any(self._detects(piece.section) for piece in self._site.road_pieces(crossing))

    def crossing(self, name: str) -> Iterator[Rule]:
        crossing = self._site.crossings[name]

        def has(*fields: str) -> bool:
            return self._has("crossing", name, *fields)

        trains, warning = self._sees_arrivals(crossing), has("warning")
        wired = [[self._detects(section) for section in track] for track in crossing.tracks]
        ends = crossing.has_barriers and has("barrier_up", "barrier_down")
        camera = any(each.crossing == name for each in self._site.cameras.values())
        sections = "two sections of a track" if crossing.tracks else "the section at the road"
        for code in ("short_warning", "activation_failure"):
            yield code, trains and warning, f"warning, and {sections}"
        yield "opened_early", trains and (warning or ends), f"warning or a barrier contact, and {sections}"
        if crossing.has_barriers:
            beside = not crossing.tracks or any(track[1] or track[2] for track in wired)
            timed = (has("barrier_up") or warning) and has("barrier_down")
            yield (
                "barrier_not_down",
                trains and beside and ends,
                f"a barrier contact, and {sections}, one at the road",
            )
            yield (
                "barrier_stuck",
                timed or (ends and warning and trains),
                "barrier_down, and barrier_up or warning",
            )
            yield "barrier_slow", timed, "barrier_down, and barrier_up or warning"
        yield "obstacle", camera and (warning or has("barrier_down")), "a camera, and warning or barrier_down"
        yield "stopped_vehicle", camera, "a camera"
        yield "red_light_violation", camera and warning and trains, f"a camera, warning, and {sections}"
        complete = bool(wired) and all(map(all, wired))
        everything = "every section" if crossing.tracks else "the interlocking's notice"
        yield "false_activation", warning and complete, f"warning, and {everything}"
        yield "long_closure", warning or ends, "warning or a barrier contact"
        yield "lamp_out", has(*_LAMPS), "a lamp's contact, such as lamp_a1_ok"
        yield "flasher_fault", has("flasher_ok"), "flasher_ok"
        yield "feeder_lost", has("feeder_main_ok", "feeder_reserve_ok"), "feeder_main_ok or feeder_reserve_ok"
        yield "battery_low", has("battery_v"), "battery_v"
        yield (
            "voltage_low",
            has("supply_v", "lamp_v", "motor_v", "clutch_v"),
            "supply_v, lamp_v, motor_v or clutch_v",
        )
        yield "insulation_low", has("insulation_mohm"), "insulation_mohm"
        yield "flash_rate", has("flash_per_min"), "flash_per_min"
        if crossing.tracks:
            adjoining = any(track[place] and track[place + 1] for track in wired for place in range(3))
            yield "sequence_error", adjoining, "two adjoining sections"
        compared = trains or ends or has("bell", "white_light")
        yield "divergence", warning and compared, "warning, and sections or another contact"

    def _neighbours(self, name: str) -> list[str | None]:
        """None stands for an end of the site."""
        graph = self._site.graph
        ends = [end for piece in graph.section_pieces.get(name, ()) for end in piece.ends]
        found = [graph.section_at(graph.linked[end]) if end in graph.linked else None for end in ends]
        for track in (track for crossing in self._site.crossings.values() for track in crossing.tracks):
            if name in track and not ends:
                padded = (None, *track, None)
                found += [padded[track.index(name)], padded[track.index(name) + 2]]
        return [other for other in found if other != name] or [None]

    def section(self, name: str) -> Iterator[Rule]:
        own, counted = self._detects(name), self._site.is_counted(name)
        enclosed = all(other is not None and self._detects(other) for other in self._neighbours(name))
        axles = counted and self._has("section", name, "axles")
        yield "shunt_loss", own and (enclosed or axles or not counted), "occupancy"
        yield (
            "false_occupied",
            own and (enclosed or axles),
            "occupancy, here and in every neighbouring section",
        )
        if counted:
            yield "axle_disturbed", own, "occupancy"
        else:
            yield "track_voltage", self._has("section", name, "track_v"), "track_v"

    def signal(self, name: str) -> Iterator[Rule]:
        site, aspect = self._site, self._has("signal", name, "aspect")
        paths = blocks(site).get(name, ()) if site.signals_at else ()
        ahead = any(self._detects(section) for path in paths for section in path.sections)
        ahead |= any(self._has("signal", path.next_signal or "", "aspect") for path in paths)
        joint: list[str] = []
        if paths and (end := End.parse(site.signals[name].at or "")) in site.graph.linked:
            joint = [site.graph.section_at(end), site.graph.section_at(site.graph.linked[end])]
        passing = len(set(joint)) == 2 and all(map(self._detects, joint))
        yield "aspect_unsafe", aspect and ahead, "its place, its aspect, and its block or the next signal"
        yield "passed_at_danger", aspect and passing, "its place, its aspect, and the sections on both sides"
        dark = any(
            entry.values is None or "dark" in entry.values.values()
            for entry in site.inputs
            if (entry.kind, entry.device, entry.field) == ("signal", name, "aspect")
        )
        yield (
            "lamp_out",
            dark or self._has("signal", name, "lamps_ok"),
            "lamps_ok, or an aspect that can be dark",
        )
        yield "flasher_fault", self._has("signal", name, "flasher_ok"), "flasher_ok"
        yield (
            "code_distorted",
            self._has("signal", name, "pulse_1_s", "gap_1_s"),
            "code_sent and the code's timings",
        )
        yield "channel_failed", self._has("signal", name, "channels_ok"), "channels_ok"

    def point(self, name: str) -> Iterator[Rule]:
        position = self._has("point", name, "position")
        section = self._detects(self._site.points[name].section)
        yield "moved_under_train", position and section, "position, and its section's occupancy"
        yield "no_detection", position, "position"
        yield (
            "throw_slow",
            self._has("point", name, "position", "throw_s", "current_a"),
            "position, throw_s or current_a",
        )

    def camera(self, name: str) -> Iterator[Rule]:
        yield "camera_fault", True, "nothing more"
