"""The site's `inputs` table: how a real contact or reading becomes a field of a message."""

import re
from typing import TYPE_CHECKING, Annotated, Any, Literal

from msgspec import Meta

from devices.setting import Id, Period, Settings, doc
from twin.document import Document
from twin.errors import suggest
from twin.site.fields import FIELDS, Raw, Shape, parse_raw

if TYPE_CHECKING:
    from twin.site.model import Site

TABLES = ("coil", "discrete", "holding", "input")
_TABLE_NAMES = {
    f"{name}{plural}": name.partition("_")[0]
    for name in (*TABLES, "discrete_input", "holding_register", "input_register")
    for plural in ("", "s")
}
_OWN_TOPICS = re.compile(r"railtwin(-[a-z]+)?/v1")
_ADDRESSES = 65_536


class ModbusSource(Settings, frozen=True, kw_only=True):
    host: Annotated[Id, doc("The Modbus TCP server's name or address")]
    port: Annotated[int, Meta(ge=1, le=65_535), doc("Its port")] = 502
    unit: Annotated[int, Meta(ge=0, le=255), doc("The unit id")] = 1
    table: Annotated[Id, doc("`coil`, `discrete`, `holding` or `input`")]
    address: Annotated[int, Meta(ge=0, le=65_535), doc("Counted from 0: register 40001 is `holding` 0")]
    format: Annotated[
        Literal["uint16", "int16", "uint32", "int32", "float32"], doc("How registers hold the number")
    ] = "uint16"
    word_order: Annotated[
        Literal["high_first", "low_first"], doc("Which register of a 32-bit number comes first")
    ] = "high_first"
    poll_s: Annotated[
        float, Meta(ge=0.01, le=10), doc("Time between polls; a unit is polled at its inputs' shortest")
    ] = 0.1
    timeout_s: Annotated[float, Meta(ge=0.05, le=30), doc("How long an answer may take")] = 1.0

    @property
    def area(self) -> str:
        """The table, by its short name."""
        return _TABLE_NAMES[self.table.lower()]

    @property
    def holds_bits(self) -> bool:
        return self.area in ("coil", "discrete")

    @property
    def width(self) -> int:
        """How many addresses the value takes."""
        return 2 if self.format.endswith("32") else 1


class MqttSource(Settings, frozen=True, kw_only=True):
    topic: Annotated[str, Meta(min_length=1, max_length=1000), doc("The topic, with no wildcard")]
    path: Annotated[str | None, doc("Where the value is in a JSON payload, such as `relays.0.state`")] = None
    stale_s: Annotated[Period | None, doc("The value is unknown after this long with no message")] = None


class Input(Settings, frozen=True, kw_only=True):
    name: Annotated[Id, doc("The name in the recorder's log; several entries may read one name")]
    section: Annotated[Id | None, doc("The device, if it is a section")] = None
    count_point: Annotated[Id | None, doc("The device, if it is a count point")] = None
    crossing: Annotated[Id | None, doc("The device, if it is a crossing")] = None
    signal: Annotated[Id | None, doc("The device, if it is a signal")] = None
    point: Annotated[Id | None, doc("The device, if it is a point")] = None
    route: Annotated[Id | None, doc("The device, if it is a route")] = None
    camera: Annotated[Id | None, doc("The device, if it is a camera")] = None
    field: Annotated[Id, doc("The state field or reading that it gives")]
    values: Annotated[
        dict[str, Any] | None, doc("What each value means; without it, 1 is true and 0 is false")
    ] = None
    bit: Annotated[
        Annotated[int, Meta(ge=0, le=63)] | None, doc("Use only this bit of the value; 0 is the lowest")
    ] = None
    scale: Annotated[float | None, doc("Multiply a reading by this")] = None
    offset: Annotated[float | None, doc("Then add this")] = None
    modbus: Annotated[ModbusSource | None, doc("Where to poll it live")] = None
    mqtt: Annotated[MqttSource | None, doc("Where it is published live")] = None

    @property
    def kind(self) -> str:
        return next(kind for kind in FIELDS if getattr(self, kind) is not None)

    @property
    def device(self) -> str:
        return str(getattr(self, self.kind))

    @property
    def shape(self) -> Shape:
        return FIELDS[self.kind][self.field]

    def meanings(self) -> dict[Raw, Any]:
        """The `values` table, with its keys as raw values and its meanings as the field takes them."""
        return {parse_raw(key): self.as_field(parse_raw(str(to))) for key, to in (self.values or {}).items()}

    def as_field(self, raw: Raw) -> Any:
        """The field's own form of a value, or a `ValueError` that says what it can be."""
        shape = self.shape
        if isinstance(shape, tuple):
            if raw in shape:
                return raw
            raise ValueError(f"'{self.field}' cannot be '{raw}'{suggest(str(raw), shape)}")
        if shape == "contact" and raw in (0, 1):
            return bool(raw)
        if shape == "count" and isinstance(raw, int):
            return raw
        if shape == "reading" and not isinstance(raw, str):
            return float(raw)
        wanted = {"contact": "on or off (1 or 0)", "count": "a whole number", "reading": "a number"}[shape]
        raise ValueError(f"'{self.field}' must be {wanted}, not '{raw}'")


