"""Times as recorders and spreadsheets write them, and the hour that comes twice when clocks go back."""

import re
from datetime import date, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import Literal, get_args

DateOrder = Literal["day-first", "month-first", "year-first"]

DAY_MS = 86_400_000
_EPOCH = datetime(1970, 1, 1)
_SPREADSHEET_DAYS_TO_1970 = 25_569
_FIRST_YEAR, _LAST_YEAR = 1901, 2198

_CLOCK = (
    r"(?P<h>\d\d?)[:.](?P<m>\d\d)(?:[:.](?P<s>\d\d)(?:[.,:](?P<part>\d{1,9}))?)?(?: ?(?P<half>[ap])\.?m\.?)?"
)
_OFFSET = r"(?: ?(?P<utc>z|utc|gmt)? ?(?:(?P<sign>[-+])(?P<oh>\d\d?)(?::?(?P<om>\d\d))?)?)"
_DATE = r"(?P<date>\d{8}|\d{1,4}[-./ ]\w{1,12}\.?[-./ ] ?\d{1,4}|[^\W\d]{3,12}\.? \d\d?,? \d{4})(?: ?[рг]\.)?"
_WEEKDAY = r"(?:[^\W\d]{2,9}, )?"
_DATE_FIRST = re.compile(rf"{_WEEKDAY}{_DATE}(?:t|,? |_){_CLOCK}{_OFFSET}")
_COMPACT = re.compile(rf"(?P<date>\d{{8}})[t_ ]?{_CLOCK.replace('[:.]', '')}{_OFFSET}")
_CLOCK_FIRST = re.compile(rf"{_CLOCK}{_OFFSET},? {_DATE}")
_NUMBER = re.compile(r"\d{5,16}(?:[.,]\d{1,20})?", re.ASCII)
_MAYBE_YEAR_FIRST = re.compile(r"\d\d[-/](0[1-9]|1[0-2])[-/](0[1-9]|[12]\d|3[01])")
_MINUTES_ONLY = re.compile(r"\d\d:\d\d[.,]\d")
_MONTHS = (
    "jan січ янв",
    "feb лют фев",
    "mar бер мар",
    "apr кві апр",
    "may тра мая май",
    "jun чер июн",
    "jul лип июл",
    "aug сер авг",
    "sep вер сен",
    "oct жов окт",
    "nov лис ноя",
    "dec гру дек",
)
_MONTH_NUMBERS = {name: str(number) for number, names in enumerate(_MONTHS, 1) for name in names.split()}


class AmbiguousDate(ValueError):
    """Its numbers could stand in more than one order."""


@lru_cache(maxsize=256)
def parse_time(text: str, order: DateOrder | None = None) -> tuple[int, bool]:
    """Milliseconds since 1970, and whether they are on the local clock rather than UTC."""
    words = " ".join(text.lower().split())
    parts = _DATE_FIRST.fullmatch(words) or _COMPACT.fullmatch(words) or _CLOCK_FIRST.fullmatch(words)
    if parts is None:
        return _from_number(words, text)
    hour, minute, second = int(parts["h"]), int(parts["m"]), int(parts["s"] or 0)
    if parts["half"] and 1 <= hour <= 12:
        hour = hour % 12 + (12 if parts["half"] == "p" else 0)
    offset_minutes = int(parts["oh"] or 0) * 60 + int(parts["om"] or 0)
    if hour > 23 or minute > 59 or second > 59 or offset_minutes > 14 * 60:
        raise ValueError(f"'{text}' is not a time of day")
    ms = _day(parts["date"], order) * DAY_MS + ((hour * 60 + minute) * 60 + second) * 1000
    ms += int((parts["part"] or "").ljust(3, "0")[:3])
    ms += offset_minutes * (60_000 if parts["sign"] == "-" else -60_000)
    return ms, not (parts["utc"] or parts["sign"])


