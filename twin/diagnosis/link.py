"""One live publisher at one site: is it still there, and is its clock right?"""

from twin.diagnosis.board import Alarm, Board
from twin.diagnosis.finding import Finding, Words
from twin.diagnosis.watch import LONG_AGO
from twin.messages import Data

SILENCE_MS = 15_000
SKEW_MS = 5000
# Old times may be a queue that is draining. Only a lag that stays the same for a while is a clock.
_STEADY_FOR_MS = 4000
_STEADY_WITHIN_MS = 1500

Device = tuple[str, str]


class Link:
    def __init__(self, boot: str, heard: int) -> None:
        self.boot = boot
        self.heard = heard
        """On the wall clock."""
        self.service: str | None = None
        self.devices: dict[Device, None] = {}
        self.dead = False
        """Its will has come, or it has been silent too long."""
        self.lost = False
        """`link_lost` has been raised for it."""
        self.proven = False
        """It has shown a sign of life since it was first seen, or since it died."""
        self.forgotten = False
        """The monitor has been told that its devices are unknown."""
        self.doubted = True
        """Its clock has yet to be found right."""
        self.seq = 0
        self.ts = LONG_AGO
        """Of its latest report."""
        self.lag_ms = 0
        """The wall clock less its own, at its latest message."""
        self.keeps_pace = False
        """Its clock runs at least as fast as the wall's, so time passes for it while it is quiet."""
        self.skew: Alarm | None = None
        self.skew_ms = 0
        self._lagging: tuple[int, int] | None = None
        self._beat: tuple[int, int] | None = None

    def beat(self, arrived: int, ts: int) -> None:
        if self._beat is None or arrived - self._beat[0] >= 1000:
            if self._beat:
                self.keeps_pace = ts - self._beat[1] >= 0.9 * (arrived - self._beat[0])
            self._beat = (arrived, ts)

    def prove(self, board: Board, now: int) -> None:
        self.proven, self.dead, self.lost = True, False, False
        for device in self.devices:
            self.vouch_for(board, now, device)

    def vouch_for(self, board: Board, now: int, device: Device) -> None:
        if alarm := board.on(*device).get(("link_lost", "")):
            board.release(now, alarm, 0)
        if self.skew is None and (alarm := board.find(*device, "clock_skew")):
            # It dates from before a restart, ours or the publisher's. This clock now answers for it.
            self.skew, self.doubted = alarm, True

    def check_clock(self, board: Board, now: int, arrived: int) -> None:
        lag_ms = self.lag_ms
        self.doubted = abs(lag_ms) > (SKEW_MS // 2 if self.skew else SKEW_MS)
        if not self.doubted:
            self._lagging = None
            self.keeps_pace = True
            if self.skew:
                board.release(now, self.skew)
                self.skew, self.skew_ms = None, 0
            return
        if lag_ms > 0:
            if self._lagging is None or abs(lag_ms - self._lagging[1]) > _STEADY_WITHIN_MS:
                self._lagging = (arrived, lag_ms)
                self.keeps_pace = False
            if arrived - self._lagging[0] < _STEADY_FOR_MS:
                return
        if abs(lag_ms - self.skew_ms) > _STEADY_WITHIN_MS:
            self.skew_ms = lag_ms
        if self.skew is None and self.devices:
            self.skew = board.raise_alarm(now, *next(iter(self.devices)), self._skew_finding())

    def _name(self) -> str:
        return self.service or next(iter(self.devices))[1]

    def _skew_finding(self) -> Finding:
        off_s, allowed_s = abs(self.lag_ms) / 1000, SKEW_MS / 1000
        en, uk = ("behind", "відстає") if self.lag_ms > 0 else ("ahead", "поспішає")
        text = Words(
            f"Its publisher's clock is {off_s:.0f} s {en}; {allowed_s:g} s is allowed.",
            f"Годинник джерела даних {uk} на {off_s:.0f} с; дозволено {allowed_s:g} с.",
        )
        name = self._name()
        suspect = Words(f"clock or time server of {name}", f"годинник або сервер часу {name}")
        return Finding("clock_skew", text, suspect, -self.lag_ms / 1000, allowed_s, "s")

    def lose(self, board: Board, now: int, silent_ms: int) -> None:
        """On each of its devices, and all but the first as consequences."""
        self.proven, self.dead, self.lost = False, True, True
        silent_s, allowed_s, name = silent_ms / 1000, SILENCE_MS / 1000, self._name()
        text = Words(
            f"Its publisher has been silent for {silent_s:.0f} s; {allowed_s:g} s is allowed.",
            f"Джерело даних мовчить {silent_s:.0f} с; дозволено {allowed_s:g} с.",
        )
        suspect = Words(f"link or power supply of {name}", f"канал зв'язку або живлення {name}")
        cause = None
        for kind, device in sorted(self.devices, key=lambda device: device[0] != "crossing"):
            alarm = board.raise_alarm(
                now,
                kind,
                device,
                Finding("link_lost", text, suspect, silent_s, allowed_s, "s"),
                cause or board.find(kind, device, "link_lost"),
            )
            cause = cause or alarm


class PartialLinks:
    """Devices that are reported with `link: false`: the gateway cannot read some of their inputs."""

    __slots__ = ("since",)

    def __init__(self) -> None:
        self.since: dict[Device, int] = {}
        """On the wall clock, until the alarm is raised."""

    def note(self, board: Board, now: int, wall: int, device: Device, state: Data) -> None:
        alarm = board.on(*device).get(("link_lost", "inputs"))
        if state.get("link") is not False:
            self.since.pop(device, None)
            if alarm:
                board.release(now, alarm)
        elif alarm:
            board.keep(alarm)
        else:
            self.since.setdefault(device, wall)

    def check(self, board: Board, now: int, wall: int, owners: dict[Device, Link]) -> int:
        """Returns when to check again."""
        allowed_s = SILENCE_MS / 1000
        for device, since in list(self.since.items()):
            if wall - since < SILENCE_MS:
                continue
            if owners[device].dead or owners[device].heard <= since:
                # The whole publisher has gone quiet, which has its own alarm.
                self.since[device] = wall
                continue
            del self.since[device]
            lost_s, name = (wall - since) / 1000, device[1]
            text = Words(
                f"Some of its inputs could not be read for {lost_s:.0f} s; {allowed_s:g} s is allowed.",
                f"Частину входів не вдається прочитати вже {lost_s:.0f} с; дозволено {allowed_s:g} с.",
            )
            suspect = Words(f"input module or wiring of {name}", f"модуль вводу або монтаж {name}")
            earlier = (alarm for alarm in board.active() if alarm.key[2:] == ("link_lost", "inputs"))
            cause = next((alarm for alarm in earlier if now - alarm.since <= SKEW_MS), None)
            board.raise_alarm(
                now, *device, Finding("link_lost", text, suspect, lost_s, allowed_s, "s", "inputs"), cause
            )
        return min(self.since.values(), default=wall) + SILENCE_MS
