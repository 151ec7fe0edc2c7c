"""Every fault that can be injected and every command that can be given, with their arguments."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from msgspec import inspect

from devices.reason import Reason
from twin.document import convert_scalar
from twin.errors import InputError, suggest

DEFAULT_WEAR_S = 3600.0


@dataclass(frozen=True)
class Argument:
    name: str
    type: inspect.Type
    text: str
    required: bool = False
    default: Any = None
    names: str | None = None
    """The kind of device whose id this is, where it has to be one."""
    aliases: tuple[str, ...] = ()
    """Other keys that mean the same."""


@dataclass(frozen=True)
class Action:
    text: str
    arguments: tuple[Argument, ...] = ()
    momentary: bool = False
    """A fault that happens once rather than lasts."""


def _choice(name: str, text: str, *values: str, required: bool = False) -> Argument:
    return Argument(name, inspect.LiteralType(values), text, required, None if required else values[0])


def _flag(name: str, text: str, default: bool = False) -> Argument:
    return Argument(name, inspect.BoolType(), text, default=default)


def _optional(name: str, text: str, *values: str, aliases: tuple[str, ...] = ()) -> Argument:
    """A choice or, with no values, a flag; the command works out what is meant without it."""
    return Argument(
        name, inspect.LiteralType(values) if values else inspect.BoolType(), text, aliases=aliases
    )


def _id(
    name: str, text: str, required: bool = False, names: str | None = None, aliases: tuple[str, ...] = ()
) -> Argument:
    text_type = inspect.StrType(min_length=1, max_length=200)
    return Argument(name, text_type, text, required, names=names, aliases=aliases)


def _station(text: str, *arguments: Argument) -> Action:
    return Action(
        text, (*arguments, _optional("side", "Where it is given; remote if not set", "remote", "local"))
    )


_OVER = (
    Argument(
        "over_s",
        inspect.FloatType(ge=1),
        "Time until the limit is reached; if not set, at most 1.1 times what the fault or the scenario lasts",
        default=DEFAULT_WEAR_S,
    ),
)
_BUTTON = (
    Argument("for_s", inspect.FloatType(ge=0), "How long the button is held"),
    _flag("release", "Let go of the button, or unlatch it"),
)

_FOR = Argument("for_s", inspect.FloatType(ge=0, le=400 * 86_400), "Undo it after this long")
_LINE = _id(
    "line", "The line, or any section or signal of it", aliases=("section", "signal", "track", "toward", "to")
)
_SWITCH_ALIASES = ("enabled", "active", "value", "state")

FAULTS: dict[str, dict[str, Action]] = {
    "crossing": {
        "lamp_out": Action("A red lamp burns out", (_choice("lamp", "Which", "a1", "a2", "b1", "b2"),)),
        "flasher": Action("The flasher stops; one lamp of each signal burns steadily"),
        "barrier_fuse": Action("A bad fuse contact: the barrier falls by its weight but cannot rise"),
        "barrier_drag": Action("The barrier travels ever more slowly, until the motor cuts out", _OVER),
        "feeder_main": Action("The main feeder is lost"),
        "feeder_reserve": Action("The reserve feeder is lost"),
        "battery_wear": Action("The battery's voltage sinks", _OVER),
        "insulation": Action("The insulation resistance sinks", _OVER),
        "relay_chatter": Action("A timing relay chatters and closes the crossing now and then for no reason"),
        "stuck_closed": Action("The control logic fails, which starts the warning and keeps it"),
        "no_activation": Action("The sections no longer start the warning"),
        "vehicle_stall": Action("A car drives onto the rails and stalls"),
        "vehicle_runs_red": Action("A car drives on against the red lights"),
    },
    "section": {
        "false_occupied": Action("Reads occupied with no train"),
        "shunt_loss": Action("Reads clear under a train"),
        "broken_rail": Action("A rail breaks: occupied, and no cab code"),
        "joint_short": Action("An insulated joint shorts: occupied"),
        "jumper_open": Action("A jumper opens and hides a train on the branch"),
        "ballast_leak": Action("Wet ballast lowers the voltage until the relay drops", _OVER),
    },
    "count_point": {
        "miscount": Action(
            "Miscounts the next train",
            (
                Argument(
                    "axles", inspect.IntType(ge=-999, le=999), "The error; below 0 misses axles", default=-1
                ),
            ),
            momentary=True,
        ),
        "link_down": Action("Loses its link to the evaluator"),
        "power_cycle": Action("Its evaluator restarts", momentary=True),
        "cpu_mismatch": Action("Its evaluator's two processors disagree"),
    },
    "signal": {
        "lamp_out": Action(
            "A lamp burns out",
            (_choice("lamp", "Which", "red", "yellow", "green", "second_yellow", "white", "blue"),),
        ),
        "flasher": Action("Flashing aspects turn steady"),
        "code_noise": Action("The code that it sends is distorted"),
        "channel_down": Action(
            "One of two processor channels fails", (_choice("channel", "Which", "1", "2"),)
        ),
        "false_proceed": Action("Shows a proceed aspect whatever lies ahead"),
    },
    "point": {
        "obstructed": Action("Something between the blades stops a throw"),
        "trailed": Action("Run through from the wrong leg"),
        "drag": Action("Throws take ever more time and current", _OVER),
    },
    "interlocking": {"feeder_switch": Action("The supply changes feeder", momentary=True)},
    "camera": {
        "frozen": Action("Repeats one picture"),
        "dark": Action("Sees nothing"),
        "moved": Action("Is knocked out of aim"),
        "offline": Action("Sends nothing"),
    },
}

COMMANDS: dict[str, dict[str, Action]] = {
    "crossing": {
        "close": Action("Close (З); latches unless `for_s` is given", _BUTTON),
        "open": Action("Open (О): overrides the sections while held; 30 s unless `for_s` is given", _BUTTON),
        "hold": Action("Hold (Б): keeps the barriers up while held; 30 s unless `for_s` is given", _BUTTON),
        "obstruction": Action("Obstruction signals (ЗС); latches unless `for_s` is given", _BUTTON),
        "bell_off": Action("Bell off (ВЗ); latches unless `for_s` is given", _BUTTON),
        "night_mode": Action("Night mode (ДСН); latches unless `for_s` is given", _BUTTON),
    },
    "section": {
        "reset": Action("Clear a counted section, on the operator's authority"),
        "emergency_release": _station("Free a section that was left locked"),
    },
    "signal": {
        "call_on": _station(
            "Show the call-on aspect, with no checks, until a train passes",
            _FOR,
            _flag("release", "Put it out"),
        ),
        "auto_working": _station(
            "Set the main route again behind each train",
            _optional("on", "Switch it on or off; the other way if not set", aliases=_SWITCH_ALIASES),
            _FOR,
        ),
    },
    "point": {
        "throw": _station(
            "Throw the point",
            _choice("to", "Where to", "normal", "reverse", required=True),
            _flag("override", "Even though its section reads occupied"),
        ),
        "lock": _station("Keep the point where it lies", _FOR),
        "unlock": _station("Undo `lock`"),
    },
    "interlocking": {
        "set_route": _station(
            "Set a route, or clear its signal again",
            _id("from", "The first signal", required=True, names="signal"),
            _id("to", "The last signal, or the end of track where there is none", required=True),
            _id("via", "A section, track or point that picks a variant"),
            _optional("kind", "Where the signal starts both kinds; train if not set", "train", "shunt"),
        ),
        "cancel_route": _station(
            "Cancel a route",
            _id("from", "Its first signal", required=True, names="signal"),
            _id("to", "Its last signal; not needed"),
        ),
        "emergency_release": _station("Free every section that was left locked, as after a restart"),
        "mode": _station(
            "Hand control over; either side may",
            _optional(
                "to",
                "To whom; the other side if not set",
                "remote",
                "local",
                aliases=("mode", "control", "value", "state"),
            ),
            _FOR,
        ),
        "key_token": _station(
            "Take a line's key token out, or put it back; every line's if none is named",
            _LINE,
            _optional(
                "out", "Whether it is to be out; the other way if not set", aliases=("taken", "removed")
            ),
            _FOR,
        ),
        "direction": _station("Reverse a line's direction; the only line's if none is named", _LINE, _FOR),
    },
    "camera": {
        "set_zone": Action(
            "Redraw the danger zone",
            (
                Argument(
                    "zone",
                    inspect.StrType(min_length=1, max_length=2000),
                    'Corners in pixels, "x,y x,y ...", or `default`',
                    required=True,
                ),
            ),
        )
    },
}


def find_action(table: dict[str, dict[str, Action]], kind: str, name: str) -> Action:
    actions = table.get(kind, {})
    if name not in actions:
        owners = [owner for owner in table if name in table[owner]]
        hint = Reason("; it belongs to: {}", ", ".join(owners)) if owners else suggest(name, actions)
        if table is FAULTS:
            raise InputError(Reason("a {} has no fault '{}'{}", Reason(kind), name, hint))
        raise InputError(Reason("a {} has no command '{}'{}", Reason(kind), name, hint))
    return actions[name]


def check_arguments(action: Action, given: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments in their right types and with their defaults, from text or from JSON values."""
    known = {argument.name: argument for argument in action.arguments}
    meant = {key: name for name, argument in known.items() for key in (*argument.aliases, name)}
    values: dict[str, Any] = {}
    for key, value in given.items():
        if key not in meant:
            raise InputError(Reason("unknown key '{}'{}", key, suggest(key, known)))
        if meant[key] in values:
            raise InputError(Reason("'{}' is given twice, once as '{}'", meant[key], key))
        values[meant[key]] = value
    checked = {}
    for name, argument in known.items():
        value = values.get(name)
        if isinstance(value, dict | list):
            raise InputError(Reason("'{}' needs a single value", name))
        if value is not None:
            try:
                checked[name] = convert_scalar(str(value), argument.type, name)
            except ValueError as error:
                raise InputError(error.args[0]) from None
        elif argument.required:
            raise InputError(Reason("'{}' is missing", name))
        elif argument.default is not None:
            checked[name] = argument.default
    return checked
