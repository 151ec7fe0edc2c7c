"""Reads a recorder log, checks every row, and gives its values instant by instant, in time order."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import BinaryIO, NamedTuple

import msgspec

from twin.errors import InputError, outline
from twin.logs.clock import AmbiguousHour, LogClock
from twin.logs.columns import HEADER_WORDS, Columns, find_columns, plain
from twin.logs.reading import PROGRESS_EVERY, Reading
from twin.logs.spool import Spool, Timed, sorted_by_time
from twin.logs.tables import CsvTable, Table, Workbook
from twin.logs.times import AmbiguousDate, DateOrder, only_order, parse_time
from twin.site.fields import Raw, parse_raw
from twin.site.mapping import Mapping
from twin.site.model import Site
from twin.text import detect_encoding

MAX_ROWS_AT_ONE_TIME = 200_000

_MAX_UNKNOWN_NAMES = 100_000
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_FRACTION = re.compile(r"[-+]?\d*([.,])\d+")
_Row = tuple[int, int, bool, bytes]
"""Its place in the file, its time, whether that is local, and its packed input and value."""


class Instant(NamedTuple):
    ts: int
    values: list[tuple[str, Raw]]
    opening: bool = False
    """A log starts here, so these values may restate what was already so."""


_unpack = lru_cache(maxsize=4096)(msgspec.msgpack.Decoder(tuple[str, Raw]).decode)


def read_recorder_log(file: BinaryIO, path: Path, site: Site, reading: Reading) -> Iterator[Instant]:
    """Nothing is given until the whole file has been found sound."""
    if not site.inputs:
        raise InputError(f"site '{site.id}' has no 'inputs', so nothing says what this log's rows mean", path)
    with Spool[_Row](_Row) as rows:
        clock = _Reader(file, path, site, reading).read_into(rows)
        ordered = reversed(rows) if clock.newest_first else iter(rows)
        timed = ((clock.utc(row, ms) if local else ms, packed) for row, ms, local, packed in ordered)
        done = 0
        for ts, group in groupby(sorted_by_time(timed), itemgetter(0)):
            values = [_unpack(packed) for _, packed in _bounded(group, path)]
            yield Instant(ts, values, opening=not done)
            if done // PROGRESS_EVERY != (done := done + len(values)) // PROGRESS_EVERY:
                reading.progress("diagnosing", done, len(rows))


def _bounded(group: Iterator[Timed], path: Path) -> Iterator[Timed]:
    for count, item in enumerate(group):
        if count == MAX_ROWS_AT_ONE_TIME:
            raise InputError(f"over {MAX_ROWS_AT_ONE_TIME} rows have one and the same time", path)
        yield item


class _Reader:
    def __init__(self, file: BinaryIO, path: Path, site: Site, reading: Reading) -> None:
        self._path, self._reading, self._file = path, reading, file
        self._mapping = Mapping(site)
        self._names = {plain(name): name for name in self._mapping.wires} | {
            n: n for n in self._mapping.wires
        }
        self._zone = reading.zone or site.zone
        self._size = file.seek(0, 2)
        self._table = self._open()
        self._pack = lru_cache(maxsize=4096)(self._pack_uncached)
        self._unknown: Counter[str] = Counter()
        self._decimal_marks: set[str] = set()
        self._maybe_thousands: dict[str, tuple[str, int]] = {}
        self._line = 0

    def _open(self) -> Table:
        def is_header(cells: list[str]) -> bool:
            return find_columns(cells, self._mapping.wires) is not None

        self._file.seek(0)
        start = self._file.read(4)
        if start == b"PK\x03\x04":
            return Workbook(self._file, self._path, is_header, self._reading.warn)
        if start == b"\xd0\xcf\x11\xe0":
            raise InputError("this is an old or locked Excel file; save it as XLSX or CSV", self._path)
        expected = [*self._names, *HEADER_WORDS]
        encoding = self._reading.encoding or detect_encoding(self._file, self._path, expected)
        return CsvTable(self._file, self._path, encoding, is_header)

    def read_into(self, rows: Spool[_Row]) -> LogClock:
        clock = LogClock(self._zone, self._reading.repeated_hour)
        order = self._reading.dates
        try:
            try:
                self._read(rows, clock, order)
            except AmbiguousDate:
                # Start again, now that a later date has shown the order.
                line = self._line
                if (order := self._date_order()) is None:
                    self._line = line
                    raise
                rows.clear()
                self._unknown.clear()
                self._read(rows, clock := LogClock(self._zone, self._reading.repeated_hour), order)
            self._check_decimal_marks()
            clock.settle()
        except AmbiguousHour as error:
            raise InputError(error.args[0], self._path, error.args[1]) from None
        except ValueError as error:
            sheet = f"sheet '{self._table.sheet}': " if self._table.sheet else ""
            raise InputError(f"{sheet}{error}", self._path, self._line) from None
        if self._unknown:
            self._reading.warn(self._unknown_inputs())
        elif not rows:
            self._reading.warn("the log has a header but no rows")
        return clock

    def _read(self, rows: Spool[_Row], clock: LogClock, order: DateOrder | None) -> None:
        header, offset = None, None
        for count, (columns, cells) in enumerate(self._records(), 1):
            if columns is not header:
                header, offset = columns, None if self._reading.zone else columns.offset_ms
            ms, is_local = parse_time(columns.time_text(cells), order)
            if is_local and offset is not None:
                ms, is_local = clock.by_stated_offset(ms, offset), False
            clock.note(count, self._line, ms, is_local)
            if columns.input is not None and columns.value is not None:
                pairs = [(cells[columns.input], cells[columns.value])]
            else:
                pairs = [
                    (name, cells[place]) for place, name in columns.inputs.items() if cells[place].strip()
                ]
            for name, text in pairs:
                if packed := self._pack(name, text):
                    rows.append((count, ms, is_local, packed))
                elif name in self._unknown or len(self._unknown) < _MAX_UNKNOWN_NAMES:
                    self._unknown[name[:200]] += 1
            if count % PROGRESS_EVERY == 0:
                self._reading.progress("reading", self._file.tell(), self._size)

    def _records(self) -> Iterator[tuple[Columns, list[str]]]:
        columns: Columns | None = None
        for line, cells in self._table.lines():
            self._line = line
            first = cells[0].lstrip() if cells else ""
            if not first and not "".join(cells).strip():
                continue
            clock = cells[columns.time] if columns and columns.time < len(cells) else ""
            if not clock.lstrip()[:1].isdigit():
                # Joined files and further sheets repeat the header.
                if found := find_columns(cells, self._mapping.wires):
                    if found.doubled:
                        raise ValueError(f"the header is ambiguous: two columns stand for '{found.doubled}'")
                    columns = found
                    continue
                if columns and first.startswith("#"):
                    continue
            if columns is None:
                raise ValueError(
                    "no header was found. A log has the columns time, input and value, or time and a column"
                    f" for each of the site's inputs; this line has {', '.join(map(repr, cells[:6]))[:200]}"
                )
            yield columns, self._fitted(cells, columns)
        if columns is None:
            raise InputError("the file is empty", self._path, 1)

    def _fitted(self, cells: list[str], columns: Columns) -> list[str]:
        width = len(columns.header)
        while not columns.header[width - 1]:
            width -= 1
        if self._table.delimiter and len(cells) > width and "".join(cells[width:]).strip():
            hint = "; put a decimal comma in quotes, or use a point" if self._table.delimiter == "," else ""
            raise ValueError(f"the row has {len(cells)} cells, but the header has {width}{hint}")
        return cells + [""] * (width - len(cells))

    def _date_order(self) -> DateOrder | None:
        orders = (only_order(columns.time_text(cells)) for columns, cells in self._records())
        return next(filter(None, orders), None)

    def _pack_uncached(self, written: str, text: str) -> bytes | None:
        name = self._names.get(written) or self._names.get(plain(written))
        if name is None:
            if not written.strip():
                raise ValueError("the row names no input")
            return None
        text = text.strip()
        if not text:
            raise ValueError(f"input '{name}' has no value")
        if fraction := _FRACTION.fullmatch(text):
            if _THOUSANDS.fullmatch(text):
                self._maybe_thousands.setdefault(fraction[1], (text, self._line))
            else:
                self._decimal_marks.add(fraction[1])
        raw = parse_raw(text)
        try:
            self._mapping.decode(name, raw)
        except ValueError as error:
            raise ValueError(f"input '{name}': {str(error)[:300]}") from None
        return msgspec.msgpack.encode((name, raw))

    def _check_decimal_marks(self) -> None:
        """`1,234` is a fraction only if the comma is this file's decimal mark, and likewise `1.234`."""
        usual = self._decimal_marks or ({"."} if self._table.delimiter == "," else {".", ","})
        for mark, (text, line) in self._maybe_thousands.items():
            if mark not in usual:
                self._line = line
                raise ValueError(f"'{text}' is ambiguous; write {text.replace(mark, '')} or {text}0")

    def _unknown_inputs(self) -> str:
        names = [repr(name) for name, _ in self._unknown.most_common(5)]
        more = f" and {len(self._unknown) - len(names)} more" if len(self._unknown) > len(names) else ""
        text = (
            f"the site does not name {len(self._unknown)} of the log's inputs; their {self._unknown.total()}"
            f" values were passed over: {', '.join(names)}{more}"
        )
        known = {_outline(name): name for name in self._names}
        for name in self._unknown:
            if meant := known.get(_outline(name)):
                return f"{text}. '{name}' differs from the site's '{meant}' only in case, alphabet or zeros"
        return text


def _outline(name: str) -> str:
    return outline(plain(name)).lstrip("0")
