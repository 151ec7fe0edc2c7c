"""A cabinet's contacts as last reported, and when the main ones changed."""

from twin.diagnosis.watch import flag
from twin.messages import Data


class Contact:
    """`value` is None while it is unwired or stale. A change to or from that is no edge."""

    __slots__ = ("before", "fell", "rose", "since", "timed", "value")

    def __init__(self) -> None:
        self.value: bool | None = None
        self.since = self.before = 0
        """When it took this position, and the one before."""
        self.timed = False
        """`since` is when it changed, rather than when it was first seen."""
        self.rose = self.fell = False
        """In the instant that is being judged."""

    def update(self, now: int, value: bool | None) -> None:
        if value is self.value:
            self.rose = self.fell = False
            return
        self.timed = value is not None and self.value is not None
        self.rose, self.fell = self.timed and value is True, self.timed and value is False
        self.value, self.since, self.before = value, now, self.since


class Contacts:
    __slots__ = ("closed", "data", "demand", "down", "leave", "up", "warning")

    def __init__(self) -> None:
        self.data: Data = {}
        self.warning = Contact()
        self.up = Contact()
        self.down = Contact()
        self.closed = Contact()
        """The road is closed, by whichever contact is wired."""
        self.demand = Contact()
        """The model says that it must be closed."""
        self.leave = Contact()
        """The model says that it may be closed."""

    def get(self, name: str) -> bool | None:
        value = self.data.get(name)
        return value if value is None or value is True or value is False else flag(value)

    def update(self, now: int, has_barriers: bool) -> None:
        closed = self.get("warning")
        self.warning.update(now, closed)
        if has_barriers:
            up, down = self.get("barrier_up"), self.get("barrier_down")
            self.up.update(now, up)
            self.down.update(now, down)
            if closed is None:
                closed = down if up is None else not up
        self.closed.update(now, closed)
