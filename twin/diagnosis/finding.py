"""What a watch has found, in English and Ukrainian, before it becomes an alarm."""

from typing import NamedTuple


class Words(NamedTuple):
    en: str
    uk: str

    def plus(self, more: "Words") -> "Words":
        return Words(f"{self.en} {more.en}", f"{self.uk} {more.uk}")


class Finding(NamedTuple):
    code: str
    text: Words
    suspect: Words
    measured: float | None = None
    allowed: float | None = None
    unit: str | None = None
    part: str = ""
    """Tells apart alarms of one code on one device, such as two lamps."""
    limit_in_s: float | None = None
    """For a trend: how long until the limit is reached."""


def span(seconds: float) -> Words:
    """A length of time, as roughly as an estimate deserves."""
    for size_s, en, uk in ((86_400, "days", "дн."), (3600, "h", "год"), (60, "min", "хв")):
        if seconds >= 2 * size_s:
            return Words(f"{seconds / size_s:.0f} {en}", f"{seconds / size_s:.0f} {uk}")
    return Words(f"{seconds:.0f} s", f"{seconds:.0f} с")
