"""The site's `inputs` table: how a real contact or reading becomes a field of a message."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from devices.setting import Count, Id, Settings, doc
from twin.document import Document

if TYPE_CHECKING:
    from twin.site.model import Site


class ModbusSource(Settings, frozen=True, kw_only=True):
    host: str
    port: Count = 502
    unit: Count = 1
    table: Literal["coil", "discrete", "holding", "input"]
    address: Count


class MqttSource(Settings, frozen=True, kw_only=True):
    topic: str
    path: str | None = None


class Input(Settings, frozen=True, kw_only=True):
    name: Annotated[Id, doc("The name in the recorder's log")]
    section: Id | None = None
    count_point: Id | None = None
    crossing: Id | None = None
    signal: Id | None = None
    point: Id | None = None
    camera: Id | None = None
    field: Id
    values: dict[str, Any] | None = None
    bit: Count | None = None
    scale: float | None = None
    modbus: ModbusSource | None = None
    mqtt: MqttSource | None = None


def validate_inputs(site: "Site", document: Document) -> None:
    for index, entry in enumerate(site.inputs):
        if not any(
            (entry.section, entry.count_point, entry.crossing, entry.signal, entry.point, entry.camera)
        ):
            raise document.error(f"input '{entry.name}' names no device", "inputs", index)
