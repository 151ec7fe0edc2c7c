"""Instants are whole milliseconds since 1970 UTC. This is where they meet text and time zones."""

import time
from datetime import UTC, datetime, timedelta, tzinfo
from functools import lru_cache

from devices.reason import Reason
from twin.errors import InputError

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)


def wall_ms() -> int:
    return time.time_ns() // 1_000_000


def from_datetime(moment: datetime) -> int:
    return (moment - _EPOCH) // _MILLISECOND


def to_datetime(ms: int, zone: tzinfo = UTC) -> datetime:
    return (_EPOCH + timedelta(milliseconds=ms)).astimezone(zone)


@lru_cache(maxsize=256)
def _format_minute(minute: int) -> str:
    return to_datetime(minute * 60_000).isoformat()[:17]


def format_instant(ms: int) -> str:
    """As messages carry it: `2026-01-15T06:01:25.000Z`."""
    minute, rest = divmod(ms, 60_000)
    return f"{_format_minute(minute)}{rest // 1000:02d}.{rest % 1000:03d}Z"


def parse_instant(text: str, zone: tzinfo = UTC) -> int:
    """Read an ISO 8601 time. One that names no zone is in `zone`."""
    try:
        moment = datetime.fromisoformat(text.strip().upper())
        ms = from_datetime(moment if moment.tzinfo else moment.replace(tzinfo=zone))
        to_datetime(ms)
    except (ValueError, OverflowError):
        raise InputError(Reason("'{}' is not a time; write it as 2026-01-15T08:00:00+02:00", text)) from None
    return ms
