"""The rows of a CSV or XLSX file as text, from its header on, each with its line number."""

import csv
import re
import warnings
import zipfile
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator
from datetime import date, datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

from twin.errors import InputError
from twin.text import text_lines

MAX_UNPACKED_BYTES = 2 * 1024**3
MAX_SHARED_BYTES = 128 * 1024**2
MAX_COMPRESSION = 200
MAX_SHEET_ROWS = 1_048_576
MAX_LINES_ABOVE_HEADER = 200

Line = tuple[int, list[str]]
IsHeader = Callable[[list[str]], bool]

_DELIMITERS = ",;\t|"
_QUOTED = re.compile(r'"[^"]*"')
_SHEET = re.compile(r"xl/worksheets/[^/]+\.xml")
_TAG_OR_DOCTYPE = re.compile(rb"<!DOCTYPE|<(?:\w+:)?row[ >/]")
_MAX_ROW_BYTES = 4 * 1024**2


class Table(ABC):
    """Each call of `lines` reads the file again. Its first line is the header, if one was found."""

    delimiter: str | None = None
    sheet = ""

    @abstractmethod
    def lines(self) -> Iterator[Line]: ...


class CsvTable(Table):
    def __init__(self, file: BinaryIO, path: Path, encoding: str, is_header: IsHeader) -> None:
        self._file, self._path, self._encoding = file, path, encoding
        self._above, self.delimiter = self._find_header(is_header)

    def _find_header(self, is_header: IsHeader) -> tuple[int, str]:
        head = list(islice(text_lines(self._file, self._path, self._encoding), MAX_LINES_ABOVE_HEADER))
        for above, line in enumerate(head):
            for delimiter in _DELIMITERS:
                try:
                    if is_header(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))):
                        return above, delimiter
                except csv.Error:
                    continue
        # The line with the most cells is the likeliest to have been meant as the header.
        unquoted = enumerate(_QUOTED.sub("", line) for line in head)
        counts = [(line.count(mark), -above, mark) for above, line in unquoted for mark in _DELIMITERS]
        _, above, delimiter = max(counts, default=(0, 0, ","))
        return -above, delimiter

    def lines(self) -> Iterator[Line]:
        text = islice(text_lines(self._file, self._path, self._encoding), self._above, None)
        reader = csv.reader(text, delimiter=self.delimiter or ",", skipinitialspace=True, strict=True)
        start = self._above + 1
        try:
            for cells in reader:
                yield start, cells
                start = self._above + reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"a quote is misplaced or not closed ({error})", self._path, start) from None


class Workbook(Table):
    """Every sheet that has a header is read, one after the other."""

    def __init__(self, file: BinaryIO, path: Path, is_header: IsHeader, warn: Callable[[str], None]) -> None:
        self._file, self._path, self._is_header, self._warn = file, path, is_header, warn

    def lines(self) -> Iterator[Line]:
        import openpyxl

        try:
            self._check_size()
            with warnings.catch_warnings(action="ignore"):
                book = openpyxl.load_workbook(self._file, read_only=True, data_only=True, keep_links=False)
                yield from self._sheets(book.worksheets)
        except InputError:
            raise
        except Exception as error:  # A damaged workbook fails in zip, zlib, XML and openpyxl, in many ways.
            raise InputError(f"not a readable XLSX workbook ({error})", self._path) from None

    def _sheets(self, sheets: Collection[Any]) -> Iterator[Line]:
        passed_over: dict[str, Line] = {}
        found = False
        for sheet in sheets:
            self.sheet = sheet.title if len(sheets) > 1 else ""
            lines = self._rows(sheet)
            for line in islice(lines, MAX_LINES_ABOVE_HEADER):
                if self._is_header(line[1]):
                    passed_over.pop(sheet.title, None)
                    found = True
                    yield line
                    yield from lines
                elif sum(map(bool, line[1])) > sum(map(bool, passed_over.get(sheet.title, (0, []))[1])):
                    passed_over[sheet.title] = line
        if not found:
            yield from islice(passed_over.values(), 1)
        elif passed_over:
            self._warn(f"sheets with no log header were passed over: {', '.join(passed_over)}")

    def _rows(self, sheet: Any) -> Iterator[Line]:
        # Some programs state a wrong size, which would cut the sheet short.
        sheet.reset_dimensions()
        for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
            if number > MAX_SHEET_ROWS:
                raise InputError(f"a sheet is over the limit of {MAX_SHEET_ROWS} rows", self._path)
            yield number, [_cell_text(value) for value in row]

    def _check_size(self) -> None:
        """Sheets are streamed a row at a time; every other part is held in memory."""
        with zipfile.ZipFile(self._file) as archive:
            parts = archive.infolist()
            sheets = [part for part in parts if _SHEET.fullmatch(part.filename)]
            unpacked = sum(part.file_size for part in parts)
            packed = self._file.seek(0, 2)
            limit = min(MAX_UNPACKED_BYTES, MAX_COMPRESSION * packed + 1024**2)
            shared = unpacked - sum(part.file_size for part in sheets)
            if unpacked > limit or shared > MAX_SHARED_BYTES:
                cause = f"the workbook unpacks to {unpacked} bytes, which is over the limit; save it as CSV"
                raise InputError(cause, self._path)
            for part in parts:
                with archive.open(part) as content:
                    self._check_part(content.read, part in sheets)

    def _check_part(self, read: Callable[[int], bytes], is_sheet: bool) -> None:
        without_row = 0
        while chunk := read(1 << 18):
            marks = set(_TAG_OR_DOCTYPE.findall(chunk))
            if b"<!DOCTYPE" in marks:
                raise InputError("the workbook declares XML entities, as no spreadsheet does", self._path)
            without_row = 0 if marks else without_row + len(chunk)
            if is_sheet and without_row > _MAX_ROW_BYTES:
                raise InputError(f"a row is over the limit of {_MAX_ROW_BYTES} bytes", self._path)


def _cell_text(value: object) -> str:
    if isinstance(value, timedelta) and timedelta() <= value < timedelta(days=1):
        value = (datetime.min + value).time()
    if isinstance(value, date | time):
        return value.isoformat()
    return "" if value is None else str(value)
