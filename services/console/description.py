"""What does not change while a page is open: a site's devices and limits, and the tables of actions."""

from functools import lru_cache

from msgspec import inspect

from devices.crossing import rules
from services.console.through_routes import through_routes
from twin.actions import COMMANDS, FAULTS, Action, Argument
from twin.diagnosis.catalogue import CATALOGUE
from twin.incidents.axis import axis_of
from twin.incidents.surroundings import crossing_devices
from twin.messages import Data
from twin.routes.table import all_routes
from twin.site.graph import End
from twin.site.model import Site
from twin.site.schema import Crossing


def catalogue() -> Data:
    commands, faults = (
        {kind: {name: _action(action) for name, action in actions.items()} for kind, actions in table.items()}
        for table in (COMMANDS, FAULTS)
    )
    return {"alarms": [entry._asdict() for entry in CATALOGUE], "commands": commands, "faults": faults}


def _action(action: Action) -> Data:
    return {"text": action.text, "arguments": [_argument(argument) for argument in action.arguments]}


def _argument(argument: Argument) -> Data:
    kinds = {inspect.BoolType: "flag", inspect.IntType: "number", inspect.FloatType: "number"}
    return {
        "name": argument.name,
        "text": argument.text,
        "type": kinds.get(type(argument.type), "text"),
        "choices": argument.type.values if isinstance(argument.type, inspect.LiteralType) else None,
        "required": argument.required,
        "default": argument.default,
    }


@lru_cache(maxsize=64)
def describe(site: Site) -> Data:
    """A camera's source is left out: it may hold a password."""
    graph = site.graph
    return {
        "id": site.id,
        "title": site.title,
        "timezone": site.file.timezone,
        "speed_kmh": site.speed_kmh,
        "crossings": [_crossing(site, crossing) for crossing in site.crossings.values()],
        "cameras": [{"id": camera.id, "crossing": camera.crossing} for camera in site.cameras.values()],
        "sections": [
            {"id": section.id, "detection": section.detection, "length_m": graph.section_length_m(section.id)}
            for section in site.sections.values()
        ],
        "signals": [
            {"id": signal.id, "kind": signal.kind, "interlocking": signal.interlocking}
            for signal in site.signals.values()
        ],
        "interlockings": list(site.interlockings),
        "count_points": [
            {"id": name, "sections": [graph.section_at(end) for end in (joint.near, joint.far) if end]}
            for name, joint in site.count_points.items()
        ],
        "entries": [{"end": str(end), "routes": through_routes(site, end)} for end in _entries(site)],
        "routes": [
            {
                "id": route.id,
                "interlocking": route.interlocking,
                "kind": route.kind,
                "from": route.start,
                "to": route.to,
                "via": route.via,
                "sections": route.sections,
            }
            for route in all_routes(site)
        ],
    }


def _entries(site: Site) -> list[End]:
    """Where a train can come in. The ends with the most routes ahead are those that trains usually use."""
    return sorted(site.graph.boundaries(), key=lambda end: -len(through_routes(site, end)))


def _approach_m(site: Site, crossing: Crossing) -> float | None:
    axes = [axis for track in crossing.tracks if (axis := axis_of(site, track))]
    own = [[piece for piece in axis.pieces if piece.section in axis.track] for axis in axes]
    return min((min(-pieces[0].low_m, pieces[-1].high_m) for pieces in own), default=None)


def _crossing(site: Site, crossing: Crossing) -> Data:
    limits, notification_s = crossing.limits, site.notification_s(crossing)
    return {
        "id": crossing.id,
        "title": crossing.title,
        "protection": crossing.protection,
        "white_light": crossing.white_light,
        "category": rules.category(site.speed_kmh, crossing.trains_per_day, crossing.vehicles_per_day),
        "notification_s": notification_s,
        "tracks": crossing.tracks or [[piece.section] for piece in site.road_pieces(crossing)],
        "devices": crossing_devices(site, crossing),
        "settings": {
            name: getattr(crossing, name)
            for name in (
                "barrier_delay_s",
                "barrier_travel_s",
                "reopen_delay_s",
                "warning_delay_s",
                "flash_s",
            )
        }
        | {"approach_m": _approach_m(site, crossing)},
        "limits": {
            "battery_v": {"low": limits.battery_v},
            "supply_v": {"low": limits.supply_v},
            "lamp_v": {"low": limits.lamp_v, "low_at_night": limits.lamp_night_v},
            "motor_v": {"low": crossing.motor_limit_v},
            "clutch_v": {"low": crossing.clutch_limit_v},
            "insulation_mohm": {"low": limits.insulation_mohm},
            "flash_per_min": {"low": limits.flash_min_per_min, "high": limits.flash_max_per_min},
            "warning_s": {"low": round(notification_s - rules.EQUIPMENT_S, 1)},
            "lowering_s": {"high": limits.barrier_travel_s},
            "raising_s": {"high": limits.barrier_travel_s},
            "closed_s": {"high": limits.closed_s},
        },
    }
