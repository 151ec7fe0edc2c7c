"""The base of everything that watches a device."""

from twin.diagnosis.board import Alarm, Board
from twin.diagnosis.finding import Finding
from twin.messages import Data

# Relays lag by tenths of a second, and many recorders keep whole seconds.
SLACK_MS = 1500
LONG_AGO = -(2**60)


class Watch:
    """It notes reports as they come, and judges them once all of an instant's reports are in."""

    __slots__ = ("alarms", "board", "due", "followers", "id", "rank")
    kind: str

    def __init__(self, board: Board, device: str) -> None:
        self.board = board
        self.id = device
        self.alarms = board.on(self.kind, device)
        self.followers: tuple[Watch, ...] = ()
        """Watches that have to judge again whenever this one has."""
        self.rank = 0
        """Lower ranks judge first, so that a cause is raised before its consequences."""
        self.due: int | None = None

    def report(self, now: int, data: Data) -> None:
        """Note the device's whole state. It is empty when the device is stale; any field may be amiss."""

    def measure(self, now: int, data: Data) -> bool:
        """Note readings, and say whether they need judging."""
        return False

    def judge(self, now: int) -> int | None:
        """Raise and release alarms, and say when to judge again if nothing is reported."""
        return None

    def finish(self, now: int) -> None:
        """The record ends. Settle what was only waiting for a slow relay."""

    def raise_alarm(self, now: int, finding: Finding, cause: Alarm | None = None) -> Alarm:
        if (finding.code, finding.part) not in self.alarms:
            # Whoever raised it, this device's followers may have a consequence to add.
            self.board.touched.update(self.followers)
        return self.board.raise_alarm(now, self.kind, self.id, finding, cause)

    def release(self, now: int, code: str, part: str = "", hold_ms: int | None = None) -> None:
        if alarm := self.alarms.get((code, part)):
            self.board.release(now, alarm, hold_ms)

    def alarm(self, *codes: str) -> Alarm | None:
        return self.board.find(self.kind, self.id, *codes) if self.alarms else None


class Reported(Watch):
    """A device with no alarms of its own, whose state others read."""

    __slots__ = ("data", "kind")

    def __init__(self, board: Board, kind: str, device: str) -> None:
        self.kind = kind
        super().__init__(board, device)
        self.data: Data = {}

    def report(self, now: int, data: Data) -> None:
        self.data = data


def flag(value: object) -> bool | None:
    """A contact's position. Anything but true, false, 1 or 0 is unknown."""
    return value if value is True or value is False else bool(value) if value in (0, 1) else None


def number(value: object) -> float | None:
    """A reading. Anything but a number of sane size is none."""
    return value if (type(value) is float or type(value) is int) and -1e12 < value < 1e12 else None
