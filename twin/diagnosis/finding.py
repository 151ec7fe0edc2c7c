"""What a watch has found, in English and Ukrainian, before it becomes an alarm."""

from typing import NamedTuple


class Words(NamedTuple):
    en: str
    uk: str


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


def outlook(limit_in_s: float | None) -> Words:
    """The sentence that ends a trend's alarm, with a space before it. Empty if there is no estimate."""
    if limit_in_s is None:
        return Words("", "")
    left = span(limit_in_s)
    return Words(
        f" At this rate it reaches the limit in about {left.en}.",
        f" За такого темпу межі буде досягнуто приблизно за {left.uk}.",
    )


def failed_contact(unit: Words) -> Words:
    return Words(
        f"The {unit.en} has failed: its contact reads 0 and has to read 1.",
        f"Відмова: {unit.uk}; контакт показує 0, а має показувати 1.",
    )
