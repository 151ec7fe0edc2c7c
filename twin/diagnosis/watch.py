"""The base of everything that watches a device."""

from twin.diagnosis.board import Alarm, Board
from twin.diagnosis.finding import Finding
from twin.messages import Data


class Watch:
    """It notes reports as they come, and judges them once all of an instant's reports are in."""

    __slots__ = ("alarms", "board", "due", "followers", "id", "rank")
    kind = ""

    def __init__(self, board: Board, device: str) -> None:
        self.board = board
        self.id = device
        self.alarms = board.on(self.kind, device)
        self.followers: tuple[Watch, ...] = ()
        """Watches that have to judge again after this device's state changes."""
        self.rank = 0
        """Lower ranks judge first, so that a cause is raised before its consequences."""
        self.due: int | None = None

    def report(self, now: int, data: Data) -> None:
        """Note the device's whole state. It is empty when the device is stale; any field may be amiss."""

    def measure(self, now: int, data: Data) -> None:
        """Judge readings."""

    def judge(self, now: int) -> int | None:
        """Raise and release alarms, and say when to judge again if nothing is reported."""
        return None

    def raise_alarm(self, now: int, finding: Finding, cause: Alarm | None = None) -> Alarm:
        return self.board.raise_alarm(now, self.kind, self.id, finding, cause)

    def release(self, now: int, code: str, part: str = "", hold_ms: int | None = None) -> None:
        if alarm := self.alarms.get((code, part)):
            self.board.release(now, alarm, hold_ms)

    def alarm(self, *codes: str) -> Alarm | None:
        return self.board.find(self.kind, self.id, *codes) if self.alarms else None


def flag(value: object) -> bool | None:
    """A contact's position. Anything but true, false, 1 or 0 is unknown."""
    return value if value is True or value is False else bool(value) if value in (0, 1) else None


def number(value: object) -> float | None:
    """A reading. Anything but a number of sane size is none."""
    return value if (type(value) is float or type(value) is int) and -1e12 < value < 1e12 else None
