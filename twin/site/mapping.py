"""Turns the values of a site's inputs into `state` and `measure` reports, for logs, Modbus and MQTT alike."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

from twin.messages import Data
from twin.site.fields import Raw
from twin.site.inputs import Input
from twin.site.model import Site

Device = tuple[str, str]
"""Kind and id."""

# Several contacts may give one field, as a point's two detection relays do. These values mean
# "not this contact", and give way to any other; the earlier of them gives way to the later.
_YIELDING = {
    "position": ("none",),
    "aspect": ("dark", "red", "proceed"),
    "code_sent": ("none",),
    "occupancy": ("clear", "unknown"),
    "zone": ("clear", "unknown"),
    "status": ("idle",),
    "health": ("ok",),
}
# A field with no word for "unknown" is left out of the state.
_UNKNOWN = {"occupancy": "unknown", "zone": "unknown"}


class Report(NamedTuple):
    kind: str
    device: str
    type: str
    data: Data


class Wire:
    """One entry of the table."""

    def __init__(self, entry: Input, shares_field: bool = False) -> None:
        self.entry = entry
        self.device: Device = (entry.kind, entry.device)
        self.field = entry.field
        self.is_reading = entry.shape == "reading"
        self.meanings = entry.meanings()
        if shares_field and self.meanings and self.field in _YIELDING:
            self.meanings.setdefault(0, _YIELDING[self.field][0])
        self._shape = entry.shape
        is_plain_contact = self._shape == "contact" and entry.scale is None and entry.offset is None
        self._known = self.meanings or ({0: False, 1: True} if is_plain_contact else {})

    def decode(self, raw: Raw) -> Any:
        """The field's value, or a `ValueError` that says why there is none."""
        entry = self.entry
        if entry.bit is not None:
            if not isinstance(raw, int):
                raise ValueError(f"'{raw}' is not a whole number, so it has no bit {entry.bit}")
            raw = raw >> entry.bit & 1
        if raw in self._known:
            return self._known[raw]
        if isinstance(raw, str):
            return entry.as_field(raw)
        if self.meanings:
            raise ValueError(f"its 'values' list {', '.join(map(str, self.meanings))}, but not {raw}")
        if isinstance(self._shape, tuple):
            raise ValueError(f"the site does not say what {raw} means; give this input 'values'")
        if entry.scale is not None or entry.offset is not None:
            # 281 times 0.1 is 28.1, and not 28.100000000000001.
            raw = float(f"{raw * (entry.scale or 1) + (entry.offset or 0):.12g}")
            raw = int(raw) if raw.is_integer() else raw
        if not math.isfinite(raw):
            raise ValueError(f"{raw} is not a usable number")
        return entry.as_field(raw)


def wires_by_name(site: Site) -> dict[str, list[Wire]]:
    users = Counter((entry.kind, entry.device, entry.field) for entry in site.inputs)
    wires: dict[str, list[Wire]] = {}
    for entry in site.inputs:
        shared = users[entry.kind, entry.device, entry.field] > 1
        wires.setdefault(entry.name, []).append(Wire(entry, shared))
    return wires


class Mapping:
    """Remembers each device's state. `set` the values of one instant, then `take` what they amount to."""

    def __init__(self, site: Site) -> None:
        self.wires = wires_by_name(site)
        # For each device and field: what each wire says, the latest last. None is a lost link.
        self._said: dict[Device, dict[str, dict[Wire, Any]]] = {}
        self._reported: dict[Device, Data] = {}
        self._changed: dict[Device, bool] = {}
        self._readings: dict[Device, Data] = {}
        self._reports: list[Report] = []

    def decode(self, name: str, raw: Raw) -> list[tuple[Wire, Any]]:
        return [(wire, wire.decode(raw)) for wire in self.wires[name]]

    def set(self, name: str, raw: Raw, *, in_sequence: bool = False) -> None:
        """With `in_sequence`, each change of a device is a state of its own, as each row of a log is.

        Inputs that are seen for the first time join the state at hand, so opening rows give one whole state.
        """
        decoded = self.decode(name, raw)
        news = []
        for wire, value in decoded:
            if wire.is_reading:
                if wire.field in self._readings.get(wire.device, ()):
                    self._close()
                self._readings.setdefault(wire.device, {})[wire.field] = value
                if self._said.get(wire.device, {}).pop(wire.field, None):
                    self._changed[wire.device] = True
            else:
                said = self._said.setdefault(wire.device, {}).setdefault(wire.field, {})
                if said.get(wire) != value:
                    news.append((wire, value, said))
        if (
            in_sequence
            and self._changed
            and any(wire in said and wire.device in self._changed for wire, _, said in news)
        ):
            self._close()
        for wire, value, said in news:
            said.pop(wire, None)
            said[wire] = value
            self._changed[wire.device] = True

    def lose(self, names: Iterable[str]) -> None:
        """These inputs cannot be read. Their devices say so, with `link: false`, until they are set again."""
        for name in names:
            for wire in self.wires[name]:
                self._said.setdefault(wire.device, {}).setdefault(wire.field, {})[wire] = None
                self._changed[wire.device] = True

    def take(self) -> list[Report]:
        if self._changed or self._readings:
            self._close()
        reports, self._reports = self._reports, []
        return reports

    def _close(self) -> None:
        for device in self._changed:
            state = self._state(device)
            if state != self._reported.get(device):
                self._reported[device] = state
                self._reports.append(Report(*device, "state", state))
        for device, data in self._readings.items():
            self._reports.append(Report(*device, "measure", data))
        self._changed.clear()
        self._readings.clear()

    def _state(self, device: Device) -> Data:
        state: Data = {}
        lost = False
        for field, said in sorted(self._said[device].items()):
            if None not in said.values():
                values = list(said.values())
                state[field] = values[0] if len(values) == 1 else _strongest(field, values)
                continue
            lost = True
            if field in _UNKNOWN:
                state[field] = _UNKNOWN[field]
        return state | {"link": False} if lost else state


def _strongest(field: str, values: list[Any]) -> Any:
    yielding = _YIELDING.get(field, ())
    return max(reversed(values), key=lambda v: yielding.index(v) if v in yielding else len(yielding))
