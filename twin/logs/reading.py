"""What a user can say about a log that the file itself leaves open, and how a reader reports back."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import tzinfo
from typing import Literal

from twin.logs.times import DateOrder

MAX_LOG_BYTES = 16 * 1024**3
PROGRESS_EVERY = 4096

Progress = Callable[[str, int, int], None]
"""The stage, how much of it is done, and how much there is."""


@dataclass(frozen=True)
class Reading:
    encoding: str | None = None
    dates: DateOrder | None = None
    zone: tzinfo | None = None
    repeated_hour: Literal["first", "second"] | None = None
    warn: Callable[[str], None] = lambda text: None
    progress: Progress = lambda stage, done, total: None