class _Flaw(Exception):
    """The cause, then the keys that lead to it."""


def validate_inputs(site: "Site", document: Document) -> None:
    seen: dict[tuple[object, ...], int] = {}
    sources: dict[str, int] = {}
    for index, entry in enumerate(site.inputs):
        try:
            _check_target(site, entry)
            _check_conversion(entry)
            _check_modbus(entry)
            _check_mqtt(entry)
            first = seen.setdefault((entry.name, entry.bit, entry.kind, entry.device, entry.field), index)
            if first != index:
                raise _Flaw(f"it repeats the entry on line {document.at('inputs', first).line}")
            if entry.modbus or entry.mqtt:
                first = sources.setdefault(entry.name, index)
                if (site.inputs[first].modbus, site.inputs[first].mqtt) != (entry.modbus, entry.mqtt):
                    line = document.at("inputs", first).line
                    raise _Flaw(f"line {line} gives this name another live source; use a name for each")
        except _Flaw as flaw:
            cause, *keys = flaw.args
            raise document.error(f"input '{entry.name}': {cause}", "inputs", index, *keys) from None


def _check_target(site: "Site", entry: Input) -> None:
    kinds = [kind for kind in FIELDS if getattr(entry, kind) is not None]
    if len(kinds) != 1:
        raise _Flaw(f"name exactly one device, with one of the keys {', '.join(kinds or FIELDS)}")
    kind, device = entry.kind, entry.device
    # A real interlocking has its own names for routes.
    if kind != "route" and device not in site.devices(kind):
        raise _Flaw(f"there is no {kind} '{device}'{suggest(device, site.devices(kind))}", kind)
    if entry.field not in FIELDS[kind]:
        owner = next((other for other, fields in FIELDS.items() if entry.field in fields), None)
        hint = f"; a {owner} has" if owner else suggest(entry.field, FIELDS[kind])
        raise _Flaw(f"a {kind} has no field '{entry.field}'{hint}", "field")


def _check_conversion(entry: Input) -> None:
    try:
        meanings = entry.meanings()
    except ValueError as error:
        raise _Flaw(str(error), "values") from None
    if len(meanings) != len(entry.values or {}):
        raise _Flaw("'values' gives one value twice; on is 1, and off is 0", "values")
    if entry.bit is not None and not meanings.keys() <= {0, 1}:
        raise _Flaw("a bit is 0 or 1, so 'values' can list only those", "values")
    shape = entry.shape
    if isinstance(shape, tuple) and not meanings and (entry.bit is not None or entry.modbus):
        raise _Flaw(f"say what the numbers mean, such as 'values: {{0: {shape[1]}, 1: {shape[0]}}}'")
    if (entry.scale, entry.offset) != (None, None) and (meanings or shape not in ("reading", "count")):
        raise _Flaw("'scale' and 'offset' are for a number with no 'values'")
    if entry.scale == 0:
        raise _Flaw("'scale' cannot be 0", "scale")


def _check_modbus(entry: Input) -> None:
    source = entry.modbus
    if source is None:
        return
    if entry.mqtt:
        raise _Flaw("give 'modbus' or 'mqtt', not both")
    if source.table.lower() not in _TABLE_NAMES:
        raise _Flaw(f"there is no table '{source.table}'{suggest(source.table, TABLES)}", "modbus", "table")
    if source.host.count(":") == 1 or "/" in source.host or " " in source.host:
        raise _Flaw("'host' is a name or an address alone; give the port as 'port'", "modbus", "host")
    if source.holds_bits and source.format != "uint16":
        raise _Flaw("'format' is for registers; this table holds bits", "modbus", "format")
    if source.address + source.width > _ADDRESSES:
        raise _Flaw(f"the last address is {_ADDRESSES - 1}", "modbus", "address")
    bits = 1 if source.holds_bits else 0 if source.format == "float32" else 16 * source.width
    if entry.bit is not None and entry.bit >= bits:
        raise _Flaw(f"the value at this address has no bit {entry.bit}", "bit")


def _check_mqtt(entry: Input) -> None:
    if entry.mqtt and ("+" in entry.mqtt.topic or "#" in entry.mqtt.topic):
        raise _Flaw("an input has one topic, with no '+' or '#'", "mqtt", "topic")
    if entry.mqtt and _OWN_TOPICS.match(entry.mqtt.topic):
        raise _Flaw("this topic is Railtwin's own; its messages need no input", "mqtt", "topic")