def _from_number(words: str, text: str) -> tuple[int, bool]:
    """A spreadsheet's day number, or Unix time. Between 1990 and 2100 their ranges do not meet."""
    number = float(words.replace(",", ".")) if _NUMBER.fullmatch(words) else 0
    if 32_874 <= number < 73_051:
        return round((number - _SPREADSHEET_DAYS_TO_1970) * DAY_MS), True
    for ms in (number * 1000, number, number / 1000):
        if 631_152e6 <= ms < 4_102_444e6:
            return round(ms), False
    if _MINUTES_ONLY.fullmatch(words):
        raise ValueError(
            f"'{text}' has lost its date and hour, as when a spreadsheet saves CSV;"
            " use the recorder's own file, or save as XLSX"
        )
    raise ValueError(f"{text[:80]!r} is not a date and time; write it as 2026-01-15 08:00:00.400")


@lru_cache(maxsize=64)
def _day(text: str, order: DateOrder | None) -> int:
    parts = re.findall(r"\w+", text) if not text.isdigit() else [text[:4], text[4:6], text[6:]]
    if not parts[0].isdigit():
        parts = [parts[1], parts[0], parts[2]]
    if len(parts[0]) == 4 or (len(parts[2]) < 4 and _is_year_first(text, order)):
        parts.reverse()
    elif parts[1].isdigit() and _is_month_first(text, int(parts[0]), int(parts[1]), order):
        parts = [parts[1], parts[0], parts[2]]
    day, month, year = parts
    try:
        number = int(year) + (0 if len(year) != 2 else 1900 if int(year) >= 70 else 2000)
        found = date(number, int(_MONTH_NUMBERS.get(month[:3], month)), int(day))
    except ValueError:
        raise ValueError(f"there is no date '{text}'") from None
    if not _FIRST_YEAR <= found.year <= _LAST_YEAR:
        raise ValueError(f"the date '{text}' is outside the years {_FIRST_YEAR} to {_LAST_YEAR}")
    return (found - _EPOCH.date()).days


def _is_year_first(text: str, order: DateOrder | None) -> bool:
    if order is None and _MAYBE_YEAR_FIRST.fullmatch(text) and text[:2] != text[-2:]:
        raise AmbiguousDate(
            f"the date '{text}' is ambiguous, as its year may be the first number or the last;"
            " give --dates day-first, month-first or year-first"
        )
    return order == "year-first"


def _is_month_first(text: str, first: int, second: int, order: DateOrder | None) -> bool:
    if order == "year-first":
        raise ValueError(f"the date '{text}' does not start with its year")
    if order is None and "." not in text and first != second:
        raise AmbiguousDate(
            f"the date '{text}' is ambiguous, as either number may be the month;"
            " give --dates day-first or --dates month-first"
        )
    return order == "month-first"


def only_order(text: str) -> DateOrder | None:
    """The order of the date's parts, if this time can be read in only one."""
    orders: tuple[DateOrder, ...] = get_args(DateOrder)
    readable = []
    for order in orders:
        try:
            parse_time(text, order)
        except ValueError:
            continue
        if order != "year-first" or _MAYBE_YEAR_FIRST.search(text):
            readable.append(order)
    return readable[0] if len(readable) == 1 else None


@lru_cache(maxsize=256)
def offsets_ms(zone: tzinfo, local_minute: int) -> tuple[int, int]:
    """The zone's offset by the clock before a change, and by the clock after it; on most days they are equal.

    The first is the greater in the repeated hour, and the lesser in the hour that is skipped.
    """
    moment = _EPOCH + timedelta(minutes=local_minute)
    first, second = (zone.utcoffset(moment.replace(fold=fold)) or timedelta() for fold in (0, 1))
    return round(first.total_seconds() * 1000), round(second.total_seconds() * 1000)


def fixed_zone(text: str) -> tzinfo | None:
    """`+02:00`, for a recorder whose clock ignores summer time."""
    parts = re.fullmatch(r"(?:UTC)?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?", text)
    if parts is None:
        return None
    return timezone(timedelta(hours=int(parts[2]), minutes=int(parts[3] or 0)) * int(f"{parts[1]}1"))
