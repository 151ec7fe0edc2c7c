"""Every fault that can be injected and every command that can be given, with their arguments."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from msgspec import inspect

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


def _id(name: str, text: str, required: bool = False, names: str | None = None) -> Argument:
    return Argument(name, inspect.StrType(min_length=1, max_length=200), text, required, names=names)


_OVER = (
    Argument("over_s", inspect.FloatType(ge=1), "Time until the limit is reached", default=DEFAULT_WEAR_S),
)
_BUTTON = (
    Argument("for_s", inspect.FloatType(ge=0), "How long the button is held"),
    _flag("release", "Let go of the button, or unlatch it"),
)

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
        "lamp_out": Action("A lamp burns out", (_choice("lamp", "Which", "red", "yellow", "green"),)),
        "flasher": Action("Flashing aspects turn steady"),
        "code_noise": Action("The code that it sends is distorted"),
        "channel_down": Action("One of two processor channels fails"),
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
        "emergency_release": Action("Free a section that was left locked"),
    },
    "signal": {
        "call_on": Action("Show the call-on aspect, with no checks"),
        "auto_working": Action("Clear again behind each train"),
    },
    "point": {
        "throw": Action(
            "Throw the point",
            (
                _choice("to", "Where to", "normal", "reverse", required=True),
                _flag("override", "Even though its section reads occupied"),
            ),
        ),
        "lock": Action("Keep the point where it lies"),
        "unlock": Action("Undo `lock`"),
    },
    "interlocking": {
        "set_route": Action(
            "Set a route",
            (
                _id("from", "The first signal", required=True, names="signal"),
                _id("to", "The last signal", required=True),
                _id("via", "A section or point that picks a variant"),
            ),
        ),
        "cancel_route": Action(
            "Cancel a route", (_id("from", "Its first signal", required=True, names="signal"),)
        ),
        "mode": Action("Hand control over", (_choice("to", "To whom", "remote", "local", required=True),)),
        "key_token": Action("Take the key token out or put it back"),
        "direction": Action("Reverse a line's direction"),
    },
}


def find_action(table: dict[str, dict[str, Action]], kind: str, name: str) -> Action:
    actions = table.get(kind, {})
    if name not in actions:
        what = "fault" if table is FAULTS else "command"
        owners = [owner for owner in table if name in table[owner]]
        hint = f"; it belongs to: {', '.join(owners)}" if owners else suggest(name, actions)
        raise InputError(f"a {kind} has no {what} '{name}'{hint}")
    return actions[name]


def check_arguments(action: Action, given: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments in their right types and with their defaults, from text or from JSON values."""
    known = {argument.name: argument for argument in action.arguments}
    for name in given:
        if name not in known:
            raise InputError(f"unknown key '{name}'{suggest(name, known)}")
    checked = {}
    for name, argument in known.items():
        value = given.get(name)
        if isinstance(value, dict | list):
            raise InputError(f"'{name}' needs a single value")
        if value is not None:
            try:
                checked[name] = convert_scalar(str(value), argument.type, name)
            except ValueError as error:
                raise InputError(str(error)) from None
        elif argument.required:
            raise InputError(f"'{name}' is missing")
        elif argument.default is not None:
            checked[name] = argument.default
    return checked
