"""What the columns of a recorder log are, from the names in its header."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, field

_ROLES = {
    "time": "time timestamp ts datetime dateandtime час датачас датаічас дататачас міткачасу"
    " время датавремя датаивремя",
    "date": "date дата",
    "fraction": "ms msec milliseconds мс",
    "input": "input signal сигнал вхід вход",
    "value": "value значення значение",
}
# These count only where the header has none of the names above for that role.
_FALLBACKS = {
    "time": "localtime eventtime часподії місцевийчас времясобытия",
    "input": "name tag channel contact relay inputname signalname tagname"
    " назва канал контакт реле параметр назвасигналу",
    "value": "state стан состояние значеннясигналу",
}
_NOTE = re.compile(r"\s*[(\[].*[)\]]$")
_ZONE = re.compile(r"(?i)(?:utc|gmt) ?(?:([-+−]) ?(\d\d?)(?::?(\d\d))?)?")
_TRAILING_CLOCK = re.compile(r"[T ]\d\d?:\d\d[\d:.,]*$")
_LEADING_DATE = re.compile(r"^\d{1,4}[-./]\d\d?[-./]\d{1,4}[T ](?=\d)")
_PART_OF_A_DAY = re.compile(r"0([.,]\d+)?|\d([.,]\d+)?[eE]-\d\d?")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\ufeff"), "") | {0xA0: " "}
HEADER_WORDS = ("час", "Час", "ЧАС", "сигнал", "Сигнал", "СИГНАЛ", "Дата", "дата", "Время", "время")


def plain(name: str) -> str:
    """A name without the differences that cannot be seen."""
    return unicodedata.normalize("NFC", name.translate(_INVISIBLE)).strip()


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", _ZONE.sub("", _NOTE.sub("", plain(name))).casefold())


@dataclass
class Columns:
    header: list[str]
    time: int
    date: int | None = None
    fraction: int | None = None
    input: int | None = None
    value: int | None = None
    inputs: dict[int, str] = field(default_factory=dict)
    """With one column for each input: their names, known to the site or not."""
    doubled: str | None = None

    @property
    def offset_ms(self) -> int | None:
        """From UTC, if the header states it."""
        stated = _ZONE.search(self.header[self.time])
        if stated is None:
            return None
        sign, hours, minutes = stated.groups("0")
        return (int(hours) * 60 + int(minutes)) * (-60_000 if sign in "-−" else 60_000)

    def time_text(self, cells: list[str]) -> str:
        text = cells[self.time].strip()
        if self.date is not None and text:
            text = _joined(cells[self.date].strip(), text)
        if self.fraction is not None and (part := cells[self.fraction].strip()):
            text += f".{part:0>3}"
        return text


def _joined(day: str, clock: str) -> str:
    """A spreadsheet's cell may hold both a date and a time and show only one, or hold a number of days."""
    if not day:
        return clock
    if len(day) == 5 and day.isdigit() and _PART_OF_A_DAY.fullmatch(clock):
        return str(int(day) + float(clock.replace(",", ".")))
    return f"{_TRAILING_CLOCK.sub('', day)} {_LEADING_DATE.sub('', clock)}"


def find_columns(cells: list[str], names: Collection[str]) -> Columns | None:
    """None if these cells are not the header of a log. `names` are the site's inputs."""
    header = [plain(cell) for cell in cells]
    keys = [_key(cell) if len(cell) < 100 else "" for cell in header]
    places = {role: _places(keys, words) for role, words in _ROLES.items()}
    for role, words in _FALLBACKS.items():
        places[role] = places[role] or _places(keys, words)
    if not places["time"]:
        places["time"], places["date"] = places["date"], []
    if not places["time"]:
        return None
    is_long = bool(places["input"] and places["value"])
    if not is_long:
        places["input"] = places["value"] = []
    columns = Columns(header, **{role: found[0] for role, found in places.items() if found})  # type: ignore[arg-type]
    repeated = [header[found[1]] for found in places.values() if len(found) > 1]
    if not is_long:
        taken = {place for found in places.values() for place in found}
        columns.inputs = {
            place: _known(cell, names) for place, cell in enumerate(header) if cell and place not in taken
        }
        known = [name for name in columns.inputs.values() if name in names]
        if not known:
            return None
        repeated += [name for name in known if known.count(name) > 1]
    columns.doubled = repeated[0] if repeated else None
    return columns


def _places(keys: list[str], words: str) -> list[int]:
    known = words.split()
    return [place for place, key in enumerate(keys) if key in known]


def _known(cell: str, names: Collection[str]) -> str:
    """A header's letter case does not matter, unless two inputs differ only by it."""
    if cell in names:
        return cell
    alike = [name for name in names if plain(name).casefold() == cell.casefold()]
    return alike[0] if len(alike) == 1 else cell
