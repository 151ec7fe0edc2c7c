"""How numbers lie in Modbus tables, and how to read many of them with few requests."""

import math
import struct
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from twin.site.fields import Raw
from twin.site.inputs import ModbusSource

# The protocol's limits for one request, and how much unwanted data is cheaper than a second request.
_MAX_BITS, _MAX_REGISTERS = 2000, 125
_GAP_BITS, _GAP_REGISTERS = 128, 16
_CODES = {"uint16": ">H", "int16": ">h", "uint32": ">I", "int32": ">i", "float32": ">f"}


class Batch(NamedTuple):
    """Neighbours in one table, by address."""

    sources: tuple[ModbusSource, ...]

    @property
    def area(self) -> str:
        return self.sources[0].area

    @property
    def address(self) -> int:
        return self.sources[0].address

    @property
    def size(self) -> int:
        return max(source.address + source.width for source in self.sources) - self.address

    def halves(self) -> list["Batch"]:
        """Split at the widest gap, where a device is likeliest to have no addresses."""
        count, addresses = len(self.sources), [source.address for source in self.sources]
        cut = max(range(1, count), key=lambda at: (addresses[at] - addresses[at - 1], -abs(2 * at - count)))
        return [Batch(self.sources[:cut]), Batch(self.sources[cut:])]


def plan_batches(sources: Iterable[ModbusSource]) -> list[Batch]:
    groups: list[list[ModbusSource]] = []
    for source in sorted(set(sources), key=lambda source: (source.area, source.address, source.format)):
        most, gap = (_MAX_BITS, _GAP_BITS) if source.holds_bits else (_MAX_REGISTERS, _GAP_REGISTERS)
        if (
            groups
            and groups[-1][0].area == source.area
            and source.address - groups[-1][-1].address <= gap
            and source.address + source.width - groups[-1][0].address <= most
        ):
            groups[-1].append(source)
        else:
            groups.append([source])
    return [Batch(tuple(group)) for group in groups]


def from_words(source: ModbusSource, words: Sequence[int]) -> Raw:
    ordered = words[::-1] if source.word_order == "low_first" else words
    (number,) = struct.unpack(_CODES[source.format], struct.pack(f">{len(words)}H", *ordered))
    if isinstance(number, int):
        return number
    if not math.isfinite(number):
        return str(number)
    # A float32 holds seven digits; more would turn 28.1 into 28.100000381.
    rounded = float(f"{number:.7g}")
    return int(rounded) if rounded.is_integer() and abs(rounded) < 2**53 else rounded


def to_words(source: ModbusSource, number: float) -> list[int]:
    """A number that the format cannot hold is pinned to its range, as a converter's would be."""
    code = _CODES[source.format]
    if source.format == "float32":
        packed = struct.pack(code, max(-3e38, min(3e38, number)))
    else:
        span = 1 << 16 * source.width
        lowest = -span // 2 if source.format.startswith("int") else 0
        packed = struct.pack(code, max(lowest, min(lowest + span - 1, round(number))))
    words = list(struct.unpack(f">{source.width}H", packed))
    return words[::-1] if source.word_order == "low_first" else words
